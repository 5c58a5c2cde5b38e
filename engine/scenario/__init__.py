"""Scenarios: the file format, its formulas, and the checks of the problem that they pose."""

from separatrix.engine.scenario.files import read_scenario_text
from separatrix.engine.scenario.formula import compile_formula
from separatrix.engine.scenario.loading import load_scenario, parse_scenario
from separatrix.engine.scenario.scenario import Disturbance, Equations, Input, Scenario, State

__all__ = [
    "Disturbance",
    "Equations",
    "Input",
    "Scenario",
    "State",
    "compile_formula",
    "load_scenario",
    "parse_scenario",
    "read_scenario_text",
]
