"""Aiming curves until they cover the ranges and reach the initial states."""

import numpy as np

from separatrix.engine.basics.arrays import Array
from separatrix.engine.basics.errors import InputError
from separatrix.engine.basics.progress import Stage
from separatrix.engine.basics.settings import Settings
from separatrix.engine.manifold.aiming import starts
from separatrix.engine.manifold.aiming.atlas import Atlas
from separatrix.engine.manifold.aiming.scouting import Scout
from separatrix.engine.model import Model

MARGIN = 1.02  # data reaches a little beyond the box, so that its faces are interpolated and not extrapolated
TUBE = 0.04  # half-ranges around an initial state
_FIRST_WAVE = 8
_RETRIES = 3
_SCOUTED_IN_A_WAVE, _SCOUTED_TARGETS, _SCOUT_TRIES = 3, 6, 4
_DISTANT_TRIES = 24
_ALWAYS_SCOUTED = 8  # distant states; the rest of a long list start from the curves of these, where that works


def automatic_curve_count(model: Model) -> int:
    return 40 * model.n + 20


def cover(atlas: Atlas, scout: Scout, count: int, rng: np.random.Generator) -> None:
    model = atlas.solver.model
    named = starts.initial_states(model)
    targets = np.vstack([starts.corners(model, rng), starts.outward(model, count, rng)])[:count]
    targets = np.vstack([MARGIN * targets, named[starts.in_box(model, named)]])
    reach(atlas, scout, _aim_outward(atlas, scout, targets, rng), rng)
    _reach_distant_states(atlas, scout, rng)
    if not atlas.curves:
        raise _no_curves(atlas.solver.settings)


def reach(atlas: Atlas, scout: Scout, targets: Array, rng: np.random.Generator) -> None:
    """Try harder at targets that were missed."""
    missed = _retry(atlas, targets)
    found = scout.search(rng.permutation(missed)[:_SCOUTED_TARGETS], _SCOUT_TRIES, rng)
    atlas.add(found)
    if any(found):
        _retry(atlas, missed)


def _no_curves(settings: Settings) -> InputError:
    given = [key for key in ("step", "horizon", "hamiltonian_tolerance") if getattr(settings, key) is not None]
    if given:
        return InputError(
            f"no curve into the ranges meets the given {' and '.join(given)}. Loosen that, or leave it out.",
            key=f"design.{given[0]}",
        )
    return InputError(
        "no curve of the stable manifold was found into the ranges. Try narrower ranges, or wider input limits.",
        key="states",
    )


def _aim_outward(atlas: Atlas, scout: Scout, targets: Array, rng: np.random.Generator) -> Array:
    """In growing waves, cheapest first, so that each starts from curves close by. Returns the targets missed."""
    targets = targets[np.argsort(np.einsum("ki,ij,kj->k", targets, atlas.solver.riccati.P, targets), kind="stable")]
    missed, done = [], 0
    while done < len(targets):
        atlas.solver.monitor.report(Stage.EXTEND, 0.1 + 0.25 * done / len(targets), f"{done} of {len(targets)} curves")
        wave = targets[done : done + max(_FIRST_WAVE, done // 2)]
        missed.append(_missed(atlas, wave))
        atlas.add(scout.search(missed[-1][:_SCOUTED_IN_A_WAVE], _SCOUT_TRIES, rng))
        done += len(wave)
    return np.vstack(missed)


def _missed(atlas: Atlas, targets: Array) -> Array:
    return targets[np.array([curve is None for curve in atlas.aim(targets)], dtype=bool)]


def _retry(atlas: Atlas, targets: Array) -> Array:
    """Curves that got part of the way bring the next attempt closer."""
    for _ in range(_RETRIES):
        before, targets = len(targets), _missed(atlas, targets)
        if len(targets) == before:
            break
    return targets


def _reach_distant_states(atlas: Atlas, scout: Scout, rng: np.random.Generator) -> None:
    model = atlas.solver.model
    for number, state in enumerate(starts.distant_states(model)[:, None]):
        atlas.solver.monitor.report(Stage.EXTEND, 0.35, "searching for a way from an initial state")
        if number < _ALWAYS_SCOUTED or len(_missed(atlas, state)):
            atlas.add(scout.search(state, _DISTANT_TRIES, rng, thorough=True))
        if not len(_retry(atlas, state)):
            atlas.aim(starts.around(state, 6 * model.n, TUBE, rng))
