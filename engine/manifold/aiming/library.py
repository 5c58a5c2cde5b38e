"""The curves found so far. They are what a law is fitted to, and where the search for a new curve begins."""

import copy
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from separatrix.engine.basics.arrays import Array, Indices, Mask
from separatrix.engine.manifold.aiming.aimed_curve import AimedCurve
from separatrix.engine.manifold.aiming.nodes import Neighbourhood, Nodes

_BATCH_ENTRIES = 8000  # n² times the points whose neighbours are sought at once, which bounds memory and delay
_FULL = 1_500_000  # nodes times n + 3: with all copies, about 220 MB


class CurveLibrary:
    def __init__(self, period: Array) -> None:
        self.period = period
        self.curves: list[AimedCurve] = []
        self.on_new_sheets: list[AimedCurve] = []  # those of the curves that displaced another
        self.batch = _BATCH_ENTRIES // len(period) ** 2 + 16
        self._nodes: Nodes | None = None
        self._dominated_until = np.zeros(0, dtype=np.int64)  # for each curve, the first node not known to be dominated

    @property
    def nodes(self) -> Nodes:
        """Of every curve, in the order of finding."""
        assert self._nodes is not None
        return self._nodes

    @property
    def is_full(self) -> bool:
        return bool(self.curves) and len(self.nodes) * (len(self.period) + 3) > _FULL

    @property
    def undominated(self) -> Mask:
        """The nodes where no cheaper sheet is known."""
        return self.nodes.position >= self._dominated_until[self.nodes.curve]

    def undominated_curves(self) -> list[AimedCurve]:
        """Each from its first undominated node."""
        pairs = zip(self.curves, self._dominated_until.tolist(), strict=True)
        return [curve.part(slice(first, None)) if first else curve for curve, first in pairs if first < len(curve.t)]

    def with_hessians(self, rows: Indices | Mask) -> Nodes:
        return self.nodes[rows].with_hessians(self.curves)

    def as_held(self, held: Sequence[AimedCurve | None]) -> tuple[Nodes, Mask]:
        """The nodes of these counterparts of the curves, under the same numbers, and those that are undominated."""
        numbers = np.array([number for number, curve in enumerate(held) if curve], dtype=np.int64)
        nodes = Nodes.of([curve for curve in held if curve])
        since = [np.append(self.curves[k].t, np.inf)[self._dominated_until[k]] for k in numbers]
        undominated = np.concatenate([curve.t >= time for curve, time in zip(filter(None, held), since, strict=True)])
        return replace(nodes, curve=numbers[nodes.curve]), undominated

    def add(self, curves: Sequence[AimedCurve | None]) -> None:
        found = [curve for curve in curves if curve is not None]
        if found:
            nodes = Nodes.of(found, len(self.curves))
            self._nodes = nodes if self._nodes is None else self._nodes + nodes
            self._dominated_until = np.append(self._dominated_until, np.zeros(len(found), dtype=np.int64))
            self.curves += found
            self.on_new_sheets = self.on_new_sheets + [curve for curve in found if curve.is_on_new_sheet]
            self.__dict__.pop("_search", None)

    def snapshot(self) -> "CurveLibrary":
        """A copy that later changes leave alone, for a search on another thread."""
        other = copy.copy(self)
        other.curves, other._dominated_until = list(self.curves), self._dominated_until.copy()
        return other

    def mark_dominated(self, row: int) -> None:
        """Whatever leads to a dominated node is dominated too."""
        self._dominated_until[self.nodes.curve[row]] = self.nodes.position[row] + 1
        self.__dict__.pop("_search", None)

    def neighbours(self, points: Array, count: int) -> Indices:
        """(k, n) -> (k, count): the rows of the nearest undominated nodes."""
        undominated, neighbourhood = self._search
        return undominated[neighbourhood.nearest(points, count)[1]]

    @cached_property
    def _search(self) -> tuple[Indices, Neighbourhood]:
        rows = np.flatnonzero(self.undominated)
        return rows, Neighbourhood(self.nodes.z[rows], self.period)
