"""The whole loop, linearised at an operating point and opened at its actuators."""

from separatrix.engine.frequency.analysing import frequency_analysis
from separatrix.engine.frequency.result import FrequencyAnalysis

__all__ = ["FrequencyAnalysis", "frequency_analysis"]
