"""Steps of fitting a direct law to examples.

An example has its optimal gain too, so it is moved at random each time that it is drawn, and its inputs with it. The
loss is the length of the inputs' error after clipping. An input may then lie any distance beyond the limit that it
should be on, and the network spends nothing on the corner there. Where the optimum jumps, the fit keeps to one side,
and the small errors near rest, which last longest, are not neglected.

Two experts are a mixture (Jacobs et al., 1991): each learns from the examples that it explains better, and the selector
learns which that is. So a jump need not be fitted at all.
"""

from typing import NamedTuple

import numpy as np

from separatrix.engine.basics.arrays import Indices
from separatrix.engine.compiled.jit import kernel, section, subkernel
from separatrix.engine.compiled.products import Singles, times, times_transposed, transposed_times
from separatrix.engine.laws.network.backpropagation import ramp, scale
from separatrix.engine.laws.network.optimiser import Layer, descend

BATCH = 384  # half or twice as many did worse in the same time
_SMALL_ERROR = 1e-3  # in the inputs' standard deviations: below it, an error counts by its square
_ODDS = 0.1  # an expert whose error is so much smaller is e times as likely; a third or thrice of it did no better
_SURE = 14.0  # a logarithm of the odds, beyond which single precision would come to be subnormal, which is slow


class TrainingSet(NamedTuple):
    """In standard deviations from the mean. K signals are known to the law."""

    known: Singles  # (k, K)
    inputs: Singles  # (k, m)
    gains: Singles  # (k, m, K)
    reach: Singles  # (k,), how far each may be moved
    limits: Singles  # (2, m)
    max_change: Singles  # (m,)
    previous: Singles  # (m, K + 1): gives the inputs of the sample before, from (known, 1)
    linear: Singles  # (m, K): the part of the law that is not the network's


@kernel
def descend_on(
    layers: tuple[Layer, Layer, Layer], data: TrainingSet, rows: Indices, moves: Singles, first_step: int, rate: float
) -> None:
    """A step for each BATCH of the rows. `moves` has one for each of them."""
    size, width = data.known.shape[1], layers[1].weights.shape[0]
    slopes, features = np.empty((2, BATCH, width), np.float32), np.ones((BATCH, size + 1), np.float32)
    for first in range(0, len(rows), BATCH):
        for k in range(BATCH):
            row = rows[first + k]
            for j in range(size):
                features[k, j] = data.known[row, j] + data.reach[row] * moves[first + k, j]
        lower, upper, outputs = forward(layers, features, slopes)
        for k in range(BATCH):
            to_gradient(data, rows[first + k], features[k], outputs[k], _SMALL_ERROR)
        signals, gradient = (features, lower, upper), outputs
        for index in range(2, -1, -1):
            by_weights = transposed_times(signals[index], gradient)
            if index:
                gradient = times_transposed(gradient, layers[index].weights)
                scale(gradient, slopes[index - 1])
            descend(layers[index], by_weights, first_step + first // BATCH, rate)


# Apart from the costate network's passes: these take a whole batch through two layers, and need no prepared `Work`.
@section
def forward(layers: tuple[Layer, Layer, Layer], features: Singles, slopes: Singles) -> tuple[Singles, Singles, Singles]:
    """The signals of both hidden layers, and the outputs. Writes the ramps' slopes."""
    lower = times(features, layers[0].weights)
    ramp(lower, slopes[0])
    upper = times(lower, layers[1].weights)
    ramp(upper, slopes[1])
    return lower, upper, times(upper, layers[2].weights)


@subkernel
def to_gradient(data: TrainingSet, row: int, known: Singles, outputs: Singles, small: float) -> None:
    """Replaces the network's outputs by the loss's gradient in them, as if the clipping passed slopes through."""
    m = data.inputs.shape[1]
    first = _to_errors(data, row, known, outputs[:m], small)
    second = _to_errors(data, row, known, outputs[m : 2 * m], small) if len(outputs) > m else 1.0
    share = _chance(outputs[2 * m] + (first - second) / _ODDS) if len(outputs) > m else 0.0
    for i in range(m):
        outputs[i] *= (1 - share) / first
    if len(outputs) > m:
        for i in range(m, 2 * m):
            outputs[i] *= share / second
        outputs[2 * m] = _chance(outputs[2 * m]) - share


@subkernel
def _to_errors(data: TrainingSet, row: int, known: Singles, output: Singles, small: float) -> float:
    """Replaces one expert's outputs by their errors, and returns the loss."""
    size, square = len(known) - 1, small * small
    for i in range(len(output)):
        ours, optimal, previous = output[i], data.inputs[row, i], data.previous[i, size]
        for j in range(size):
            ours += data.linear[i, j] * known[j]
            optimal += data.gains[row, i, j] * (known[j] - data.known[row, j])
            previous += data.previous[i, j] * known[j]
        low = max(data.limits[0, i], previous - data.max_change[i])
        high = min(data.limits[1, i], previous + data.max_change[i])
        output[i] = min(max(ours, low), high) - min(max(optimal, low), high)
        square += output[i] * output[i]
    return float(np.sqrt(square))


@subkernel
def _chance(log_odds: float) -> float:
    return 1 / (1 + np.exp(-log_odds)) if abs(log_odds) < _SURE else 1.0 * (log_odds > 0)
