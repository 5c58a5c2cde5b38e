"""The whole running loop in NumPy. The exports and the simulator's kernel follow it step for step."""

from separatrix.controllers.regulator.running import Regulator

__all__ = ["Regulator"]
