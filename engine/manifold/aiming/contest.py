"""Where sheets of the manifold overlap, finding out which is cheaper."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from separatrix.controllers.arrays import wrap
from separatrix.engine.basics.arrays import Indices
from separatrix.engine.manifold.aiming.aimed_curve import GAIN
from separatrix.engine.manifold.aiming.atlas import Atlas
from separatrix.engine.manifold.aiming.nodes import norm, on_other_sheet
from separatrix.engine.manifold.aiming.search import Curves, Search

_NEIGHBOURS = 12  # nodes; enough to meet those of a few other curves
_MOST_ENTRIES = 200_000  # n² times the nodes compared at once: among many states, finding neighbours is slow


class _Rivalry(NamedTuple):
    gain: float
    defender: int  # rows of the atlas's nodes
    rival: int
    distance: float


class Contest:
    def __init__(self, atlas: Atlas, search: Search) -> None:
        self._atlas, self._search = atlas, search
        self._compared = 0  # nodes that have been compared with their neighbours
        self._decided: set[tuple[int, int]] = set()  # pairs of curves
        self._challenged: set[tuple[int, int]] = set()  # pairs of a curve and a champion

    def hold(self, most: int) -> int:
        """Where a neighbouring sheet promises to be cheaper at a node, solve for it. Returns how often it was."""
        atlas, nodes, challenges = self._atlas, self._atlas.nodes, self._challenges()[:most]
        defenders, rivals = np.array([(pair.defender, pair.rival) for pair in challenges], np.int64).reshape(-1, 2).T
        winners = []
        curves = self._search.from_nodes(atlas, rivals, nodes.z[defenders], [None] * len(rivals))
        for pair, curve in zip(challenges, curves, strict=True):
            self._decided.add(self._curves(pair))
            if winner := curve and curve.against(nodes.value[pair.defender]):
                winners.append(winner)
                atlas.mark_beaten(pair.defender)
        atlas.add(winners)
        return len(winners) + self._spread_champions()

    def scout(self, count: int, tries: int, rng: np.random.Generator) -> None:
        """Look for other sheets through the starts of the dearest curves."""
        rows = self._unbeaten_starts()[:count]
        known, starts = self._curves_at(rows), self._atlas.nodes.z[rows]
        self._displace(rows, known, self._search.from_scouts(starts, known, tries, rng))

    def _spread_champions(self) -> int:
        """Each curve's start is challenged once by each champion that becomes its nearest."""
        atlas, rows = self._atlas, self._unbeaten_starts()
        if not atlas.champions:
            return 0
        champions = atlas.nearest_champions(atlas.nodes.z[rows])
        pairs = list(zip(atlas.nodes.curve[rows].tolist(), champions.tolist(), strict=True))
        rows = rows[[pair not in self._challenged for pair in pairs]]
        self._challenged.update(pairs)
        known = self._curves_at(rows)
        return self._displace(rows, known, self._search.from_champions(atlas, atlas.nodes.z[rows], known))

    def _displace(self, rows: Indices, known: Curves, found: Curves) -> int:
        """Nothing says how far along a displaced curve stays the dearer, so all of it goes."""
        winners = [(row, old, new) for row, old, new in zip(rows, known, found, strict=True) if old and new is not old]
        for row, old, new in winners:
            self._atlas.mark_beaten(row + (len(old.t) - 1 if new and new.is_champion else 0))
        self._atlas.add([new for _, _, new in winners])
        return len(winners)

    def _unbeaten_starts(self) -> Indices:
        """The dearest first."""
        nodes = self._atlas.nodes
        rows = np.flatnonzero(self._atlas.unbeaten & (nodes.position == 0))
        return rows[np.argsort(-nodes.value[rows], kind="stable")]

    def _curves_at(self, rows: Indices) -> Curves:
        return [self._atlas.curves[number] for number in self._atlas.nodes.curve[rows]]

    def _challenges(self) -> list[_Rivalry]:
        """At most one for each defending curve, the largest promised gain first."""
        rows, batch = np.flatnonzero(self._atlas.unbeaten), self._atlas.batch
        fresh, self._compared = rows[rows >= self._compared], len(self._atlas.nodes)
        fresh = fresh[:: len(fresh) * len(self._atlas.period) ** 2 // _MOST_ENTRIES + 1]
        pairs = [pair for k in range(0, len(fresh), batch) for pair in self._rivalries(fresh[k : k + batch])]
        chosen: dict[int, _Rivalry] = {}
        # A curve's latest node settles the fate of the earlier ones; for that node, the nearest rival is taken.
        for pair in sorted(pairs, key=lambda pair: (-pair.defender, pair.distance)):
            if (curves := self._curves(pair)) not in self._decided:
                chosen.setdefault(curves[0], pair)
        return sorted(chosen.values(), reverse=True)

    def _rivalries(self, rows: Indices) -> Iterator[_Rivalry]:
        """Between these nodes and their neighbours, either way round."""
        nodes = self._atlas.nodes
        self._search.solver.monitor.check()
        others = self._atlas.neighbours(nodes.z[rows], _NEIGHBOURS)
        ours, theirs = nodes[rows][:, None], nodes[others]
        offsets = wrap(ours.z - theirs.z, self._atlas.period)
        i, j = np.nonzero(on_other_sheet(theirs, offsets, ours.p, ours.hessian))
        defenders, rivals = np.concatenate([rows[i], others[i, j]]), np.concatenate([others[i, j], rows[i]])
        offsets = np.concatenate([offsets[i, j], -offsets[i, j]])
        gains = nodes[rivals].saving_at(offsets, nodes.value[defenders])
        return map(
            _Rivalry, *(column[gains > 3 * GAIN].tolist() for column in (gains, defenders, rivals, norm(offsets)))
        )

    def _curves(self, pair: _Rivalry) -> tuple[int, int]:
        return int(self._atlas.nodes.curve[pair.defender]), int(self._atlas.nodes.curve[pair.rival])
