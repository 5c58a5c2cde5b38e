"""The first curves of a design: across the ranges, and from the initial states."""

from collections.abc import Callable

import numpy as np

from separatrix.engine.basics.arrays import Array
from separatrix.engine.basics.progress import Phase
from separatrix.engine.manifold.aiming import starts
from separatrix.engine.manifold.aiming.library import CurveLibrary
from separatrix.engine.manifold.aiming.search import Curves, Search
from separatrix.engine.model import Model

_TUBE, _TUBE_CURVES_PER_STATE = 0.04, 6  # half-ranges around an initial state, beyond where its trials start
_MOST_IN_A_TUBE = 40  # among many states, more would take the time that a law needs
_FIRST_WAVE = 8  # curves that start from rest, having no neighbours yet
_MULTISTARTS_IN_A_WAVE = 4  # of the missed starts; their curves are then guesses for the others
_DISTANT_TRIES, _DISTANT_ATTEMPTS = 24, 4  # on a hard swing-up, one try in ten finds the cheapest sheet, or any
_ALWAYS_SEARCHED = 8  # distant states; the rest of a long list start from the curves of these, where that works
# A curve takes about this long on two usual cores, for each of its nodes and each operation at a node. On 14 plants
# that was right to a factor of 2.5, except where most starts are infeasible.
_SECONDS_PER_OPERATION, _OVERHEAD_OPERATIONS = 2.5e-7, 100


def automatic_curve_count(model: Model) -> int:
    """Enough for a polynomial of a few hundred terms. Refinement adds more where they are needed."""
    return min(40 * model.n + 20, 400)


def seconds_per_curve(model: Model, library: CurveLibrary) -> float:
    """Reckoned from the sizes of the model and of the known curves, so it is the same on every machine."""
    nodes = len(library.nodes.z) / len(library.curves) if library.curves else 0
    sweep = model.n**3 / 10  # its products take several operations at a time
    return _SECONDS_PER_OPERATION * nodes * (_OVERHEAD_OPERATIONS + model.plant.derivatives.operations + sweep)


def cover(
    library: CurveLibrary, search: Search, count: int, rng: np.random.Generator, affordable: Callable[[int], int] = int
) -> list[Array]:
    """Fill the library in growing waves, cheapest first, so that each starts from curves close by.

    The targets are mixed enough that an `affordable` part of them has some far out. Returns the misses worth a retry.
    """
    model, monitor = search.solver.model, search.solver.monitor
    targets = starts.MARGIN * np.vstack([starts.corners(model, rng), starts.for_training(model, count, rng)])[:count]
    levels = search.solver.riccati.levels(targets)
    targets = targets[np.argsort(levels * rng.uniform(0.5, 1, len(targets)), kind="stable")]
    missed, done = [], 0
    while done < (most := affordable(len(targets))):
        monitor.report(Phase.AIM, 0.1 + 0.2 * done / len(targets), f"{done} of {most} curves")
        wave = targets[done : min(done + max(_FIRST_WAVE, done // 2), most)]
        curves = add_curves(library, search, wave, rng)
        missed += [target for target, curve in zip(wave, curves, strict=True) if curve is None]
        done += len(wave)
    # With limits on the states, a miss mostly means that the start is infeasible.
    return [] if model.plant.on_states.any() or done < len(targets) else missed


def add_curves(library: CurveLibrary, search: Search, targets: Array, rng: np.random.Generator) -> Curves:
    """Through these states, at the least cost in guesses."""
    curves = search.for_the_missing(targets, search.from_neighbours(library, targets), rng, _MULTISTARTS_IN_A_WAVE)
    library.add(curves)
    return curves


def reach_initial_states(library: CurveLibrary, search: Search, missed: list[Array], rng: np.random.Generator) -> None:
    """And the missed targets, which now have more neighbours."""
    model, named = search.solver.model, starts.initial_states(search.solver.model)
    add_curves(library, search, np.vstack([*missed, named[starts.in_box(model, named)]]), rng)
    for number, state in enumerate(starts.distant_states(model)[:, None]):
        search.solver.monitor.report(Phase.AIM, 0.3, "searching for a trajectory from an initial state")
        [curve] = search.from_neighbours(library, state)
        for attempt in range(_DISTANT_ATTEMPTS):
            if curve is None or (attempt == 0 and number < _ALWAYS_SEARCHED):
                curve = search.thoroughly(state[0], curve, _DISTANT_TRIES, rng)
        if curve is not None:
            tube = starts.around(state, min(_TUBE_CURVES_PER_STATE * model.n, _MOST_IN_A_TUBE), _TUBE, rng)
            library.add([curve, *search.from_guesses([[curve.tail(0)]] * len(tube), tube, [None] * len(tube))])
