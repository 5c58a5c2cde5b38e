"""Training a direct law on states, their optimal inputs and their optimal gains."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import casadi
import numpy as np
from casadi import SX
from scipy.spatial import KDTree

from separatrix.controllers.laws.direct.law import DirectLaw, for_each_expert
from separatrix.engine.basics.arrays import Array
from separatrix.engine.basics.progress import Kernels, Monitor
from separatrix.engine.compiled.products import Singles
from separatrix.engine.laws.direct.descent import BATCH, TrainingSet, descend_on
from separatrix.engine.laws.network.optimiser import STEPS_PER_TURN, Layer, new_layer, turn

_RATE = 2.5e-2  # high, since a jump sharpens only as weights grow; it falls to 0 in each round
_USUAL_WIDTH = 24  # a wider layer sums more changes of its weights, so it takes smaller steps
# An example is moved as far as this neighbour, to fill the gaps between examples; the nearer ones are mostly of its own
# plan. It is moved less where its gain misses their inputs by more than the second, in standard deviations.
_NEIGHBOUR, _MISS = 4, 0.1
_FURTHEST, _LARGEST_CHANGE = 0.25, 1.0  # standard deviations, of a signal and of an input: a gain holds no further
_ON_A_LIMIT, _SATURATED = 1e-2, 0.2  # with all inputs on limits, a gain says nothing of how soon they come off
_APART = 0.3  # standard deviations, between each expert and the linear part at first
_DRAWN = STEPS_PER_TURN * BATCH

Weights = Sequence[Singles]  # of each layer


class Data(NamedTuple):
    """A row for each example."""

    known: Array
    previous: Array  # the inputs of the sample before
    inputs: Array
    gains: Array  # (k, m, K)


class DirectTrainer:
    """It keeps its weights and their optimiser, so each call goes on from the last. The first data set its units."""

    def __init__(
        self, data: Data, limits: Array, max_change: Array, rng: np.random.Generator, *, has_experts: bool = False
    ) -> None:
        known, inputs, self._rng, self._steps, self._has_experts = data.known, data.inputs, rng, 0, has_experts
        # A signal that is the same in all the data gets no weight.
        self._varies = np.ptp(known, axis=0) > 0
        self._centre, self._spread = known.mean(axis=0), np.where(self._varies, known.std(axis=0), np.inf)
        self._middle, self._size = inputs.mean(axis=0), inputs.std(axis=0) + 1e-6 * np.abs(inputs).max(axis=0) + 1e-30
        self._limits, self._max_change = (limits.T - self._middle) / self._size, max_change / self._size
        self._linear = np.linalg.lstsq(
            (known - self._centre) / self._spread, (inputs - self._middle) / self._size, None
        )[0]
        # Experts that began alike would stay so.
        last = np.append(np.outer([1, -1], rng.standard_normal(len(limits))), 0) if has_experts else 0 * self._size
        self.layers = self._widened([np.zeros((known.shape[1] + 1, 1)), np.zeros((1, 1)), _APART * last[None]], 0)
        self._moves = _single(rng.standard_normal((2 * _DRAWN, known.shape[1])) * rng.random((2 * _DRAWN, 1)))

    def begin_from(self, law: DirectLaw) -> None:
        """With the weights of a network that reads the same signals, and with its experts. It undoes `law`."""
        shift, spread = self._centre - law.centre, np.where(self._varies, self._spread, 0)[:, None]
        self._linear, self._has_experts = law.linear * spread / self._size, law.has_experts
        first = np.vstack([law.first[:-1] * spread, law.first[-1] + shift @ law.first[:-1]])
        last = law.last.copy()
        last[-1] += for_each_expert(shift @ law.linear - self._middle, law.has_experts)
        last /= for_each_expert(self._size, law.has_experts, selector=1.0)
        first, second = (np.pad(each, ((0, 0), (0, 1))) for each in (first, law.second))
        self.layers = self._widened([first, second, last], law.width)

    def train(self, data: Data, width: int, work: float, monitor: Monitor) -> DirectLaw:
        """`work` is in about microseconds, and is counted."""
        monitor.need(Kernels.DIRECT)
        turns = math.ceil(work / STEPS_PER_TURN / _work_of_a_step(data, width))
        if width >= len(self.layers[2].weights):
            self.layers, self._steps = self._widened(self.weights, width), 0
        scaled, rate = self.scaled(data), _RATE * min(_USUAL_WIDTH / width, 1)
        for done in range(turns):
            monitor.check()
            rows = self._rng.integers(len(data.known), size=_DRAWN)
            first, left = self._rng.integers(_DRAWN), 1 - done / turns
            # A moved example is only nearly right, and wrong across a kink, so the moves fade before the steps do.
            moves = self._moves[first : first + _DRAWN] * np.float32(left**3)
            descend_on(self.layers, scaled, rows, moves, self._steps, rate * min((done + 1) / 3, left))
            self._steps += STEPS_PER_TURN
            for layer in self.layers:
                turn(layer)
        return self.law(self.weights)

    @property
    def weights(self) -> Weights:
        return [layer.weights for layer in self.layers]

    def formulas(self, known: SX, outputs: SX) -> tuple[SX, SX]:
        """The network's features, and the inputs before their limits."""
        features, m = (known - self._centre) * (1 / self._spread), len(self._size)
        outputs = casadi.if_else(outputs[-1] > 0, outputs[m:-1], outputs[:m]) if self._has_experts else outputs
        return features, self._middle + self._size * (outputs + SX(self._linear.T) @ features)

    def scaled(self, data: Data) -> TrainingSet:
        known = (data.known - self._centre) / self._spread
        inputs, previous = ((each - self._middle) / self._size for each in (data.inputs, data.previous))
        gains = data.gains * np.where(self._varies, self._spread, 0) / self._size[:, None]
        bounds = (
            np.maximum(self._limits[0], previous - self._max_change),
            np.minimum(self._limits[1], previous + self._max_change),
        )
        is_saturated = (np.abs(inputs - np.array(bounds)).min(axis=0) < _ON_A_LIMIT).all(axis=1)
        reach = _reach(known, inputs, gains, bounds) * np.where(is_saturated, _SATURATED, 1)
        previous = np.linalg.lstsq(np.column_stack([known, np.ones(len(known))]), previous, None)[0]
        parts = known, inputs, gains, reach, self._limits, self._max_change, previous.T, self._linear.T
        return TrainingSet(*map(_single, parts))

    def _widened(self, old: Sequence[Array | Singles], width: int) -> tuple[Layer, Layer, Layer]:
        """The same law with further units, which as yet feed only each other. The last unit carries the biases."""
        shapes, kept = ((len(old[0]), width + 1), (width + 1, width + 1)), np.r_[: len(old[2]) - 1, width]
        first, second = (self._rng.standard_normal(shape) / np.sqrt(shape[0]) for shape in shapes)
        last = np.zeros((width + 1, old[2].shape[1]))
        first[:, kept], second[:, kept] = old[0], 0
        second[np.ix_(kept, kept)], last[kept] = old[1], old[2]
        return new_layer(_single(first)), new_layer(_single(second)), new_layer(_single(last))

    def law(self, weights: Weights) -> DirectLaw:
        first, second, last = (each.astype(float) for each in weights)
        first = first[:, :-1] / np.append(self._spread, 1)[:, None]
        last *= for_each_expert(self._size, self._has_experts, selector=1.0)
        last[-1] += for_each_expert(self._middle, self._has_experts)
        return DirectLaw(self._centre, self._linear * self._size / self._spread[:, None], first, second[:, :-1], last)


def _reach(known: Array, inputs: Array, gains: Array, bounds: tuple[Array, Array]) -> Array:
    distances, others = KDTree(known).query(known, range(1, min(_NEIGHBOUR + 1, len(known)) + 1), eps=1)
    expected = np.clip(
        inputs[:, None] + (known[others] - known[:, None]) @ gains.swapaxes(1, 2), bounds[0][others], bounds[1][others]
    )
    misses = np.linalg.norm(expected - inputs[others], axis=2).max(axis=1)
    gaps = distances[:, -1] / np.sqrt(known.shape[1] * np.maximum(misses / _MISS, 1))
    steepest = np.linalg.norm(gains, axis=2).max(axis=1) + 1e-30
    return np.asarray(np.minimum(np.minimum(gaps, _FURTHEST), _LARGEST_CHANGE / steepest))


def _work_of_a_step(data: Data, width: int) -> float:
    return 45 + 0.05 * width**2 + data.gains[0].size


def _single(values: Array) -> Singles:
    return np.ascontiguousarray(values, dtype=np.float32)
