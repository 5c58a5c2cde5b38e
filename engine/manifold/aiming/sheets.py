"""Where sheets of the manifold overlap, finding out which is cheaper."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from separatrix.controllers.arrays import wrap
from separatrix.engine.basics.arrays import Indices
from separatrix.engine.manifold.aiming.aimed_curve import GAIN
from separatrix.engine.manifold.aiming.library import CurveLibrary
from separatrix.engine.manifold.aiming.nodes import norm, on_other_sheet
from separatrix.engine.manifold.aiming.search import Curves, Search

_NEIGHBOURS = 12  # nodes; enough to meet those of a few other curves
_MOST_ENTRIES = 200_000  # n² times the nodes compared at once: among many states, finding neighbours is slow


class _Overlap(NamedTuple):
    gain: float
    incumbent: int  # rows of the library's nodes
    neighbour: int
    distance: float


class SheetComparison:
    def __init__(self, library: CurveLibrary, search: Search) -> None:
        self._library, self._search = library, search
        self._compared = 0  # nodes that have been compared with their neighbours
        self._decided: set[tuple[int, int]] = set()  # pairs of curves
        self._tried: set[tuple[int, int]] = set()  # pairs of a curve and one on a new sheet

    def compare(self, most: int) -> int:
        """Where a neighbouring sheet promises to be cheaper at a node, solve for it. Returns how often it was."""
        library, nodes, overlaps = self._library, self._library.nodes, self._promising()[:most]
        pairs, better = [(pair.incumbent, pair.neighbour) for pair in overlaps], []
        incumbents, neighbours = np.array(pairs, np.int64).reshape(-1, 2).T
        curves = self._search.from_nodes(library, neighbours, nodes.z[incumbents], [None] * len(neighbours))
        for pair, curve in zip(overlaps, curves, strict=True):
            self._decided.add(self._curves(pair))
            if cheaper := curve and curve.against(nodes.value[pair.incumbent]):
                better.append(cheaper)
                library.mark_dominated(pair.incumbent)
        library.add(better)
        return len(better) + self._spread_new_sheets()

    def search_for_others(self, count: int, tries: int, rng: np.random.Generator) -> None:
        """Look for other sheets through the starts of the costliest curves, and follow them to the other starts."""
        rows = self._undominated_starts()
        known, starts = self._curves_at(rows), self._library.nodes.z[rows]
        found = self._search.from_multistart(starts[:count], known[:count], tries, rng) + known[count:]
        self._displace(rows, known, self._search.spreading(starts, known, found))

    def _spread_new_sheets(self) -> int:
        """Each curve's start is tried once from each curve on a new sheet that becomes its nearest."""
        library, rows = self._library, self._undominated_starts()
        if not library.on_new_sheets:
            return 0
        nearest = self._search.nearest(library.on_new_sheets, library.nodes.z[rows])
        pairs = list(zip(library.nodes.curve[rows].tolist(), nearest.tolist(), strict=True))
        rows = rows[[pair not in self._tried for pair in pairs]]
        self._tried.update(pairs)
        known = self._curves_at(rows)
        return self._displace(rows, known, self._search.from_new_sheets(library, library.nodes.z[rows], known))

    def _displace(self, rows: Indices, known: Curves, found: Curves) -> int:
        """Nothing says how far along a displaced curve stays the costlier, so all of it goes."""
        better = [(row, old, new) for row, old, new in zip(rows, known, found, strict=True) if old and new is not old]
        for row, old, new in better:
            self._library.mark_dominated(row + (len(old.t) - 1 if new and new.is_on_new_sheet else 0))
        self._library.add([new for _, _, new in better])
        return len(better)

    def _undominated_starts(self) -> Indices:
        """The costliest first."""
        nodes = self._library.nodes
        rows = np.flatnonzero(self._library.undominated & (nodes.position == 0))
        return rows[np.argsort(-nodes.value[rows], kind="stable")]

    def _curves_at(self, rows: Indices) -> Curves:
        return [self._library.curves[number] for number in self._library.nodes.curve[rows]]

    def _promising(self) -> list[_Overlap]:
        """At most one for each incumbent curve, the largest promised gain first."""
        rows, batch = np.flatnonzero(self._library.undominated), self._library.batch
        fresh, self._compared = rows[rows >= self._compared], len(self._library.nodes)
        fresh = fresh[:: len(fresh) * len(self._library.period) ** 2 // _MOST_ENTRIES + 1]
        pairs = [pair for k in range(0, len(fresh), batch) for pair in self._overlaps(fresh[k : k + batch])]
        chosen: dict[int, _Overlap] = {}
        # A curve's latest node decides for the earlier ones; for that node, the nearest neighbour is taken.
        for pair in sorted(pairs, key=lambda pair: (-pair.incumbent, pair.distance)):
            if (curves := self._curves(pair)) not in self._decided:
                chosen.setdefault(curves[0], pair)
        return sorted(chosen.values(), reverse=True)

    def _overlaps(self, rows: Indices) -> Iterator[_Overlap]:
        """Between these nodes and their neighbours, either way round."""
        nodes = self._library.nodes
        self._search.solver.monitor.check()
        others = self._library.neighbours(nodes.z[rows], _NEIGHBOURS)
        ours, theirs = self._library.with_hessians(rows)[:, None], self._library.with_hessians(others)
        offsets = wrap(ours.z - theirs.z, self._library.period)
        i, j = np.nonzero(on_other_sheet(theirs, offsets, ours.p, ours.hessian, self._search.solver.costate_units))
        incumbents, neighbours = np.concatenate([rows[i], others[i, j]]), np.concatenate([others[i, j], rows[i]])
        offsets = np.concatenate([offsets[i, j], -offsets[i, j]])
        gains = self._library.with_hessians(neighbours).saving_at(offsets, nodes.value[incumbents])
        return map(
            _Overlap, *(column[gains > 3 * GAIN].tolist() for column in (gains, incumbents, neighbours, norm(offsets)))
        )

    def _curves(self, pair: _Overlap) -> tuple[int, int]:
        return int(self._library.nodes.curve[pair.incumbent]), int(self._library.nodes.curve[pair.neighbour])
