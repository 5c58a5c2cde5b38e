"""The final trial of a scheduled controller, over its states and its set-points together.

Each run of the sample has set-points of its own. An optimum needs a design point, so a few compared starts share one.
"""

import math
from contextlib import suppress
from dataclasses import replace
from functools import cached_property

import numpy as np

from separatrix.controllers.controller import Controller
from separatrix.controllers.digits import shown_range
from separatrix.controllers.laws.scheduled.law import ScheduledLaw
from separatrix.engine.basics.arrays import Array
from separatrix.engine.basics.errors import OutOfTime
from separatrix.engine.basics.progress import Phase
from separatrix.engine.manifold.aiming.library import CurveLibrary
from separatrix.engine.manifold.aiming.starts import at_random
from separatrix.engine.model import general_feedback
from separatrix.engine.refinement.budget import Budget
from separatrix.engine.refinement.points import DesignPoint
from separatrix.engine.scheduling.linear_part import linear_part_of, slopes_of
from separatrix.engine.scheduling.points import ScheduledPoints
from separatrix.engine.scheduling.runs import ScheduledRuns
from separatrix.engine.verification.final_trial import (
    CLIMBING_RUNS,
    compared_part,
    tried_count,
    with_the_worst,
)
from separatrix.engine.verification.report import counted_noun, percent
from separatrix.engine.verification.tester import Groups, Starts
from separatrix.engine.verification.trial import Origin, Status, Trial, no_trial

_FOR_POINTS, _FEWEST_POINTS = 0.15, 6  # the share of the budget that opening design points may take
_POINTS_IN_A_TURN = 5  # of which the first has corners and steps too
_CLIMBING_POINTS = 0.15  # as many again, to search for the costliest start
_ENOUGH_LOST = 8  # then the design has fallen short, and no more points are opened to classify failures
_MOST_NAMED = 4  # values of the set-points in a sentence


def trial_across(
    points: ScheduledPoints,
    controller: Controller,
    known: CurveLibrary,
    compared: int,
    budget: Budget,
    rng: np.random.Generator,
) -> tuple[Trial, list[str]]:
    """With sentences on where it was tried, and how it did there. If time runs out, what is done is a fair sample.

    `known` stands for the nominal point's library.
    """
    nominal, monitor, tester = points.nominal, budget.monitor, _ScheduledTester(points, controller, known, rng)
    count = budget.affordable(points.in_final_trial, points.seconds_to_open, _FOR_POINTS, _FEWEST_POINTS)
    quota, first, scanned = math.ceil(compared / count), monitor.fraction, list[str]()
    size = tried_count(quota) if nominal.model.plant.on_states.any() else quota  # there, many may be infeasible
    trial = replace(no_trial(nominal.model.n), sigmas=np.zeros((0, len(nominal.sigma))))
    with suppress(OutOfTime):
        for sigma in points.spread(0, rng):
            trial += tester.at(sigma, points.special_starts(points.at(sigma), rng), 0)
        suspects, scanned = _suspects(points, controller, rng)
        for point in map(points.at, suspects):
            trial += tester.at(point.sigma, [(Origin.SEARCHED, at_random(point.model, size, rng))], quota)
        # Runs and comparisons take turns, so that a short time gives some of each.
        runs = 0 if nominal.tester.runner.has_narrow_limit else tried_count(compared)  # only a point's runs watch that
        parts = iter(np.array_split(points.at_random(runs, rng), math.ceil(count / _POINTS_IN_A_TURN)))
        for done, sigma in enumerate(rng.uniform(-1, 1, (count, len(nominal.sigma)))):
            detail = f"the final trial, at value {done + 1} of {count} of the set-points"
            monitor.report(Phase.VERIFY, first + (1 - first) * done / count, detail)
            point = points.at(sigma)
            begins_turn = done % _POINTS_IN_A_TURN == 0
            special = points.special_starts(point, rng) if begins_turn else []
            trial += tester.at(sigma, [*special, (Origin.SAMPLE, at_random(point.model, size, rng))], quota)
            if begins_turn and len(part := next(parts)):
                trial += tester.runs(part, Origin.SAMPLE)
    levels, runs = nominal.tester.search.solver.riccati.levels, int(CLIMBING_RUNS * compared)
    trial = with_the_worst(nominal.model, trial, levels, tester.searched, runs, int(_CLIMBING_POINTS * count), rng)
    return trial, [*_sentences(points, trial), *scanned]


class _ScheduledTester:
    """Its trials are in the nominal point's coordinates."""

    def __init__(self, points: ScheduledPoints, controller: Controller, known: CurveLibrary, rng: np.random.Generator):
        self._points, self._controller, self._rng, self._lost = points, controller, rng, 0
        self._explored = known

    def at(self, sigma: Array, groups: Groups, quota: int) -> Trial:
        point, library = self._points.at(sigma), self._points.nearest_library(sigma)
        library = self._explored if library is self._points.nominal.library else library
        loop = point.tester.lqr_loop.with_controller(self._controller.at(self._points.values(sigma)))
        trial = compared_part(point.tester, loop, library, Starts.of(*groups), quota, self._rng)
        return self._points.placed(point, trial)

    def searched(self, places: Array, quota: int) -> Trial:
        if not quota:
            return self.runs(places, Origin.SEARCHED)
        n, points = self._points.nominal.model.n, self._points
        trials = [self._from(points.at(place[n:]), place[None, :n], Origin.SEARCHED, 1) for place in places]
        return sum(trials[1:], trials[0])

    def runs(self, places: Array, origin: Origin) -> Trial:
        """A failure is put to the nearest design point. If it is feasible there, it gets a point of its own."""
        points, (z, sigmas) = self._points, np.hsplit(places, [self._points.nominal.model.n])
        ours, lqr = (each.endings(places) for each in self._runs)
        trial = replace(Trial.of_runs(z, origin, ours.costs, lqr.costs, (ours.reach, ours.reach_state)), sigmas=sigmas)
        trial.statuses[trial.lost_to_lqr] = Status.LOST
        for point, rows in points.by_nearest(sigmas, np.flatnonzero(~trial.stabilised)):
            for row, status in zip(rows, self._from(point, z[rows], origin, 0).statuses, strict=True):
                if status in (Status.INFEASIBLE, Status.MARGINAL) and not trial.lost[row]:
                    trial.statuses[row] = status
                elif self._lost < _ENOUGH_LOST:
                    own = self._from(points.at(sigmas[row]), z[[row]], origin, 0)
                    trial.statuses[row], trial.costs[row] = own.statuses[0], own.costs[0]
                    self._lost += int(own.lost[0])
        return trial

    def _from(self, point: DesignPoint, z: Array, origin: Origin, quota: int) -> Trial:
        return self.at(point.sigma, [(origin, point.model.scaled(self._points.nominal.model.unscaled(z)))], quota)

    @cached_property
    def _runs(self) -> list[ScheduledRuns]:
        """Of the controller, and of LQR with its gain from the law's linear part."""
        controller, model = self._controller, self._points.nominal.model
        assert isinstance(controller.law, ScheduledLaw)
        feedback = general_feedback(model, linear=True, guarded=False)
        lqr = replace(controller, law=linear_part_of(controller.law), feedback=feedback)
        return [self._points.runs(each) for each in (controller, lqr)]


def _suspects(points: ScheduledPoints, controller: Controller, rng: np.random.Generator) -> tuple[Array, list[str]]:
    """The values of σ at which the linearised loop costs most, and is furthest from rest. With a sentence on them."""
    assert isinstance(controller.law, ScheduledLaw)
    found = points.scan(controller.law.orders, rng)
    excess = np.nan_to_num(found.excess(slopes_of(controller.law, found.sigmas)), nan=0.0, posinf=np.inf)
    worst, drifting = int(excess.argmax()), int(np.abs(found.drift).max(axis=1).argmax())
    outcome = f"costs {percent(excess[worst])} more than LQR" if np.isfinite(excess[worst]) else "is unstable"
    sentence = (
        f"Linearised at the target, the loop was searched over {found.among:,} values of the set-points. At worst it "
        f"{outcome}, at {points.text(found.sigmas[worst])}."
    )
    return found.sigmas[np.unique([worst, drifting])], [sentence]


def _sentences(points: ScheduledPoints, trial: Trial) -> list[str]:
    if not len(trial):
        return []
    ranges = " and ".join(f"{each.name} in [{shown_range(each.low, each.high)}]" for each in points.schedule.setpoints)
    values, compared = (counted_noun(len(np.unique(each.draws)), "value") for each in (trial, trial[trial.compared]))
    sentences = [f"The runs were spread over {values} of {ranges}, and costs were compared at {compared}."]
    if trial.lost.any():
        losing = np.unique(trial.sigmas[trial.lost], axis=0)
        named = losing[np.unique(np.linspace(0, len(losing) - 1, _MOST_NAMED).round().astype(int))]
        others = f"; and {len(losing) - len(named):,} more between" * (len(losing) > len(named))
        sentences.append(f"Runs failed at {'; '.join(map(points.text, named))}{others}.")
    elif trial.compared.any():
        worst = trial.sigmas[np.argmax(np.where(trial.compared, trial.excess, -1.0))]
        sentences.append(f"The worst run was at {points.text(worst)}.")
    steps = trial[trial.origins == Origin.STEP]
    if len(costs := steps.excess[steps.compared & steps.stabilised]):
        sentences.append(
            f"Of {counted_noun(len(steps), 'step')} between set-points, the controller follows "
            f"{steps.stabilised.sum()}, the worst at {percent(float(costs.max()))} over the optimal cost."
        )
    return sentences
