"""SOAP (Vyas et al., 2024): Adam in the principal axes of a layer's gradients.

Nearly bang-bang laws are badly conditioned, and turning the axes makes up for that at little cost on a small network.
Weights are in single precision, which is twice as quick and far finer than the noise of a batch.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from separatrix.engine.compiled.jit import section, subkernel

Singles = NDArray[np.float32]

STEPS_PER_TURN = 40  # finding the axes costs about as much as ten steps
_MOMENTUM, _VARIANCE_MEMORY = np.float32(0.9), np.float32(0.99)  # Adam's, with the short memory that a short run needs
_SPREAD_MEMORY = 0.4  # from one turn to the next
_STEPS_PER_SAMPLE = 4  # of the gradient's spread, which changes slowly
_TINY = np.float32(1e-28)


class Layer(NamedTuple):
    weights: Singles  # (inputs, outputs), as are the next two
    mean: Singles  # of the turned gradient
    square: Singles
    left: Singles  # (inputs, inputs): the axes
    left_spread: Singles
    right: Singles  # (outputs, outputs)
    right_spread: Singles


def new_layer(weights: Singles) -> Layer:
    left, right = (np.eye(size, dtype=np.float32) for size in weights.shape)
    return Layer(weights, 0 * weights, 0 * weights, left, 0 * left, right, 0 * right)


def turn(layer: Layer) -> None:
    """To the axes of the gradients seen lately, taking Adam's memory along."""
    left, right = (np.linalg.eigh(spread)[1] for spread in (layer.left_spread, layer.right_spread))
    rows, columns = left.T @ layer.left, layer.right.T @ right
    layer.mean[:], layer.square[:] = rows @ layer.mean @ columns, rows**2 @ layer.square @ columns**2
    layer.left[:], layer.right[:] = left, right
    layer.left_spread[:] *= _SPREAD_MEMORY
    layer.right_spread[:] *= _SPREAD_MEMORY


@section
def descend(layer: Layer, gradient: Singles, step: int, rate: float) -> None:
    if step % _STEPS_PER_SAMPLE == 0:
        _add(layer.left_spread, 1.0, np.dot(gradient, gradient.T))
        _add(layer.right_spread, 1.0, np.dot(gradient.T, gradient))
    turned = np.dot(np.dot(layer.left.T, gradient), layer.right)
    slopes, mean, square = turned.ravel(), layer.mean.ravel(), layer.square.ravel()
    for i in range(len(slopes)):
        mean[i] = slopes[i] + _MOMENTUM * (mean[i] - slopes[i])
        square[i] = slopes[i] * slopes[i] + _VARIANCE_MEMORY * (square[i] - slopes[i] * slopes[i]) + _TINY
        slopes[i] = mean[i] / np.sqrt(square[i])
    _add(
        layer.weights,
        -rate * np.sqrt(1 - _VARIANCE_MEMORY ** (step + 1)),
        np.dot(np.dot(layer.left, turned), layer.right.T),
    )


@subkernel
def _add(total: Singles, factor: float, term: Singles) -> None:
    for i in range(total.shape[0]):
        for j in range(total.shape[1]):
            total[i, j] += np.float32(factor) * term[i, j]
