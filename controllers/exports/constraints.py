"""A controller's constraints, read from its scenario's text, and which of them the feedback guarantees."""

import re
import tomllib
from typing import Any, NamedTuple

from separatrix.controllers.state_feedback import StateFeedback

_NO_VARIABLE = re.compile(r"\btarget\s*\(\s*\w+\s*\)|[⁰¹²³⁴-⁹]|(?<![\w.])[\d.]+(?:[eE][-+]?\d+)?")
_VARIABLE = re.compile(r"\b[^\W\d]\w*\b(?!\s*\()")  # a name that is not called


class Constraints(NamedTuple):
    exact: list[str]  # on the inputs alone, so built into the feedback
    on_states: list[str]  # these can only be checked along runs


def constraints_of(controller: StateFeedback) -> Constraints:
    """A constraint is called exact only if each name in it is known to be free of the states."""
    try:
        scenario = tomllib.loads(controller.scenario)
    except (tomllib.TOMLDecodeError, RecursionError):
        return Constraints([], [])
    stateless = {"pi", "π", *_section(scenario, "parameters"), *(signal.name for signal in controller.inputs)}
    stateless |= {each.name for each in controller.setpoints}
    stateless -= {*_section(scenario, "states"), *_section(scenario, "definitions")}
    for name, formula in _section(scenario, "definitions").items():
        if _variables(formula) <= stateless:
            stateless.add(name)
    found = Constraints([], [])
    for name, state in _section(scenario, "states").items():
        match state:
            case {"limits": [low, high]}:
                found.on_states.append(f"{low} <= {name} <= {high}".removeprefix("-inf <= ").removesuffix(" <= inf"))
    for name, text in _section(scenario, "constraints").items():
        (found.exact if _variables(text) <= stateless else found.on_states).append(f"{name}: {text}")
    return found


def _section(scenario: dict[str, Any], name: str) -> dict[str, Any]:
    section = scenario.get(name)
    return section if isinstance(section, dict) else {}


def _variables(formula: object) -> set[str]:
    return set(_VARIABLE.findall(_NO_VARIABLE.sub(" ", str(formula))))
