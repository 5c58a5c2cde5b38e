"""A scenario's Hamiltonian system, differentiated automatically and compiled to native code."""

from separatrix.engine.model.general import fit_schedule, general_equations, general_feedback
from separatrix.engine.model.hamiltonian import Model, build_model
from separatrix.engine.model.native import NativeFunction, compile_program
from separatrix.engine.model.tracing import trace

__all__ = [
    "Model",
    "NativeFunction",
    "build_model",
    "compile_program",
    "fit_schedule",
    "general_equations",
    "general_feedback",
    "trace",
]
