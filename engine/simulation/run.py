"""One trajectory of the closed loop, and how it ended."""

import csv
import io
from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any, NamedTuple

import numpy as np

from separatrix.controllers.atomic import PathLike, write_atomically
from separatrix.controllers.display import paragraphs, table, with_unit
from separatrix.engine.basics.arrays import Array, Indices
from separatrix.engine.simulation.plotting import plot_signals

_JUST_AFTER = 1e-6  # of a sample, so that rounding does not pick the row before it


class Outcome(StrEnum):
    SETTLED = "settled"
    ESCAPED = "escaped"
    OUT_OF_TIME = "out of time"
    NOT_FINITE = "not finite"
    BROKE_LIMIT = "broke a limit"
    STEADY_OFFSET = "steady offset"  # at rest, away from the target
    NEAR_TARGET = "near the target"  # as near as the noise allows
    COMPLETED = "completed"  # lasted its duration within its limits, where there is no target to reach


class Endings(NamedTuple):
    """Of many runs that were not recorded."""

    costs: Array  # (k,), paid up to the end of each
    outcomes: list[Outcome]
    excess: Array  # (k,), by which the most broken limit was broken, or 0
    reach: Array  # (k,), the most half-ranges that a state was from the middle of its range; angles do not count
    reach_state: Indices  # (k,), which state that was


@dataclass(frozen=True, eq=False, repr=False)
class Run:
    """In the plant's own coordinates. A time appears twice where a held input jumps."""

    t: Array  # (k,)
    x: Array  # (k, n); angles are continuous, not wrapped
    u: Array  # (k, m)
    w: Array  # (k, d)
    costate: Array  # (k, n), the law's dV/dx; NaN if the law gives the inputs themselves
    accumulated_cost: Array  # (k,)
    cost: float  # paid up to the end of the run, which is the whole cost only if it settled or was completed
    outcome: Outcome
    reason: str
    names: tuple[str, ...] = field(default=())  # of the states, inputs and disturbances, in that order
    # Only a run of the whole loop has these, and only those that apply to it.
    estimates: Array | None = None  # (k, n), as of the last sample; angles are within half a turn of `x`
    loads: Array | None = None  # (k, l), as estimated
    measurements: Array | None = None  # (k, p), as last sampled, noise included
    setpoints: Array | None = None  # (k, set-points), clamped to their ranges
    targets: Array | None = None  # (k, n); None where the problem is posed sample by sample
    units: tuple[str, ...] = ()  # of what `names` names
    definitions: Mapping[str, Array] | None = None  # (k,) by name, where the simulated plant is not the model

    def __repr__(self) -> str:
        return f"<Run: {self.outcome} at t = {self.t[-1]:.6g}, cost {self.cost:.6g}>"

    def _repr_html_(self) -> str:
        signals = zip(self._titles, self._signals.T, strict=True)
        rows = ((title, each[0], each[-1], each.min(), each.max()) for title, each in signals)
        return paragraphs(repr(self)[1:-1], self.reason) + table(("", "first", "last", "least", "greatest"), rows)

    def plot(self, axes: Any = None, **style: Any) -> Any:
        """Each state, input and disturbance against time, with Matplotlib. Returns the axes, one for each.

        Give them to another run's `plot` to draw it beside this one. `style` is a line's: `label`, `color` and so on.
        """
        return plot_signals(self.t, self._signals, self._titles, axes, style)

    @property
    def _signals(self) -> Array:
        return np.hstack([self.x, self.u, self.w])

    @property
    def _titles(self) -> list[str]:
        names = self.names or [f"signal {index + 1}" for index in range(self._signals.shape[1])]
        return list(map(with_unit, names, self.units or [""] * len(names)))

    def save_csv(self, path: PathLike) -> None:
        """One row a time: t, the states, the inputs, the disturbances and the cost so far."""
        header = [_unused("t", self.names), *self.names, _unused("cost", self.names)]
        text = io.StringIO()
        writer = csv.writer(text, lineterminator="\n")
        writer.writerow(_as_text(name) for name in header)
        writer.writerows(
            row.tolist() for row in np.column_stack([self.t, self.x, self.u, self.w, self.accumulated_cost])
        )
        # Without the byte-order mark, spreadsheets misread a name such as θ.
        write_atomically(path, text.getvalue().encode("utf-8" if "".join(header).isascii() else "utf-8-sig"))


def previous_inputs(t: Array, u: Array, initial: tuple[float, ...], sample_time: float) -> Array:
    """(k, m): for each row of a run, the inputs of the sample before."""
    # A time appears twice where the inputs jump, and its first row still has the old ones.
    ends_a_sample = np.append(np.diff(t) == 0, True)
    before = t - sample_time + np.where(ends_a_sample, -_JUST_AFTER, _JUST_AFTER) * sample_time
    return np.vstack([initial, u])[np.searchsorted(t, before)]


def rows_of_samples(t: Array, sample_time: float) -> Indices:
    """The row of a run with which each sample begins."""
    return np.searchsorted(t, sample_time * (np.arange(max(round(t[-1] / sample_time), 1)) + _JUST_AFTER)) - 1


def _unused(name: str, taken: tuple[str, ...]) -> str:
    while name in taken:
        name += "_"
    return name


def _as_text(name: str) -> str:
    """A spreadsheet would run a cell that starts like a formula."""
    return f"'{name}" if name.lstrip().startswith(("=", "+", "-", "@")) else name
