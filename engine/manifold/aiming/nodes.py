"""The nodes of many curves, side by side, with what each knows about V nearby."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree

from separatrix.controllers.arrays import wrap
from separatrix.engine.basics.arrays import Array, Indices, Mask
from separatrix.engine.manifold.aiming.aimed_curve import AimedCurve


@dataclass(frozen=True)
class Nodes:
    """Every array has a row for each node. Indexing picks rows, in any shape."""

    z: Array
    p: Array
    value: Array
    hessian: Array  # empty, unless asked for: among many states the Hessians are most of a design's memory
    dwell: Array  # the time that the curve spends near the node
    sensitivity: Array  # as on a held curve, and otherwise 1
    curve: Indices
    position: Indices  # along its curve

    @classmethod
    def of(cls, curves: Sequence[AimedCurve], first_number: int = 0) -> "Nodes":
        lengths = np.array([len(curve.t) for curve in curves])
        y = np.concatenate([curve.y for curve in curves])
        t = np.concatenate([[0.0], *(curve.t for curve in curves), [0.0]])
        steps = np.maximum(t[1:] - t[:-1], 0.0)
        sensitivities = [np.ones(len(each.t)) if each.sensitivity is None else each.sensitivity for each in curves]
        return cls(
            z=y[:, : y.shape[1] // 2],
            p=y[:, y.shape[1] // 2 :],
            value=np.concatenate([curve.value for curve in curves]),
            hessian=np.empty((len(y), 0, 0)),
            dwell=(steps[:-1] + steps[1:]) / 2,
            sensitivity=np.concatenate(sensitivities),
            curve=np.repeat(first_number + np.arange(len(curves)), lengths),
            position=np.arange(len(y)) - np.repeat(np.cumsum(lengths) - lengths, lengths),
        )

    def __len__(self) -> int:
        return len(self.value)

    def __getitem__(self, rows: Indices | Mask | tuple[slice, None]) -> "Nodes":
        return Nodes(*(column[rows] for column in vars(self).values()))

    def __add__(self, other: "Nodes") -> "Nodes":
        return Nodes(*map(np.concatenate, zip(vars(self).values(), vars(other).values(), strict=True)))

    def with_hessians(self, curves: Sequence[AimedCurve | None]) -> "Nodes":
        """From the curves that have these numbers."""
        places = zip(self.curve.ravel().tolist(), self.position.ravel().tolist(), strict=True)
        hessians = np.array([curve.hessian[node] for k, node in places if (curve := curves[k])], dtype=float)
        return replace(self, hessian=hessians.reshape(*self.z.shape, self.z.shape[-1]))

    @property
    def typical_cost(self) -> float:
        """The median over the curves' starts."""
        return abs(float(np.median(self.value[np.unique(self.curve, return_index=True)[1]]))) or 1.0

    def costate_at(self, offset: Array) -> Array:
        return np.asarray(self.p + np.einsum("...ij,...j->...i", self.hessian, offset))

    def value_at(self, offset: Array) -> Array:
        return np.asarray(self.value + np.einsum("...i,...i->...", self.p + self.costate_at(offset), offset) / 2)

    def saving_at(self, offset: Array, costs: Array) -> Array:
        """The share of the given costs that the nodes expect their own sheets to save there."""
        return np.asarray(1 - self.value_at(offset) / np.maximum(costs, 1e-300))


def on_other_sheet(nodes: Nodes, offset: Array, p: Array, hessian: Array, units: Array) -> Mask:
    """Whether the costate and Hessian found at these offsets from the nodes cannot belong to the nodes' sheets.

    On one sheet, the two ends' predictions of each other's costate err in the same direction, by nearly the same
    amount. Across sheets they err in opposite directions. Costates are measured after multiplying by `units`.
    """
    forward = nodes.costate_at(offset) - p
    backward = p - np.einsum("...ij,...j->...i", hessian, offset) - nodes.p
    apart, alike, ours, theirs = (norm(each @ units) for each in (forward - backward, forward + backward, p, nodes.p))
    return np.asarray(apart > 1.5 * alike + 0.1 * (ours + theirs))


class Neighbourhood:
    """Nearest-neighbour queries in which angles wrap."""

    def __init__(self, points: Array, period: Array) -> None:
        self._period = period
        self._tree = KDTree(
            self._folded(points), boxsize=period if period.any() else None, balanced_tree=False, compact_nodes=False
        )

    def nearest(self, points: Array, count: int) -> tuple[Array, Indices]:
        """(k, n) -> distances and positions, each (k, count), or narrower if there are fewer points."""
        distances, positions = self._tree.query(self._folded(points), np.arange(min(count, self._tree.n)) + 1)
        return distances, positions

    def within(self, point: Array, radius: float) -> list[int]:
        return list(self._tree.query_ball_point(self._folded(point), radius, return_sorted=False))

    def _folded(self, points: Array) -> Array:
        if not self._period.any():
            return points
        shifted = wrap(points, self._period) + self._period / 2
        return np.where(self._period > 0, np.clip(shifted, 0, np.nextafter(self._period, 0)), points)


def norm(vectors: Array) -> Array:
    return np.asarray(np.sqrt(np.einsum("...i,...i->...", vectors, vectors)))
