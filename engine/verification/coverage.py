"""Describing where a law rests on data, compactly enough to export."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from separatrix.controllers.coverage import Coverage
from separatrix.engine.basics.arrays import Array
from separatrix.engine.manifold.aiming.nodes import Neighbourhood
from separatrix.engine.manifold.aiming.starts import corners, distant_states, in_box, uniform
from separatrix.engine.manifold.curve import Curve
from separatrix.engine.model import Model
from separatrix.engine.verification.edges import depth_in_limits, depth_in_ranges
from separatrix.engine.verification.trial import Origin, Trial

_MOST_BALLS, _MOST_TRIED_BALLS = 400, 100  # keeps them a small part of an export
_MOST_POINTS, _MOST_PIECES = 20_000, 8  # among which they are chosen, and on one chord: more only take time
_RADIUS = 0.12  # half-ranges for two states, about the distance between neighbouring curves
_INSIDE_FAILURES = 0.95  # the edge of what is stabilised lies somewhat nearer than the nearest failure seen
_OVERLAP = 0.75  # a point within this share of a radius needs no ball of its own
_SPILL = 0.01  # half-ranges past an edge: balls that only touched a limit could not cover a run along it
_FEWEST_STARTS = 4  # stabilised starts in a tried ball, so that it tells of more than one of them
_MOST_PATHS = 1000  # far more points than the balls can cover
_CANDIDATES, _PROBES = 1500, 8000  # for the tried balls, and for measuring what each would add


def describe_coverage(model: Model, curves: Sequence[Curve], trial: Trial, *, curves_fill_box: bool) -> Coverage:
    """The ranges, shrunk until no start in them failed, and then balls for what is still left out.

    Their number is limited, so the most wanted come first: the curves from the initial states, then tried balls in
    the ranges, then the other curves.
    """
    coverage, share = Coverage(None, np.zeros((0, model.n)), np.zeros(0)), 1.0
    if curves_fill_box and trial.stabilised.any():
        failed = np.vstack([trial.starts[~trial.stabilised], _forbidden_towards_corners(model)])
        share = min(_INSIDE_FAILURES * _shrinkage(model, failed), 1.0)
        coverage = replace(coverage, box=share * np.column_stack([model.low, model.high]))
    initial, others = _data_points(model, curves, trial)
    coverage = _with_balls_around(initial, model, coverage, trial)
    if share < 1:
        coverage = _with_tried_balls(model, coverage, trial)
    return _with_balls_around(others, model, coverage, trial)


def _shrinkage(model: Model, starts: Array) -> float:
    """How far the ranges must shrink towards the target to leave all these starts out."""
    return float(np.maximum(starts / model.high, starts / model.low).max(axis=1).min(initial=np.inf))


def _forbidden_towards_corners(model: Model) -> Array:
    """A corner of the shrunk ranges could else slip past a limit between the starts."""
    rays = np.linspace(0, 1, 100)[:, None, None] * corners(model, np.random.default_rng(0))
    states = rays.reshape(-1, model.n)
    return np.asarray(states[depth_in_limits(model, states) < -_SPILL])


def _data_points(model: Model, curves: Sequence[Curve], trial: Trial) -> tuple[Array, Array]:
    """The stabilised initial states with each distant one's curve, and all the curves, the nearest to those first."""
    paths, spacing = [model.scaled(curve.x) for curve in curves], _RADIUS * np.sqrt(model.n / 2)
    initial = trial.starts[trial.stabilised & (trial.origins == Origin.INITIAL)]
    if not paths:
        return initial, initial[:0]
    if len(distant := distant_states(model)):
        origins = np.array([path[0] for path in paths])
        nearest = Neighbourhood(origins, model.period).nearest(distant, 1)[1][:, 0]
        initial = np.vstack([initial, _without_gaps([paths[i] for i in nearest], spacing)])
        nearness = Neighbourhood(distant, model.period).nearest(origins, 1)[0][:, 0]
        paths = [paths[i] for i in np.argsort(nearness, kind="stable")]
    return initial, _without_gaps(paths[:: len(paths) // _MOST_PATHS + 1], spacing)


def _with_balls_around(points: Array, model: Model, coverage: Coverage, trial: Trial) -> Coverage:
    """In their order, except that the small balls beside a limit or a failure come last."""
    points = points[~coverage.contains(points, model.period)]
    points = points[:: len(points) // _MOST_POINTS + 1]
    if not len(points):
        return coverage
    usual = _RADIUS * np.sqrt(model.n / 2)
    radii = np.minimum(usual, _room(model, points, trial, unseen=np.inf))
    order = np.argsort(radii < usual / 2, kind="stable")
    points, radii = points[order], radii[order]
    neighbourhood, needed, chosen = Neighbourhood(points, model.period), radii > 0, list[int]()
    while len(coverage.radii) + len(chosen) < _MOST_BALLS and needed.any():
        chosen.append(int(np.argmax(needed)))
        needed[neighbourhood.within(points[chosen[-1]], _OVERLAP * radii[chosen[-1]])] = False
    return _extended(coverage, points[chosen], radii[chosen])


def _with_tried_balls(model: Model, coverage: Coverage, trial: Trial) -> Coverage:
    """Balls in the ranges where several starts were tried and all were stabilised.

    Of many such, each next one is that which adds most.
    """
    stabilised = trial.starts[trial.stabilised & in_box(model, trial.starts)]
    probes = uniform(model, _PROBES, np.random.default_rng(0))
    probes = probes[~coverage.contains(probes, model.period)]
    if len(stabilised) < _FEWEST_STARTS or not len(probes):
        return coverage
    centres = np.vstack([stabilised, probes])[:_CANDIDATES]
    least = Neighbourhood(stabilised, model.period).nearest(centres, _FEWEST_STARTS)[0][:, -1]
    spacing = float(np.median(least[: len(stabilised)]))
    radii = np.minimum(_room(model, centres, trial, unseen=spacing), depth_in_ranges(model, centres) + _SPILL)
    is_clear = radii >= np.maximum(least, spacing)  # a smaller ball has enough starts by luck
    centres, radii = centres[is_clear], radii[is_clear]
    neighbourhood, contains = Neighbourhood(probes, model.period), np.zeros((len(probes), len(radii)), dtype=bool)
    for column, (centre, radius) in enumerate(zip(centres, radii, strict=True)):
        contains[neighbourhood.within(centre, radius), column] = True
    gains, left, chosen = contains.sum(axis=0), np.ones(len(probes), dtype=bool), list[int]()
    while len(chosen) < min(_MOST_TRIED_BALLS, _MOST_BALLS - len(coverage.radii)) and gains.any():
        chosen.append(int(np.argmax(gains)))
        gains -= contains[left & contains[:, chosen[-1]]].sum(axis=0)
        left &= ~contains[:, chosen[-1]]
    return _extended(coverage, centres[chosen], radii[chosen])


def _extended(coverage: Coverage, centres: Array, radii: Array) -> Coverage:
    return Coverage(coverage.box, np.vstack([coverage.centres, centres]), np.append(coverage.radii, radii))


def _room(model: Model, centres: Array, trial: Trial, unseen: float) -> Array:
    """The radii that keep within the limits, and go half way to the nearest failure, or else `unseen` short of it.

    So far may failure reach between the starts. Only where a start is beyond a limit is the edge known.
    """
    room, failed = depth_in_limits(model, centres) + _SPILL, trial.starts[~trial.stabilised]
    is_beyond = depth_in_limits(model, failed) < 0
    for starts, margin in ((failed[is_beyond], _SPILL), (failed[~is_beyond], unseen)):
        if len(starts):
            distances = Neighbourhood(starts, model.period).nearest(centres, 1)[0][:, 0]
            room = np.minimum(room, np.maximum(distances / 2, distances - margin))
    return room


def _without_gaps(paths: list[Array], spacing: float) -> Array:
    """The paths' points, with more on the chords that are longer than `spacing`."""
    points = np.vstack(paths)
    chords = np.diff(points, axis=0, append=points[-1:])
    chords[np.cumsum([len(path) for path in paths]) - 1] = 0
    pieces = np.clip(np.ceil(np.linalg.norm(chords, axis=1) / spacing), 1, _MOST_PIECES).astype(int)
    rows = np.repeat(np.arange(len(points)), pieces)
    fractions = (np.arange(len(rows)) - (np.cumsum(pieces) - pieces)[rows]) / pieces[rows]
    return np.asarray(points[rows] + fractions[:, None] * chords[rows])
