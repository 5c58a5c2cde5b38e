"""Where to aim new curves after a trial went badly: along the loop's own runs from the bad starts."""

import numpy as np

from separatrix.engine.basics.arrays import Array
from separatrix.engine.compiled.parallel import parallel_map
from separatrix.engine.simulation import Loop
from separatrix.engine.verification.runs import Runner
from separatrix.engine.verification.trial import Status, Trial

_NUDGE = 0.03  # half-ranges: the next law's runs will pass nearby, not through the same states
_FAR = 1.2  # times the extent of the curves: a lost loop ends up further out, where no good loop will ever be
VISITS = 4  # states taken from each run: about one for each switch of its inputs
_PAID = 0.995  # of its cost, after which a run that settles has nothing more to teach


def states_to_repair(
    runner: Runner, loop: Loop, trial: Trial, wanted: float, most: int, extent: Array, rng: np.random.Generator
) -> Array:
    """For the `most` worst starts with an excess above `wanted`. `extent` is the largest |z| on any curve."""
    badness = np.where(
        trial.statuses == Status.MARGINAL, 0.0, np.where(trial.lost, np.inf, np.nan_to_num(trial.excess, posinf=0))
    )
    rows = np.argsort(-badness, kind="stable")[:most]
    rows = rows[badness[rows] > wanted]
    runs = parallel_map(lambda row: runner.run(loop, trial.starts[row]), rows.tolist(), runner.monitor)
    # A run that has paid the whole optimal cost made its mistake earlier.
    optimal = np.nan_to_num(trial.optimal[rows], nan=np.inf)
    paid = [
        min(_PAID * run.cost if stabilised else np.inf, least)
        for run, stabilised, least in zip(runs, trial.stabilised[rows], optimal, strict=True)
    ]
    paths = [runner.model.scaled(run.x[run.accumulated_cost <= cost]) for run, cost in zip(runs, paid, strict=True)]
    visited = np.vstack([trial.starts[:0], *(_visited(path, _FAR * extent, rng) for path in paths if len(path))])
    nudges = _NUDGE * np.minimum(np.abs(visited).max(axis=1, keepdims=True), 1)
    return visited + nudges * rng.uniform(-1, 1, visited.shape)


def _visited(path: Array, bounds: Array, rng: np.random.Generator) -> Array:
    """Along the path until it leaves the bounds, and mostly near its start, where a law chooses its sheet."""
    path = path[: max(int(np.argmin(np.append((np.abs(path) < bounds).all(axis=1), False))), 1)]
    length = np.append(0.0, np.cumsum(np.linalg.norm(np.diff(path, axis=0), axis=1)))
    shares = (np.arange(VISITS) + rng.random(VISITS)) / VISITS
    return path[np.searchsorted(length, shares**2 * length[-1]).clip(max=len(path) - 1)]
