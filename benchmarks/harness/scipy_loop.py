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


class Formula:
    """A column of expressions as a function of arrays. An ordinary CasADi call spends most of its time converting."""

    def __init__(self, symbols: list[casadi.SX], column: casadi.SX) -> None:
        self._given = [np.zeros(symbol.numel()) for symbol in symbols]
        self._values = np.zeros(column.numel())
        self._function = casadi.Function("formula", symbols, [casadi.densify(column)])
        self._buffer, self._evaluate = self._function.buffer()
        for index, array in enumerate(self._given):
            self._buffer.set_arg(index, memoryview(array))
        self._buffer.set_res(0, memoryview(self._values))

    def __call__(self, *arguments: Array) -> Array:
        for array, argument in zip(self._given, arguments, strict=True):
            array[:] = argument
        self._evaluate()
        return self._values.copy()


class SciPyLoop:
    """The scenario's equations under any function `control`, clipped to the inputs' limits."""

    def __init__(self, scenario: Scenario, control: Callable[[Array], Array]) -> None:
        equations, self.control = scenario.equations, control
        arguments = [equations.x, equations.u]
        self.plant = Formula(arguments, casadi.vertcat(equations.rates, equations.running))
        self.excesses = Formula(arguments, equations.excesses) if scenario.constraints else None
        self.inputs_are_constrained = casadi.depends_on(equations.excesses, equations.u)
        self.target = np.array([state.target for state in scenario.states])
        self.scale = np.array([state.high - state.low for state in scenario.states]) / 2
        self.angles = np.array([state.angle for state in scenario.states])
        self.limits = np.array([(u.low, u.high) for u in scenario.inputs]).T
        self.tolerances = {"rtol": 1e-8, "atol": 1e-10 * np.append(self.scale, 1)}

    def rates(self, _t: float, y: Array) -> Array:
        """Of y = (x, cost)."""
        return self.plant(y[:-1], self._input(y[:-1]))

    def cost(self, start: Array, duration: float) -> float:
        """Infinite if the run does not settle, or breaks a limit or a constraint."""
        for _, y in self.path(start, duration):
            if self.distance(y[:-1]) < SETTLED:
                return float(y[-1])
        return math.inf

    def path(self, start: Array, duration: float) -> Iterator[tuple[float, Array]]:
        """(t, y) after each step. It ends early if the run escapes, or breaks a limit or a constraint."""
        with np.errstate(all="ignore"):
            for solver in self._steps(start, duration):
                if not self.distance(solver.y[:-1]) < ESCAPED or self._broke_in_step(solver):
                    return
                yield solver.t, solver.y

    def distance(self, x: Array) -> float:
        deviation = x - self.target
        deviation[self.angles] = np.angle(np.exp(1j * deviation[self.angles]))
        return float(np.abs(deviation / self.scale).max())

    def _steps(self, start: Array, duration: float) -> Iterator[OdeSolver]:
        t, y = 0.0, np.append(start, 0)
        for method, steps in ((RK45, RK45_STEPS), (partial(LSODA, jac=self._jacobian), LSODA_STEPS)):
            solver = method(self.rates, t, y, duration, **self.tolerances)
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
        if not self.excesses:
            return False
        shares = np.append(0, INSIDE_A_STEP) if solver.t_old == 0 else INSIDE_A_STEP
        for x in solver.dense_output()(solver.t_old + shares * (solver.t - solver.t_old))[:-1].T:
            if not (self.excesses(x, self._input(x) if self.inputs_are_constrained else 0) <= BREACH).all():
                return True
        return False

    def _input(self, x: Array) -> Array:
        return np.clip(self.control(x), *self.limits)
