"""The curves found so far. Each new curve starts from its neighbours, and the cheapest sheet wins."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from separatrix.controllers.arrays import wrap
from separatrix.engine.aiming.aimed_curve import AimedCurve
from separatrix.engine.aiming.nodes import Neighbourhood, Nodes, on_other_sheet
from separatrix.engine.aiming.solver import CurveSolver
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
            rows, neighbourhood = self._search
            nearby = rows[neighbourhood.nearest(targets, _NEIGHBOURS)[1]]
        else:
            nearby = np.zeros((len(targets), 0), dtype=np.int64)
        results = parallel_map(lambda i: self._aim_at(targets[i], nearby[i]), range(len(targets)), self.solver.monitor)
        self.add([curve for curve, _ in results])
        return [curve if arrived else None for curve, arrived in results]

    def contest(self, most: int) -> int:
        """Where a neighbouring sheet promises to be cheaper at a node, solve for it. Returns how often it was."""
        challenges = self._challenges()[:most]
        nodes = self.nodes

        def challenge(pair: tuple[int, int]) -> AimedCurve | None:
            defender, rival = pair
            curve, arrived = self._continue(rival, nodes.z[defender])
            return curve if curve and arrived and curve.value[0] < (1 - _GAIN) * nodes.value[defender] else None

        winners = parallel_map(challenge, challenges, self.solver.monitor)
        for (defender, rival), winner in zip(challenges, winners, strict=True):
            self._contested.add((defender, int(nodes.curve[rival])))
            if winner is not None:  # whatever leads to a beaten node is beaten too
                self._beaten_until[nodes.curve[defender]] = nodes.position[defender] + 1
        self.add(winners)
        return sum(winner is not None for winner in winners)

    @cached_property
    def _search(self) -> tuple[Indices, Neighbourhood]:
        rows = np.flatnonzero(self.unbeaten)
        return rows, Neighbourhood(self.nodes.z[rows], self._period)

    def _aim_at(self, target: Array, rows: Indices) -> tuple[AimedCurve | None, bool]:
        if not len(rows):
            return self.solver.approach_from_target(target)
        nearby = self.nodes[rows]
        offsets = wrap(target - nearby.z, self._period)
        predicted = nearby.costate_at(offsets)
        strain = np.abs(offsets).max(axis=1) + np.abs(predicted - nearby.p).max(axis=1) / (
            np.abs(nearby.p).max(axis=1) + self.solver.costate_size
        )
        best, arrived = None, False
        for _ in range(_ATTEMPTS):
            choice = int(np.argmin(strain))
            if np.isinf(strain[choice]):
                break
            curve, success = self._continue(rows[choice], target)
            strain[nearby.curve == nearby.curve[choice]] = np.inf
            if curve is None or (arrived and not success):
                continue
            if best is None or success > arrived or (success and curve.value[0] < best.value[0]):
                best, arrived = curve, success
            if arrived:
                promising = nearby.value_at(offsets) < (1 - _GAIN) * best.value[0]
                strain[~(promising & on_other_sheet(nearby, offsets, best.p[0], best.hessian[0]))] = np.inf
        return best, arrived

    def _continue(self, row: int, target: Array) -> tuple[AimedCurve | None, bool]:
        """From one node's curve to the target, taking as many turns as that curve does."""
        z = self.nodes.z[row]
        start = z + wrap(target - z, self._period)
        if np.abs(z).max() < 0.2 * np.abs(start).max():  # so short a tail is a worse guess than LQR's curve
            return self.solver.approach_from_target(start)
        return self.solver.approach(self.curves[self.nodes.curve[row]].tail(self.nodes.position[row]), start)

    def _challenges(self) -> list[tuple[int, int]]:
        """At most one (defender, rival) pair of nodes for each curve, the largest promised gain first."""
        rows, neighbourhood = self._search
        nodes = self.nodes[rows]
        nearest = neighbourhood.nearest(nodes.z, _NEIGHBOURS // 2)[1]
        rivals = nodes[nearest]
        offsets = wrap(nodes.z[:, None] - rivals.z, self._period)
        gains = 1 - rivals.value_at(offsets) / np.maximum(nodes.value[:, None], 1e-300)
        gains[~on_other_sheet(rivals, offsets, nodes.p[:, None], nodes.hessian[:, None])] = 0
        chosen: dict[int, tuple[float, int, int]] = {}
        for node, rank in zip(*np.nonzero(gains > 3 * _GAIN), strict=True):
            defender, rival, curve = int(rows[node]), int(rows[nearest[node, rank]]), int(nodes.curve[node])
            # Later nodes overwrite earlier ones, whose fate they settle; for one node, the nearest rival stays.
            fresh = (defender, int(self.nodes.curve[rival])) not in self._contested
            if fresh and (curve not in chosen or chosen[curve][1] != defender):
                chosen[curve] = (gains[node, rank], defender, rival)
        return [(defender, rival) for _, defender, rival in sorted(chosen.values(), reverse=True)]
