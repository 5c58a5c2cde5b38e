"""The cheapest curve through a state, from several guesses. No law has a part in it, and it changes no library."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from separatrix.controllers.arrays import wrap
from separatrix.engine.basics.arrays import Array, Indices, Mask
from separatrix.engine.basics.progress import Monitor
from separatrix.engine.basics.settings import BREACH, Settings
from separatrix.engine.compiled.parallel import parallel_map
from separatrix.engine.manifold.aiming.aimed_curve import GAIN, NO_EFFORTS, AimedCurve, Guess
from separatrix.engine.manifold.aiming.holding import Holder
from separatrix.engine.manifold.aiming.library import CurveLibrary
from separatrix.engine.manifold.aiming.multistart import Multistart
from separatrix.engine.manifold.aiming.nodes import Neighbourhood, Nodes, norm, on_other_sheet
from separatrix.engine.manifold.aiming.solver import CurveSolver
from separatrix.engine.manifold.local import LocalManifold

Curves = list[AimedCurve | None]

_NEIGHBOURS = 24  # nodes; enough to meet the curves of two or three sheets
_ATTEMPTS = 3  # neighbours to start from, for one state
_MULTISTART_SHARE = 0.04  # a random guess costs as much as five other guesses
_TRIES, _LAST_TRIES = 2, 12  # random guesses where other guesses found nothing, and then in a thorough search
# A new sheet is worth a try where it costs at most this many times the known curve, and their costates point apart.
_NEW_SHEET_REACH, _SAME_DIRECTION = 1.25, 0.9


class Search(NamedTuple):
    solver: CurveSolver
    multistart: Multistart
    holder: Holder

    def cheapest(self, library: CurveLibrary, starts: Array, rng: np.random.Generator) -> Curves:
        """From the known curves and from a guess that owes them nothing.

        Other sheets mostly lie far out. So the multistart tries the costliest starts, and twice as many again for as
        long as it finds a cheaper sheet. The others start from rest.
        """
        curves = self.from_neighbours(library, starts)
        costs = costs_of(curves)
        order = np.argsort(-costs, kind="stable")[: np.isfinite(costs).sum()]
        count, found_cheaper = math.ceil(_MULTISTART_SHARE * len(starts)), True
        while found_cheaper and len(order):
            before, (rows, order) = curves, np.split(order, [count])
            curves = _improved(before, rows, lambda rows, found: self.from_multistart(starts[rows], found, 1, rng))
            found_cheaper, count = bool(_on_new_sheets(before, curves)), 2 * count
            curves = self.spreading(starts, before, curves)
        if library.curves:
            curves = _improved(curves, order, lambda rows, found: self.from_rest(starts[rows], found))
        return self.for_the_missing(starts, curves, rng)

    def any_feasible(self, library: CurveLibrary, starts: Array, rng: np.random.Generator) -> Curves:
        """Where it matters only whether a curve exists."""
        return self.for_the_missing(starts, self.from_neighbours(library, starts), rng)

    def for_the_missing(
        self, starts: Array, known: Curves, rng: np.random.Generator, most: int | None = None
    ) -> Curves:
        """Try harder at the starts without a curve, or at so many of them."""
        missing = np.flatnonzero(np.isnan(costs_of(known)))[:most]
        if self._misses_are_usual or not len(missing):
            return known
        return _improved(known, missing, lambda rows, found: self.from_multistart(starts[rows], found, _TRIES, rng))

    def for_the_last_time(self, starts: Array, most: int, rng: np.random.Generator) -> Curves:
        """Before starts are called infeasible: a thorough search from so many, whose curves then guide the others."""
        curves: Curves = [None] * len(starts)
        is_within = self.solver.model.state_excesses(starts).max(axis=1, initial=-1.0) <= BREACH
        for row in np.flatnonzero(is_within)[:most]:
            if not curves[row] and (curve := self.thoroughly(starts[row], None, _LAST_TRIES, rng)):
                before, curves = curves, [*curves[:row], replace(curve, is_on_new_sheet=True), *curves[row + 1 :]]
                curves = self.spreading(starts, before, curves)
        return curves

    def from_neighbours(self, library: CurveLibrary, starts: Array) -> Curves:
        """From the easiest known curve, then from others if that failed or their sheet promises to be cheaper."""
        starts, curves = wrap(starts, library.period), list[AimedCurve | None]()
        if not library.curves:
            return self.from_rest(starts, [None] * len(starts))
        for first in range(0, len(starts), library.batch):
            curves += self._from_neighbours(library, starts[first : first + library.batch])
        if self._misses_are_usual:
            missing = np.flatnonzero(np.isnan(costs_of(curves)))
            curves = _improved(curves, missing, lambda rows, found: self.from_rest(starts[rows], found))
        return self.from_new_sheets(library, starts, curves)

    def from_new_sheets(self, library: CurveLibrary, starts: Array, known: Curves) -> Curves:
        """Improve on the known curves from the nearest one that displaced another.

        Among many states, a new sheet's few curves are seldom the nearest neighbours, and would otherwise not spread.
        """
        return self._from_nearest(library.on_new_sheets, starts, known)

    def spreading(self, starts: Array, before: Curves, known: Curves) -> Curves:
        """Improve on the known curves from the nearest that has just reached a new sheet, for as long as more do."""
        while found := _on_new_sheets(before, known):
            before, known = known, self._from_nearest(found, starts, known)
        return known

    def nearest(self, curves: Sequence[AimedCurve], starts: Array) -> Indices:
        """By their starts. An odd plant has each curve's mirror image too, and those come after the curves."""
        model, firsts = self.solver.model, np.array([curve.z[0] for curve in curves])
        firsts = np.vstack([firsts, -firsts]) if model.is_odd else firsts
        return Neighbourhood(firsts, model.period).nearest(starts, 1)[1][:, 0]

    def from_rest(self, starts: Array, known: Curves) -> Curves:
        """Improve on the known curves from the target itself as the guess, so that Newton's first iterate is LQR's."""
        return self.from_guesses([[self.solver.at_rest]] * len(starts), starts, known)

    def from_multistart(self, starts: Array, known: Curves, tries: int, rng: np.random.Generator) -> Curves:
        """Improve on the known curves from so many random guesses."""
        return self.from_guesses(self.multistart.guesses(starts, tries, rng), starts, known)

    def thoroughly(
        self, start: Array, known: AimedCurve | None, tries: int, rng: np.random.Generator, more: Sequence[Guess] = ()
    ) -> AimedCurve | None:
        """Improve on the known curve through one start, from rest, from long random guesses, and from `more`."""
        guesses = [self.solver.at_rest, *self.multistart.guesses(start[None], tries, rng, thorough=True)[0], *more]
        guesses += self.multistart.lines(start, 2 * tries, rng)
        curves = parallel_map(lambda guess: self.solver.solve(guess, start, known), guesses, self.solver.monitor)
        return min(filter(None, [known, *curves]), key=lambda curve: curve.value[0], default=None)

    def from_guesses(self, guesses: Sequence[Sequence[Guess]], starts: Array, known: Curves) -> Curves:
        """For each start, the cheapest of its known curve and of those that its guesses lead to."""

        def improve(i: int) -> AimedCurve | None:
            best = known[i]
            for guess in guesses[i]:
                best = self.solver.solve(guess, starts[i], incumbent=best) or best
            return best

        rows = [i for i in range(len(starts)) if guesses[i]]
        better = dict(zip(rows, parallel_map(improve, rows, self.solver.monitor), strict=True))
        return [better.get(i, curve) for i, curve in enumerate(known)]

    def around(self, library: CurveLibrary, curves: Sequence[AimedCurve], starts: Array) -> Curves:
        """Through each start, on the sheet of the curve beside it unless the known curves lead to a cheaper one."""
        guesses = [[curve.tail(0)] for curve in curves]
        return self.from_guesses(guesses, wrap(starts, library.period), self.from_neighbours(library, starts))

    def with_room(self, curves: Curves, spare: float) -> Curves:
        """Each curve moved so far inside the states' limits, or left as it is where that cannot be."""
        solver = self.solver
        return parallel_map(lambda curve: curve and (solver.with_room(curve, spare) or curve), curves, solver.monitor)

    def from_nodes(self, library: CurveLibrary, rows: Indices, starts: Array, known: Curves) -> Curves:
        """Improve on the known curves from the rest of each node's curve."""
        places = zip(library.nodes.curve[rows], library.nodes.position[rows], strict=True)
        guesses = [[library.curves[k].tail(node)] for k, node in places]
        return self.from_guesses(guesses, starts, known)

    @property
    def _misses_are_usual(self) -> bool:
        """With limits on the states, much of the ranges may be infeasible, and such a start gets only two guesses."""
        return bool(self.solver.model.plant.on_states.any())

    def _from_nearest(self, others: Sequence[AimedCurve], starts: Array, known: Curves) -> Curves:
        if not others or not len(starts):
            return known
        guesses = []
        for place, curve in zip(self.nearest(others, starts).tolist(), known, strict=True):
            other = others[place % len(others)]
            other = replace(other, y=-other.y, efforts=NO_EFFORTS) if place >= len(others) else other
            guesses.append([other.tail(0)] if curve is None or _may_beat(other, curve) else [])
        return self.from_guesses(guesses, starts, known)

    def _from_neighbours(self, library: CurveLibrary, starts: Array) -> Curves:
        rows = library.neighbours(starts, _NEIGHBOURS)
        nearby = library.with_hessians(rows)
        offsets = wrap(starts[:, None] - nearby.z, library.period)
        change = norm(nearby.costate_at(offsets) - nearby.p) / (norm(nearby.p) + self.solver.costate_size)
        strain = norm(offsets) + change
        curves: Curves = [None] * len(starts)
        for _ in range(_ATTEMPTS):
            pending = np.flatnonzero(np.isfinite(strain).any(axis=1))
            if not len(pending):
                break
            easiest = strain[pending].argmin(axis=1)
            attempts = self.from_nodes(library, rows[pending, easiest], starts[pending], [curves[i] for i in pending])
            for i, curve in zip(pending, attempts, strict=True):
                curves[i] = curve
            tried = nearby.curve[pending] == nearby.curve[pending, easiest][:, None]
            strain[pending] = np.where(tried, np.inf, strain[pending])
            if self._misses_are_usual:
                strain[[curve is None for curve in curves]] = np.inf
            if reached := {i: curve for i in pending if (curve := curves[i])}:
                done = np.array(list(reached))
                promising = _promise_more(
                    nearby[done], offsets[done], list(reached.values()), self.solver.costate_units
                )
                strain[done] = np.where(promising, strain[done], np.inf)
        return curves


def _improved(known: Curves, rows: Indices, improve: Callable[[Indices, Curves], Curves]) -> Curves:
    better = dict(zip(rows.tolist(), improve(rows, [known[row] for row in rows]), strict=True))
    return [better.get(row, curve) for row, curve in enumerate(known)]


def _on_new_sheets(before: Curves, after: Curves) -> list[AimedCurve]:
    return [new for old, new in zip(before, after, strict=True) if new and new is not old and new.is_on_new_sheet]


def _promise_more(neighbours: Nodes, offsets: Array, curves: list[AimedCurve], units: Array) -> Mask:
    """(k, count): the nodes that lie on another sheet than the curve in their row, and expect it to be cheaper."""
    firsts = [(curve.value[:1], curve.p[:1], curve.hessian[:1]) for curve in curves]
    cost, p, hessian = map(np.array, zip(*firsts, strict=True))
    return (neighbours.saving_at(offsets, cost) > GAIN) & on_other_sheet(neighbours, offsets, p, hessian, units)


def _may_beat(other: AimedCurve, curve: AimedCurve) -> bool:
    ours, theirs = other.p[0], curve.p[0]
    is_apart = ours @ theirs < _SAME_DIRECTION * norm(ours) * norm(theirs)
    return bool(is_apart and other.value[0] < _NEW_SHEET_REACH * curve.value[0])


def costs_of(curves: Curves) -> Array:
    """NaN where there is no curve."""
    return np.array([np.nan if curve is None else curve.value[0] for curve in curves])


def new_search(local: LocalManifold, settings: Settings, monitor: Monitor) -> Search:
    solver = CurveSolver(local, settings, monitor)
    return Search(solver, Multistart(local.model, local.riccati, monitor), Holder(solver))
