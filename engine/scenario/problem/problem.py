"""A control problem as the user stated it, in the plant's own names, coordinates and units."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import casadi as ca

from separatrix.controllers.schedule import Setpoint
from separatrix.engine.basics.settings import Settings
from separatrix.engine.basics.specs import Spec
from separatrix.engine.scenario.formulas.tables import Table
from separatrix.engine.scenario.problem.draft import Draft, Input, Sampled, State
from separatrix.engine.scenario.problem.trim.family import Family


@dataclass(frozen=True)
class Disturbance:
    name: str
    unit: str = ""


@dataclass(frozen=True)
class Measurement:
    name: str
    noise: float = 0.0  # the standard deviation of one sample
    unit: str = ""
    angle: bool = False  # whole turns of it mean nothing
    resolution: float = 0.0  # a reading is a whole multiple of this

    @property
    def deviation(self) -> float:
        """Of a reading's whole error, where rounding counts as noise that is uniform over one step."""
        return math.hypot(self.noise, self.resolution / math.sqrt(12))


@dataclass(frozen=True)
class Hardware:
    sample_time: float | None = None
    offset_free: tuple[str, ...] = ()  # names of states, or formulas of them, as text
    max_bytes: int | None = None
    estimator_speed: float = 1.0  # a factor on the automatic tuning


@dataclass(frozen=True)
class Experiment:
    """Formulas are text, in the time t and the names of `constants_of`. None leaves a value to the simulator.

    Those of `definitions`, `loads` and `sensor_errors` may hold the plant's signals too, and backlash(x, width).
    """

    name: str = ""
    start: tuple[float, ...] | None = None
    duration: float | None = None
    setpoints: Mapping[str, str] = field(default_factory=dict, hash=False)
    loads: Mapping[str, str] = field(default_factory=dict, hash=False)  # added to an input, or to a state's rate
    parameters: Mapping[str, str] = field(default_factory=dict, hash=False)  # the plant's; the controller keeps its own
    disturbances: str | tuple[str, ...] | None = None  # "worst", or a formula for each
    # A factor on the declared noise, or standard deviations by measurement; by state if every state is measured.
    noise: float | Mapping[str, float] | None = field(default=None, hash=False)
    delay: float | None = None
    sample_time: float | None = None
    seed: int | None = None
    # By measurement, or by state if every state is measured: what is added to it, and when it is missing.
    sensor_errors: Mapping[str, str] = field(default_factory=dict, hash=False)
    dropouts: Mapping[str, str] = field(default_factory=dict, hash=False)
    # By input: when it is taken from the loop, and what it is then. Without a value it stays as it was.
    manual: Mapping[str, str] = field(default_factory=dict, hash=False)
    manual_values: Mapping[str, str] = field(default_factory=dict, hash=False)
    # What replaces each in the simulated plant alone. In its formula, its own name stands for the nominal one.
    definitions: Mapping[str, str] = field(default_factory=dict, hash=False)


@dataclass(frozen=True)
class Constraint:
    """One inequality: a side of a state's limits, or of a line under [constraints]."""

    name: str  # the key under [constraints], or the state's name
    text: str  # for the user, such as "i <= 3"
    key: str  # the dotted place in the file
    size: float  # in its own units: the state's half-range, or the slack at the operating point, if there is one
    on_states: bool
    on_inputs: bool


@dataclass(frozen=True, eq=False)
class Equations:
    """x' = rates(x, u, w) and the running cost, with the values of the parameters, set-points and targets put in.

    They are of one instant, so change(u) is 0 in them. A constraint on it is whole in the draft's `inequalities`.
    """

    x: ca.SX  # (n,) symbols
    u: ca.SX  # (m,)
    w: ca.SX  # (d,)
    rates: ca.SX  # (n,)
    running: ca.SX  # zero and flat at the operating point
    excesses: ca.SX  # (c, 1), of x and u: (left − right)/size for each constraint, which holds where this is ≤ 0
    measurements: ca.SX  # (p, 1), of x; empty if every state is measured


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
    draft: Draft = field(compare=False, repr=False)  # at the set-points' values
    general: Draft = field(compare=False, repr=False)  # with a symbol for each set-point
    constraints: tuple[Constraint, ...] = ()  # the states' limits, then the hard [constraints]; no input's limits
    trim_notes: tuple[str, ...] = ()  # what was solved for or moved, in sentences
    cost_recounted: bool = field(default=False, repr=False)  # as running − least + λ'·rates
    setpoints: tuple[Setpoint, ...] = ()
    family: Family | None = field(default=None, compare=False, repr=False)  # the operating points across their ranges
    measurements: tuple[Measurement, ...] = ()
    hardware: Hardware = Hardware()
    experiments: Mapping[str, Experiment] = field(default_factory=dict, hash=False, repr=False)
    duration: float | None = None  # of a run, if the file says
    tables: Mapping[str, Callable[[], Table]] = field(default_factory=dict, compare=False, repr=False)  # for a Scope
    definitions: tuple[str, ...] = field(default=(), repr=False)  # their names
    specs: tuple[Spec, ...] = field(default=(), repr=False)
    tunable: Mapping[str, tuple[float, float]] = field(default_factory=dict, hash=False, repr=False)  # under [tune]

    @property
    def sampled(self) -> Sampled | None:
        """With it there is no operating point, and each `target` is only the middle of its range unless it is typed."""
        return self.general.sampled

    @property
    def targets(self) -> dict[str, float]:
        """The operating point by name: the states, then the inputs."""
        signals: tuple[State | Input, ...] = (*self.states, *self.inputs)
        return {signal.name: signal.target for signal in signals}
