"""Slopes by finite differences, and the kinks that make them meaningless.

A function takes rows of arguments and gives rows of results, each result in its own usual size.
"""

from collections.abc import Callable

import numpy as np

from separatrix.engine.basics.arrays import Array, Mask

Rows = Callable[[Array], Array]

NEAR = 0.02  # of a size: a kink within this is met by all but the smallest motions
_NUDGE, _LARGEST_NUDGE = 1e-6, 1e-3  # of a size
_JUMP = 0.02  # of a result's slopes: a smaller change in them moves no margin by much
_FLAT = 1e-2  # of the largest slope: a result with less is judged against this
_PIECES = 16  # of the way across NEAR, on both sides
_SUDDEN = 0.8  # the share of the slope's whole change that kinks put into a few pieces


def nudge_at(point: Array, sizes: Array) -> float:
    """In sizes. A signal that lies many of its sizes from zero, as a pressure may, has fewer digits left for it."""
    offset = np.abs(point[sizes != 0] / sizes[sizes != 0]).max(initial=1.0)
    return float(min(_NUDGE * offset ** (2 / 3), _LARGEST_NUDGE))


def one_sided(function: Rows, point: Array, sizes: Array) -> Array:
    """(results, arguments), for each size of an argument. A negative size looks back, and one of 0 gives no slope."""
    moved, nudge = np.flatnonzero(sizes), nudge_at(point, sizes)
    values = function(np.vstack([point, point + nudge * np.diag(sizes)[moved]]))
    slopes = np.zeros((values.shape[1], len(point)))
    slopes[:, moved] = (values[1:] - values[0]).T / nudge * np.sign(sizes[moved])
    return slopes


def central(ahead: Array, behind: Array) -> tuple[Array, Mask]:
    """The slopes, and the results that have none: their two sides differ, or one is not finite."""
    lengths = np.abs([ahead, behind]).max(axis=(0, 2))
    allowed = _JUMP * np.maximum(lengths, _FLAT * lengths[np.isfinite(lengths)].max(initial=0.0))
    return (ahead + behind) / 2, ~(np.isfinite(lengths) & (np.abs(ahead - behind).max(axis=1) <= allowed))


def has_kink_near(function: Rows, point: Array, sizes: Array) -> Mask:
    """For each result, whether its slope along some argument changes all at once, and not gradually, within NEAR."""
    moves = np.linspace(-NEAR, NEAR, _PIECES + 1)[:, None, None] * np.diag(sizes)[np.flatnonzero(sizes)]
    values = function((point + moves).reshape(-1, len(point))).reshape(*moves.shape[:2], -1)
    slopes = np.diff(values, axis=0)
    changes = np.sort(np.abs(np.diff(slopes, axis=0)), axis=0)
    # A kink shows in two neighbouring changes, and a dead band has two kinks.
    whole, sudden = changes.sum(axis=0), changes[-4:].sum(axis=0)
    matters = whole > _JUMP * np.abs(slopes).max(axis=(0, 1)) + 1e-12 * np.abs(values).max(axis=(0, 1))
    return np.asarray((matters & (sudden > _SUDDEN * whole)).any(axis=0))
