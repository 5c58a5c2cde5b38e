"""The paper's comparison, for any scenario: one local manifold, extended in several ways."""

from separatrix.engine.comparison.comparing import compare
from separatrix.engine.comparison.results import Comparison, MethodResult

__all__ = ["Comparison", "MethodResult", "compare"]
