"""Aiming new curves where a trial went badly."""

import numpy as np

from separatrix.engine.basics.arrays import Array
from separatrix.engine.basics.progress import Stage
from separatrix.engine.manifold.aiming import starts
from separatrix.engine.manifold.aiming.covering import reach
from separatrix.engine.refinement.effort import Candidate, Effort
from separatrix.engine.verification.bench import rough_run

_MOST_REPAIRS = 24
_SPREAD = 0.05
_EARLY = 6  # time constants of the slowest pole, within which a loop goes wrong if it does


def repair(effort: Effort, candidate: Candidate) -> None:
    """Curves around the worst starts, and from where the loop went on its way from them."""
    trial, atlas, rng = candidate.trial, effort.bench.atlas, effort.rng
    effort.report(Stage.REFINE, "adding curves where the loop does badly")
    rows = np.flatnonzero(trial.excess > effort.goal)
    poor = trial.starts[rows[np.argsort(-trial.excess[rows], kind="stable")][:_MOST_REPAIRS]]
    atlas.aim(np.vstack([starts.around(poor, 1, _SPREAD, rng), *_visited(effort, candidate, poor)]))
    reach(atlas, effort.scout, trial.starts[~trial.settled & ~trial.compared][:_MOST_REPAIRS], rng)


def _visited(effort: Effort, candidate: Candidate, poor: Array) -> list[Array]:
    """Two states from each run, leaving out those far beyond all curves, where a lost loop ends up."""
    bench, solver = effort.bench, effort.bench.atlas.solver
    loop, bounds = bench.loop(candidate.law), 1.2 * np.abs(bench.atlas.nodes.z).max(axis=0)
    visited = []
    for start in poor:
        run = rough_run(solver, loop, start)
        times = min(run.t[-1], _EARLY / solver.riccati.slowest_decay) * effort.rng.random(2) ** 2
        z = bench.model.scaled(run.x[np.searchsorted(run.t, times)])
        visited.append(z[(np.abs(z) < bounds).all(axis=1)])
    return visited
