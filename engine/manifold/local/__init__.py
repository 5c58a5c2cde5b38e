"""Step 2: the stable manifold near the target, by iteration, and Theorem 3.1's bounds on that iteration."""

from separatrix.engine.manifold.local.evidence import LocalEvidence
from separatrix.engine.manifold.local.manifold import LocalManifold, local_manifold

__all__ = ["LocalEvidence", "LocalManifold", "local_manifold"]
