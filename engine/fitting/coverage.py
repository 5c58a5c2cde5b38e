"""Describing where a law rests on data, compactly enough to export."""

from collections.abc import Sequence

import numpy as np

from separatrix.controllers.coverage import Coverage
from separatrix.engine.aiming.covering import MARGIN
from separatrix.engine.aiming.nodes import Neighbourhood
from separatrix.engine.aiming.starts import in_box
from separatrix.engine.curve import Curve
from separatrix.engine.model import Model
from separatrix.engine.verification.trial import Trial

_MOST_BALLS = 400
_RADIUS = 0.12  # half-ranges
_OVERLAP = 0.75  # a point within this share of a radius needs no ball of its own


def describe_coverage(model: Model, curves: Sequence[Curve], trial: Trial, whole_box: bool) -> Coverage:
    """Balls around the curves' points, which keep away from the starts that failed.

    Curves that start outside the box come first, so that the way from a distant initial state is never left out.
    """
    distant = ~in_box(model, model.scaled(np.array([curve.x[0] for curve in curves])) / MARGIN)
    points = model.scaled(np.vstack([curves[i].x for i in np.argsort(~distant, kind="stable")]))
    failed_starts = trial.starts[~trial.settled]
    if whole_box:
        points = points[~in_box(model, points)]
    box = np.column_stack([model.low, model.high]) if whole_box else None
    if not len(points):
        return Coverage(box, points, np.zeros(0))
    radii = np.full(len(points), _RADIUS * np.sqrt(model.n / 2))
    if len(failed_starts):
        radii = np.minimum(radii, Neighbourhood(failed_starts, model.period).nearest(points, 1)[0][:, 0] / 2)
    neighbourhood, needed, chosen = Neighbourhood(points, model.period), radii > 0, list[int]()
    while len(chosen) < _MOST_BALLS and needed.any():
        chosen.append(int(np.argmax(needed)))
        needed[neighbourhood.within(points[chosen[-1]], _OVERLAP * radii[chosen[-1]])] = False
    return Coverage(box, points[chosen], radii[chosen])
