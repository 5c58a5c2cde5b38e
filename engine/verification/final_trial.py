"""The trial that is reported. It comes after the law is chosen, decides nothing, and its curves train nothing."""

import math
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from separatrix.engine.basics.arrays import Array
from separatrix.engine.basics.errors import OutOfTime
from separatrix.engine.basics.progress import Phase
from separatrix.engine.manifold.aiming import starts as sampling
from separatrix.engine.manifold.aiming.library import CurveLibrary
from separatrix.engine.manifold.aiming.sheets import SheetComparison
from separatrix.engine.model import Model
from separatrix.engine.simulation import Loop
from separatrix.engine.verification.tester import LoopTester, Starts, special_starts
from separatrix.engine.verification.trial import FEW_OUT_OF_REACH, Origin, Trial, no_trial
from separatrix.engine.verification.worst import climbing, cost_over, excess_where_compared, on_faces

COMPARED = 300  # if none of so many is bad, under 1 % of the region is, with 95 % confidence
_TRIED_PER_COMPARED = 10 / 3  # a run costs far less than a search, and a lost start matters more
_MOST_TRIED = 4  # times as many, where most starts are infeasible and so have nothing to compare with
# The first part and the largest, as shares of the sample, and their growth. The part under way is lost if the time runs
# out, so a hurried trial takes small ones, although each has a multistart of its own.
_PARTS, _HURRIED_PARTS = (0.1, 0.45, 5), (0.006, 0.1, 2)
# With the sample's own, some thirty random guesses by default. Where there is another sheet, one in seven finds it.
_COMPARED_PER_MULTISTART, _RANDOM_GUESSES = 50, 3
FOR_EXPLORING = 0.25  # of the trial's time, at most
# For the search, as shares of the compared starts: runs from faces, runs that climb, and comparisons that climb. They
# add about a sixth to the trial's work.
_ON_FACES, CLIMBING_RUNS, _CLIMBING_COMPARISONS = 0.2, 0.3, 0.1
_THOROUGH_WITH_LIMITS = 1  # in each part: limits on the states leave too many starts infeasible to search from all


def tried_count(compared: int) -> int:
    return math.ceil(compared * _TRIED_PER_COMPARED - 1e-9)


def final_trial(
    tester: LoopTester,
    loop: Loop,
    library: CurveLibrary,
    compared: int,
    rng: np.random.Generator,
    *,
    is_hurried: bool = False,
) -> Trial:
    """The special starts and a random sample, and then a search for worse ones. The library has been `explored`."""
    model = tester.runner.model
    trial = sampled_trial(tester, loop, library, compared, rng, is_hurried=is_hurried)

    def attempt(z: Array, quota: int) -> Trial:
        return compared_part(tester, loop, library, Starts.of((Origin.SEARCHED, z)), quota, rng)

    with suppress(OutOfTime):
        trial += attempt(on_faces(model, int(_ON_FACES * compared), rng), 0)
    levels = tester.search.solver.riccati.levels
    runs, comparisons = int(CLIMBING_RUNS * compared), int(_CLIMBING_COMPARISONS * compared)
    return with_the_worst(model, trial, levels, attempt, runs, comparisons, rng)


def explored(tester: LoopTester, library: CurveLibrary, compared: int, rng: np.random.Generator) -> CurveLibrary:
    """A copy, with any cheaper sheets that fresh random guesses lead to. Else the optima would share the law's gaps."""
    library = library.snapshot()
    if library.curves:
        with suppress(OutOfTime):
            count = math.ceil(compared / _COMPARED_PER_MULTISTART)
            SheetComparison(library, tester.search).search_for_others(count, _RANDOM_GUESSES, rng)
    return library


def with_the_worst(
    model: Model,
    trial: Trial,
    levels: Callable[[Array], Array],
    attempt: Callable[[Array, int], Trial],
    runs: int,
    comparisons: int,
    rng: np.random.Generator,
) -> Trial:
    """And with a search for lost starts, and one for costly ones. `attempt` takes places, and how many to compare."""
    with suppress(OutOfTime):
        for more in climbing(model, trial, cost_over(levels), lambda places: attempt(places, 0), runs, rng):
            trial += more
        for more in climbing(model, trial, excess_where_compared, lambda z: attempt(z, len(z)), comparisons, rng):
            trial += more
    return trial


def sampled_trial(
    tester: LoopTester,
    loop: Loop,
    library: CurveLibrary,
    compared: int,
    rng: np.random.Generator,
    *,
    is_hurried: bool = False,
) -> Trial:
    """In parts. If the monitor's deadline passes, those that are done are a smaller sample, but a fair one."""
    model, monitor, tried = tester.runner.model, tester.runner.monitor, tried_count(compared)
    first, largest, growth = _HURRIED_PARTS if is_hurried else _PARTS
    trial, size = no_trial(model.n), math.ceil(first * tried)
    *special, (_, corners) = special_starts(model, rng)
    with suppress(OutOfTime):
        while True:
            sample = trial[trial.origins == Origin.SAMPLE]
            lacking = compared - int(sample.compared.sum())
            if len(sample) >= tried and (lacking <= 0 or len(sample) >= _MOST_TRIED * tried):
                break
            detail = f"the final trial, {len(sample):,} runs so far"
            monitor.report(Phase.VERIFY, 0.9 + 0.1 * min(len(sample) / tried, 0.99), detail)
            untried = tried - len(sample)
            size = min(size, untried) if untried > 0 else min(max(4 * lacking, 20), size)
            quota = math.ceil(lacking * size / untried) if untried > 0 else lacking
            # In a hurry the corners are spread over the first third, which is too little for a design to pass.
            due = math.ceil(3 * len(corners) * (len(sample) + size) / tried) if is_hurried else len(corners)
            special.append((Origin.CORNER, corners[int(np.sum(trial.origins == Origin.CORNER)) : due]))
            starts = Starts.of(*special, (Origin.SAMPLE, sampling.at_random(model, size, rng)))
            trial += compared_part(tester, loop, library, starts, max(quota, 0), rng)
            special, size = [], min(math.ceil(largest * tried), growth * size)
    return trial


def compared_part(
    tester: LoopTester, loop: Loop, library: CurveLibrary, starts: Starts, quota: int, rng: np.random.Generator
) -> Trial:
    """Optimal costs are sought for the special starts, and for the others until they have `quota` stabilised starts."""
    endings = tester.runner.endings(loop, starts.z)
    is_sample = np.isin(starts.origins, (Origin.SAMPLE, Origin.SEARCHED))
    counted = is_sample & np.isfinite(endings.costs)
    count = int((~is_sample | (np.cumsum(counted) - counted < quota)).sum())
    curves = tester.search.cheapest(library, starts.z[:count], rng) if count else []
    thorough = _THOROUGH_WITH_LIMITS if tester.runner.model.plant.on_states.any() else FEW_OUT_OF_REACH
    return tester.trial(loop, starts, endings, curves, library, rng, thorough=thorough)[0]
