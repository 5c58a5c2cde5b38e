"""What every kind of system is read into."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain, count
from typing import Any, NamedTuple

from separatrix.engine.basics.arrays import Array
from separatrix.engine.scenario.formulas.terms import Term
from separatrix.engine.scenario.formulas.tokens import canonical, valid_name


class Names:
    """Gives each thing a name that nothing else in the scenario has."""

    def __init__(self, reserved: Iterable[str]) -> None:
        self.taken = set(map(canonical, reserved))

    def new(self, label: str) -> str:
        stem = valid_name(label)
        return self._first_free(chain([stem], (f"{stem}_{number}" for number in count(2))))

    def numbered(self, stem: str) -> str:
        return self._first_free(f"{stem}{number}" for number in count(1))

    def _first_free(self, names: Iterable[str]) -> str:
        name = next(name for name in names if canonical(name) not in self.taken and name not in ("t", "pi"))
        self.taken.add(canonical(name))
        return name


@dataclass(frozen=True)
class Request:
    """What the user has said that bears on how a system is read."""

    states: Sequence[str]
    inputs: Sequence[str]  # all of the system's, whether the controller sets them or not
    limits: Mapping[str, tuple[float, float]]  # of the inputs, where they are numbers
    parameters: Mapping[str, Any]
    varying: frozenset[str]  # the set-points and the disturbances
    names: Names


class Curve(NamedTuple):
    x: tuple[Term, ...]
    y: tuple[Term, ...]
    smooth: bool


@dataclass(frozen=True)
class Model:
    dynamics: Sequence[Term]  # the rate of each state, or its next value
    outputs: Sequence[Term]
    original: Callable[[Array, Array], Array] | None = None  # both of those at (x, u), by the system's own code
    parameters: Mapping[str, float] = field(default_factory=dict)
    tables: Mapping[str, Curve] = field(default_factory=dict)
    variables: Mapping[Term, str] = field(default_factory=dict)  # what the code calls them
    entries: Mapping[Term, str] = field(default_factory=dict)  # the same, for the entries of its arrays
    fixed: Sequence[str] = ()  # parameters that stand in the formulas as numbers
    consumed: Sequence[str] = ()  # the user's parameters that were for the system's code alone, such as arrays


@dataclass(frozen=True)
class Source:
    """A system before it is read. Its signals go by its own labels."""

    states: Sequence[str]
    inputs: Sequence[str]
    outputs: Sequence[str]
    dt: float | bool | None  # as python-control has it: 0 if continuous, True if discrete, None if either
    read: Callable[[Request], Model]
    further: int = 0  # how many of the last inputs are not for the controller to set
