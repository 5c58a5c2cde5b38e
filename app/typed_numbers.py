"""Numbers as they are typed to set up a simulation, in the window and on the command line."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from separatrix.engine.scenario import Scenario

_PER_SECOND = {"s": 1, "ms": 1e3, "us": 1e6, "µs": 1e6, "μs": 1e6}
_WITH_UNIT = re.compile(rf"\s*([-+\d.eE]+)\s*({'|'.join(_PER_SECOND)})\s*")


def read_number(typed: str | float, scenario: Scenario, key: str) -> float:
    """A number, or a formula of the nominal parameters: `1.2*m` is a fifth more than the m designed for."""
    from separatrix.engine.scenario import compile_formula

    return float(compile_formula(typed, scenario.parameters, key) if isinstance(typed, str) else typed)


def read_time(typed: str | float | None, scenario: Scenario, key: str) -> float | None:
    """The same, or a number with a unit such as `10ms`, which takes the plant's time to be in seconds."""
    if typed is None:
        return None
    if found := _WITH_UNIT.fullmatch(str(typed)):
        return read_number(found[1], scenario, key) / _PER_SECOND[found[2]]
    return read_number(typed, scenario, key)
