"""Seeking a point of the unit cube at which no miss is above 0, where each try is costly and only roughly right.

Each miss is interpolated by radial basis functions, and the next try is where those promise most, at some distance
from the earlier ones. That is Regis and Shoemaker's CORS method, for the largest of several functions. A miss is
infinite where its figure does not exist.
"""

from collections import Counter
from collections.abc import Callable, Collection, Sequence

import numpy as np
from scipy.interpolate import RBFInterpolator
from scipy.spatial.distance import cdist

from separatrix.engine.basics.arrays import Array

Wanted = tuple[int, ...]  # the places of some misses

_FIRST_STEP = 0.25  # along each axis: a factor of ten, in a range of four decades
_APART = (0.02, 0.02, 0.15, 0.05, 0.3)  # from the earlier tries, by the number of tries that have not helped
_ROOM = 0.05  # by which a miss should be promised to lie below 0, since promises are rough
_HELPS = 0.02  # a smaller fall of the largest miss is within the roughness of a try
_SMOOTHING = 1e-4
_CANDIDATES = 4000


class Search:
    def __init__(self, try_at: Callable[[Array], Array], start: Array) -> None:
        self._try_at, self._rng = try_at, np.random.default_rng(0)
        self.points, self._tried = [start], [try_at(start)]
        self._errors: dict[int, Array] = {}  # of the tries whose true misses are known
        self._unhelpful: Counter[Wanted] = Counter()
        self.everything: Wanted = tuple(range(len(self._tried[0])))
        self._most = 20 + 10 * len(start)

    @property
    def misses(self) -> Array:
        """(tries, misses). Each try is taken to be as wrong as the nearest whose truth is known."""
        if not self._errors:
            return np.array(self._tried)
        nearest = cdist(self.points, [self.points[index] for index in self._errors]).argmin(axis=1)
        return np.asarray(np.array(self._tried) + np.array(list(self._errors.values()))[nearest])

    def best(self, wanted: Wanted, among: Collection[int] = ()) -> int:
        """The try with the fewest infinite misses, then the least largest of the others, then nearest to the start."""
        misses, away = self.misses[:, wanted], cdist(self.points, self.points[:1])[:, 0]
        largest = misses.max(axis=1, initial=0, where=np.isfinite(misses))
        return next(
            int(i) for i in np.lexsort((away, largest, np.isinf(misses).sum(axis=1))) if not among or i in among
        )

    def is_met(self, wanted: Wanted) -> bool:
        return self._largest(wanted) <= 0

    def pursue(self, wanted: Wanted) -> bool:
        """Until these are met, or several tries in a row have not helped."""
        patience = (2 + len(self.points[0])) * (2 if wanted == self.everything else 1)
        while not self.is_met(wanted) and self._unhelpful[wanted] < patience and len(self.points) < self._most:
            before, point = self._largest(wanted), self._next(wanted)
            self._tried.append(self._try_at(point))
            self.points.append(point)
            self._unhelpful[wanted] = 0 if self._largest(wanted) < before - _HELPS else self._unhelpful[wanted] + 1
        return self.is_met(wanted)

    def correct(self, index: int, misses: Array) -> None:
        """Give the true misses of one try."""
        exists = np.isfinite(misses) & np.isfinite(self._tried[index])
        if ((misses > 0) != (self.misses[index] > 0)).any():
            self._unhelpful[self.everything] //= 2
        # A figure that exists in only one of the two says nothing of the other tries.
        self._tried[index] = np.where(exists, self._tried[index], misses)
        self._errors[index] = np.subtract(misses, self._tried[index], out=np.zeros_like(misses), where=exists)

    def conflicts(self, is_met: Callable[[Wanted], bool]) -> list[Wanted]:
        """Sets that cannot be met, though each can without any one of its members. No two share a member."""
        found, rest = list[Wanted](), self.everything
        while rest and not is_met(rest):
            conflict = rest
            for member in sorted(rest, key=lambda each: self.misses[:, each].min()):
                if (others := _without(conflict, [member])) and not is_met(others):
                    conflict = others
            found.append(conflict)
            rest = _without(rest, conflict)
        return found

    def _largest(self, wanted: Wanted) -> float:
        return float(self.misses[:, wanted].max(axis=1).min())

    def _next(self, wanted: Wanted) -> Array:
        start, rng, size = self.points[0], self._rng, len(self.points[0])
        if (axis := len(self.points) - 1) < size:
            return np.asarray(start + np.eye(size)[axis] * np.copysign(_FIRST_STEP, 0.5 - start[axis]))
        points, misses, best = np.array(self.points), self.misses[:, wanted], self.points[self.best(wanted)]
        spreads, usable = np.geomspace(0.02, 1, _CANDIDATES)[:, None], np.isinf(misses).sum(axis=1) == 0
        candidates = np.clip(best + spreads * rng.normal(size=(_CANDIDATES, size)), 0, 1)
        distances = cdist(candidates, points)
        # Only those nearer to a usable try than to any other, which halves the way to where figures cease to exist.
        apart = distances.min(axis=1) * (usable[distances.argmin(axis=1)] | ~usable.any())
        if not usable.any() or np.linalg.matrix_rank(points[usable] - points[usable][0]) < size:
            return np.asarray(candidates[apart.argmax()])  # too few to interpolate
        candidates = candidates[apart >= min(_APART[self._unhelpful[wanted] % len(_APART)], apart.max())]
        promised = RBFInterpolator(points[usable], misses[usable], smoothing=_SMOOTHING)(candidates).max(axis=1)
        # Of the promising ones the nearest to the best, since the promise holds best there.
        away = np.linalg.norm(candidates - best, axis=1)
        return np.asarray(candidates[np.lexsort((away, np.maximum(promised, -_ROOM)))[0]])


def _without(members: Wanted, others: Sequence[int]) -> Wanted:
    return tuple(each for each in members if each not in others)
