"""What a network is shown of the nodes, in units of its own, and how much each counts."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from separatrix.controllers.arrays import wrap
from separatrix.controllers.laws.network.law import features
from separatrix.engine.basics.arrays import Array, Indices
from separatrix.engine.laws.kind import TrainingData
from separatrix.engine.laws.network.loss import GATE, SENSITIVITY, Examples, Loss
from separatrix.engine.laws.network.riding import off_the_limits
from separatrix.engine.manifold.aiming.nodes import Nodes
from separatrix.engine.manifold.riccati import Riccati
from separatrix.engine.model import Model

_CORE = 3e-4  # of a typical start's cost: the network fades out where LQR's own excess no longer shows
_LEAST_CORE, _MISJUDGED = 1e-6, 0.01  # it shrinks so far, until LQR misjudges well under this share of the nodes in it
_LEAST_CORE_WITH_SENSORS = 3e-5  # an estimator's errors would carry the loop out of a smaller one, and make it hunt
_ROUNDNESS = 1e-5  # keeps the level positive along a mode that costs nothing
_MARGIN = 1.1  # the law follows the network this far beyond its data
_AS_START = 0.05  # any node may be a start too, and counts as one with this weight
_SMALL_COST = 0.02  # of a typical start's, below which errors count as absolute
# A curve counts by this power of its excess over the median's, up to a bound, and this share of the draws goes by the
# nodes' regret. More of either makes the gradient noisy, and every plant tried was the worse for it.
_EMPHASIS, _MOST_EXCESS, _FOCUS = 0.3, 15.0, 0.3
_LARGE = 0.01  # of the usual running cost; at a hundred times that, a few thin sheets spoilt the rest of a law
_COSTATE_WEIGHT = 1e-4  # too little to disturb the directions that the inputs feel
_NEARLY_CENTRED = 0.1  # of ranges whose mirror image is of use too
_FEW_NODES = 50_000  # twice as many take little memory, and little time to review
_CHUNK = 5000  # nodes at a time, which bounds the memory of the work in double precision


class Dataset(NamedTuple):
    """The nodes at one operating point."""

    model: Model
    nodes: Nodes
    linear: Array  # (n, n): the network adds to z·linear
    sigma: Array = np.zeros(0)  # the scaled set-points

    @classmethod
    def of(cls, model: Model, training: TrainingData, linear: Array, sigma: Array) -> "Dataset":
        nodes, undominated = training.nodes_to_fit()
        return cls(model, nodes[undominated], linear, sigma)


class Units(NamedTuple):
    """Outputs are in units of LQR's costate at a typical start, and the features about as large as each other."""

    metric: Array  # as in the law
    core: float
    features: Array  # the factor on each
    loss: Loss
    time: float  # the loop's time constant

    @classmethod
    def of(cls, riccati: Riccati, datasets: Sequence[Dataset]) -> "Units":
        model, nodes, k = datasets[0].model, datasets[0].nodes, len(datasets[0].sigma)
        z = np.vstack([wrap(dataset.nodes.z, dataset.model.period) for dataset in datasets])
        starts = z[np.concatenate([dataset.nodes.position for dataset in datasets]) == 0]
        level = float(np.median(riccati.levels(starts))) or nodes.typical_cost
        core, roundness = _core_of(datasets[0], (riccati.sampled or riccati).P, level)
        metric, slope = (each / level + roundness * np.eye(model.n) for each in (riccati.P, riccati.slope))
        sizes, axes = np.linalg.eigh(slope.T @ np.linalg.solve(metric, slope))
        spread = np.sqrt(np.maximum((starts**2).mean(axis=0), (z**2).mean(axis=0))) + 1e-3
        # Against a disturbance H has no minimum, and the costate itself must be fitted.
        usual, paid = level / riccati.time_constant, nodes.typical_cost / riccati.time_constant
        weights = (0.0, 1.0) if model.d else (1 / usual, _COSTATE_WEIGHT)
        outputs = level * (axes * np.sqrt(np.maximum(sizes, _ROUNDNESS**2))) @ axes.T
        loss = Loss(outputs, *weights, large_regret=_LARGE * usual, large_loss=_LARGE * paid)
        factors = np.concatenate([1 / spread, 0.5 / spread, [0.5, 1.0], np.ones(k)])
        return cls(metric, core, factors, loss, riccati.time_constant)


class Lesson(NamedTuple):
    """The examples of all datasets, with a row of the next two for each."""

    examples: Examples
    weights: Array  # a regret at the node adds this much to the excess of its curve's start
    curves: Indices
    extent: Array  # as in the law
    linear: Array  # the first dataset's

    @classmethod
    def of(cls, datasets: Sequence[Dataset], units: Units, at_the_start: float, rng: np.random.Generator) -> "Lesson":
        """Each curve is taken to dwell at its start for so many more time constants."""
        datasets = [_with_mirror_images(dataset, rng) for dataset in datasets]
        n, count = datasets[0].model.n, sum(len(dataset.nodes) for dataset in datasets)
        shapes = (count, len(units.features)), (count, 5, n), (count, 3)
        signals, vectors, numbers = (np.empty(shape, np.float32) for shape in shapes)
        examples, extent, done = Examples(signals, vectors, numbers, np.empty(count, np.int64)), np.zeros(n), 0
        for dataset in datasets:
            model = dataset.model
            z, p = off_the_limits(model, dataset.nodes, rng)
            extent = np.abs([extent, model.low, model.high]).max(axis=0)
            for rows in (slice(first, first + _CHUNK) for first in range(0, len(z), _CHUNK)):
                wrapped = wrap(z[rows], model.period)
                extent = np.maximum(extent, np.abs(wrapped).max(axis=0))
                part = _examples(dataset, units, wrapped, p[rows], dataset.nodes.sensitivity[rows])
                for column, values in zip(examples, part, strict=True):
                    np.asarray(column)[done : done + len(values)] = values
                done += len(z[rows])
        weights = np.concatenate([_weights(dataset.nodes, at_the_start * units.time) for dataset in datasets])
        numbers_from = np.cumsum([0] + [dataset.nodes.curve.max() + 1 for dataset in datasets])
        curves = np.concatenate([each.nodes.curve + first for each, first in zip(datasets, numbers_from, strict=False)])
        return cls(examples, weights, curves, _MARGIN * extent, datasets[0].linear)

    def drawn(self, regrets: Array, count: int, rng: np.random.Generator) -> tuple[Indices, Array]:
        """So many rows in random order, and for every node the weight that makes up for its chance.

        Curves with a large excess count for more, since the goal is a high percentile and not the mean.
        """
        gate, sensitivity = (self.examples.numbers[:, column].astype(float) for column in (GATE, SENSITIVITY))
        excess = np.bincount(self.curves, self.weights * regrets)[self.curves]
        weights = self.weights * np.clip(excess / (np.median(excess) + 1e-300), 1, _MOST_EXCESS) ** _EMPHASIS
        expected, found = np.sqrt(weights * sensitivity) * gate + 1e-300, np.sqrt(weights * regrets) + 1e-300
        chances = (1 - _FOCUS) * expected / expected.sum() + _FOCUS * found / found.sum()
        # Evenly spaced draws, shuffled: quicker than independent ones, and less noisy.
        ends = np.floor(count * np.cumsum(chances[:-1]) + rng.random()).clip(max=count).astype(np.int64)
        rows = np.repeat(np.arange(len(chances)), np.diff(ends, prepend=0, append=count))
        rng.shuffle(rows)
        return rows, weights / chances / (weights @ gate**2 + 1e-300)


def _with_mirror_images(dataset: Dataset, rng: np.random.Generator) -> Dataset:
    """An odd plant has each curve's mirror image too. Of many curves, a round is shown one of the two at random."""
    model, nodes = dataset.model, dataset.nodes
    if not (model.is_odd and np.allclose(model.low, -model.high, rtol=_NEARLY_CENTRED)):
        return dataset
    count = nodes.curve.max() + 1
    if len(nodes) < _FEW_NODES:
        return dataset._replace(nodes=nodes + replace(nodes, z=-nodes.z, p=-nodes.p, curve=count + nodes.curve))
    signs = rng.choice([-1.0, 1.0], (count, 1))[nodes.curve]
    return dataset._replace(nodes=replace(nodes, z=signs * nodes.z, p=signs * nodes.p))


def _examples(dataset: Dataset, units: Units, z: Array, p: Array, sensitivity: Array) -> tuple[Array, ...]:
    model = dataset.model
    (signals, gate), linear = features(z, units.metric, units.core), z @ dataset.linear
    signals = np.hstack([signals, np.tile(dataset.sigma, (len(z), 1))]) * units.features
    if model.sample_time:
        p = linear + (p - linear) * _outside_the_core(z, units)
    wanted = (p - linear) @ np.linalg.inv(units.loss.units) / (gate[:, None] + 1e-30)
    optimal = model.guarded_rates(np.hstack([z, p]).astype(np.float32))  # at the point as training will have it
    vectors, numbers = [z, p, linear, wanted, optimal[:, :-1]], [gate, optimal[:, -1], sensitivity]
    return signals, np.stack(vectors, axis=1), np.stack(numbers, axis=1), np.full(len(z), model.guarded_rates.address)


def _outside_the_core(z: Array, units: Units) -> Array:
    """(k, 1), from 0 at the target to 1. Inside, held curves teach no more than LQR does.

    In their long last steps the hold is not modelled, so they differ from the sampled LQR at first order. A network
    that fades out at second order could follow that only with a gain that makes the held loop cycle.
    """
    level = ((z @ units.metric) * z).sum(axis=1, keepdims=True)
    return np.asarray(level**2 / (level**2 + units.core**2))


def _core_of(dataset: Dataset, P: Array, level: float) -> tuple[float, float]:
    """The level below which the network fades out, and the roundness of its metric.

    Where the linearisation holds only very near the target, as under dry friction, V is not z'Pz/2 in the usual core.
    The core must then shrink, and must not stretch along a direction that only the linearisation takes to be cheap.
    """
    z = wrap(dataset.nodes.z, dataset.model.period)
    linear, true = ((z @ P) * z).sum(axis=1) / level, 2 * dataset.nodes.value / level
    is_wrong = np.maximum(linear, true) > np.maximum(2 * np.minimum(linear, true), _LEAST_CORE)
    first_wrong = float(np.quantile(np.where(is_wrong, linear, 1.0), _MISJUDGED))
    if first_wrong > _CORE:
        return _CORE, _ROUNDNESS
    rows = is_wrong & (true > linear) & (linear < _CORE)
    roundness = float(np.median((true - linear)[rows] / (z[rows] ** 2).sum(axis=1))) if rows.any() else 0.0
    least = _LEAST_CORE_WITH_SENSORS if dataset.model.scenario.measurements else _LEAST_CORE
    return max(first_wrong / 3, least), max(roundness, _ROUNDNESS)


def _weights(nodes: Nodes, at_the_start: float) -> Array:
    _, first, which = np.unique(nodes.curve, return_index=True, return_inverse=True)
    costs = np.abs(nodes.value) + _SMALL_COST * nodes.typical_cost
    dwell = nodes.dwell + at_the_start * (nodes.position == 0)
    return np.asarray(dwell * (1 / costs[first][which] + _AS_START / costs))
