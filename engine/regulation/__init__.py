"""Around the law: designing the estimator and the offset removal, and examining the loop as hardware runs it."""

from separatrix.engine.regulation.designing import design_regulation

__all__ = ["design_regulation"]
