"""SOAP (Vyas et al., 2024): Adam in the principal axes of a layer's gradients.

Nearly bang-bang laws are badly conditioned, and turning the axes makes up for that at little cost on a small network.
Weights are in single precision, which is twice as quick and far finer than the noise of a batch.
"""

from typing import NamedTuple

import numpy as np

from separatrix.engine.compiled.jit import section, subkernel
from separatrix.engine.compiled.products import Singles, product, transpose, transposed_product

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
    right_back: Singles  # the transpose of `right`


def new_layer(weights: Singles) -> Layer:
    left, right = (np.eye(size, dtype=np.float32) for size in weights.shape)
    return Layer(weights, 0 * weights, 0 * weights, left, 0 * left, right, 0 * right, right.copy())


def turn(layer: Layer) -> None:
    """To the axes of the gradients seen lately, taking Adam's memory along."""
    left, right = (np.linalg.eigh(spread)[1] for spread in (layer.left_spread, layer.right_spread))
    rows, columns = left.T @ layer.left, layer.right.T @ right
    layer.mean[:], layer.square[:] = rows @ layer.mean @ columns, rows**2 @ layer.square @ columns**2
    layer.left[:], layer.right[:], layer.right_back[:] = left, right, right.T
    layer.left_spread[:] *= _SPREAD_MEMORY
    layer.right_spread[:] *= _SPREAD_MEMORY


@section
def descend(layer: Layer, gradient: Singles, step: int, rate: float) -> None:
    """The gradient is overwritten."""
    rows, columns = gradient.shape
    halfway, flipped = np.empty_like(gradient), np.empty((columns, rows), np.float32)
    _descend(layer, gradient, step, rate, halfway, flipped)


@subkernel
def _descend(layer: Layer, gradient: Singles, step: int, rate: float, halfway: Singles, flipped: Singles) -> None:
    if step % _STEPS_PER_SAMPLE == 0:
        transpose(gradient, flipped)
        product(gradient, flipped, layer.left_spread, True)
        product(flipped, gradient, layer.right_spread, True)
    transposed_product(layer.left, gradient, halfway, False)
    product(halfway, layer.right, gradient, False)
    stride = np.float32(-rate * np.sqrt(1 - _VARIANCE_MEMORY ** (step + 1)))
    for i in range(gradient.shape[0]):
        for j in range(gradient.shape[1]):
            slope = gradient[i, j]
            mean = slope + _MOMENTUM * (layer.mean[i, j] - slope)
            square = slope * slope + _VARIANCE_MEMORY * (layer.square[i, j] - slope * slope) + _TINY
            layer.mean[i, j], layer.square[i, j], gradient[i, j] = mean, square, stride * mean / np.sqrt(square)
    product(layer.left, gradient, halfway, False)
    product(halfway, layer.right_back, layer.weights, True)
