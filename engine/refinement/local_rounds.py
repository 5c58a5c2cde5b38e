"""Rounds of fitting a local law and testing it."""

import itertools

import numpy as np

from separatrix.controllers.laws.patches.law import PatchLaw
from separatrix.engine.basics.progress import Stage
from separatrix.engine.laws.patches.evaluation import estimate
from separatrix.engine.laws.patches.fit import fit_patches
from separatrix.engine.manifold.aiming import starts
from separatrix.engine.manifold.aiming.contest import Contest
from separatrix.engine.manifold.aiming.covering import reach
from separatrix.engine.refinement.effort import Candidate, Effort
from separatrix.engine.refinement.repair import repair
from separatrix.engine.verification.trial import ACCEPTABLE, Trial

_ROUNDS = 5
_SCOUTED_STARTS, _SCOUT_TRIES = 8, 4
_CONTESTS, _CHALLENGES = 2, 100
# With more states every fit costs more, so there are fewer fills, with fewer probes and more curves.
_FILLS_TIMES_STATES, _PROBES_TIMES_STATES_SQUARED, _FILL_CURVES_PER_STATE = 12, 48_000, 40
_NEGLIGIBLE_SHARE = 1e-3
_TIGHTEST = 0.2  # of the first tolerance; beyond that, what a law lacks is curves and not patches
_MOST_PATCHES = 20_000


def patch_tolerance(goal: float) -> float:
    """Patches err in V as the cube of their size, and in excess cost as its fourth power."""
    return float(min(0.5 * goal**0.75, 0.2))


def refine_local_law(effort: Effort) -> Candidate:
    tolerance, contest = patch_tolerance(effort.goal), Contest(effort.bench.atlas)
    if effort.may_add_curves:
        effort.report(Stage.REFINE, "looking for other sheets of the manifold")
        probes = starts.outward(effort.bench.model, _SCOUTED_STARTS, effort.rng)
        effort.bench.atlas.add(effort.scout.search(probes, _SCOUT_TRIES, effort.rng))
    law = _fit(effort, contest, tolerance)
    for _ in range(max(_FILLS_TIMES_STATES // max(effort.bench.model.n, 2), 1)):
        if not (effort.may_add_curves and _fill(effort, law, tolerance)):
            break
        law = _fit(effort, contest, tolerance)
    for number in itertools.count(1):
        candidate = effort.verify(law)
        if number >= _ROUNDS:
            candidate = effort.screened(candidate)
        if len(law.values) > _MOST_PATCHES or not _goes_on(effort, candidate.trial, number):
            break
        repair(effort, candidate)
        _fill(effort, law, tolerance)
        if candidate.trial.on_held_starts().quantile(0.95) > effort.goal:
            tolerance = max(0.7 * tolerance, _TIGHTEST * patch_tolerance(effort.goal))
        law = _fit(effort, contest, tolerance)
    return candidate


def _goes_on(effort: Effort, trial: Trial, rounds_done: int) -> bool:
    """A few rounds to reach the goal, and as many as the time allows to pass, or if the user said how far to go."""
    if trial.shortfall(effort.goal) <= 1 or not effort.may_add_curves:
        return False
    asked = effort.bench.model.scenario.settings
    failing = np.isinf(trial.quantile(1)) or trial.quantile(0.95) > (asked.accuracy or ACCEPTABLE)
    return rounds_done < _ROUNDS or failing or asked.time_budget is not None


def _fit(effort: Effort, contest: Contest, tolerance: float) -> PatchLaw:
    atlas = effort.bench.atlas
    for _ in range(_CONTESTS):
        if not effort.may_add_curves or not contest.hold(_CHALLENGES):
            break
    effort.report(Stage.FIT, f"a local law on {len(atlas.curves)} curves")
    solver = atlas.solver
    return fit_patches(atlas.nodes[atlas.unbeaten], solver.riccati.P, solver.model.period, tolerance, solver.monitor)


def _fill(effort: Effort, law: PatchLaw, tolerance: float) -> bool:
    """Aim curves where the law is least sure of V, along ridges and borders. False if it is sure enough."""
    atlas, n = effort.bench.atlas, effort.bench.model.n
    probes = starts.outward(effort.bench.model, _PROBES_TIMES_STATES_SQUARED // max(n, 2) ** 2, effort.rng)
    _, values, doubts = estimate(law, probes, effort.bench.monitor)
    shares = doubts / (np.abs(values - doubts) + 0.01 * atlas.nodes.typical_cost)
    unsure = np.flatnonzero(shares > tolerance)
    if len(unsure) <= _NEGLIGIBLE_SHARE * len(probes):
        return False
    # At random among the unsure, since the very worst lie together, often where no curve exists.
    chances = np.minimum(shares[unsure] / tolerance, 10)
    chosen = effort.rng.choice(
        unsure, min(_FILL_CURVES_PER_STATE * n, len(unsure)), replace=False, p=chances / chances.sum()
    )
    curves = atlas.aim(probes[chosen])
    reach(atlas, effort.scout, probes[chosen[[curve is None for curve in curves]]][:_SCOUTED_STARTS], effort.rng)
    return True
