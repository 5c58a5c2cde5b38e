"""Guesses that owe nothing to known curves, for finding other sheets of the manifold.

The time that a guess allows decides how many swings its curve takes, so the tries differ in that above all.
"""

import math
from typing import NamedTuple

import numpy as np

from separatrix.controllers.arrays import wrap
from separatrix.engine.basics.arrays import Array
from separatrix.engine.basics.progress import Monitor
from separatrix.engine.compiled.parallel import parallel_map
from separatrix.engine.manifold.aiming.aimed_curve import Guess
from separatrix.engine.manifold.aiming.descent import Path, Problem, descend, start_path
from separatrix.engine.manifold.aiming.mesh import graded_times
from separatrix.engine.manifold.riccati import Riccati
from separatrix.engine.model import Model

# Spans, in the time over which LQR pays its cost: from a direct move to about three swings, or to about eight.
_SHORTEST, _LONG, _LONGEST = 2, 16, 50
_TAIL = 4  # time constants in which a path then settles
_STEP = 0.2  # in time constants of the fastest pole, at which a Runge–Kutta step is accurate
_FEWEST_STEPS = 30
_STEPS_PER_NODE = 4  # Newton's scheme is implicit, and finds the same curves on so much coarser a mesh
_MOST_WORK = 2500  # steps times n²; beyond that, Newton's method from a straight path is quicker than a descent
_LONGEST_STRAIGHT, _STRAIGHT_STEPS = 10, 28  # from a slower line, Newton's method only crawls to a costly sheet
_PUSHED, _PUSHES = 0.5, (2, 8)  # the share of those lines that follow a run instead, and how often its inputs switch
_PUSH_STEP, _MOST_PUSH_STEPS = 1.0, 2000  # like _STEP: such a run need only be stable
_MOST_WORK_ON_LINES = 12_000  # their number times n³
_ARRIVED = 0.2  # half-ranges from the target, from where Newton's method finishes a path
_ITERATIONS, _CONVERGED = 120, 2e-4  # Newton's method needs only the right basin, not the last digits
_SAME = 2e-3  # descents whose costs differ by less have found the same sheet
_THOROUGHNESS = 3  # times the work and the descents kept, in a thorough search
_POLISHED = 3  # how many of the cheapest descents are worth Newton's method


class _Descent(NamedTuple):
    cost: float  # NaN for a straight path, which has none
    guess: Guess


class Multistart:
    def __init__(self, model: Model, riccati: Riccati, monitor: Monitor) -> None:
        self._model, self._riccati, self._monitor = model, riccati, monitor

    def guesses(
        self, starts: Array, tries: int, rng: np.random.Generator, *, thorough: bool = False
    ) -> list[list[Guess]]:
        """For each start, the most promising of so many tries. A thorough search allows longer spans."""
        if self._model.d or not len(starts):  # against a disturbance the curve is a saddle, which no descent finds
            return [[] for _ in starts]
        spread = (np.arange(tries) + rng.random((len(starts), 1))) / tries
        spans = (_SHORTEST * ((_LONGEST if thorough else _LONG) / _SHORTEST) ** spread).ravel()
        effort = _THOROUGHNESS if thorough else 1
        most_work, kept = effort * _MOST_WORK, effort * _POLISHED
        attempts = list(zip(np.repeat(starts, tries, axis=0), spans, rng.spawn(len(spans)), strict=True))
        paths = parallel_map(lambda attempt: self._path(*attempt, most_work), attempts, self._monitor)
        return [
            _most_promising(paths[first : first + tries], kept, 0 if thorough else kept)
            for first in range(0, len(paths), tries)
        ]

    def lines(self, start: Array, count: int, rng: np.random.Generator) -> list[Guess]:
        """Paths that no descent has improved, and fewer among many states. They reach sheets that descents miss."""
        count = 0 if self._model.d else min(count, math.ceil(_MOST_WORK_ON_LINES / self._model.n**3))
        return [self._straight(start, _LONGEST_STRAIGHT * rng.uniform(0.25, 0.7), rng).guess for _ in range(count)]

    def _descent_steps(self, span: float, most_work: int) -> int:
        """0 if they would be too many."""
        steps = max(math.ceil(span * self._riccati.time_constant * self._riccati.fastest_rate / _STEP), _FEWEST_STEPS)
        return steps if steps * self._model.n**2 <= most_work else 0

    def _path(self, start: Array, span: float, rng: np.random.Generator, most_work: int) -> _Descent:
        steps = self._descent_steps(span, most_work)
        return self._descend(start, span, steps, rng) if steps else self._straight(start, span, rng)

    def _straight(self, start: Array, span: float, rng: np.random.Generator) -> _Descent:
        """A line to the target, for an angle either way round, or else a run under random pushes that fades into it.

        It has no costate and need not meet the equations. A line takes no swings, and so misses most sheets.
        """
        riccati = self._riccati
        duration = min(span, _LONGEST_STRAIGHT * rng.uniform(0.3, 1)) * riccati.time_constant
        t = np.linspace(0, duration, _STRAIGHT_STEPS + 1)
        tail = graded_times(t[1], max(t[1], 0.5 / np.abs(riccati.poles).min()), _TAIL / riccati.slowest_decay)
        t = np.append(t, duration + tail[1:])
        first = start - np.sign(start) * self._model.period * rng.integers(2, size=len(start))
        path = self._pushed(first, t, duration, rng) if rng.random() < _PUSHED else first
        z = path * (1 - np.minimum(t / duration, 1)[:, None] ** rng.choice([1, 3]))
        return _Descent(math.nan, Guess(t, np.hstack([z, np.zeros_like(z)])))

    def _pushed(self, start: Array, t: Array, duration: float, rng: np.random.Generator) -> Array:
        """The plant's own run at these times, under a few random inputs in turn. Just the start, if it escapes."""
        model, steps = self._model, min(math.ceil(duration * self._riccati.fastest_rate / _PUSH_STEP), _MOST_PUSH_STEPS)
        switches = np.sort(rng.random(rng.integers(*_PUSHES)))
        pushes = self._input_size(start) * rng.uniform(-1, 1, (len(switches) + 1, model.m))
        path = start_path(model.plant, start, model.trim + pushes[np.searchsorted(switches, np.arange(steps) / steps)])
        if not math.isfinite(descend(self._problem(duration / steps), path, 1, _CONVERGED)):
            return start
        return path.points[np.minimum(np.round(t / duration * steps).astype(int), steps), : model.n]

    def _input_size(self, start: Array) -> Array:
        """What LQR would use, within the inputs' ranges."""
        room = np.array([u.high - u.low for u in self._model.scenario.inputs])
        return np.asarray(np.minimum(np.abs(self._riccati.gain) @ np.minimum(np.abs(start) + 0.1, 1), room))

    def _descend(self, start: Array, span: float, steps: int, rng: np.random.Generator) -> _Descent:
        """From random inputs. A tail added afterwards lets the path finish at leisure."""
        model, n = self._model, self._model.n
        problem = self._problem(span * self._riccati.time_constant / steps)
        path = start_path(model.plant, start, self._random_inputs(start, steps, problem.h, rng))
        cost = descend(problem, path, _ITERATIONS, _CONVERGED)
        if math.isfinite(cost):
            self._monitor.check()
            path = self._with_tail(path, math.ceil(steps * _TAIL / span))
            cost = descend(problem, path, _ITERATIONS, _CONVERGED)
        z = path.points[:, :n]
        end = wrap(z[-1], model.period)
        nodes = np.arange(0, len(z), _STEPS_PER_NODE)
        guess = Guess(problem.h * nodes.astype(float), np.hstack([z - z[-1] + end, path.costates])[nodes])
        if np.abs(end).max() < _ARRIVED and math.isfinite(cost):
            return _Descent(cost, guess)
        return self._straight(start, span, rng)

    def _with_tail(self, path: Path, steps: int) -> Path:
        """The same path, then LQR."""
        model, n, joint = self._model, self._model.n, len(path.policy)
        longer = start_path(model.plant, path.points[0, :n], np.tile(model.trim, (joint + steps, 1)))
        longer.points[:joint], longer.policy[:joint] = path.points[:-1], path.policy
        longer.points[joint:, :n] = path.points[-1, :n] - wrap(path.points[-1, :n], model.period)
        longer.policy[joint:, :, :n] = -self._riccati.gain
        return longer

    def _problem(self, h: float) -> Problem:
        model, P = self._model, self._riccati.P
        return Problem(
            values=model.plant.values.address,
            derivatives=model.plant.derivatives.address,
            h=h,
            curvature=h * np.block([[model.Q, model.N], [model.N.T, model.W]]),
            # Steeper than LQR's cost in every direction, so that ending far from the target never pays.
            terminal=3 * P + np.trace(P) * np.eye(model.n),
            period=model.period,
            limits=np.array([(u.low, u.high) for u in model.scenario.inputs], dtype=float),
        )

    def _random_inputs(self, start: Array, steps: int, h: float, rng: np.random.Generator) -> Array:
        """A few sine waves at about the loop's own frequencies, fading out."""
        model, t = self._model, h * np.arange(steps)[:, None, None]
        rates = np.abs(self._riccati.poles)
        frequencies = np.exp(rng.uniform(np.log(rates.min() / 3), np.log(1.5 * rates.max()), (model.m, 3)))
        waves = np.sin(frequencies * t + rng.uniform(0, 2 * np.pi, (model.m, 3))).sum(axis=2)
        size = self._input_size(start)
        return np.asarray(model.trim + 10 ** rng.uniform(-2, 0) * size * waves * np.exp(-3 * t[:, 0] / t[-1, 0]))


def _most_promising(paths: list[_Descent], most: int, straight: int) -> list[Guess]:
    """The cheapest descents that differ, and so many straight paths."""
    kept: list[_Descent] = []
    for descent in sorted((path for path in paths if math.isfinite(path.cost)), key=lambda path: path.cost):
        if not kept or descent.cost > (1 + _SAME) * kept[-1].cost:
            kept.append(descent)
    return [path.guess for path in kept[:most] + [path for path in paths if math.isnan(path.cost)][:straight]]
