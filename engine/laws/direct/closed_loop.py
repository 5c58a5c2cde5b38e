"""The gradient of closed-loop cost in a direct law's weights, by the adjoint of its runs."""

from typing import NamedTuple

import numpy as np

from separatrix.engine.basics.arrays import Array, Indices
from separatrix.engine.compiled.jit import call_native, kernel, section, subkernel
from separatrix.engine.compiled.products import Singles
from separatrix.engine.laws.direct.descent import TrainingSet, forward, to_gradient
from separatrix.engine.laws.network.backpropagation import scale
from separatrix.engine.laws.network.optimiser import Layer, descend

Gradients = tuple[Singles, Singles, Singles]
_NEGLIGIBLE = 1e-15  # smaller numbers would come to be subnormal in single precision, which is slow


class LoopFunctions(NamedTuple):
    """The addresses of its functions, where a is the network's output and λ the gradient in the next state."""

    least_spent: float  # a run's cost counts as a share of what it pays above its cheapest sample, or of this
    features: int  # z -> y
    step: int  # (z, a) -> (the next z, the cost, the largest share of a margin that is used)
    through_step: int  # (z, a, λ, the cost's weight) -> the gradients in z and a, of the cost and the limits' penalty
    through_features: int  # (z, the gradient in y) -> that in z


@kernel
def gradient_of_runs(
    layers: tuple[Layer, Layer, Layer], loop: LoopFunctions, starts: Array, setpoints: Array, longest: float
) -> tuple[Gradients, Array, Array]:
    """For each layer. Then, for each run, the length of its own gradient and the most of a margin that it used.

    None counts as longer than `longest`: a run on a border between two manoeuvres has a gradient without bound,
    which would drown all the others.
    """
    (count, samples, told), n = setpoints.shape, starts.shape[1]
    size, (width, m) = len(layers[0].weights) - 1, layers[2].weights.shape
    z, costs, used = np.empty((samples + 1, count, n + m + 1)), np.empty((samples, count)), np.zeros(count)
    features, outputs = np.ones((samples, count, size + 1), np.float32), np.zeros((samples, count, m), np.float32)
    signals, slopes = np.empty((2, samples, count, width), np.float32), np.empty((samples, 2, count, width), np.float32)
    given, found = np.empty(2 * n + m + size + 1), np.empty(n + m + size + 1)
    for run in range(count):
        for a in range(n):
            z[0, run, a] = starts[run, a]
    for k in range(samples):
        for run in range(count):
            for a in range(told):
                z[k, run, n - told + a] = setpoints[run, k, a]
            call_native(loop.features, z[k, run], found)
            for j in range(size):
                features[k, run, j] = found[j] if abs(found[j]) < 1e6 else 0.0
        lower, upper, wanted = forward(layers, features[k], slopes[k])
        _copy(lower, signals[0, k])
        _copy(upper, signals[1, k])
        for run in range(count):
            for i in range(m):
                z[k, run, n + i] = wanted[run, i]
            call_native(loop.step, z[k, run], z[k + 1, run])
            costs[k, run], used[run] = z[k + 1, run, n], max(used[run], z[k + 1, run, n + 1])

    weights, adjoint, lengths = np.empty(count), np.zeros((count, n)), np.zeros(count)
    _weigh(costs, loop.least_spent, weights)
    for k in range(samples - 1, -1, -1):
        for run in range(count):
            for a in range(n + m):
                given[a] = z[k, run, a]
            for a in range(n):
                given[n + m + a] = adjoint[run, a] if a < n - told else 0.0
            given[2 * n + m] = weights[run]
            call_native(loop.through_step, given, found)
            is_sound = _is_moderate(found[: n + m])
            for a in range(n):
                adjoint[run, a] = found[a] if is_sound else 0.0
            for i in range(m):
                outputs[k, run, i] = found[n + i] if is_sound and abs(found[n + i]) > _NEGLIGIBLE else 0.0
                lengths[run] += outputs[k, run, i] ** 2
        scale(slopes[k, 1], np.dot(outputs[k], layers[2].weights.T))
        scale(slopes[k, 0], np.dot(slopes[k, 1], layers[1].weights.T))
        pulls = np.dot(slopes[k, 0], layers[0].weights.T)
        for run in range(count):
            for a in range(n + size):
                given[a] = z[k, run, a] if a < n else pulls[run, a - n]
            call_native(loop.through_features, given, found)
            for a in range(n if _is_moderate(found[:n]) else 0):
                adjoint[run, a] += found[a]

    first, second, last = 0 * layers[0].weights, 0 * layers[1].weights, 0 * layers[2].weights
    for run in range(count):
        lengths[run] = np.sqrt(lengths[run])
        weights[run] = min(longest / (lengths[run] + 1e-300), 1.0)
    for k in range(samples):
        _add_products(features[k], slopes[k, 0], weights, first)
        _add_products(signals[0, k], slopes[k, 1], weights, second)
        _add_products(signals[1, k], outputs[k], weights, last)
    return (first, second, last), lengths, used


@kernel
def gradient_of_fit(layers: tuple[Layer, Layer, Layer], data: TrainingSet, rows: Indices, small: float) -> Gradients:
    """Of the fit's loss, summed over these examples. Errors below `small` count by their square."""
    features = np.ones((len(rows), data.known.shape[1] + 1), np.float32)
    for k in range(len(rows)):
        _copy(data.known[rows[k] : rows[k] + 1], features[k:])
    slopes = np.empty((2, len(rows), len(layers[1].weights)), np.float32)
    lower, upper, outputs = forward(layers, features, slopes)
    for k in range(len(rows)):
        to_gradient(data, rows[k], features[k], outputs[k], small)
    scale(slopes[1], np.dot(outputs, layers[2].weights.T))
    scale(slopes[0], np.dot(slopes[1], layers[1].weights.T))
    return np.dot(features.T, slopes[0]), np.dot(lower.T, slopes[1]), np.dot(upper.T, outputs)


@kernel
def take_step(layers: tuple[Layer, Layer, Layer], gradients: Gradients, step: int, rate: float) -> None:
    for index in range(3):
        descend(layers[index], gradients[index], step, rate)


@section
def _add_products(signals: Singles, gradients: Singles, weights: Array, total: Singles) -> None:
    for run in range(len(weights)):
        for j in range(gradients.shape[1]):
            gradients[run, j] *= weights[run]
    products = np.dot(signals.T, gradients)
    for i in range(total.shape[0]):
        for j in range(total.shape[1]):
            total[i, j] += products[i, j]


@subkernel
def _weigh(costs: Array, least_spent: float, weights: Array) -> None:
    for run in range(len(weights)):
        total, least, count = 0.0, np.inf, 0
        for cost in costs[:, run]:
            if np.isfinite(cost):
                total, least, count = total + cost, min(least, cost), count + 1
        weights[run] = 1 / max(total - count * least, least_spent) if count else 0.0


@subkernel
def _is_moderate(values: Array) -> bool:
    """Finite, and small enough that its square is so in single precision."""
    total = 0.0
    for value in values:
        total += abs(value)
    return total < 1e12


@subkernel
def _copy(source: Singles, target: Singles) -> None:
    for i in range(source.shape[0]):
        for j in range(source.shape[1]):
            target[i, j] = source[i, j]
