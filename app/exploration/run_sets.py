"""The runs from one start under the designed controller, under its baseline and under the kept designs."""

from __future__ import annotations

import csv
import io
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from separatrix.app.document.document import Point
from separatrix.app.exploration.comparison import Comparison
from separatrix.app.exploration.limits import FINISHED
from separatrix.app.exploration.plane import caption, show_point
from separatrix.app.exploration.variants import Variant
from separatrix.app.operating_point import has_target
from separatrix.controllers.arrays import wrap
from separatrix.controllers.atomic import write_atomically
from separatrix.engine.basics.arrays import Array, Mask

if TYPE_CHECKING:
    from separatrix.engine.scenario import Scenario
    from separatrix.engine.simulation import Run

SETTLED = 1e-4  # half-ranges, as in verification
WATCHED_TIME_CONSTANTS = 6  # after so many, what is left of a start is under a pixel
_LAST_PART = 0.99  # of a run, after which a target that moves counts as moving at its end
AT_REST = 0.01  # half-ranges from the target, within which there is nothing more to watch


class Original(NamedTuple):
    """A kept design's run as it was made, before it was put into the columns of today's signals."""

    comparison: Comparison
    run: Run
    note: str  # how it was made, if that limits what can be compared


@dataclass(frozen=True, eq=False)
class RunSet:
    start: Point
    runs: dict[Variant, Run]  # the main run first
    covered: bool
    scenario: Scenario
    breaches: dict[Variant, float | None]  # when each run crossed a limit, if it broke one
    events: tuple[float, ...] = ()  # when the experiment makes something jump
    watched_whole: bool = False  # the experiment says how long it lasts
    optimal_cost: float | None = None
    has_baselines: bool = False  # the main run comes before them, so that it can be drawn at once
    complete: bool = False
    laws: dict[Run, Array] = field(default_factory=dict)  # p(x) and H(x, p(x)) along a run, (k, n + 1), if asked for
    traces: dict[Any, Array] = field(default_factory=dict)  # the view's own cache of its lines
    originals: dict[Run, Original] = field(default_factory=dict)
    _worked_out: dict[tuple[Run, str], Array | None] = field(default_factory=dict)

    @property
    def main(self) -> Run:
        return next(iter(self.runs.values()))

    @property
    def has_motion(self) -> bool:
        return _time_in_motion(self.main, self.scenario) > 0

    @cached_property
    def has_moving_target(self) -> bool:
        return self.main.targets is not None and bool(np.ptp(self.main.targets, axis=0).any())

    @property
    def has_other_setpoints(self) -> bool:
        return bool(off_nominal(self.main, self.scenario).any())

    @property
    def caption(self) -> str:
        return show_point(self.start, self.scenario.states)

    @cached_property
    def duration(self) -> float:
        """How long there is motion to watch. A baseline that never settles does not prolong it."""
        own = _time_in_motion(self.main, self.scenario)
        longest = max(_time_in_motion(run, self.scenario) for run in self.runs.values())
        return (not self.watched_whole and min(longest, 2 * own)) or float(self.main.t[-1]) or 1.0

    @property
    def notes(self) -> dict[str, str]:
        """By the name of a kept design: what limits the comparison with it."""
        originals = ((variant, self.originals.get(run)) for variant, run in self.runs.items())
        return {variant.name: original.note for variant, original in originals if original and original.note}

    def worked_out(self, run: Run, name: str, source: Callable[[Scenario, Run], Array | None]) -> Array | None:
        """The values of a signal that the run does not hold, on the plant that it was made on."""
        if (run, name) not in self._worked_out:
            original = self.originals.get(run)
            made = (original.comparison.plant, original.run) if original else (self.scenario, run)
            self._worked_out[run, name] = source(*made)
        return self._worked_out[run, name]


def has_failed(run: Run) -> bool:
    """Noise keeps a sound loop from ever settling, and so does a target that keeps moving."""
    return run.outcome.value not in (*FINISHED, "near the target") and not is_still_tracking(run)


def is_still_tracking(run: Run) -> bool:
    """Whether its time ran out while its target was still moving, as a sine or a ramp does."""
    return (
        run.outcome.value == "out of time"
        and run.targets is not None
        and bool((np.ptp(run.targets[run.t >= _LAST_PART * run.t[-1]], axis=0) > 0).any())
    )


def state_at(run: Run, time: float) -> Array:
    after = int(np.clip(np.searchsorted(run.t, time), 1, max(len(run.t) - 1, 1)))
    if len(run.t) < 2 or time >= run.t[-1]:
        return np.asarray(run.x[-1])
    share = (time - run.t[after - 1]) / ((run.t[after] - run.t[after - 1]) or 1.0)
    return np.asarray(run.x[after - 1] + share * (run.x[after] - run.x[after - 1]))


def save_run_sets(run_sets: Sequence[RunSet], path: Path) -> None:
    """One long table of every run, which a spreadsheet can filter by start and controller."""
    scenario = run_sets[0].scenario
    signals = [*map(caption, scenario.states), *map(caption, scenario.inputs), *map(caption, scenario.disturbances)]
    text = io.StringIO()
    table = csv.writer(text, lineterminator="\n")
    table.writerow(["start", "controller", "outcome", "t", *signals, "cost"])
    for number, run_set in enumerate(run_sets, 1):
        for variant, run in run_set.runs.items():
            rows = np.column_stack([run.t, run.x, run.u, run.w, run.accumulated_cost]).tolist()
            if run in run_set.originals:
                rows = [["" if np.isnan(value) else value for value in row] for row in rows]
            table.writerows([number, _as_text(variant.name), run.outcome.value, *row] for row in rows)
    write_atomically(path, text.getvalue().encode("utf-8" if "".join(signals).isascii() else "utf-8-sig"))


def off_nominal(run: Run, scenario: Scenario) -> Mask:
    """When the set-points are not at their own values."""
    if run.setpoints is None:
        return np.zeros(len(run.t), dtype=bool)
    return np.asarray((run.setpoints != [each.value for each in scenario.setpoints]).any(axis=1))


def _as_text(name: str) -> str:
    """A spreadsheet would run a cell that starts like a formula."""
    return name if name[:1].isalnum() else f"'{name}"


def _time_in_motion(run: Run, scenario: Scenario) -> float:
    if not has_target(scenario):
        return float(run.t[-1])
    distance = distances_from_target(run, scenario)
    moving = np.flatnonzero(distance > AT_REST * min(distance.max(initial=0), 1))
    return float(run.t[min(moving[-1] + 1, len(run.t) - 1)]) if len(moving) else 0.0


def distances_from_target(run: Run, scenario: Scenario) -> Array:
    """From the target, in half-ranges of the farthest state."""
    half = np.array([(state.high - state.low) / 2 for state in scenario.states])
    error = run.x - ([state.target for state in scenario.states] if run.targets is None else run.targets)
    error = wrap(error, 2 * np.pi * np.array([state.angle for state in scenario.states]))
    return np.asarray(np.nan_to_num(np.abs(error / half)).max(axis=1))
