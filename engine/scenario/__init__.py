"""Scenarios: the file format, its formulas, and the checks of the problem that they pose."""

from separatrix.controllers.schedule import Setpoint
from separatrix.engine.scenario.checks import check_problem
from separatrix.engine.scenario.formulas.formula import compile_formula
from separatrix.engine.scenario.making.building import build_scenario
from separatrix.engine.scenario.making.faults import read_plant, scenario_errors
from separatrix.engine.scenario.making.loading import load_scenario, parse_scenario
from separatrix.engine.scenario.making.systems import scenario_from_state_space, scenario_from_system
from separatrix.engine.scenario.problem.draft import Input, State
from separatrix.engine.scenario.problem.problem import (
    Constraint,
    Disturbance,
    Equations,
    Experiment,
    Hardware,
    Measurement,
)
from separatrix.engine.scenario.scenario import Scenario
from separatrix.engine.scenario.text.files import read_scenario_text

__all__ = [
    "Constraint",
    "Disturbance",
    "Equations",
    "Experiment",
    "Hardware",
    "Input",
    "Measurement",
    "Scenario",
    "Setpoint",
    "State",
    "build_scenario",
    "check_problem",
    "compile_formula",
    "load_scenario",
    "parse_scenario",
    "read_plant",
    "read_scenario_text",
    "scenario_errors",
    "scenario_from_state_space",
    "scenario_from_system",
]
