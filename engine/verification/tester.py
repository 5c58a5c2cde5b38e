"""Trying a loop on given starts: which it stabilises, what they should cost, and whether the others are feasible.

It changes no library. The curves that it finds go back to the caller, who may train on them or not.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from separatrix.engine.basics.arrays import Array, Indices, Mask
from separatrix.engine.compiled.parallel import parallel_map
from separatrix.engine.laws.assembly import lqr_of
from separatrix.engine.manifold.aiming import starts as sampling
from separatrix.engine.manifold.aiming.aimed_curve import GAIN
from separatrix.engine.manifold.aiming.library import CurveLibrary
from separatrix.engine.manifold.aiming.search import Curves, Search, costs_of
from separatrix.engine.model import Model
from separatrix.engine.simulation import Endings, Loop
from separatrix.engine.verification.runs import Runner
from separatrix.engine.verification.spikes import spikes_of
from separatrix.engine.verification.trial import SPARE, Origin, Status, Trial

# Around the initial states outside the ranges, which must work as feedback and not from one exact state.
_NEAR_DISTANT, _NEAR_SPREAD = 24, 0.025

Groups = list[tuple[Origin, Array]]


class Starts(NamedTuple):
    z: Array  # (k, n)
    origins: Indices

    @classmethod
    def of(cls, *groups: tuple[Origin, Array]) -> "Starts":
        origins = np.concatenate([np.full(len(z), origin, dtype=np.int64) for origin, z in groups])
        return cls(np.vstack([z for _, z in groups]), origins)


def special_starts(model: Model, rng: np.random.Generator) -> Groups:
    """Those that every trial has, beside its sample."""
    distant = sampling.distant_states(model)
    near = sampling.around(distant, -(-_NEAR_DISTANT // max(len(distant), 1)), _NEAR_SPREAD, rng)
    return [
        (Origin.INITIAL, sampling.initial_states(model)),
        (Origin.NEAR_INITIAL, near),
        (Origin.CORNER, sampling.corners(model, rng)),
    ]


class LoopTester(NamedTuple):
    runner: Runner
    search: Search
    lqr_loop: Loop

    @classmethod
    def of(cls, search: Search, tolerance: float, duration: float) -> "LoopTester":
        model, riccati, monitor = search.solver.model, search.solver.riccati, search.solver.monitor
        runner = Runner(model, tolerance, monitor, spikes_of(model))
        return cls(runner, search, Loop(model.scenario, lqr_of(model, riccati), duration))

    def trial(
        self,
        loop: Loop,
        starts: Starts,
        endings: Endings,
        sought: Curves,
        library: CurveLibrary,
        rng: np.random.Generator,
        most_failed: int | None = None,
        thorough: int = 0,
    ) -> tuple[Trial, Curves]:
        """`sought` are the cheapest curves from the first starts. Of the later ones, curves are sought from those
        that the loop fails from, or from so many of them; without that limit LQR is run from every start too.
        Of those that are left without a curve, so many get a `thorough` search.
        """
        z, costs, count = starts.z, endings.costs, len(starts.z)
        is_sought = np.arange(count) < len(sought)
        failed = np.flatnonzero(np.isinf(costs) & ~is_sought)
        lqr_costs = np.full(count, np.nan)
        lqr_costs[is_sought] = self.runner.endings(self.lqr_loop, z[is_sought]).costs
        others = np.flatnonzero(~is_sought) if most_failed is None else failed
        lqr_costs[others] = self.runner.endings(self.lqr_loop, z[others], roughly=True).costs

        # A start that LQR stabilises, or whose run only just broke a limit, is the likeliest to be feasible.
        nearness = np.where(np.isfinite(lqr_costs), -1.0, endings.excess)
        failed = failed[np.argsort(nearness[failed], kind="stable")][:most_failed]
        curves: Curves = [*sought, *[None] * (count - len(sought))]
        for row, curve in zip(failed, self.search.any_feasible(library, z[failed], rng), strict=True):
            curves[row] = curve
        looked = is_sought.copy()
        looked[failed] = True
        for paid, its_loop in ((costs, loop), (lqr_costs, self.lqr_loop)):
            self._follow(its_loop, z, curves, looked & np.isfinite(paid) & ~(costs_of(curves) < (1 + GAIN) * paid))
        missing = np.flatnonzero(looked & np.isinf(costs) & np.isnan(costs_of(curves)))
        for row, curve in zip(missing, self.search.for_the_last_time(z[missing], thorough, rng), strict=True):
            curves[row] = curve

        optimal = costs_of(self.search.holder.held(curves))
        statuses = self._statuses(starts, costs, lqr_costs, looked, np.isfinite(optimal), curves)
        reach = endings.reach, endings.reach_state
        return Trial(z, starts.origins, statuses, costs, lqr_costs, is_sought, optimal, *reach, z[:, :0]), curves

    def _follow(self, loop: Loop, z: Array, curves: Curves, undercut: Mask) -> None:
        """Where a loop did better than the search, its own path leads to a better curve."""
        rows = np.flatnonzero(undercut)
        guesses = parallel_map(lambda row: self.runner.guesses(loop, z[row]), rows.tolist(), self.runner.monitor)
        better = self.search.from_guesses(guesses, z[rows], [curves[row] for row in rows])
        for row, curve in zip(rows, better, strict=True):
            curves[row] = replace(curve, is_on_new_sheet=True) if curve and not curves[row] else curve

    def _statuses(
        self, starts: Starts, costs: Array, lqr_costs: Array, looked: Mask, has_curve: Mask, curves: Curves
    ) -> Indices:
        lqr_stabilises = np.isfinite(lqr_costs)
        cases = {Status.STABILISED: np.isfinite(costs), Status.LOST: has_curve | lqr_stabilises}
        statuses = np.select([*cases.values(), looked], [*cases, Status.INFEASIBLE], Status.UNSOUGHT).astype(np.int64)
        if self.runner.model.plant.on_states.any():
            tight = np.flatnonzero((statuses == Status.LOST) & ~lqr_stabilises & (starts.origins != Origin.INITIAL))
            found = [curve for row in tight if (curve := curves[row])]
            has_room = parallel_map(lambda curve: self.search.holder.has_room(curve, SPARE), found, self.runner.monitor)
            statuses[tight[~np.array(has_room, dtype=bool)]] = Status.MARGINAL
        return statuses
