"""A design's curves as guesses for a later design. They hold no Hessians and no costs, so they are solved again."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from separatrix.controllers.arrays import wrap
from separatrix.engine.basics.arrays import Array
from separatrix.engine.manifold.aiming.aimed_curve import Guess
from separatrix.engine.manifold.aiming.library import CurveLibrary
from separatrix.engine.manifold.aiming.mesh import FEWEST_NODES
from separatrix.engine.manifold.aiming.starts import initial_states
from separatrix.engine.manifold.curve import Curve
from separatrix.engine.model import Model

_MOST_BYTES = 30e6  # about 3,000 curves of twelve states, which is more than a usual budget solves again
_FOR_NEW_SHEETS = 30  # curves that come first; a sheet spreads again from a few
_SAME_START = 1e-6  # half-ranges


class FoundCurve(NamedTuple):
    guess: Guess  # in its own design's scaled coordinates
    spare: float = 0.0  # the room that it left on the states' limits
    is_on_new_sheet: bool = False
    is_from_initial_state: bool = False


def found_in(library: CurveLibrary, model: Model) -> tuple[FoundCurve, ...]:
    """Those that are hardest to find again come first, and the rest are shuffled, so that any first part is of use."""
    named, found = initial_states(model), []
    for curve in library.undominated_curves():
        if len(curve.t) >= FEWEST_NODES:
            is_named = (np.abs(wrap(curve.z[0] - named, model.period)) < _SAME_START).all(axis=1).any()
            found.append(FoundCurve(curve.tail(0), curve.spare, curve.is_on_new_sheet, bool(is_named)))
    found = [found[i] for i in np.random.default_rng(0).permutation(len(found))]
    first = [i for i, each in enumerate(found) if each.is_from_initial_state]
    first += [i for i, each in enumerate(found) if each.is_on_new_sheet][:_FOR_NEW_SHEETS]
    found = [found[i] for i in dict.fromkeys([*first, *range(len(found))])]
    sizes = np.cumsum([each.guess.y.nbytes + each.guess.efforts.nbytes for each in found])
    return tuple(found[: np.searchsorted(sizes, _MOST_BYTES)])


def hardest_to_find(found: Sequence[FoundCurve], curves: Sequence[Curve], model: Model) -> list[int]:
    """The places among `curves` of those from the initial states, and then of those on a cheaper sheet."""
    places = {curve.x[0].tobytes(): place for place, curve in enumerate(curves)}
    hard = (each.guess.y[0, : model.n] for each in found if each.is_from_initial_state or each.is_on_new_sheet)
    return [places[key] for z in hard if (key := model.unscaled(z).tobytes()) in places]


def as_guesses(curves: Sequence[Curve], target: Array, scale: Array) -> list[Guess]:
    """In the coordinates of this target and scale. Those of very few points are left out."""
    guesses = []
    for curve in curves:
        t, rows = np.unique(curve.t, return_index=True)  # saving rounds the times, which can make two of them equal
        if len(t) >= FEWEST_NODES:
            guesses.append(Guess(t - t[0], np.hstack([(curve.x - target) / scale, curve.costate * scale])[rows]))
    return guesses
