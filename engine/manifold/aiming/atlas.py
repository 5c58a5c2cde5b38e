"""The curves found so far. Each new curve starts from its neighbours, and the cheapest sheet wins."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from separatrix.controllers.arrays import wrap
from separatrix.engine.basics.arrays import Array, Indices, Mask
from separatrix.engine.compiled.parallel import parallel_map
from separatrix.engine.manifold.aiming.aimed_curve import AimedCurve
from separatrix.engine.manifold.aiming.nodes import Neighbourhood, Nodes, norm, on_other_sheet
from separatrix.engine.manifold.aiming.solver import Approach, CurveSolver

_NEIGHBOURS = 24
_ATTEMPTS = 3  # neighbours to start from, for one target
GAIN = 1e-3  # a sheet must be cheaper by this share to count as cheaper
_BATCH_ENTRIES = 8000  # n² times the points whose neighbours are sought at once, which bounds memory and delay


class Atlas:
    def __init__(self, solver: CurveSolver) -> None:
        self.solver = solver
        self.curves: list[AimedCurve] = []
        self._period = solver.model.period
        self.batch = _BATCH_ENTRIES // solver.model.n**2 + 16
        self._nodes: Nodes | None = None
        self._beaten_until = np.zeros(0, dtype=np.int64)  # for each curve, the first node not known to be beaten

    @property
    def nodes(self) -> Nodes:
        """Of every curve, in the order of finding."""
        assert self._nodes is not None
        return self._nodes

    @property
    def unbeaten(self) -> Mask:
        """The nodes where no cheaper sheet is known."""
        return self.nodes.position >= self._beaten_until[self.nodes.curve]

    def unbeaten_curves(self) -> list[AimedCurve]:
        """Each from its first unbeaten node."""
        pairs = zip(self.curves, self._beaten_until.tolist(), strict=True)
        return [curve.part(slice(first, None)) if first else curve for curve, first in pairs if first < len(curve.t)]

    def add(self, curves: Sequence[AimedCurve | None]) -> None:
        found = [curve for curve in curves if curve is not None]
        if found:
            nodes = Nodes.of(found, len(self.curves))
            self._nodes = nodes if self._nodes is None else self._nodes + nodes
            self._beaten_until = np.append(self._beaten_until, np.zeros(len(found), dtype=np.int64))
            self.curves += found
            self.__dict__.pop("_search", None)

    def aim(self, targets: Array, *, keep: bool = True) -> list[AimedCurve | None]:
        """The cheapest curve found through each target. The atlas keeps them, and those that got part of the way."""
        results: list[Approach] = []
        for first in range(0, len(targets), self.batch):
            batch = wrap(targets[first : first + self.batch], self._period)
            if self.curves:
                results += self._aim_from_neighbours(batch)
            else:
                results += parallel_map(self.solver.approach_from_target, list(batch), self.solver.monitor)
        if keep:
            self.add([curve for curve, _ in results])
        return [result.if_arrived for result in results]

    def mark_beaten(self, row: int) -> None:
        """Whatever leads to a beaten node is beaten too."""
        self._beaten_until[self.nodes.curve[row]] = self.nodes.position[row] + 1
        self.__dict__.pop("_search", None)

    def neighbours(self, points: Array, count: int) -> Indices:
        """(k, n) -> (k, count): the rows of the nearest unbeaten nodes."""
        unbeaten, neighbourhood = self._search
        return unbeaten[neighbourhood.nearest(points, count)[1]]

    @cached_property
    def _search(self) -> tuple[Indices, Neighbourhood]:
        rows = np.flatnonzero(self.unbeaten)
        return rows, Neighbourhood(self.nodes.z[rows], self._period)

    def _aim_from_neighbours(self, targets: Array) -> list[Approach]:
        """First from the easiest neighbour; then from others, if that failed or their sheet promises to be cheaper."""
        rows = self.neighbours(targets, _NEIGHBOURS)
        nearby = self.nodes[rows]
        offsets = wrap(targets[:, None] - nearby.z, self._period)
        change = norm(nearby.costate_at(offsets) - nearby.p) / (norm(nearby.p) + self.solver.costate_size)
        strain = norm(offsets) + change
        results = [Approach(None, False)] * len(targets)
        for _ in range(_ATTEMPTS):
            pending = np.flatnonzero(np.isfinite(strain).any(axis=1))
            easiest = strain[pending].argmin(axis=1)
            for i, attempt in zip(pending, self.continue_from(rows[pending, easiest], targets[pending]), strict=True):
                results[i] = min(results[i], attempt, key=_merit)
            tried = nearby.curve[pending] == nearby.curve[pending, easiest][:, None]
            strain[pending] = np.where(tried, np.inf, strain[pending])
            if reached := {i: curve for i in pending if (curve := results[i].if_arrived)}:
                done = np.array(list(reached))
                rivals, held = nearby[done], Nodes.at_starts(list(reached.values()))[:, None]
                promising = rivals.saving_at(offsets[done], held.value) > GAIN
                promising &= on_other_sheet(rivals, offsets[done], held.p, held.hessian)
                strain[done] = np.where(promising, strain[done], np.inf)
        return results

    def continue_from(self, rows: Indices, targets: Array) -> list[Approach]:
        """From each node's curve to its target, taking as many turns as that curve does."""
        nodes = self.nodes[rows]
        starts = nodes.z + wrap(targets - nodes.z, self._period)
        too_short = norm(nodes.z) < 0.2 * norm(starts)  # such a tail is a worse guess than LQR's curve

        def approach(i: int) -> Approach:
            if too_short[i]:
                return self.solver.approach_from_target(starts[i])
            return self.solver.approach(self.curves[nodes.curve[i]].tail(nodes.position[i]), starts[i])

        return parallel_map(approach, range(len(rows)), self.solver.monitor)


def _merit(approach: Approach) -> tuple[bool, bool, float]:
    """Smaller is better. Of the curves that fell short, the first stays."""
    curve, arrived = approach
    return not arrived, curve is None, float(curve.value[0]) if curve and arrived else 0.0
