"""Which law a design delivers."""

from collections.abc import Sequence

import numpy as np

from separatrix.engine.basics.errors import InputError
from separatrix.engine.compiled.parallel import parallel_map
from separatrix.engine.laws.patches.fit import fit_patches
from separatrix.engine.laws.polynomial.samples import SPHERE_SAMPLES, sphere_samples
from separatrix.engine.manifold.aiming.aimed_curve import Guess
from separatrix.engine.manifold.aiming.atlas import Atlas
from separatrix.engine.manifold.curve import Curve
from separatrix.engine.refinement.degree import Training, choose_polynomial
from separatrix.engine.refinement.effort import Candidate, Effort
from separatrix.engine.refinement.local_rounds import patch_tolerance, refine_local_law
from separatrix.engine.refinement.polynomial_rounds import refine_polynomial

_MOST_LOCAL_STATES = 6  # beyond this, patches cannot fill a box, and a polynomial that holds it is the better law


def law_from_aimed_curves(effort: Effort) -> Candidate:
    """A polynomial where one meets the goal, since it is small and readable. Otherwise the better of both kinds."""
    settings, goal = effort.settings, effort.goal
    if settings.law == "local":
        return refine_local_law(effort)
    asked = any(key is not None for key in (settings.law, settings.basis, settings.degree, settings.pinned))
    large = effort.bench.model.n > _MOST_LOCAL_STATES
    polynomial = refine_polynomial(effort, last_resort=asked or large)
    if polynomial is None:
        return refine_local_law(effort)
    polynomial = effort.screened(polynomial)
    holds = polynomial.trial.rank(goal)[0] == 0
    if asked or polynomial.trial.shortfall(goal) <= 1 or (holds and (large or effort.out_of_time)):
        return polynomial
    return min(polynomial, effort.screened(refine_local_law(effort)), key=lambda candidate: candidate.trial.rank(goal))


def law_from_sphere_curves(effort: Effort, curves: Sequence[Curve]) -> Candidate:
    """The paper's recipe: one fit to the given curves. Aimed curves serve only to judge it."""
    if effort.settings.law == "local":
        solver = effort.bench.atlas.solver
        nodes = _with_hessians(effort, curves).nodes
        tolerance = patch_tolerance(effort.goal)
        return effort.verify(fit_patches(nodes, solver.riccati.P, solver.model.period, tolerance, solver.monitor))
    samples = sphere_samples(effort.bench.model, curves, effort.settings.samples or SPHERE_SAMPLES, effort.rng)
    nodes = effort.bench.atlas.nodes
    firsts = nodes[nodes.position == 0]
    return effort.verify(choose_polynomial(effort, lambda _: Training(samples, firsts.z, firsts.value)).law)


def _with_hessians(effort: Effort, curves: Sequence[Curve]) -> Atlas:
    """Patches need the Hessian of V, which comes from solving each curve again between its two ends."""
    solver, model = effort.bench.atlas.solver, effort.bench.model
    guesses = [
        Guess(curve.t - curve.t[0], np.hstack([model.scaled(curve.x), curve.costate * model.scale]))
        for curve in curves
        if len(curve.t) >= 8
    ]
    atlas = Atlas(solver)
    atlas.add(parallel_map(lambda guess: solver.solve(guess, guess.y[0, : model.n]), guesses, solver.monitor))
    if not atlas.curves:
        raise InputError("the curves are too short for a local law. Lengthen the horizon.", key="design.horizon")
    return atlas
