"""A control problem as the user stated it, in the plant's own names, coordinates and units."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import Enum, auto

import casadi as ca

from separatrix.engine.basics.settings import Settings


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
    """One inequality: a side of a state's limits, or of a line under [constraints]."""

    name: str  # the key under [constraints], or the state's name
    text: str  # for the user, such as "i <= 3"
    key: str  # the dotted place in the file
    size: float  # in its own units: the state's half-range, or the slack at the operating point
    on_states: bool
    on_inputs: bool


@dataclass(frozen=True, eq=False)
class Equations:
    """x' = rates(x, u, w) and the running cost, with the values of the parameters and targets substituted."""

    x: ca.SX  # (n,) symbols
    u: ca.SX  # (m,)
    w: ca.SX  # (d,)
    rates: ca.SX  # (n,)
    running: ca.SX  # zero and flat at the operating point
    excesses: ca.SX  # (c, 1), of x and u: (left − right)/size for each constraint, which holds where this is ≤ 0


class Given(Enum):
    """How the file gives a target."""

    TYPED = auto()
    FREE = auto()
    LEFT_OUT = auto()


@dataclass(frozen=True, eq=False)
class Inequality:
    """lesser <= greater, from the line `name` under [constraints]."""

    name: str
    text: str
    lesser: ca.SX
    greater: ca.SX


@dataclass(frozen=True, eq=False)
class Draft:
    """The equations as typed, before the operating point is known. A target that is not typed stands at 0."""

    states: tuple[State, ...]
    inputs: tuple[Input, ...]
    given: tuple[Given, ...]  # of the states, then the inputs
    x: ca.SX
    u: ca.SX
    w: ca.SX
    targets: ca.SX  # (n + m,) symbols, which the formulas below may hold
    rates: ca.SX
    running: ca.SX
    inequalities: tuple[Inequality, ...]
    mass_matrix: ca.SX  # (k, k), of the equations under [unknowns]

    @property
    def signals(self) -> tuple[State | Input, ...]:
        return (*self.states, *self.inputs)

    def key_of(self, index: int) -> str:
        return f"{'states' if index < len(self.states) else 'inputs'}.{self.signals[index].name}"


@dataclass(frozen=True)
class Problem:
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
    draft: Draft = field(compare=False, repr=False)
    constraints: tuple[Constraint, ...] = ()  # the states' limits, then [constraints]; not the inputs' own limits
    trim_notes: tuple[str, ...] = ()  # what was solved for or moved, in sentences
    cost_recounted: bool = field(default=False, repr=False)  # as running − least + λ'·rates

    @property
    def targets(self) -> dict[str, float]:
        """The operating point by name: the states, then the inputs."""
        signals: tuple[State | Input, ...] = (*self.states, *self.inputs)
        return {signal.name: signal.target for signal in signals}
