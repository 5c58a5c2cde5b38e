"""A race: the runs from one start under the designed controller, under LQR and under the kept design."""

from __future__ import annotations

import csv
import io
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from enum import Enum
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from separatrix.app.document.document import Point
from separatrix.app.exploration.conditions import WORST, Conditions
from separatrix.app.exploration.limits import Limits
from separatrix.app.exploration.plane import caption
from separatrix.controllers.atomic import write_atomically
from separatrix.engine.basics.arrays import Array
from separatrix.engine.basics.progress import Monitor

if TYPE_CHECKING:
    from separatrix.engine.delivery.result import Design
    from separatrix.engine.scenario import Scenario
    from separatrix.engine.simulation import Loop, Run

_SETTLED = 1e-4
_AT_REST = 0.01  # half-ranges from the target, within which there is nothing more to watch


class Contender(Enum):
    DESIGNED = "This design"
    LQR = "LQR"
    KEPT = "Kept design"


@dataclass(frozen=True, eq=False)
class Race:
    start: Point
    runs: dict[Contender, Run]
    covered: bool
    scenario: Scenario
    breaches: dict[Contender, float | None]  # when each run crossed a limit, if it broke one
    optimal_cost: float | None = None
    complete: bool = False  # the designed controller's run comes first, so that it can be drawn at once
    traces: dict[Any, Array] = field(default_factory=dict)  # the view's own cache of its lines

    @cached_property
    def duration(self) -> float:
        """How long there is motion to watch. A rival that never settles does not prolong it."""
        own = _time_in_motion(self.runs[Contender.DESIGNED], self.scenario)
        longest = max(_time_in_motion(run, self.scenario) for run in self.runs.values())
        return min(longest, 2 * own) or float(self.runs[Contender.DESIGNED].t[-1]) or 1.0


@dataclass(frozen=True, eq=False)
class RaceSetup:
    """All that a race depends on, apart from its start."""

    design: Design
    kept: Design | None
    conditions: Conditions

    def begin(self, start: Point, monitor: Monitor) -> Race:
        run = self.design.loop.run(start, **self._arguments(start, monitor))
        covered = bool(self.design.controller.covers(np.array(start)))
        return self._race(start, {Contender.DESIGNED: run}, covered)

    def add_rivals(self, race: Race, monitor: Monitor) -> Race:
        arguments = self._arguments(race.start, monitor)
        runs = {**race.runs, Contender.LQR: self._lqr_loop.run(race.start, **arguments)}
        if self.kept is not None:
            runs[Contender.KEPT] = self._kept_loop.run(race.start, **arguments)
        return self._race(race.start, runs, race.covered)

    def finish(self, race: Race) -> Race:
        return replace(race, optimal_cost=self.design.optimal_cost(race.start), complete=True)

    def _race(self, start: Point, runs: dict[Contender, Run], covered: bool) -> Race:
        scenario = self.design.scenario
        breaches = {name: self._limits.time_of_breach(run) for name, run in runs.items() if scenario.constraints}
        return Race(start, runs, covered, scenario, breaches)

    def _arguments(self, start: Point, monitor: Monitor) -> dict[str, Any]:
        """Settled means what it means in verification; a start close to the target has to come closer in proportion."""
        distance = float(np.abs(self.design.controller.scaled(np.array(start))).max())
        return {
            **self.conditions.arguments(self.design.scenario),
            "monitor": monitor,
            "settle": _SETTLED * np.clip(distance, 1e-3, 1),
        }

    @cached_property
    def _limits(self) -> Limits:
        return Limits(self.design.scenario)

    @cached_property
    def _lqr_loop(self) -> Loop:
        """LQR's own worst disturbance is the linearisation's, which can be so mild that LQR seems to beat the optimum.

        Against the design's w(x), the other half of the saddle point, no controller pays less than the optimal cost.
        """
        if self.conditions.disturbance != WORST:
            return self.design.lqr_loop
        controller = self.design.controller
        # LQR's inputs depend on the state alone, so the costate can be the design's.
        feedback = self.design.lqr.feedback.spliced(len(controller.inputs), controller.feedback)
        return self.design.loop.with_controller(replace(controller, feedback=feedback))

    @cached_property
    def _kept_loop(self) -> Loop:
        """The kept controller on today's plant and cost, so that the costs can be compared."""
        from separatrix.engine.simulation import Loop

        assert self.kept is not None
        return Loop(self.design.scenario, self.kept.controller, max(self.design.duration, self.kept.duration))


def state_at(run: Run, time: float) -> Array:
    after = int(np.clip(np.searchsorted(run.t, time), 1, max(len(run.t) - 1, 1)))
    if len(run.t) < 2 or time >= run.t[-1]:
        return np.asarray(run.x[-1])
    share = (time - run.t[after - 1]) / ((run.t[after] - run.t[after - 1]) or 1.0)
    return np.asarray(run.x[after - 1] + share * (run.x[after] - run.x[after - 1]))


def save_races(races: Sequence[Race], path: Path) -> None:
    """One long table of every run, which a spreadsheet can filter by start and controller."""
    scenario = races[0].scenario
    signals = [*map(caption, scenario.states), *map(caption, scenario.inputs), *map(caption, scenario.disturbances)]
    text = io.StringIO()
    table = csv.writer(text, lineterminator="\n")
    table.writerow(["start", "controller", "outcome", "t", *signals, "cost"])
    for number, race in enumerate(races, 1):
        for contender, run in race.runs.items():
            rows = np.column_stack([run.t, run.x, run.u, run.w, run.accumulated_cost]).tolist()
            table.writerows([number, contender.value, run.outcome.value, *row] for row in rows)
    write_atomically(path, text.getvalue().encode("utf-8" if "".join(signals).isascii() else "utf-8-sig"))


def _time_in_motion(run: Run, scenario: Scenario) -> float:
    target, half = np.array([(state.target, (state.high - state.low) / 2) for state in scenario.states]).T
    error = run.x - target
    angles = [state.angle for state in scenario.states]
    error[:, angles] = (error[:, angles] + np.pi) % (2 * np.pi) - np.pi
    distance = np.nan_to_num(np.abs(error / half).max(axis=1))
    moving = np.flatnonzero(distance > _AT_REST * min(distance.max(initial=0), 1))
    return float(run.t[min(moving[-1] + 1, len(run.t) - 1)]) if len(moving) else 0.0
