"""A complete feedback law as data, and its evaluation. The file format and the exports are built on this."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from separatrix.controllers.arrays import Array, Mask, wrap
from separatrix.controllers.coverage import Coverage
from separatrix.controllers.given_states import read_states
from separatrix.controllers.laws import Law
from separatrix.controllers.program import Program
from separatrix.controllers.read_only import ReadOnlyArrays


@dataclass(frozen=True)
class Signal:
    name: str
    unit: str = ""


@dataclass(frozen=True, eq=False, repr=False)
class StateFeedback(ReadOnlyArrays):
    """State feedback u(x), in the plant's own coordinates and units.

    Every method takes one state (n,) or many (k, n), and reads pandas objects by their labels. A column (n, 1) gives a
    column. A state that is not finite gives NaN.
    """

    name: str
    scenario: str  # the TOML text of the problem that this controller solves
    states: tuple[Signal, ...]
    inputs: tuple[Signal, ...]
    disturbances: tuple[Signal, ...]
    target: Array  # (n,)
    scale: Array  # (n,): the law works in z = (x - target)/scale
    angles: Mask  # (n,)
    ranges: Array  # (n, 2)
    limits: Array  # (m, 2), infinite where an input has none
    law: Law
    feedback: Program  # (x, dV/dx) -> (u, w), limits included
    coverage: Coverage
    settings: dict[str, Any] = field(default_factory=dict)
    report: dict[str, Any] = field(default_factory=dict)
    evidence: dict[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for name in ("states", "inputs", "disturbances"):
            object.__setattr__(self, name, tuple(getattr(self, name)))
        for name in ("target", "scale", "ranges", "limits"):
            object.__setattr__(self, name, np.array(getattr(self, name), dtype=float))
        object.__setattr__(self, "angles", np.array(self.angles, dtype=bool))
        super().__post_init__()

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.name!r}: ({_names(self.states)}) -> ({_names(self.inputs)})>"

    def __call__(self, x: ArrayLike) -> Array:
        """The inputs u: (n,) -> (m,), and (k, n) -> (k, m)."""
        return self._oriented(self._inputs_and_disturbances(x)[..., : len(self.inputs)], x)

    def worst_disturbance(self, x: ArrayLike) -> Array:
        """The disturbances w that maximise the cost: (n,) -> (d,), and (k, n) -> (k, d)."""
        return self._oriented(self._inputs_and_disturbances(x)[..., len(self.inputs) :], x)

    def costate(self, x: ArrayLike) -> Array:
        """The gradient dV/dx of the optimal cost, in the shape of x."""
        return self._oriented(self._costate(self._deviation(x)), x)

    def covers(self, x: ArrayLike) -> Mask:
        """Whether the law rests on data at x. Elsewhere it extrapolates."""
        return self.coverage.contains(self.scaled(x), self.period)

    def scaled(self, x: ArrayLike) -> Array:
        """The law's own coordinates z: (n,) for one state, and (k, n) for many."""
        with np.errstate(all="ignore"):
            return self._deviation(x) / self.scale

    @property
    def period(self) -> Array:
        """A full turn of each angle in z, and 0 for the other states."""
        return 2 * np.pi * self.angles / self.scale

    def _oriented(self, result: Array, x: ArrayLike) -> Array:
        """In A @ x + B @ u with a column x, a flat u would be broadcast into a matrix without a word."""
        return result[:, None] if result.ndim == 1 and np.ndim(x) == 2 else result

    def _deviation(self, x: ArrayLike) -> Array:
        with np.errstate(all="ignore"):
            return wrap(
                read_states(x, [state.name for state in self.states]) - self.target,
                np.where(self.angles, 2 * np.pi, 0.0),
            )

    def _costate(self, deviation: Array) -> Array:
        with np.errstate(all="ignore"):
            z = np.atleast_2d(deviation / self.scale)
            finite = np.isfinite(z).all(axis=1)
            costate = np.full(z.shape, np.nan)
            if finite.any():
                costate[finite] = self.law.costate(z[finite]) / self.scale
        return costate.reshape(deviation.shape)

    def _inputs_and_disturbances(self, x: ArrayLike) -> Array:
        deviation = self._deviation(x)
        arguments = np.atleast_2d(np.concatenate([self.target + deviation, self._costate(deviation)], axis=-1))
        results = self.feedback(arguments)
        # A limit or a comparison could otherwise turn a broken measurement into a plausible input.
        results[~np.isfinite(arguments).all(axis=1)] = np.nan
        return results if deviation.ndim > 1 else results[0]


def _names(signals: tuple[Signal, ...]) -> str:
    return ", ".join(signal.name for signal in signals)
