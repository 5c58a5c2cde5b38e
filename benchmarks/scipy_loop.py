"""The cost of a closed-loop run by SciPy, with nothing of the engine's simulation."""

import math
from collections.abc import Callable, Iterator
from functools import partial

import casadi
import numpy as np
from scipy.integrate import LSODA, RK45, OdeSolver

from separatrix.engine import Scenario
from separatrix.engine.basics.arrays import Array

SETTLED, ESCAPED = 1e-4, 200  # half-ranges from the target
BREACH = 1e-3  # the excess at which a limit or a constraint is broken
# RK45 crosses an input's kinks cheaply. A run that needs more of its steps than this is stiff, and LSODA takes over.
RK45_STEPS, LSODA_STEPS = 500, 20_000
NUDGE = 1e-7  # half-ranges, for the Jacobian
INSIDE_A_STEP = np.array([0.25, 0.5, 0.75, 1.0])  # where the limits are checked, since a peak may lie between steps


class SciPyLoop:
    """The scenario's equations under any function `control`, clipped to the inputs' limits."""

    def __init__(self, scenario: Scenario, control: Callable[[Array], Array]) -> None:
        equations, self.control = scenario.equations, control
        arguments = [equations.x, equations.u]
        self.plant = casadi.Function("plant", arguments, [casadi.vertcat(equations.rates, equations.running)])
        self.excesses = casadi.Function("excesses", arguments, [equations.excesses])
        self.target = np.array([state.target for state in scenario.states])
        self.scale = np.array([state.high - state.low for state in scenario.states]) / 2
        self.angles = np.array([state.angle for state in scenario.states])
        self.limits = np.array([(u.low, u.high) for u in scenario.inputs]).T

    def rates(self, _t: float, y: Array) -> Array:
        """Of y = (x, cost)."""
        return self.plant(y[:-1], self._input(y[:-1])).full().ravel()

    def cost(self, start: Array, duration: float) -> float:
        """Infinite if the run does not settle, or breaks a limit or a constraint."""
        if self._breaks(start):
            return math.inf
        with np.errstate(all="ignore"):
            for solver in self._steps(start, duration):
                distance = self._distance(solver.y[:-1])
                if not distance < ESCAPED or self._broke_in_step(solver):
                    break
                if distance < SETTLED:
                    return float(solver.y[-1])
        return math.inf

    def _steps(self, start: Array, duration: float) -> Iterator[OdeSolver]:
        t, y = 0.0, np.append(start, 0)
        for method, steps in ((RK45, RK45_STEPS), (partial(LSODA, jac=self._jacobian), LSODA_STEPS)):
            solver = method(self.rates, t, y, duration, rtol=1e-8, atol=1e-10 * np.append(self.scale, 1))
            for _ in range(steps):
                solver.step()
                if solver.status == "failed":
                    break
                yield solver
                if solver.status == "finished":
                    return
            t, y = solver.t, solver.y

    def _jacobian(self, t: float, y: Array) -> Array:
        """LSODA's own differences shrink with the state, and near a target of 0 they drown in rounding."""
        nudges, here = NUDGE * np.append(self.scale, 1), self.rates(t, y)
        return np.column_stack([self.rates(t, y + nudge) - here for nudge in np.diag(nudges)]) / nudges

    def _broke_in_step(self, solver: OdeSolver) -> bool:
        if not self.excesses.numel_out():
            return False
        times = solver.t_old + INSIDE_A_STEP * (solver.t - solver.t_old)
        return any(self._breaks(x) for x in solver.dense_output()(times)[:-1].T)

    def _breaks(self, x: Array) -> bool:
        return not (self.excesses(x, self._input(x)).full() <= BREACH).all()

    def _input(self, x: Array) -> Array:
        return np.clip(self.control(x), *self.limits)

    def _distance(self, x: Array) -> float:
        deviation = x - self.target
        deviation[self.angles] = np.angle(np.exp(1j * deviation[self.angles]))
        return float(np.abs(deviation / self.scale).max())
