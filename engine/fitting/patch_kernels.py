"""A local law, compiled. controllers/patches.py states the equations.

The table has a column for each patch, so that loops over patches vectorise. Its rows are the centre (n), the costate
(n), the value, then the hessian and the metric (n² each).
"""

import numpy as np

from separatrix.controllers.patches import SLACK, TINY, PatchLaw
from separatrix.engine.arrays import Array, Indices
from separatrix.engine.jit import subkernel


def pack_patches(law: PatchLaw) -> tuple[Array, Indices, Array, Array]:
    count = len(law.values)
    columns = law.centres, law.costates, law.values, law.hessians, law.metrics
    table = np.hstack([column.reshape(count, -1) for column in columns]).T.copy()
    return table, np.zeros((0, 2), np.int64), np.zeros((0, 0)), np.append(law.period, law.blend)


def patch_workspace_size(law: PatchLaw) -> int:
    count, n = law.centres.shape
    return (n + 2) * count + 2 * n


@subkernel
def _score(table: Array, period: Array, z: Array, offsets: Array, scores: Array, penalties: Array) -> None:
    n, count = len(period), table.shape[1]
    for k in range(count):
        scores[k] = table[2 * n, k]
        penalties[k] = 0.0
    for i in range(n):
        d_i = offsets[i * count : (i + 1) * count]
        turn, here = period[i], z[i]
        per_turn = 1 / turn if turn > 0 else 0.0
        centre, costate = table[i], table[n + i]
        for k in range(count):
            d = here - centre[k]
            d_i[k] = d - turn * np.floor(d * per_turn + 0.5)
            scores[k] += costate[k] * d_i[k]
        for j in range(i + 1):
            d_j = offsets[j * count : (j + 1) * count]
            hessian, metric = table[2 * n + 1 + i * n + j], table[2 * n + 1 + n * n + i * n + j]
            share = 0.5 if i == j else 1.0
            for k in range(count):
                product = share * d_i[k] * d_j[k]
                scores[k] += hessian[k] * product
                penalties[k] += 2 * metric[k] * product
    for k in range(count):
        penalties[k] *= np.sqrt(abs(penalties[k]))
        scores[k] += penalties[k]


@subkernel
def _predict(table: Array, offsets: Array, k: int, costate: Array) -> float:
    """Writes patch k's costate, and returns its error bound."""
    n, count = len(costate), table.shape[1]
    distance = pull = 0.0
    for i in range(n):
        costate[i] = table[n + i, k]
        pull_i = 0.0
        for j in range(n):
            costate[i] += table[2 * n + 1 + i * n + j, k] * offsets[j * count + k]
            pull_i += table[2 * n + 1 + n * n + i * n + j, k] * offsets[j * count + k]
        distance += pull_i * offsets[i * count + k]
        pull += pull_i * pull_i
    return float(3 * np.sqrt(abs(distance) * pull))


@subkernel
def patch_costate(table: Array, constants: Array, z: Array, costate: Array, workspace: Array) -> None:
    n, count = len(constants) - 1, table.shape[1]
    scores, penalties = workspace[:count], workspace[count : 2 * count]
    leading, other = workspace[2 * count : 2 * count + n], workspace[2 * count + n : 2 * count + 2 * n]
    offsets = workspace[2 * count + 2 * n :]
    _score(table, constants[:n], z, offsets, scores, penalties)
    leader, least = 0, scores[0]
    for k in range(count):
        if scores[k] < least:
            leader, least = k, scores[k]
    leader_error = _predict(table, offsets, leader, leading)
    size = total = 0.0
    for i in range(n):
        size += leading[i] ** 2
        costate[i] = 0.0
    for k in range(count):
        width = constants[n] * abs(least) + penalties[k] / 2 + TINY
        if scores[k] - least < width:
            allowed = _predict(table, offsets, k, other) + leader_error + SLACK * np.sqrt(size) + TINY
            apart = 0.0
            for i in range(n):
                apart += (other[i] - leading[i]) ** 2
            weight = (1 - (scores[k] - least) / width) ** 2 * min(max(2 - np.sqrt(apart) / allowed, 0.0), 1.0)
            total += weight
            for i in range(n):
                costate[i] += weight * other[i]
    for i in range(n):
        costate[i] /= total
