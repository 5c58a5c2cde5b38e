"""Step 1: the Riccati equation, and the coordinates that separate the stable part from the unstable."""

from separatrix.engine.manifold.riccati.equation import solve_lyapunov
from separatrix.engine.manifold.riccati.separation import Riccati, solve_riccati

__all__ = ["Riccati", "solve_lyapunov", "solve_riccati"]
