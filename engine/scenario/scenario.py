"""A control problem as the user stated it, in the plant's own names, coordinates and units."""

import math
import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import casadi as ca

from separatrix.controllers.atomic import write_atomically
from separatrix.engine.basics.errors import InputError
from separatrix.engine.basics.settings import Settings
from separatrix.engine.scenario.document import with_format_number, with_values
from separatrix.engine.scenario.wording import quoted, suggestion


@dataclass(frozen=True)
class State:
    name: str
    low: float
    high: float
    target: float = 0.0
    angle: bool = False
    unit: str = ""
    limits: tuple[float, float] = (-math.inf, math.inf)  # hold along the whole run; low and high are the range


@dataclass(frozen=True)
class Input:
    name: str
    low: float  # -inf if unlimited
    high: float  # +inf if unlimited
    target: float = 0.0
    unit: str = ""


@dataclass(frozen=True)
class Disturbance:
    name: str
    unit: str = ""


@dataclass(frozen=True)
class Constraint:
    """One inequality: a side of a state's limits, or a line under [constraints]."""

    name: str  # the key under [constraints], or the state's name
    text: str  # for the user, such as "i <= 3"
    key: str  # the dotted place in the file
    size: float  # in its own units: the state's half-range, or the slack at the operating point
    on_states: bool
    on_inputs: bool


@dataclass(frozen=True, eq=False)
class Equations:
    """x' = rates(x, u, w) and the running cost, with the parameters' values substituted."""

    x: ca.SX  # (n,) symbols
    u: ca.SX  # (m,)
    w: ca.SX  # (d,)
    rates: ca.SX  # (n,)
    running: ca.SX
    excesses: ca.SX  # (c, 1), of x and u: (left − right)/size for each constraint, which holds where this is ≤ 0


@dataclass(frozen=True)
class Scenario:
    name: str
    description: str = field(repr=False)
    text: str = field(repr=False)  # TOML that reproduces it
    source: str = field(compare=False)  # where it came from, for messages
    parameters: Mapping[str, float] = field(hash=False)
    states: tuple[State, ...]
    inputs: tuple[Input, ...]
    disturbances: tuple[Disturbance, ...]
    initial_states: tuple[tuple[float, ...], ...]
    starts: tuple[tuple[float, ...], ...]  # only to be simulated; unlike initial_states, no demand on the design
    settings: Settings
    cost_from_weights: bool = field(repr=False)  # given as Q and R, not as a formula
    equations: Equations = field(compare=False, repr=False)
    constraints: tuple[Constraint, ...] = ()  # the states' limits, then [constraints]; not the inputs' own limits
    trim_notes: tuple[str, ...] = ()  # what was solved for or moved, in sentences

    def with_parameters(self, changes: Mapping[str, float | str]) -> "Scenario":
        """A copy with other values or formulas for some parameters; those that depend on them follow.

        The problem is not checked again, since a mismatched plant need not rest at the target.
        """
        for name in changes:
            if name not in self.parameters:
                advice = suggestion(name, self.parameters) or "Name the constant under [parameters] first."
                raise InputError(f"There is no parameter {quoted(name)}. {advice}", key=f"parameters.{name}")
            if changes[name] is None:
                raise InputError("Give a number or a formula, not None.", key=f"parameters.{name}")
        return self._edited("parameters", changes)

    def with_settings(self, **changes: Any) -> "Scenario":
        """A copy with other keys under [design]. None makes a key automatic again."""
        return self._edited("design", changes)

    def save(self, path: str | os.PathLike[str]) -> None:
        write_atomically(path, with_format_number(self.text).encode())

    def __reduce__(self) -> tuple[Any, ...]:
        """Symbols cannot be pickled, so a scenario travels to another process as its text."""
        return _read, (self.text, self.source), {"name": self.name, "settings": self.settings}

    def _edited(self, section: str, changes: Mapping[str, Any]) -> "Scenario":
        if not changes:
            return self
        return _read(with_values(self.text, section, changes), self.source)


def _read(text: str, source: str) -> Scenario:
    from separatrix.engine.scenario.reading import read_scenario  # it imports this module

    return read_scenario(text, source)
