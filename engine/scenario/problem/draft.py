"""A problem's signals and formulas as they were typed, from which its operating point is found."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto

import casadi as ca

from separatrix.controllers.schedule import Setpoint


@dataclass(frozen=True)
class State:
    name: str
    low: float
    high: float
    target: float = 0.0
    angle: bool = False
    unit: str = ""
    limits: tuple[float, float] = (-math.inf, math.inf)  # hold along the whole run; low and high are the range
    goes_round: bool = False  # an angle whose target may be anywhere, and whose range is a turn about that

    def aiming_at(self, target: float) -> "State":
        if self.goes_round:
            return replace(self, target=target, low=target - math.pi, high=target + math.pi)
        return replace(self, target=target)


@dataclass(frozen=True)
class Input:
    name: str
    low: float  # -inf if unlimited
    high: float  # +inf if unlimited
    target: float = 0.0
    unit: str = ""
    is_actuator: bool = False  # declared so, though it may look like the rate of one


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
    penalty: float | None = None  # of a soft one: each sample costs this times the violation


@dataclass(frozen=True, eq=False)
class Sampled:
    """What a problem has that is posed sample by sample, as an MPC's is. Its formulas hold the set-points' symbols."""

    previous: ca.SX  # (m,) symbols: the inputs of the sample before
    next: ca.SX | None  # (n,), of a discrete model
    stage: ca.SX  # with the weights Q and R, if the model is discrete
    terminal: ca.SX
    horizon: int | None  # in samples; None if it is endless
    initial: tuple[float, ...]  # the inputs before the first sample
    duration: float | None  # of a run
    setpoint_rates: ca.SX  # (k,), how the controller expects the set-points to move
    max_change: tuple[float, ...]  # of each input in one sample; inf if it has none
    delays: tuple[float, ...]  # of each input, in samples


@dataclass(frozen=True, eq=False)
class Draft:
    """The equations as typed, before the operating point is known. A target that is not typed stands at 0.

    With `sampled` none is ever known, and a state's stands in the middle of its range. The rates of a discrete model
    are its mean rates over a sample.
    """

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
    measurements: ca.SX  # (p, 1), of x
    offset_free: ca.SX  # (r, 1), of x
    setpoints: tuple[Setpoint, ...]
    s: ca.SX  # (k,) symbols, which the formulas hold until `at` puts numbers in their place
    typed: ca.SX  # (n + m,), the typed targets, as formulas of s
    sampled: Sampled | None = None  # None for regulation to an equilibrium

    def about(self, values: Sequence[float]) -> "Draft":
        """With these as the set-points' own values, and the typed targets to match. The symbols stay."""
        targets = ca.evalf(ca.substitute(self.typed, self.s, ca.SX(ca.DM(values)))).full().ravel().tolist()
        return replace(
            self,
            states=tuple(state.aiming_at(targets[i]) for i, state in enumerate(self.states)),
            inputs=tuple(replace(each, target=targets[i]) for i, each in enumerate(self.inputs, len(self.states))),
            setpoints=tuple(replace(each, value=value) for each, value in zip(self.setpoints, values, strict=True)),
        )

    def at(self, values: Sequence[float]) -> "Draft":
        """With these numbers in the place of the symbols."""
        if not self.setpoints:
            return self
        sides = [side for each in self.inequalities for side in (each.lesser, each.greater)]
        formulas = [self.typed, self.rates, self.running, self.mass_matrix, *sides]
        typed, rates, running, mass_matrix, *sides = ca.substitute(formulas, [self.s], [ca.SX(list(values))])
        return replace(
            self.about(values),
            typed=typed,
            rates=rates,
            running=running,
            mass_matrix=mass_matrix,
            inequalities=tuple(
                replace(each, lesser=sides[2 * i], greater=sides[2 * i + 1]) for i, each in enumerate(self.inequalities)
            ),
        )

    @property
    def signals(self) -> tuple[State | Input, ...]:
        return (*self.states, *self.inputs)

    @property
    def hard_inequalities(self) -> tuple[Inequality, ...]:
        return tuple(each for each in self.inequalities if each.penalty is None)

    @property
    def follows_setpoints(self) -> list[bool]:
        """Which typed targets hold a set-point."""
        return [not target.is_constant() for target in self.typed.elements()]

    def path_of(self, index: int) -> tuple[str, str]:
        return "states" if index < len(self.states) else "inputs", self.signals[index].name

    def key_of(self, index: int) -> str:
        return ".".join(self.path_of(index))
