"""Running a controller from scaled starts."""

from functools import partial
from typing import NamedTuple

import numpy as np

from separatrix.controllers.arrays import wrap
from separatrix.engine.basics.arrays import Array
from separatrix.engine.basics.progress import Monitor
from separatrix.engine.basics.settings import BREACH
from separatrix.engine.compiled.parallel import parallel_map
from separatrix.engine.manifold.aiming.aimed_curve import Guess
from separatrix.engine.manifold.aiming.mesh import FEWEST_NODES
from separatrix.engine.model import Model
from separatrix.engine.simulation import Endings, Loop, Outcome, Run
from separatrix.engine.verification.spikes import Spike

TOLERANCE = 1e-5  # leaves errors of a few thousandths of a percent in the cost
_ROUGH_TOLERANCE = 1e-4  # enough to tell whether a start is stabilised
_FINE_TOLERANCE = 1e-7  # for a run that seemed to break a limit; a true breach ends it soon
AT_TARGET = 1e-4  # half-ranges, within which a start is stabilised
# Screening looks for starts that are lost far out. From here on its runs would only repeat the compared ones, for as
# long again.
NEAR = 1e-2
_ROUGH_SETTLE = 1e-3  # half-ranges; the local manifold reaches about as far, or further
_POINTS_ON_A_SPIKE = 8  # across its width, which find its peak to about 1 %
_MOST_NODES = 150  # of a guess: a stiff or chattering run has far more steps than its curve needs


class Runner(NamedTuple):
    model: Model
    tolerance: float
    monitor: Monitor
    spikes: tuple[Spike, ...] = ()  # that no run may step over, narrowest first

    @property
    def rough_tolerance(self) -> float:
        return self._resolving(_ROUGH_TOLERANCE)

    @property
    def has_narrow_limit(self) -> bool:
        return any(spike.is_of_limit for spike in self.spikes)

    def screening(self, loop: Loop, starts: Array) -> Endings:
        """For refinement alone: no claim rests on these runs."""
        return self.endings(loop, starts, roughly=True, settle=NEAR)

    def endings(self, loop: Loop, starts: Array, *, roughly: bool = False, settle: float = AT_TARGET) -> Endings:
        """The cost is infinite unless the start is stabilised, both against the worst disturbance and without any."""
        tolerance = self.rough_tolerance if roughly else self._resolving(self.tolerance)
        x, stabilised = self.model.unscaled(starts), np.ones(len(starts), dtype=bool)
        for worst in (False, True) if self.model.d else (False,):
            endings = loop.endings(x, worst_disturbance=worst, tolerance=tolerance, settle=settle, monitor=self.monitor)
            for finer in [self.tolerance] * roughly + [_FINE_TOLERANCE]:
                endings = self._with_breaches_checked(loop, x, endings, finer)
            stabilised &= np.array([outcome is Outcome.SETTLED for outcome in endings.outcomes], dtype=bool)
        if self.has_narrow_limit:
            keeps = partial(self._keeps_limits_between_steps, loop)
            stabilised[stabilised] = parallel_map(keeps, list(starts[stabilised]), self.monitor)
        return endings._replace(costs=np.where(stabilised, endings.costs, np.inf))

    def _keeps_limits_between_steps(self, loop: Loop, start: Array) -> bool:
        model, run = self.model, self.run(loop, start)
        z = model.scaled(run.x)
        length = np.append(0.0, np.cumsum(np.abs(np.diff(z, axis=0)).max(axis=1)))
        along = np.arange(0, length[-1], self.spikes[0].width / _POINTS_ON_A_SPIKE)
        points = np.column_stack([np.interp(along, length, column) for column in np.hstack([z, run.u, run.w]).T])
        return not (model.plant.values(points)[:, model.n + 1 :][:, model.plant.on_states] > BREACH).any()

    def _resolving(self, tolerance: float) -> float:
        return min(tolerance, self.spikes[0].tolerance) if self.spikes else tolerance

    def _with_breaches_checked(self, loop: Loop, x: Array, endings: Endings, tolerance: float) -> Endings:
        """Along a limit a guard is stiff, and the integrator's own error can look like a breach."""
        broke = np.array([outcome is Outcome.BROKE_LIMIT for outcome in endings.outcomes], dtype=bool)
        if not len(rows := np.flatnonzero(broke)):
            return endings
        again = loop.endings(x[rows], tolerance=self._resolving(tolerance), monitor=self.monitor)
        for row, *figures in zip(rows, *again, strict=True):
            for column, figure in zip(endings, figures, strict=True):
                column[row] = figure  # type: ignore[index]
        return endings

    def run(self, loop: Loop, start: Array) -> Run:
        return loop.run(
            self.model.unscaled(start),
            disturbance="worst" if self.model.d else None,
            tolerance=self.rough_tolerance,
            settle=_ROUGH_SETTLE,
            smooth=False,
            monitor=self.monitor,
        )

    def guesses(self, loop: Loop, start: Array) -> list[Guess]:
        """The loop's own path, if it reaches the target."""
        run = self.run(loop, start)
        if run.outcome not in (Outcome.SETTLED, Outcome.BROKE_LIMIT) or len(np.unique(run.t)) < FEWEST_NODES:
            return []
        z = self.model.scaled(run.x)
        z -= z[-1] - wrap(z[-1], self.model.period)
        rows = np.unique(run.t, return_index=True)[1]  # a time appears twice where a held input jumps
        rows = rows[np.linspace(0, len(rows) - 1, min(len(rows), _MOST_NODES)).astype(int)]
        return [Guess(run.t[rows], np.hstack([z, run.costate * self.model.scale])[rows])]
