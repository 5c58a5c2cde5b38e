"""A trial during refinement. Unlike the final one, it decides, and its curves go on to train the next law."""

import math
from concurrent.futures import Executor, Future
from typing import NamedTuple

import numpy as np

from separatrix.controllers.controller import Controller
from separatrix.engine.basics.arrays import Array
from separatrix.engine.basics.progress import Phase
from separatrix.engine.manifold.aiming import starts as sampling
from separatrix.engine.manifold.aiming.aimed_curve import AimedCurve
from separatrix.engine.manifold.aiming.library import CurveLibrary
from separatrix.engine.manifold.aiming.search import Curves
from separatrix.engine.refinement.budget import Budget
from separatrix.engine.refinement.points import DesignPoint, DesignPoints
from separatrix.engine.refinement.training import TrainingCurves
from separatrix.engine.simulation import Loop
from separatrix.engine.verification.tester import Starts
from separatrix.engine.verification.trial import Origin, Trial
from separatrix.engine.verification.worst import climbing, cost_over, on_faces

_SEARCHED = 100  # starts with a full search; further ones are there for their curves, and begin from neighbours alone
_FEWEST_SPECIAL = 8  # starts of each kind, such as corners
_SCREENED_PER_SEARCH = 10  # starts, for each failed one whose curve is sought: about as many as one repair can use
# A smooth law loses starts from the outside in: where it loses few, nine in ten lie among this share, by LQR's cost.
_COSTLIEST_SHARE = 0.3
_SEARCHING_SHARE = 0.15  # of the screened starts lie on faces, and as many climb: more than in the final trial
_WITH_SEARCHES = 1.3  # the final trial also looks for other sheets, and for the costliest start
_WITH_THE_WHOLE_LOOP = 1.6  # the hardware check comes out of the same time, and runs an estimator too
_BESIDE_A_FAILURE = 12  # further starts at set-points where one failed, since the law has no curves there


class AtPoint(NamedTuple):
    """A law's trial at one design point."""

    point: DesignPoint
    loop: Loop
    trial: Trial
    curves: Curves


class _Fresh(NamedTuple):
    point: DesignPoint
    starts: Starts
    curves: Curves  # the optimal ones
    seconds: float = 0.0  # that their search took
    opening: float = 0.0  # the seconds that it took to open the point


class Validator:
    def __init__(self, points: DesignPoints, training: TrainingCurves, budget: Budget, pool: Executor) -> None:
        """The training curves are the nominal point's. The pool has one thread."""
        self.points, self.training, self._budget, self._pool = points, training, budget, pool
        self._coming: list[Future[_Fresh]] = []
        self.is_short_of_curves = False  # whether the budget allows a round under half of those that it wants

    def prepare(self, count: int) -> None:
        """Unless some are unused, begin the search from so many fresh starts. It needs no law, so it runs beside a fit.

        Nothing else keeps a snapshot, so its nodes are freed once the library has grown.
        """
        if self._coming:
            return
        rng, wanted, count = self.training.rng.spawn(1)[0], count, self.training.affordable_curves(count)
        self.is_short_of_curves = 2 * count < wanted
        sigmas = self.points.for_a_round(rng)
        for sigma in sigmas:
            library = self.points.nearest_library(sigma).snapshot()
            self._coming.append(self._pool.submit(self._fresh, sigma, library, count, 1 / len(sigmas), rng))

    def compared(self, controller: Controller) -> list[AtPoint]:
        """With the optimum, on the prepared starts."""
        sets, self._coming = [each.result() for each in self._coming], []
        self.training.monitor.advance(Phase.VERIFY, "simulating from new initial conditions")
        began = self._budget.elapsed
        results = [self._tried(each, controller) for each in sets]
        failed, searching = ~self.joined(results).stabilised, _WITH_SEARCHES * sum(each.seconds for each in sets)
        to_open = _WITH_SEARCHES * self.points.opened_per_compared * self._budget.compared
        opening = to_open * float(np.median([each.opening for each in sets]))
        running = self._budget.elapsed - began
        if (scenario := self.points.nominal.model.scenario).measurements or scenario.hardware.offset_free:
            running *= _WITH_THE_WHOLE_LOOP
        self._budget.note_trial(len(failed), float(failed.mean()), searching, running, opening)
        return results

    def on_other_sheets(self, result: AtPoint) -> AtPoint:
        """With the starts from which random guesses find a cheaper sheet. The library takes its curves."""
        (point, loop, trial, curves), tester, library = result, result.point.tester, result.point.library
        with self._budget.within(1.0):
            self.training.search_for_sheets()
            if found := list[AimedCurve | None](library.on_new_sheets):
                z = np.array([curve.z[0] for curve in library.on_new_sheets])
                starts, endings = Starts.of((Origin.SEARCHED, z)), tester.runner.endings(loop, z)
                more = tester.trial(loop, starts, endings, found, library, self.training.rng)[0]
                return AtPoint(point, loop, trial + more, curves + [None] * len(more))  # the library has them
        return result

    def between_points(self, controller: Controller, count: int) -> list[AtPoint]:
        """Trials where the law fails, among so many starts with set-points of their own."""
        results, rng = [], self.training.rng
        with self._budget.within(1.0):
            for sigma, x in self.points.failures(controller, self._affordable_runs(count), rng):
                point, library = self.points.at(sigma), self.points.nearest_library(sigma)
                z = np.vstack([point.model.scaled(x), sampling.for_training(point.model, _BESIDE_A_FAILURE, rng)])
                curves = point.tester.search.cheapest(library, z, rng)
                results.append(self._tried(_Fresh(point, Starts.of((Origin.SEARCHED, z)), curves), controller))
        return results

    def screened(self, results: list[AtPoint], count: int, *, has_creases: bool) -> list[AtPoint]:
        """With so many more starts, denser towards the faces, which only have to be stabilised."""
        count = self._affordable_runs(count) // len(results)
        with self._budget.within(1.0):  # a law that has been compared is not lost for want of time to screen it
            return [self._screened(result, count, has_creases) for result in results] if count else results
        return results

    def joined(self, results: list[AtPoint]) -> Trial:
        return self.points.joined([(result.point, result.trial) for result in results])

    def _affordable_runs(self, count: int) -> int:
        return _SCREENED_PER_SEARCH * self.training.affordable_curves(count // _SCREENED_PER_SEARCH)

    def _tried(self, fresh: _Fresh, controller: Controller) -> AtPoint:
        (point, starts, curves, *_), rng = fresh, self.training.rng
        loop, library = self.points.loop(point, controller), self.points.nearest_library(point.sigma)
        endings = point.tester.runner.endings(loop, starts.z)
        return AtPoint(point, loop, *point.tester.trial(loop, starts, endings, curves, library, rng, 0))

    def _fresh(self, sigma: Array, library: CurveLibrary, count: int, share: float, rng: np.random.Generator) -> _Fresh:
        asked, point = self._budget.elapsed, self.points.at(sigma)
        began, model, search, count = self._budget.elapsed, point.model, point.tester.search, math.ceil(share * count)
        further = max(count - round(share * _SEARCHED), 0)
        uniform = np.vstack([sampling.uniform(model, size, rng) for size in (count - further, further // 3)])
        outward = sampling.for_training(model, further - further // 3, rng)
        # The corners' curves train nothing, and would take as long again as a small sample.
        most = max(count // 6, _FEWEST_SPECIAL) if self.is_short_of_curves else None
        special = [(origin, z[:most]) for origin, z in self.points.special_starts(point, rng)]
        starts = Starts.of(*special, (Origin.SAMPLE, uniform), (Origin.OUTWARD, outward))
        searched, others = np.split(starts.z, [len(starts.z) - further])
        curves = search.cheapest(library, searched, rng) + search.from_neighbours(library, others)
        search.holder.held(curves)  # it remembers them
        return _Fresh(point, starts, curves, self._budget.elapsed - began, began - asked)

    def _screened(self, result: AtPoint, count: int, has_creases: bool) -> AtPoint:
        (point, loop, trial, _), tester, rng = result, result.point.tester, self.training.rng
        library, curves = self.points.nearest_library(point.sigma), list(result.curves)
        levels = tester.search.solver.riccati.levels

        def attempt(z: Array) -> Trial:
            starts, endings = Starts.of((Origin.OUTWARD, z)), tester.runner.screening(loop, z)
            more, found = tester.trial(loop, starts, endings, [], library, rng, -(-len(z) // _SCREENED_PER_SEARCH))
            curves.extend(found)
            return more

        searched = int(_SEARCHING_SHARE * count)
        z = np.vstack([sampling.outward(point.model, count - 2 * searched, rng), on_faces(point.model, searched, rng)])
        trial += attempt(z if has_creases else z[np.argsort(-levels(z))[: math.ceil(_COSTLIEST_SHARE * count)]])
        for more in climbing(point.model, trial, cost_over(levels), attempt, searched, rng):
            trial += more
        return AtPoint(point, loop, trial, curves)
