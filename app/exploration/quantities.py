"""What is plotted against time: each state, output, input and disturbance, the cost, and on request p and H."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from separatrix.app.exploration.components import costate_captions
from separatrix.app.exploration.lines import NO_LINE, extent, simplify, wrap_into
from separatrix.app.exploration.plane import caption, turn_centre
from separatrix.app.operating_point import has_target
from separatrix.engine.basics.arrays import Array
from separatrix.engine.response.tracking import Tracked, tracked_in

if TYPE_CHECKING:
    from separatrix.app.exploration.run_sets import RunSet
    from separatrix.engine.scenario import Scenario
    from separatrix.engine.simulation import Run


@dataclass(frozen=True)
class Quantity:
    caption: str
    field: str  # of a run
    column: int = 0
    target: float | None = 0.0
    limits: tuple[float, ...] = ()
    turn_centre: float | None = None
    tables: Mapping[Run, Array] | None = None  # in place of the field, for what a run does not hold
    tracked: Tracked | None = None  # of a problem with no target: the set-point that this should follow

    def line(self, run: Run, duration: float, field: str = "") -> Array:
        """With `field`, what the run holds beside a state: its estimates or its targets. Empty if it holds none."""
        values = self._values(run, field)
        if values is None:
            return NO_LINE
        low, high = extent(values[run.t <= duration])
        turns = [] if self.turn_centre is None else [(1, self.turn_centre)]
        return simplify(np.column_stack([run.t, values]), np.array([duration, 4 * (high - low)]), turns)

    def target_line(self, run: Run, duration: float) -> Array:
        """A run does not record how an input's trim moves, so none is drawn then."""
        if self.target is None or (run.targets is not None and np.ptp(run.targets, axis=0).any()):
            return self.line(run, duration, "targets")
        level = self.value_at(run, 0.0, "targets")
        return np.array([[time, self.target if level is None else level] for time in (-duration, 1e3 * duration)])

    def span(self, run_set: RunSet, lines: Sequence[Array]) -> tuple[float, float]:
        """What the axis must show of these lines, the main run's first. A runaway baseline must not flatten that."""
        own, *baselines = (line[line[:, 0] <= 1.05 * run_set.duration, 1] for line in lines)
        own = np.append(own, self.target_line(run_set.main, run_set.duration)[:, 1])
        if len(own) and not np.ptp(own):  # an unknown constant, of which only the estimate moves
            own = np.append(own, self.line(run_set.main, run_set.duration, "estimates")[:, 1])
        low, high = extent(own)
        return extent(np.clip(np.concatenate([own, *baselines, self.limits]), 3 * low - 2 * high, 3 * high - 2 * low))

    def value_at(self, run: Run, time: float, field: str = "") -> float | None:
        """None after the end of a run, unless it ended at rest."""
        values = self._values(run, field)
        if values is None or time < 0 or (time > run.t[-1] and run.outcome.value not in ("settled", "broke a limit")):
            return None
        value = np.interp(time, run.t, values)
        return float(value if self.turn_centre is None else wrap_into(np.asarray(value), self.turn_centre))

    def _values(self, run: Run, field: str) -> Array | None:
        if self.tracked and field in ("", "targets"):
            return (self.tracked.wanted if field else self.tracked.values)(run)
        if field and self.field != "x":
            return None
        table = getattr(run, field or self.field) if self.tables is None else self.tables.get(run)
        return None if table is None else np.asarray(table.reshape(len(run.t), -1)[:, self.column])


def quantities_of(scenario: Scenario) -> list[Quantity]:
    quantities = [
        *(
            Quantity(caption(s), "x", i, s.target, _finite(*s.limits), turn_centre(s))
            for i, s in enumerate(scenario.states)
        ),
        *(Quantity(caption(u), "u", i, u.target, _finite(u.low, u.high)) for i, u in enumerate(scenario.inputs)),
        *(Quantity(caption(w), "w", i) for i, w in enumerate(scenario.disturbances)),
        Quantity("cost so far", "accumulated_cost"),
    ]
    if has_target(scenario):
        return quantities
    by_state = {each.state: each for each in tracked_in(scenario)}
    return [
        *(Quantity(each.caption, "", target=None, tracked=each) for each in tracked_in(scenario) if each.state is None),
        *(replace(each, target=None, tracked=by_state.get(index)) for index, each in enumerate(quantities)),
    ]


def costates_of(scenario: Scenario, run_set: RunSet | None) -> list[Quantity]:
    """The law's p, and the residual of the Hamilton–Jacobi equation."""
    residual = "H(x, p(x))" + ", at the nominal set-points" * bool(run_set and run_set.has_other_setpoints)
    captions = [*costate_captions(scenario), residual]
    return [Quantity(text, "", column, tables=run_set.laws if run_set else {}) for column, text in enumerate(captions)]


def _finite(*limits: float) -> tuple[float, ...]:
    return tuple(limit for limit in limits if np.isfinite(limit))
