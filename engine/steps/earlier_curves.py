"""Step 3 after an earlier design: its curves, solved again for the problem as it now is."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from separatrix.controllers.arrays import wrap
from separatrix.controllers.laws.network.law import Network
from separatrix.engine.basics.progress import Phase
from separatrix.engine.delivery.found_curves import FoundCurve, as_guesses
from separatrix.engine.laws.network.fitter import NETWORK
from separatrix.engine.manifold.aiming import starts
from separatrix.engine.manifold.aiming.aimed_curve import Guess
from separatrix.engine.manifold.aiming.library import CurveLibrary
from separatrix.engine.manifold.aiming.mesh import FEWEST_NODES
from separatrix.engine.manifold.aiming.search import Search
from separatrix.engine.model import Model
from separatrix.engine.steps.earlier import Earlier

_FIRST_WAVE = 20  # curves; the wave under way is lost if the time runs out, so each is half as large as all before it
_NEAR = 0.1  # half-ranges from the ranges or from an initial state, within which a curve is still of use


def solve_again(
    earlier: Earlier, library: CurveLibrary, search: Search, usual: int, affordable: Callable[[int], int]
) -> None:
    """As many as are `affordable`, beginning with those that were hardest to find. A fresh design has `usual` first."""
    model, monitor, done = search.solver.model, search.solver.monitor, 0
    found = _guesses(earlier, model)[: _most_wanted(earlier, model, usual)]
    while done < (most := affordable(len(found))):
        monitor.report(Phase.AIM, 0.1, f"{done:,} of {most:,} earlier curves")
        wave = found[done : min(done + max(_FIRST_WAVE, done // 2), most)]
        z = np.array([each.guess.y[0, : model.n] for each in wave])
        curves = search.from_guesses([[each.guess] for each in wave], z, [None] * len(wave))
        for spare in {each.spare for each in wave} - {0.0}:
            tight = [curve if each.spare == spare else None for each, curve in zip(wave, curves, strict=True)]
            curves = [roomy or curve for roomy, curve in zip(search.with_room(tight, spare), curves, strict=True)]
        pairs = zip(wave, curves, strict=True)
        library.add([curve and replace(curve, is_on_new_sheet=each.is_on_new_sheet) for each, curve in pairs])
        done += len(wave)


def still_wanted(earlier: Earlier, model: Model, usual: int, reused: int) -> int:
    """Of the `usual` number of first curves, once so many earlier ones are in the library."""
    if model.scenario.settings.curves:
        return max(usual - reused, 0)
    if not _has_same_region(earlier, model):
        return usual
    if not earlier.is_same_problem:
        return max(usual - reused, usual // 2)
    # A file holds few of its design's curves, and a law that learnt from so few would be worse than the earlier.
    unsaved = 0 if earlier.design.found_curves else earlier.design.diagnostics.curve_count - len(earlier.design.curves)
    return max(usual - reused, unsaved, 0)


def _most_wanted(earlier: Earlier, model: Model, usual: int) -> int | None:
    """Another problem takes only so many that a series of changes does not pile curves up, and slow each design.

    They stand for half of the first curves. A network always needs more, so there they stand for a round's too.
    """
    if earlier.is_same_problem or model.scenario.settings.curves:
        return model.scenario.settings.curves
    return usual // 2 + NETWORK.curves_per_round(model.n) * isinstance(earlier.controller.law, Network)


def _guesses(earlier: Earlier, model: Model) -> list[FoundCurve]:
    """In this model's coordinates. A curve keeps its deviations from the target, even if that has moved."""
    design, old = earlier.design, earlier.controller
    found = list(design.found_curves or map(FoundCurve, as_guesses(design.curves, old.target, old.scale)))
    if earlier.is_same_problem:
        return found
    factors = np.append(old.scale / model.scale, model.scale / old.scale)
    guesses = [Guess(each.guess.t, each.guess.y * factors) for each in found]
    if not _has_same_region(earlier, model):
        guesses = [part for guess in guesses if (part := _within_the_region(guess, model))]
    return [FoundCurve(guess) for guess in guesses]


def _has_same_region(earlier: Earlier, model: Model) -> bool:
    ours, theirs = model.scenario, earlier.design.scenario
    return (ours.states, ours.initial_states) == (theirs.states, theirs.initial_states)


def _within_the_region(guess: Guess, model: Model) -> Guess | None:
    """From where it first comes near the ranges or an initial state."""
    z = guess.y[: len(guess.t) - FEWEST_NODES + 1, : model.n]
    offsets = wrap(z[:, None] - starts.distant_states(model), model.period)
    is_near = starts.in_box(model, z / (1 + _NEAR)) | (np.abs(offsets) < _NEAR).all(axis=2).any(axis=1)
    first = int(is_near.argmax())
    return Guess(guess.t[first:] - guess.t[first], guess.y[first:]) if is_near.any() else None
