"""A network law, compiled. controllers/laws/network/law.py states the equations."""

from typing import Any

import numpy as np
from numba import carray

from separatrix.controllers.laws.network.law import DeepNetworkLaw, NetworkLaw
from separatrix.engine.basics.arrays import Array
from separatrix.engine.compiled.jit import addressed, subkernel
from separatrix.engine.laws.kind import NativeLaw

EXTENT = 4  # the place in a table of its first array


def deeper_layers(law: NetworkLaw) -> Array:
    return law.deeper if isinstance(law, DeepNetworkLaw) else np.zeros((0, *law.second.shape))


def compile_network(law: NetworkLaw) -> NativeLaw:
    """The table holds n, the width, the core and the depth, then the arrays. The last is transposed, for long rows."""
    n, width, deeper = len(law.extent), law.first.shape[1], deeper_layers(law)
    arrays = law.extent, law.metric, law.linear, law.first, law.second, deeper, law.last.T
    table = np.concatenate([[n, width, law.core, len(deeper)], *(array.ravel() for array in arrays)])
    return NativeLaw(_costate(), table, 2 * (n + width + 2))


@addressed
def _costate(pointer: Any, z: Any, costate: Any, workspace: Any) -> None:
    n, width, core, depth = int(pointer[0]), int(pointer[1]), pointer[2], int(pointer[3])
    metric, linear, first = EXTENT + n, EXTENT + n + n * n, EXTENT + n + 2 * n * n
    second = first + (2 * n + 2) * width
    last = second + (depth + 1) * (width + 1) * width
    table, work = carray(pointer, last + (width + 1) * n), carray(workspace, 2 * (n + width + 2))
    y, lower, upper = work[: 2 * n + 2], work[2 * n + 2 : 2 * n + width + 3], work[2 * n + width + 3 :]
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
        _hidden_layer(upper, table[second + layer * (width + 1) * width :], lower)
        for j in range(width):
            upper[j] += lower[j]
    for j in range(n):
        weights, total = table[last + j * (width + 1) :], 0.0
        for i in range(width + 1):
            total += upper[i] * weights[i]
        total *= abs(level) * nearness
        for i in range(n):
            total += y[i] * table[linear + i * n + j]
        costate[j] = stretch * total


@subkernel
def _hidden_layer(signals: Array, weights: Array, sums: Array) -> None:
    """Writes ramp(signals·weights), then a 1. Two rows at a time halve the passes over the sums."""
    width, count = len(sums) - 1, len(signals)
    for j in range(width):
        sums[j] = 0.0
    for i in range(0, count, 2):
        other = min(i + 1, count - 1)
        a, b = signals[i], signals[other] if other > i else 0.0
        row, next_row = weights[i * width :], weights[other * width :]
        for j in range(width):
            sums[j] += a * row[j] + b * next_row[j]
    for j in range(width):
        sums[j] *= (1 + sums[j] / np.sqrt(1 + sums[j] * sums[j])) / 2
    sums[width] = 1.0
