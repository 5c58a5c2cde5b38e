"""States with their optimal inputs and gains, for a law to be fitted to."""

from typing import NamedTuple

import numpy as np

from separatrix.engine.basics.arrays import Array, Mask
from separatrix.engine.compiled.parallel import parallel_map
from separatrix.engine.laws.direct.training import Data
from separatrix.engine.receding.horizon import Horizon
from separatrix.engine.receding.plans import NEARLY, SEARCH_EVERY, Plans
from separatrix.engine.receding.policy import known_at, known_slopes
from separatrix.engine.stages.planner import FROM_NEARBY, WARM, Plan, Policy, Room

# Stages of a plan, spaced geometrically, since the later ones are much alike: where they come free, and where each
# takes a solve.
_FREE_STAGES, _SOLVED_STAGES = 10, 4
_MARGIN = 2e-3  # by which examples keep inside the constraints, in their own scales, to leave room for the fit's error
_NARROWEST = 2e-4  # where a margin is costly; a limit counts as kept up to five times as far beyond it
_WIDENING, _WIDEST = 3.0, 0.05  # of a margin that the law has overrun: by how much at once, and how far in all
# The barrier for a cost with kinks, along which the exact optimum chatters. It costs about a tenth of a percent.
_BESIDE_KINKS = 1e-4
_AT_ONCE = 512  # states, whose plans are all held in memory
_OFTEN = 0.02  # of the states, with a second optimum: fewer cannot spoil a 95th percentile
_MOST_BYTES = 30e6  # that a finished design keeps of its examples


class FoundExamples(NamedTuple):
    """For a later design of the same problem. In the plant's units, since that may scale the states otherwise."""

    x: Array
    u: Array
    gains: Array
    excesses: Array
    margins: Array
    several: tuple[bool, ...]


class Examples:
    def __init__(self, plans: Plans, horizon: Horizon) -> None:
        """With `enough` samples the end no longer matters, so every stage that far from a plan's end is an example.

        Otherwise only a plan's first stage is, and it is solved again from some later ones.
        """
        self._plans, self._horizon, planner = plans, horizon, plans.planner
        last = horizon.spare or (SEARCH_EVERY // 2 if plans.has_many_optima else horizon.stages // 2)
        stages = np.geomspace(1, 1 + last, _FREE_STAGES if horizon.enough else _SOLVED_STAGES)
        self._stages, self.margins = np.unique(stages.round().astype(int) - 1), np.full(planner.constraints, _MARGIN)
        self._room = Room(self.margins, _BESIDE_KINKS) if planner.has_kinks else Room(self.margins)
        self.z, self.u = np.zeros((0, planner.n)), np.zeros((0, planner.m))
        self._gains = np.zeros((0, planner.m, planner.n))
        self._excesses = np.zeros((0, planner.constraints))  # the largest along each one's plan
        self._several: list[bool] = []

    @property
    def has_jumps(self) -> bool:
        """Where the cheapest of several local optima changes, the optimal inputs jump."""
        return sum(self._several) > _OFTEN * len(self._several)

    @property
    def for_each_state(self) -> int:
        return len(self._stages)

    @property
    def work(self) -> float:
        """For each state that is added, in the units of `Planner.work`."""
        solves = self._plans.guesses - 0.5 + (0 if self._horizon.enough else WARM * (len(self._stages) - 1))
        return solves * self._horizon.planned * self._plans.work

    def data(self) -> Data:
        planner = self._plans.planner
        gains = self._gains @ known_slopes(planner, self.z)
        return Data(known_at(planner, self.z), planner.last_inputs(self.z), self.u, gains)

    def found(self) -> FoundExamples:
        """Thinned evenly, if they are too many to keep."""
        planner, tables = self._plans.planner, (self.z, self.u, self._gains, self._excesses)
        stride = int(sum(each.nbytes for each in tables) // _MOST_BYTES) + 1
        z, u, gains, excesses = (each[::stride].copy() for each in tables)
        margins, several = self.margins.copy(), tuple(self._several)
        return FoundExamples(planner.unscaled(z), u, gains / planner.scale, excesses, margins, several)

    def begin_with(self, found: FoundExamples) -> None:
        planner = self._plans.planner
        self.z, self._gains = (found.x - planner.centre) / planner.scale, found.gains * planner.scale
        self.u, self._excesses, self._several = found.u, found.excesses, list(found.several)
        self.margins[:] = found.margins

    def add(self, z: Array, guesses: int = 0) -> None:
        for first in range(0, len(z), _AT_ONCE):
            self._add(z[first : first + _AT_ONCE], guesses)

    def _add(self, z: Array, guesses: int) -> None:
        planner = self._plans.planner
        plans = [plan for plan in self._plans.through(z, self._horizon.planned, self._room, guesses) if plan]
        self._several += [plan.is_one_of_several for plan in plans]
        if found := parallel_map(self._along, plans, self._plans.monitor):
            stages, excesses = map(np.vstack, zip(*found, strict=True))
            z, u, _ = np.split(stages, [planner.n, planner.n + planner.m], axis=1)
            both = (
                (self.z, z),
                (self.u, u),
                (self._gains, planner.gains(stages, self.margins)),
                (self._excesses, excesses),
            )
            self.z, self.u, self._gains, self._excesses = map(np.concatenate, both)
            self._drop(np.any(planner.beyond_ranges(self.z[:, planner.setpoints]), axis=1))

    def narrow_margins(self, z: Array, affordable: float) -> None:
        """Before there are examples: so that none adds more than this to most of the plans from these states."""
        planner = self._plans.planner
        found = self._plans.through(z, self._horizon.planned) if planner.constraints else []
        if prices := [planner.multipliers(plan) for plan in found if plan and planner.is_feasible(plan)]:
            self.margins[:] = np.clip(affordable / (np.quantile(prices, 0.9, axis=0) + 1e-300), _NARROWEST, _MARGIN)

    def widen_margins(self, breaches: Array) -> Array:
        """By what the law overran each constraint. Returns states in place of the examples that this outdates."""
        margins = self.margins
        wider = np.clip(margins + breaches, margins, np.minimum(_WIDENING * margins, _WIDEST))
        is_outdated = ((self._excesses > -wider) & (wider > margins)).any(axis=1)
        margins[:], z = wider, self.z[is_outdated][:: len(self._stages) + 1]
        self._drop(is_outdated)
        return z

    def worst(self, policy: Policy, count: int, rng: np.random.Generator) -> Array:
        """States of the examples that the law misses most, which lie where the optimum jumps or bends."""
        misses = (np.abs(policy(self.z) - self.u) / (self.u.std(axis=0) + 1e-300)).max(axis=1) ** 2 + 1e-300
        return np.asarray(self.z[rng.choice(len(misses), count, p=misses / misses.sum())])

    def _drop(self, rows: Mask | np.bool_) -> None:
        kept = (each[~rows] for each in (self.z, self.u, self._gains, self._excesses))
        self.z, self.u, self._gains, self._excesses = kept

    def _along(self, plan: Plan) -> tuple[Array, Array]:
        planner = self._plans.planner
        if self._horizon.enough:
            return planner.stages_of(plan, self._stages), np.tile(planner.excesses(plan), (len(self._stages), 1))
        plans = [plan]
        for stages in np.diff(self._stages):
            guess = plans[-1].shifted(stages)
            later = planner.solve(guess.y[0, : planner.n], guess, FROM_NEARBY, self._room)
            if not planner.is_feasible(later, NEARLY):
                break
            plans.append(later)
        firsts = [planner.stages_of(each, self._stages[:1]) for each in plans]
        return np.vstack(firsts), np.array([planner.excesses(each) for each in plans])
