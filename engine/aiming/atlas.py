"""The curves found so far. Each new curve starts from its neighbours, and the cheapest sheet wins."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from separatrix.controllers.arrays import wrap
from separatrix.engine.aiming.aimed_curve import AimedCurve
from separatrix.engine.aiming.nodes import Neighbourhood, Nodes, norm, on_other_sheet
from separatrix.engine.aiming.solver import Approach, CurveSolver
from separatrix.engine.arrays import Array, Indices, Mask
from separatrix.engine.parallel import parallel_map

_NEIGHBOURS = 24
_ATTEMPTS = 3  # neighbours to start from, for one target
_GAIN = 1e-3  # a sheet must be cheaper by this share to count as cheaper


class Atlas:
    def __init__(self, solver: CurveSolver) -> None:
        self.solver = solver
        self.curves: list[AimedCurve] = []
        self._period = solver.model.period
        self._nodes: Nodes | None = None
        self._beaten_until = np.zeros(0, dtype=np.int64)  # for each curve, the first node not known to be beaten
        self._compared = 0  # nodes that have been compared with their neighbours
        self._contested: set[tuple[int, int]] = set()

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

    def aim(self, targets: Array) -> list[AimedCurve | None]:
        """The cheapest curve found through each target. The atlas keeps them, and those that got part of the way."""
        if not len(targets):
            return []
        if self.curves:
            results = self._aim_from_neighbours(targets)
        else:
            results = parallel_map(self.solver.approach_from_target, list(targets), self.solver.monitor)
        self.add([curve for curve, _ in results])
        return [curve if arrived else None for curve, arrived in results]

    def contest(self, most: int) -> int:
        """Where a neighbouring sheet promises to be cheaper at a node, solve for it. Returns how often it was."""
        nodes = self.nodes
        defenders, rivals = np.array(self._challenges()[:most], dtype=np.int64).reshape(-1, 2).T
        winners = []
        for defender, rival, (curve, arrived) in zip(
            defenders, rivals, self._continue(rivals, nodes.z[defenders]), strict=True
        ):
            self._contested.add((int(nodes.curve[defender]), int(nodes.curve[rival])))
            if curve and arrived and curve.value[0] < (1 - _GAIN) * nodes.value[defender]:
                winners.append(curve)
                # Whatever leads to a beaten node is beaten too.
                self._beaten_until[nodes.curve[defender]] = nodes.position[defender] + 1
        self.add(winners)
        return len(winners)

    @cached_property
    def _search(self) -> tuple[Indices, Neighbourhood]:
        rows = np.flatnonzero(self.unbeaten)
        return rows, Neighbourhood(self.nodes.z[rows], self._period)

    def _aim_from_neighbours(self, targets: Array) -> list[Approach]:
        """First from the easiest neighbour; then from others, if that failed or their sheet promises to be cheaper."""
        unbeaten, neighbourhood = self._search
        rows = unbeaten[neighbourhood.nearest(targets, _NEIGHBOURS)[1]]
        nearby = self.nodes[rows]
        offsets = wrap(targets[:, None] - nearby.z, self._period)
        change = norm(nearby.costate_at(offsets) - nearby.p) / (norm(nearby.p) + self.solver.costate_size)
        strain = norm(offsets) + change
        results = [Approach(None, False)] * len(targets)
        for _ in range(_ATTEMPTS):
            pending = np.flatnonzero(np.isfinite(strain).any(axis=1))
            easiest = strain[pending].argmin(axis=1)
            for i, attempt in zip(pending, self._continue(rows[pending, easiest], targets[pending]), strict=True):
                results[i] = min(results[i], attempt, key=_merit)
            tried = nearby.curve[pending] == nearby.curve[pending, easiest][:, None]
            strain[pending] = np.where(tried, np.inf, strain[pending])
            if reached := {i: curve for i in pending if (curve := results[i].curve) and results[i].arrived}:
                done = np.array(list(reached))
                rivals = _promising(nearby[done], offsets[done], Nodes.at_starts(list(reached.values())))
                strain[done] = np.where(rivals > _GAIN, strain[done], np.inf)
        return results

    def _continue(self, rows: Indices, targets: Array) -> list[Approach]:
        """From each node's curve to its target, taking as many turns as that curve does."""
        nodes = self.nodes[rows]
        starts = nodes.z + wrap(targets - nodes.z, self._period)
        too_short = norm(nodes.z) < 0.2 * norm(starts)  # such a tail is a worse guess than LQR's curve

        def approach(i: int) -> Approach:
            if too_short[i]:
                return self.solver.approach_from_target(starts[i])
            return self.solver.approach(self.curves[nodes.curve[i]].tail(nodes.position[i]), starts[i])

        return parallel_map(approach, range(len(rows)), self.solver.monitor)

    def _challenges(self) -> list[tuple[int, int]]:
        """At most one (defender, rival) pair of nodes for each curve, the largest promised gain first."""
        rows, neighbourhood = self._search
        curve_of = self.nodes.curve
        # Pairs of older nodes have been looked at before; a new node may be defender or rival.
        fresh = self.nodes[rows[rows >= self._compared]]
        ours, self._compared = rows[rows >= self._compared], len(self.nodes)
        if not len(ours):
            return []
        theirs = rows[neighbourhood.nearest(fresh.z, _NEIGHBOURS // 2)[1]]
        defenders = np.concatenate([np.repeat(ours, theirs.shape[1]), theirs.ravel()])
        rivals = np.concatenate([theirs.ravel(), np.repeat(ours, theirs.shape[1])])
        defending, rivalling = self.nodes[defenders], self.nodes[rivals]
        offsets = wrap(defending.z - rivalling.z, self._period)
        gains = _promising(rivalling[:, None], offsets[:, None], defending)[:, 0]
        hopeful = np.flatnonzero(gains > 3 * _GAIN)
        chosen: dict[int, tuple[float, int, int]] = {}
        # A curve's latest node settles the fate of the earlier ones; for that node, the nearest rival is taken.
        for i in hopeful[np.lexsort((norm(offsets[hopeful]), -defenders[hopeful]))]:
            curves = int(curve_of[defenders[i]]), int(curve_of[rivals[i]])
            if curves not in self._contested:
                chosen.setdefault(curves[0], (gains[i], defenders[i], rivals[i]))
        return [(defender, rival) for _, defender, rival in sorted(chosen.values(), reverse=True)]


def _promising(rivals: Nodes, offsets: Array, holders: Nodes) -> Array:
    """(k, j): the share of each holder's cost that its rivals expect to save, or 0 if they are on the same sheet."""
    gains = 1 - rivals.value_at(offsets) / np.maximum(holders.value[:, None], 1e-300)
    return np.where(on_other_sheet(rivals, offsets, holders.p[:, None], holders.hessian[:, None]), gains, 0.0)


def _merit(approach: Approach) -> tuple[bool, bool, float]:
    """Smaller is better. Of the curves that fell short, the first stays."""
    curve, arrived = approach
    return not arrived, curve is None, float(curve.value[0]) if curve and arrived else 0.0
