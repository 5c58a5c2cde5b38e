"""Steps of training, compiled so that they leave Python free for other work.

A hidden layer has one more output than the law's, whose signal is set to 1: it carries the next layer's bias.
"""

from typing import Any, NamedTuple

import numpy as np

from separatrix.engine.basics.arrays import Array, Indices
from separatrix.engine.compiled.jit import kernel, section, subkernel
from separatrix.engine.compiled.products import Singles, aligned, product, transpose, transposed_product
from separatrix.engine.laws.network.loss import Examples, Loss, gather, judge
from separatrix.engine.laws.network.optimiser import Layer, descend

BLOCK = 96  # examples that pass through the network together, so that their signals stay in the cache
_ONE, _HALF = np.float32(1), np.float32(0.5)


class Layers(NamedTuple):
    """Each array of `hidden` is a stack, of the law's second layer and then its deeper ones."""

    first: Layer
    hidden: Layer
    last: Layer

    @classmethod
    def of(cls, layers: list[Layer]) -> "Layers":
        """A copy."""
        stack = (aligned(np.array(arrays)) for arrays in zip(*layers[1:-1], strict=True))
        return cls(Layer(*map(aligned, layers[0])), Layer(*stack), Layer(*map(aligned, layers[-1])))

    def each(self) -> list[Layer]:
        """Views."""
        return [self.first, *(Layer(*arrays) for arrays in zip(*self.hidden, strict=True)), self.last]


class Work(NamedTuple):
    """Room for one block. D is the number of hidden layers after the first, and W their width."""

    examples: Examples
    signals: Singles  # (D + 1, BLOCK, W)
    slopes: Singles  # of the ramps, likewise
    outputs: Singles  # (BLOCK, n), and then the loss's gradient in them
    pulls: Singles  # (BLOCK, W): the loss's gradient in a layer's signals
    by_first: Singles  # its gradients in the weights
    by_hidden: Singles
    by_last: Singles
    hidden_back: Singles  # the transposes of the weights
    last_back: Singles
    point: Array  # (2, 2n)

    @classmethod
    def for_training(cls, layers: Layers, examples: Examples) -> "Work":
        first, hidden, last = (layer.weights for layer in layers)
        width, n = last.shape
        shapes = [(len(hidden) + 1, BLOCK, width)] * 2 + [(BLOCK, n), (BLOCK, width)]
        shapes += [first.shape, hidden.shape, last.shape, hidden.shape, (n, width)]
        block: list[Any] = [column.take([0] * BLOCK, axis=0) for column in examples]
        arrays: list[Any] = [*(aligned(np.zeros(shape, np.float32)) for shape in shapes), np.zeros((2, 2 * n))]
        return cls(Examples(*block), *arrays)


@kernel
def train_on(
    layers: Layers,
    work: Work,
    loss: Loss,
    examples: Examples,
    rows: Indices,
    importance: Array,
    first_step: int,
    rate: float,
) -> Array:
    """A step for each of the `rows` (steps, blocks, BLOCK). Returns their regrets; a rate of 0 only that."""
    regrets, done = np.empty(rows.size), 0
    for step in range(len(rows)):
        for index in range(len(work.hidden_back)):
            transpose(layers.hidden.weights[index], work.hidden_back[index])
        transpose(layers.last.weights, work.last_back)
        for block in range(rows.shape[1]):
            gather(examples, rows[step, block], work.examples)
            _forward(layers, work)
            for k in range(BLOCK):
                regrets[done] = judge(loss, work.examples, k, work.outputs[k], work.point)
                for i in range(work.outputs.shape[1]):
                    work.outputs[k, i] *= importance[rows[step, block, k]]
                done += 1
            if rate > 0:
                _backward(work, block > 0)
        for index in range(len(work.by_hidden) + 2 if rate > 0 else 0):
            layer, gradient = _layer(layers, work, index)
            descend(layer, gradient, first_step + step, rate)
    return regrets


@section
def _layer(layers: Layers, work: Work, index: int) -> tuple[Layer, Singles]:
    if index == 0:
        return layers.first, work.by_first
    if index > len(work.by_hidden):
        return layers.last, work.by_last
    (a, b, c, d, e, f, g, h), k = layers.hidden, index - 1
    return Layer(a[k], b[k], c[k], d[k], e[k], f[k], g[k], h[k]), work.by_hidden[k]


@section
def _forward(layers: Layers, work: Work) -> None:
    signals, depth = work.signals, len(work.by_hidden)
    product(work.examples.features, layers.first.weights, signals[0], False)
    ramp(signals[0], work.slopes[0])
    for index in range(depth):
        product(signals[index], layers.hidden.weights[index], signals[index + 1], False)
        ramp(signals[index + 1], work.slopes[index + 1])
        if index:
            _add_signals(signals[index + 1], signals[index])
    product(signals[depth], layers.last.weights, work.outputs, False)


@section
def _backward(work: Work, keep: bool) -> None:
    """From the gradient in the outputs to those in the weights. With `keep` they add to the earlier blocks'."""
    depth = len(work.by_hidden)
    transposed_product(work.signals[depth], work.outputs, work.by_last, keep)
    product(work.outputs, work.last_back, work.pulls, False)
    for index in range(depth - 1, -1, -1):
        by_sums = work.slopes[index + 1]
        scale(by_sums, work.pulls)
        transposed_product(work.signals[index], by_sums, work.by_hidden[index], keep)
        product(by_sums, work.hidden_back[index], work.pulls, index > 0)
    scale(work.slopes[0], work.pulls)
    transposed_product(work.examples.features, work.slopes[0], work.by_first, keep)


@subkernel
def ramp(sums: Singles, slopes: Singles) -> None:
    """With c = 1/√(1 + a²) and s = a·c, the ramp is a·(1 + s)/2 and its slope (1 + s + s·c²)/2."""
    for k in range(sums.size):
        total = sums.flat[k]
        cosine = _ONE / np.sqrt(_ONE + total * total)
        sine = total * cosine
        sums.flat[k], slopes.flat[k] = total * _HALF * (_ONE + sine), _HALF * (_ONE + sine + sine * cosine * cosine)
    for k in range(sums.shape[0]):
        sums[k, sums.shape[1] - 1], slopes[k, sums.shape[1] - 1] = 1.0, 0.0


@subkernel
def _add_signals(signals: Singles, earlier: Singles) -> None:
    for k in range(signals.size):
        signals.flat[k] += earlier.flat[k]
    for k in range(signals.shape[0]):
        signals[k, signals.shape[1] - 1] = 1.0


@subkernel
def scale(gradient: Singles, factors: Singles) -> None:
    for k in range(gradient.size):
        gradient.flat[k] *= factors.flat[k]
