"""Step 3: extending curves of the local manifold backward in time by a symplectic scheme."""

from separatrix.engine.manifold.extension.extending import Extension, extend, far_bounds
from separatrix.engine.manifold.extension.sphere import sphere_curves, sphere_settings

__all__ = ["Extension", "extend", "far_bounds", "sphere_curves", "sphere_settings"]
