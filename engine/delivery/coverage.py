"""Describing where a law rests on data, compactly enough to export."""

from collections.abc import Sequence

import numpy as np

from separatrix.controllers.coverage import Coverage
from separatrix.engine.basics.arrays import Array
from separatrix.engine.manifold.aiming.nodes import Neighbourhood
from separatrix.engine.manifold.aiming.starts import distant_states, in_box
from separatrix.engine.manifold.curve import Curve
from separatrix.engine.model import Model
from separatrix.engine.verification.advice import shrinkage
from separatrix.engine.verification.trial import Origin, Trial

_MOST_BALLS = 400  # keeps them a small part of an export
_MOST_POINTS, _MOST_PIECES = 20_000, 8  # among which they are chosen, and on one chord: more only take time
_RADIUS = 0.12  # half-ranges for two states, about the distance between neighbouring curves
_INSIDE_FAILURES = 0.95  # the edge of what is held lies somewhat nearer than the nearest failure seen
_OVERLAP = 0.75  # a point within this share of a radius needs no ball of its own


def describe_coverage(model: Model, curves: Sequence[Curve], trial: Trial, *, curves_fill_box: bool) -> Coverage:
    """The ranges, shrunk until no start in them failed, and balls around the held initial states and the curves.

    The balls keep away from the starts that failed. Curves from near a distant initial state come first, so that the
    way from there is never left out.
    """
    radius = _RADIUS * np.sqrt(model.n / 2)
    paths = [model.scaled(curve.x) for curve in curves]
    if len(distant := distant_states(model)) and paths:
        nearness = Neighbourhood(distant, model.period).nearest(np.array([path[0] for path in paths]), 1)[0][:, 0]
        paths = [paths[i] for i in np.argsort(nearness, kind="stable")]
    points = trial.starts[trial.held & (trial.origins == Origin.INITIAL)]
    points = np.vstack([points, _without_gaps(paths, radius)]) if paths else points
    failed_starts, box = trial.starts[~trial.held], None
    if curves_fill_box and trial.held.any():
        share = min(_INSIDE_FAILURES * shrinkage(model, failed_starts), 1.0)
        box = share * np.column_stack([model.low, model.high])
        points = points[~in_box(model, points / share)]
    points = points[:: len(points) // _MOST_POINTS + 1]
    if not len(points):
        return Coverage(box, points, np.zeros(0))
    radii = np.full(len(points), radius)
    if len(failed_starts):
        radii = np.minimum(radii, Neighbourhood(failed_starts, model.period).nearest(points, 1)[0][:, 0] / 2)
    neighbourhood, needed, chosen = Neighbourhood(points, model.period), radii > 0, list[int]()
    while len(chosen) < _MOST_BALLS and needed.any():
        chosen.append(int(np.argmax(needed)))
        needed[neighbourhood.within(points[chosen[-1]], _OVERLAP * radii[chosen[-1]])] = False
    return Coverage(box, points[chosen], radii[chosen])


def _without_gaps(paths: list[Array], spacing: float) -> Array:
    """The paths' points, with more on the chords that are longer than `spacing`."""
    points = np.vstack(paths)
    chords = np.diff(points, axis=0, append=points[-1:])
    chords[np.cumsum([len(path) for path in paths]) - 1] = 0
    pieces = np.clip(np.ceil(np.linalg.norm(chords, axis=1) / spacing), 1, _MOST_PIECES).astype(int)
    rows = np.repeat(np.arange(len(points)), pieces)
    fractions = (np.arange(len(rows)) - (np.cumsum(pieces) - pieces)[rows]) / pieces[rows]
    return np.asarray(points[rows] + fractions[:, None] * chords[rows])
