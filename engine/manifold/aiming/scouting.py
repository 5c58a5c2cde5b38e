"""Finding sheets of the manifold that no known curve leads to, by descent from random inputs."""

import math
from functools import cached_property
from typing import NamedTuple

import casadi
import numpy as np

from separatrix.controllers.arrays import wrap
from separatrix.engine.basics.arrays import Array
from separatrix.engine.compiled.parallel import parallel_map
from separatrix.engine.manifold.aiming.aimed_curve import AimedCurve, Guess
from separatrix.engine.manifold.aiming.descent import Path, Problem, descend, start_path
from separatrix.engine.manifold.aiming.solver import CurveSolver
from separatrix.engine.model import Model, NativeFunction, compile_program, trace

_SHORTEST, _LONG, _LONGEST, _TAIL = 2, 16, 50, 4  # horizons, in time constants of the slowest pole
_STEP = 0.2  # in time constants of the fastest pole
_FEWEST_STEPS, _MOST_STEPS = 30, 1000
_ARRIVED = 0.2  # half-ranges from the target
_ITERATIONS = 120
_BURST, _BURST_WORK = 30, 400_000  # the most iterations, and steps times n², between two chances to cancel
_CONVERGED = 2e-4
_POLISHED = 3  # how many of the cheapest descents go on to Newton's method


class _Descent(NamedTuple):
    cost: float
    guess: Guess
    horizon: float


class Scout:
    def __init__(self, solver: CurveSolver) -> None:
        self._solver, self._model, self._riccati = solver, solver.model, solver.riccati

    def search(
        self, starts: Array, tries: int, rng: np.random.Generator, *, thorough: bool = False
    ) -> list[AimedCurve | None]:
        """The cheapest curve found through each start.

        A thorough search allows longer horizons, and makes as many tries again near the best one.
        """
        if self._model.d or not len(starts):  # against a disturbance the curve is a saddle, which no descent finds
            return [None] * len(starts)
        _ = self._steps
        spread = (np.arange(tries) + rng.random()) / tries
        horizons = _SHORTEST * ((_LONGEST if thorough else _LONG) / _SHORTEST) ** spread
        groups = self._descend_all(starts, np.tile(horizons, (len(starts), 1)), rng)
        if thorough:
            best = np.array([min(group, key=lambda descent: descent.cost).horizon for group in groups])
            closer = self._descend_all(starts, best[:, None] * (0.7 + 0.6 * spread), rng)
            groups = [first + second for first, second in zip(groups, closer, strict=True)]
        return parallel_map(self._polish, groups, self._solver.monitor)

    def _descend_all(self, starts: Array, horizons: Array, rng: np.random.Generator) -> list[list[_Descent]]:
        tries = horizons.shape[1]
        attempts = list(zip(np.repeat(starts, tries, axis=0), horizons.ravel(), rng.spawn(horizons.size), strict=True))
        descents = parallel_map(lambda attempt: self._descend(*attempt), attempts, self._solver.monitor)
        return [descents[first : first + tries] for first in range(0, len(descents), tries)]

    @cached_property
    def _steps(self) -> tuple[NativeFunction, NativeFunction]:
        return _compile_step(self._model)

    def _polish(self, descents: list[_Descent]) -> AimedCurve | None:
        curves: list[AimedCurve] = []
        for cost, guess, _ in sorted(descents, key=lambda descent: descent.cost):
            if len(curves) == _POLISHED or not math.isfinite(cost):
                break
            if curve := self._solver.solve(guess, guess.y[0, : self._model.n]):
                curves.append(curve)
        return min(curves, key=lambda curve: curve.value[0], default=None)

    def _descend(self, start: Array, horizon: float, rng: np.random.Generator) -> _Descent:
        """The horizon decides how many swings the path takes. A tail added afterwards lets it finish at leisure."""
        model, n = self._model, self._model.n
        duration = horizon / self._riccati.slowest_decay
        steps = min(max(math.ceil(duration * self._riccati.fastest_rate / _STEP), _FEWEST_STEPS), _MOST_STEPS)
        problem = self._problem(duration / steps)
        path = start_path(start, self._random_inputs(start, steps, problem.h, rng), problem.h)
        cost = self._converge(problem, path)
        if math.isfinite(cost):
            path = self._with_tail(path, min(math.ceil(steps * _TAIL / horizon), _MOST_STEPS))
            cost = self._converge(problem, path)
        z = path.points[:, :n]
        end = wrap(z[-1], model.period)
        guess = Guess(problem.h * np.arange(len(z), dtype=np.float64), np.hstack([z - z[-1] + end, path.costates]))
        return _Descent(cost if np.abs(end).max() < _ARRIVED else math.inf, guess, horizon)

    def _converge(self, problem: Problem, path: Path) -> float:
        cost = math.inf
        burst = min(max(_BURST_WORK // path.costates.size // self._model.n, 4), _BURST)
        for _ in range(_ITERATIONS // burst):
            self._solver.monitor.check()
            previous, cost = cost, descend(problem, path, burst, _CONVERGED)
            if not cost < (1 - 5 * _CONVERGED) * previous:
                break
        return cost

    def _with_tail(self, path: Path, steps: int) -> Path:
        """The same path, then LQR."""
        model, n, joint = self._model, self._model.n, len(path.policy)
        longer = start_path(path.points[0, :n], np.tile(model.trim, (joint + steps, 1)), path.points[0, -1])
        longer.points[:joint], longer.policy[:joint] = path.points[:-1], path.policy
        longer.points[joint:, :n] = path.points[-1, :n] - wrap(path.points[-1, :n], model.period)
        longer.policy[joint:, :, :n] = -self._riccati.gain
        return longer

    def _problem(self, h: float) -> Problem:
        model, P = self._model, self._riccati.P
        return Problem(
            step=self._steps[0].address,
            step_jacobian=self._steps[1].address,
            h=h,
            curvature=h * np.block([[model.Q, model.N], [model.N.T, model.W]]),
            # Steeper than LQR's cost in every direction, so that ending far from the target never pays.
            terminal=3 * P + np.trace(P) * np.eye(model.n),
            period=model.period,
            limits=np.array([(u.low, u.high) for u in model.scenario.inputs], dtype=float),
        )

    def _random_inputs(self, start: Array, steps: int, h: float, rng: np.random.Generator) -> Array:
        """A few sine waves at about the loop's own frequencies, fading out, of a size that LQR would use."""
        model, t = self._model, h * np.arange(steps)[:, None, None]
        rates = np.abs(self._riccati.poles)
        frequencies = np.exp(rng.uniform(np.log(rates.min() / 3), np.log(1.5 * rates.max()), (model.m, 3)))
        waves = np.sin(frequencies * t + rng.uniform(0, 2 * np.pi, (model.m, 3))).sum(axis=2)
        room = np.array([u.high - u.low for u in model.scenario.inputs])
        size = np.minimum(np.abs(self._riccati.gain) @ np.minimum(np.abs(start) + 0.1, 1), room)
        return np.asarray(model.trim + 10 ** rng.uniform(-2, 0) * size * waves * np.exp(-3 * t[:, 0] / t[-1, 0]))


def _compile_step(model: Model) -> tuple[NativeFunction, NativeFunction]:
    """One classical Runge–Kutta step of the plant and its cost, without and with the Jacobian."""
    plant, h = model.plant, casadi.SX.sym("h")
    slope = casadi.Function("slope", [plant.z, plant.v], [casadi.vertcat(plant.rates, plant.running)])
    slopes = [slope(plant.z, plant.v)]
    for fraction in (0.5, 0.5, 1.0):
        slopes.append(slope(plant.z + fraction * h * slopes[-1][: model.n], plant.v))
    step = casadi.vertcat(plant.z, 0) + h / 6 * (slopes[0] + 2 * slopes[1] + 2 * slopes[2] + slopes[3])
    jacobian = casadi.jacobian(step, casadi.vertcat(plant.z, plant.v))
    arguments = casadi.vertcat(plant.z, plant.v, h)
    with_jacobian = casadi.vertcat(step, casadi.vec(jacobian.T))
    return compile_program(trace(arguments, step)), compile_program(trace(arguments, with_jacobian))
