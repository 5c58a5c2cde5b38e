"""A network law, compiled. controllers/laws/network/law.py states the equations."""

from typing import Any

import numpy as np
from numba import carray

from separatrix.controllers.laws.network.law import DeepNetworkLaw, NetworkLaw
from separatrix.engine.basics.arrays import Array
from separatrix.engine.compiled.dense import LONG_ROW, row_times
from separatrix.engine.compiled.jit import addressed, subkernel
from separatrix.engine.compiled.products import aligned
from separatrix.engine.laws.kind import NativeLaw

EXTENT = 4  # the place in a table of its first array


def deeper_layers(law: NetworkLaw) -> Array:
    return law.deeper if isinstance(law, DeepNetworkLaw) else np.zeros((0, *law.second.shape))


def widened(weights: Array) -> Array:
    """With at least one more column of zeros, up to whole long rows. A layer's last will carry the bias."""
    zeros = np.zeros((*weights.shape[:-1], LONG_ROW - weights.shape[-1] % LONG_ROW))
    return np.concatenate([weights, zeros], axis=-1)


def compile_network(law: NetworkLaw) -> NativeLaw:
    """The table holds n, the width, the core and the depth, then the arrays. The last is transposed, for long rows."""
    first, hidden = widened(law.first), widened(np.array([law.second, *deeper_layers(law)]))
    (_, rows, width), n = hidden.shape, len(law.extent)
    unused = np.zeros((len(hidden), width - rows, width))  # rows ahead of the bias
    hidden = np.concatenate([hidden[:, :-1], unused, hidden[:, -1:]], axis=1)
    last = np.concatenate([law.last[:-1], np.zeros((width - rows, n)), law.last[-1:]])
    head = np.concatenate([[n, width, law.core, len(hidden) - 1], law.extent, law.metric.ravel(), law.linear.ravel()])
    table = np.concatenate([widened(head), first.ravel(), hidden.ravel(), last.T.ravel()])
    return NativeLaw(_costate(), aligned(table), 2 * (n + width + 1))


@subkernel
def first_layer(n: int) -> int:
    """Its place in a table."""
    return ((EXTENT + n + 2 * n * n) // LONG_ROW + 1) * LONG_ROW


@addressed
def _costate(pointer: Any, z: Any, costate: Any, workspace: Any) -> None:
    n, width, core, depth = int(pointer[0]), int(pointer[1]), pointer[2], int(pointer[3])
    metric, linear, first = EXTENT + n, EXTENT + n + n * n, first_layer(n)
    second = first + (2 * n + 2) * width
    last = second + (depth + 1) * width * width
    table, work = carray(pointer, last + width * n), carray(workspace, 2 * (n + width + 1))
    y, lower, upper = work[: 2 * n + 2], work[2 * n + 2 : 2 * n + width + 2], work[2 * n + width + 2 :]
    stretch, level = 1.0, 0.0
    for i in range(n):
        stretch = max(stretch, abs(z[i]) / table[EXTENT + i])
    for i in range(n):
        y[i] = z[i] / stretch
    for i in range(n):
        for j in range(n):
            level += y[i] * table[metric + i * n + j] * y[j]
    nearness = 1 / np.sqrt(abs(level) + core)
    for i in range(n):
        y[n + i] = nearness * y[i]
    y[2 * n], y[2 * n + 1] = np.log(nearness), 1.0
    _hidden_layer(y, table[first:], lower)
    _hidden_layer(lower, table[second:], upper)
    for layer in range(1, depth + 1):
        _hidden_layer(upper, table[second + layer * width * width :], lower)
        for j in range(width):
            upper[j] += lower[j]
        upper[width - 1] = 1.0
    for j in range(n):
        weights, total = table[last + j * width :], 0.0
        for i in range(width):
            total += upper[i] * weights[i]
        total *= abs(level) * nearness
        for i in range(n):
            total += y[i] * table[linear + i * n + j]
        costate[j] = stretch * total


@subkernel
def _hidden_layer(signals: Array, weights: Array, sums: Array) -> None:
    """Writes ramp(signals·weights), with a 1 in the last place."""
    row_times(signals, weights, sums)
    for j in range(len(sums)):
        sums[j] *= (1 + sums[j] / np.sqrt(1 + sums[j] * sums[j])) / 2
    sums[len(sums) - 1] = 1.0
