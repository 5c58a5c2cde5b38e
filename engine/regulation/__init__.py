"""Around the law: designing the estimator and the offset removal, and examining the loop as hardware runs it."""

from separatrix.engine.regulation.designing import design_regulation
from separatrix.engine.regulation.examination import Examination, examine_hardware, kernels_to_examine

__all__ = ["Examination", "design_regulation", "examine_hardware", "kernels_to_examine"]
