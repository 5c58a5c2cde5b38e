"""Fitting the local law: as few nodes as will do become patches, each trusted as far as the other nodes bear it out."""

from typing import NamedTuple

import numpy as np

from separatrix.controllers.patches import PatchLaw
from separatrix.engine.aiming.nodes import Nodes
from separatrix.engine.arrays import Array
from separatrix.engine.jit import kernel, subkernel
from separatrix.engine.progress import Monitor

# A patch's penalty is this many times the least that keeps it above V at every node. It is generous so that, among
# sparse nodes, the near patch leads and not the optimistic one.
_SAFETY = 8.0
_LEAST_FACTOR = 0.1
_SMALL_COST = 0.01  # of a typical start's, below which the tolerance stops shrinking
_NOISE, _BLEND = 0.05, 0.1  # as shares of the tolerance
_PAIRS_PER_CALL = 10_000_000  # between two chances to cancel


class _Field(NamedTuple):
    """A column for each node."""

    z: Array  # (n, k)
    lowest: Array  # no patch may score below this
    highest: Array  # a node that scores above this gets a patch
    scores: Array  # the least so far
    work: Array  # (n + 2, k)


def fit_patches(nodes: Nodes, P: Array, period: Array, tolerance: float, monitor: Monitor) -> PatchLaw:
    """`tolerance` is the share by which the law's bound on V may exceed a node's V before that node gets a patch."""
    n, typical = len(P), nodes.typical_cost
    nodes = nodes[np.argsort(nodes.value, kind="stable")]
    z, p = (np.vstack([np.zeros(n), part]) for part in (nodes.z, nodes.p))
    values, hessians = np.append(0.0, nodes.value), np.concatenate([_symmetric(P[None]), nodes.hessian])
    shapes = _shapes(values, hessians, P, typical)
    field = _Field(
        z=z.T.copy(),
        lowest=values - _NOISE * tolerance * np.abs(values),
        highest=values + tolerance * (np.abs(values) + _SMALL_COST * typical),
        scores=np.full(len(z), np.inf),
        work=np.empty((n + 2, len(z))),
    )
    factors, done = np.zeros(len(z)), 0
    while done < len(z):
        monitor.check()
        done = _choose(field, p, values, hessians, shapes, period, factors, done, _PAIRS_PER_CALL // len(z) + 1)
    chosen = np.flatnonzero(factors)
    metrics = _symmetric(shapes[chosen] * factors[chosen, None, None] ** (2 / 3))
    return PatchLaw(z[chosen], values[chosen], p[chosen], hessians[chosen], metrics, period, _BLEND * tolerance)


def _symmetric(matrices: Array) -> Array:
    return (matrices + matrices.transpose(0, 2, 1)) / 2


def _shapes(values: Array, hessians: Array, P: Array, typical: float) -> Array:
    """Metrics, up to a factor. V departs from a quadratic soonest in the directions in which it curves most."""
    curvatures, axes = np.linalg.eigh(hessians)
    size = (np.abs(values) + 0.1 * typical)[:, None, None]
    unsigned = (axes * np.abs(curvatures)[:, None]) @ axes.transpose(0, 2, 1)
    return np.asarray((unsigned + 0.05 * P + 0.02 * size * np.eye(len(P))) / np.cbrt(size))


@kernel
def _choose(
    field: _Field,
    p: Array,
    values: Array,
    hessians: Array,
    shapes: Array,
    period: Array,
    factors: Array,
    first: int,
    most: int,
) -> int:
    """From node `first` on, write the penalty factors of at most `most` new patches. Returns where it stopped."""
    n, count = field.z.shape
    predicted, penalties, lowest, scores = field.work[n], field.work[n + 1], field.lowest, field.scores
    for k in range(first, count):
        if scores[k] <= field.highest[k]:
            continue
        if most == 0:
            return k
        most -= 1
        _predict_everywhere(field.z, k, p[k], values[k], hessians[k], shapes[k], period, field.work)
        least = _LEAST_FACTOR / _SAFETY
        for j in range(count):
            if lowest[j] - predicted[j] > least * penalties[j] and penalties[j] > 0:
                least = (lowest[j] - predicted[j]) / penalties[j]
        factors[k] = factor = _SAFETY * least
        for j in range(count):
            scores[j] = min(scores[j], predicted[j] + factor * penalties[j])
    return int(count)


@subkernel
def _predict_everywhere(
    z: Array, centre: int, p: Array, value: float, hessian: Array, shape: Array, period: Array, work: Array
) -> None:
    """Writes one patch's quadratic and its penalty, at every node, to the last two rows of `work`."""
    n, count = z.shape
    predicted, penalties = work[n], work[n + 1]
    for k in range(count):
        predicted[k], penalties[k] = value, 0.0
    for i in range(n):
        d_i, z_i, turn, here, slope = work[i], z[i], period[i], z[i, centre], p[i]
        per_turn = 1 / turn if turn > 0 else 0.0
        for k in range(count):
            d = z_i[k] - here
            d_i[k] = d - turn * np.floor(d * per_turn + 0.5)
            predicted[k] += slope * d_i[k]
        for j in range(i + 1):
            d_j, share = work[j], 0.5 if i == j else 1.0
            curvature, steepness = share * hessian[i, j], 2 * share * shape[i, j]
            for k in range(count):
                product = d_i[k] * d_j[k]
                predicted[k] += curvature * product
                penalties[k] += steepness * product
    for k in range(count):
        penalties[k] *= np.sqrt(abs(penalties[k]))
