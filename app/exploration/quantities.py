"""One signal that is plotted against time: its lines, its values and the range of its axis."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from enum import Enum
from typing import TYPE_CHECKING

import numpy as np

from separatrix.app.exploration.components import costate_captions
from separatrix.app.exploration.lines import NO_LINE, extent, simplify, wrap_into
from separatrix.engine.basics.arrays import Array
from separatrix.engine.response.tracking import Tracked

if TYPE_CHECKING:
    from separatrix.app.exploration.run_sets import RunSet
    from separatrix.engine.scenario import Scenario
    from separatrix.engine.simulation import Run
    from separatrix.engine.specs.bounds import Region

_BEYOND_AN_EDGE = 1.15  # the time axis goes so far past where the bound of a spec begins


class Group(Enum):
    STATES = "States"
    DEFINITIONS = "Definitions"
    CONSTRAINTS = "Constraints"
    MEASUREMENTS = "Measurements"
    SETPOINTS = "Set-points"
    INPUTS = "Inputs"
    DISTURBANCES = "Disturbances"
    COST = "Cost"


@dataclass(frozen=True)
class Quantity:
    name: str
    caption: str
    group: Group
    field: str = ""  # of a run
    column: int = 0
    target: float | None = 0.0
    limits: tuple[float, ...] = ()
    turn_centre: float | None = None
    soft_limits: tuple[float, ...] = ()
    # In place of the field, for what a run does not hold: values that were made with it, or how to work them out.
    tables: Mapping[Run, Array] | None = None
    source: Callable[[Scenario, Run], Array | None] | None = None
    run_set: RunSet | None = None  # which knows the plant of each run, and keeps what was worked out
    tracked: Tracked | None = None  # of a problem with no target: the set-point that this should follow
    is_usual: bool = False  # plotted unless the user says otherwise
    is_controlled: bool = False  # it follows a set-point, or has a spec

    @property
    def is_output(self) -> bool:
        return self.group not in (Group.INPUTS, Group.DISTURBANCES, Group.COST)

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

    def span(self, run_set: RunSet, lines: Sequence[Array], regions: Sequence[Region] = ()) -> tuple[float, float]:
        """What the axis must show of these lines, the main run's first. A runaway baseline must not flatten that."""
        own, *baselines = (line[line[:, 0] <= 1.05 * run_set.duration, 1] for line in lines)
        own = np.append(own, self.target_line(run_set.main, run_set.duration)[:, 1])
        if len(own) and not np.ptp(own):  # an unknown constant, of which only the estimate moves
            own = np.append(own, self.line(run_set.main, run_set.duration, "estimates")[:, 1])
        low, high = extent(own)
        others = np.concatenate([own, *baselines, self.limits, self.soft_limits])
        edges = [edge for region in regions for edge in (region.low, region.high)]
        return extent(np.append(np.clip(others, 3 * low - 2 * high, 3 * high - 2 * low), edges))

    def value_at(self, run: Run, time: float, field: str = "") -> float | None:
        """None after the end of a run, unless it ended at rest."""
        values = self._values(run, field)
        if values is None or time < 0 or (time > run.t[-1] and run.outcome.value not in ("settled", "broke a limit")):
            return None
        value = np.interp(time, run.t, values)
        return float(value if self.turn_centre is None else wrap_into(np.asarray(value), self.turn_centre))

    def _values(self, run: Run, field: str) -> Array | None:
        if self.tracked and field == "targets":
            return self.tracked.wanted(run)
        if field and self.field != "x":
            return None
        if self.source:
            return self.run_set.worked_out(run, self.name, self.source) if self.run_set else None
        table = getattr(run, field or self.field) if self.tables is None else self.tables.get(run)
        return None if table is None else np.asarray(table.reshape(len(run.t), -1)[:, self.column])


def time_to_show(run_set: RunSet, regions: Sequence[Region]) -> float:
    """A run may have settled long before the time that its spec allows."""
    return max([run_set.duration, *(min(_BEYOND_AN_EDGE * each.begin, each.end) for each in regions)])


def costates_of(scenario: Scenario, run_set: RunSet | None) -> list[Quantity]:
    """The law's p, and the residual of the Hamilton–Jacobi equation."""
    residual = "H(x, p(x))" + ", at the nominal set-points" * bool(run_set and run_set.has_other_setpoints)
    captions = [*costate_captions(scenario), residual]
    laws = run_set.laws if run_set else {}
    return [Quantity(text, text, Group.COST, column=column, tables=laws) for column, text in enumerate(captions)]
