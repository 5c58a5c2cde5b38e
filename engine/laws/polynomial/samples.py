"""Choosing and weighting the points of the curves that a polynomial is fitted to."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from separatrix.engine.basics.arrays import Array, Indices
from separatrix.engine.manifold.aiming.nodes import Nodes
from separatrix.engine.manifold.curve import Curve
from separatrix.engine.model import Model

# Below this share of a typical start's cost, errors count as absolute. The pin looks after that region.
_SMALL_COST = 0.02
# Far out, curves are too sparse to fix a polynomial's slope across them, and the loop's stability hangs on that slope.
# Moving each node aside by up to this many half-ranges, along the manifold's tangent, supplies it.
_SHIFT = 0.015


class Samples(NamedTuple):
    z: Array  # (k, n)
    p: Array  # (k, n)
    weights: Array  # (k,), on the squared errors


def pick(length: int, count: int, rng: np.random.Generator) -> Indices:
    """The paper's choice along a curve: its far end, and the rest at random."""
    return np.append(0, 1 + rng.choice(length - 1, min(count, length) - 1, replace=False))


def sphere_samples(model: Model, curves: Sequence[Curve], per_curve: int, rng: np.random.Generator) -> Samples:
    """As in the paper: equal weights, and the target among the points."""
    rows = [pick(len(curve.t), per_curve, rng) for curve in curves]
    x = np.vstack([model.target, *(curve.x[row] for curve, row in zip(curves, rows, strict=True))])
    costates = np.vstack([np.zeros(model.n), *(curve.costate[row] for curve, row in zip(curves, rows, strict=True))])
    return Samples(model.scaled(x), costates * model.scale, np.ones(len(x)))


def node_samples(nodes: Nodes, emphasis: Array, per_curve: int | None, rng: np.random.Generator) -> Samples:
    """A relative costate error e held for a time dt costs a share of about e²·dt: hence the weights.

    `emphasis` has a factor for each curve.
    """
    if per_curve is not None:
        _, firsts, lengths = np.unique(nodes.curve, return_index=True, return_counts=True)
        nodes = nodes[np.concatenate([a + pick(k, per_curve, rng) for a, k in zip(firsts, lengths, strict=True)])]
    typical = nodes.typical_cost
    sizes = (nodes.p**2).sum(axis=1) + 0.3 * typical * (np.abs(nodes.value) + _SMALL_COST * typical)
    shifts = _SHIFT * rng.uniform(-1, 1, nodes.z.shape) * np.minimum(np.abs(nodes.z).max(axis=1, keepdims=True), 1)
    return Samples(nodes.z + shifts, nodes.costate_at(shifts), emphasis[nodes.curve] * nodes.dwell / sizes)
