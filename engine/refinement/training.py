"""The curves that a law is fitted to: finding more of them for a fitter, and trying its laws on known starts."""

from collections.abc import Callable
from functools import partial

import numpy as np

from separatrix.controllers.laws import Law
from separatrix.engine.basics.arrays import Array, Mask
from separatrix.engine.laws.assembly import assemble
from separatrix.engine.laws.goal import Goal
from separatrix.engine.manifold.aiming import starts as sampling
from separatrix.engine.manifold.aiming.aimed_curve import AimedCurve
from separatrix.engine.manifold.aiming.covering import add_curves, seconds_per_curve
from separatrix.engine.manifold.aiming.library import CurveLibrary
from separatrix.engine.manifold.aiming.nodes import Nodes
from separatrix.engine.manifold.aiming.search import Curves
from separatrix.engine.manifold.aiming.sheets import SheetComparison
from separatrix.engine.refinement.budget import Budget
from separatrix.engine.refinement.points import DesignPoint
from separatrix.engine.refinement.repair import VISITS, states_to_repair
from separatrix.engine.simulation import Loop
from separatrix.engine.verification.tester import LoopTester
from separatrix.engine.verification.trial import SPARE, Origin, Trial, excess_over

_COMPARISONS, _MOST_OVERLAPS = 2, 100  # a second spreads the first one's new sheets; later fits compare again
_MULTISTARTS, _RANDOM_GUESSES = 10, 3  # before the first comparison; one guess in eight finds another sheet, if any
_CURVES_PER_MULTISTART = 10  # in work: a random guess takes several times the iterations of a neighbour's
# Shares of the budget for one step of a round. A round adds curves twice, and a hard problem needs three rounds.
_FOR_CURVES, _FOR_TRAINING = 0.1, 0.25
_FEWEST_CURVES, _FEWEST_STEPS = 40, 400  # fewer could not tell a better law from a worse, or improve on LQR
_AROUND, _SPREAD = 8, 0.15  # curves around a missed one, within so many half-ranges of its start
_REPAIRS_PER_MISSED = 3  # which leaves a third of a round's new curves for the law's own runs


class TrainingCurves:
    def __init__(
        self,
        library: CurveLibrary,
        tester: LoopTester,
        rng: np.random.Generator,
        budget: Budget | None = None,
        *,
        may_add_curves: bool,
    ) -> None:
        self.library, self.rng, self.monitor, self.may_add_curves = library, rng, tester.runner.monitor, may_add_curves
        self._tester, self._sheets = tester, SheetComparison(library, tester.search)
        self._budget, self._has_searched, self._comparisons = budget, False, _COMPARISONS

    def at(self, point: DesignPoint) -> "TrainingCurves":
        return TrainingCurves(point.library, point.tester, self.rng, may_add_curves=True)

    def affordable_curves(self, count: int) -> int:
        each = seconds_per_curve(self._tester.runner.model, self.library)
        return self._budget.affordable(count, each, _FOR_CURVES, _FEWEST_CURVES) if self._budget else count

    def affordable_steps(self, count: int, seconds_each: float) -> int:
        return self._budget.affordable(count, seconds_each, _FOR_TRAINING, _FEWEST_STEPS) if self._budget else count

    def alarm(self, share: float) -> Callable[[], bool]:
        return self._budget.alarm(share) if self._budget else lambda: False

    def add_curves(self, starts: Array) -> None:
        add_curves(self.library, self._tester.search, starts, self.rng)

    def learn_from(self, loop: Loop, trial: Trial, curves: Curves, goal: Goal, repairs: int) -> None:
        """Add the trial's curves, and more along the runs from so many of its starts that miss the goal.

        A full library takes only those of the starts that would fail a design.
        """
        library, (runner, search, _) = self.library, self._tester
        wanted = goal.required if library.is_full else goal.wanted
        # The corners recur in the final trial, so their curves stay out, unless they show a cheaper sheet.
        new = (trial.origins != Origin.CORNER) | [bool(curve and curve.is_on_new_sheet) for curve in curves]
        new &= trial.lost | (trial.excess > wanted) | (not library.is_full)
        # Where the inputs saturate on a state's limit no guard makes good an error, so the law must keep off it.
        broke = trial.lost & runner.model.plant.on_states.any()
        library.add([curves[row] for row in np.flatnonzero(new & ~broke)])
        library.add(search.with_room([curves[row] for row in np.flatnonzero(new & broke)], SPARE))
        if not library.curves:
            return
        extent, breaches = np.abs(library.nodes.z).max(axis=0), min(int(broke.sum()), repairs)
        to_repair = partial(states_to_repair, runner, loop, wanted=wanted, extent=extent, rng=self.rng)
        library.add(search.with_room(search.from_neighbours(library, to_repair(trial[broke], most=breaches)), SPARE))
        worst = np.argsort(-np.nan_to_num(trial.excess), kind="stable")
        missed = [curves[row] for row in worst if trial.excess[row] > goal.required and not broke[row]]
        missed = [curve for curve in missed if curve][: repairs // _REPAIRS_PER_MISSED]
        self._surround(missed)
        self.add_curves(to_repair(trial[~broke], most=max(repairs - breaches - len(missed) * _AROUND // VISITS, 0)))

    def _surround(self, curves: list[AimedCurve]) -> None:
        """Where a law misses a sheet, it is mostly thin, and few known curves lie on it or show where it ends."""
        if curves:
            near = sampling.around(np.array([curve.z[0] for curve in curves]), _AROUND, _SPREAD, self.rng)
            self.library.add(
                self._tester.search.around(self.library, [c for c in curves for _ in range(_AROUND)], near)
            )

    def nodes_to_fit(self, *, with_hessians: bool = False) -> tuple[Nodes, Mask]:
        library, holder = self.library, self._tester.search.holder
        if holder.matters and any(curves := holder.held(library.curves)):
            nodes, undominated = library.as_held(curves)
        else:
            curves, nodes, undominated = list(library.curves), library.nodes, library.undominated
        return nodes.with_hessians(curves) if with_hessians else nodes, undominated

    def search_for_sheets(self) -> None:
        """Once, from random guesses."""
        if self.may_add_curves and not self._has_searched:
            self._has_searched = True
            count, each = (
                _MULTISTARTS,
                _CURVES_PER_MULTISTART * seconds_per_curve(self._tester.runner.model, self.library),
            )
            count = self._budget.affordable(count, each, _FOR_CURVES, fewest=0) if self._budget else count
            self._sheets.search_for_others(count, _RANDOM_GUESSES, self.rng)

    def compare_sheets(self) -> None:
        self.search_for_sheets()
        for _ in range(self._comparisons * self.may_add_curves):
            if not self._sheets.compare(_MOST_OVERLAPS):
                break
        self._comparisons = 1

    def excess(self, law: Law, starts: Array, optimal: Array, *, roughly: bool = False) -> Array:
        runner, _, lqr_loop = self._tester
        loop = lqr_loop.with_controller(assemble(runner.model, law))
        return excess_over(runner.endings(loop, starts, roughly=roughly).costs, optimal)
