"""Numbers as they are typed to set up a simulation on the command line."""

from __future__ import annotations

from typing import TYPE_CHECKING

from separatrix.app.document.values import parse_time

if TYPE_CHECKING:
    from separatrix.engine.scenario import Scenario


def read_number(typed: str | float, scenario: Scenario, key: str) -> float:
    """A number, or a formula of the nominal parameters: `1.2*m` is a fifth more than the m designed for."""
    from separatrix.engine.scenario import compile_formula

    return float(compile_formula(typed, scenario.parameters, key) if isinstance(typed, str) else typed)


def read_time(typed: str | None, scenario: Scenario, key: str) -> float | None:
    """The same, or a number with a unit such as `10ms`, which takes the plant's time to be in seconds."""
    return None if typed is None else read_number(parse_time(typed) or typed, scenario, key)
