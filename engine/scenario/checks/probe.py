"""Evaluating a scenario's equations at the target and across its ranges."""

from functools import cached_property
from typing import NoReturn

import casadi as ca
import numpy as np

from separatrix.engine.basics.arrays import Array
from separatrix.engine.basics.errors import InputError
from separatrix.engine.scenario import limits
from separatrix.engine.scenario.scenario import Input, Scenario, State
from separatrix.engine.scenario.wording import point, quoted

_SAMPLES = 32  # inside the box, and as many corners
_INSET = 1e-6  # of a half-range, so that a range may end where a formula's domain does


class Probe:
    """A point y, (N,), is the states, inputs and disturbances. The n + 1 formulas are the rates, then the cost."""

    def __init__(self, scenario: Scenario) -> None:
        equations, states = scenario.equations, scenario.states
        self.scenario = scenario
        self.n, self.m = len(states), len(scenario.inputs)
        held: list[State | Input] = [*states, *scenario.inputs]
        self.names = [signal.name for signal in held] + [signal.name for signal in scenario.disturbances]
        self.target = np.array([signal.target for signal in held] + [0.0] * len(scenario.disturbances))
        self.half_ranges = np.array([(state.high - state.low) / 2 for state in states])
        self.rng = np.random.default_rng(0)
        self.samples = self._sample_ranges()

        self._y = ca.vertcat(equations.x, equations.u, equations.w)
        self._formulas = ca.vertcat(equations.rates, equations.running)
        self._values = self._function(self._formulas)
        if self._values.n_instructions() > limits.OPERATIONS:
            raise InputError(
                f"The rates and the cost take {self._values.n_instructions():,} operations and the limit is "
                f"{limits.OPERATIONS:,}. Name repeated parts under [definitions], or reduce the model.",
                key="states",
            )
        self._slopes = self._function(ca.jacobian(self._formulas, self._y))
        self._cost_hessians = self._function(ca.hessian(equations.running, self._y)[0])

    def values(self, points: Array) -> Array:
        """(k, N) -> (k, n + 1)."""
        return _evaluate(self._values, points)

    def slopes(self, points: Array) -> Array:
        """(k, N) -> (k, n + 1, N)."""
        return _evaluate(self._slopes, points).reshape(len(points), self.n + 1, -1)

    def cost_hessians(self, points: Array) -> Array:
        """(k, N) -> (k, N, N)."""
        return _evaluate(self._cost_hessians, points).reshape(len(points), len(self.names), -1)

    def curvatures(self) -> Array:
        """Each formula's second derivative at the target, along a direction that moves every variable: (n + 1,)."""
        direction = ca.SX(self.scale * self.rng.uniform(0.5, 1, len(self.names)))
        second = ca.jtimes(ca.jtimes(self._formulas, self._y, direction), self._y, direction)
        return np.asarray(_evaluate(self._function(second), self.target[None])[0])

    @cached_property
    def slope(self) -> Array:
        """At the target, (n + 1, N)."""
        return np.asarray(self.slopes(self.target[None])[0])

    @cached_property
    def cost_hessian(self) -> Array:
        """At the target, (N, N)."""
        return np.asarray(self.cost_hessians(self.target[None])[0])

    @cached_property
    def typical(self) -> Array:
        """Each formula's usual size near the target, (n + 1,). Further out, an exponential would dwarf the rest."""
        near = self.target + 0.1 * (self.samples - self.target)
        return np.asarray(np.median(np.nan_to_num(np.abs(self.values(near)), posinf=0.0), axis=0))

    @cached_property
    def scale(self) -> Array:
        """The half-ranges, then the inputs and disturbances that cost about as much as the states do: (N,)."""
        weights = np.abs(np.diag(self.cost_hessian)[self.n :])
        return np.concatenate([self.half_ranges, np.sqrt((self.typical[-1] or 1.0) / weights)])

    @cached_property
    def size(self) -> Array:
        """How much each formula changes over the scales, (n + 1,): what its rounding errors are small against."""
        return np.asarray(self.typical + np.abs(self.slope) @ self.scale)

    def where(self, y: Array) -> str:
        return point(self.names[: self.n], y[: self.n])

    def subject(self, row: int) -> str:
        return f"The rate of {quoted(self.names[row])}" if row < self.n else "The cost"

    def refuse(self, row: int, reason: str, *, weight: str = "Q") -> NoReturn:
        """`weight` is the key to blame in a cost that was given by its weights."""
        cost_key = weight if self.scenario.cost_from_weights else "running"
        raise InputError(reason, key=f"states.{self.names[row]}.rate" if row < self.n else f"cost.{cost_key}")

    def _sample_ranges(self) -> Array:
        """Points across the box, corners and the middles of faces among them, with the inputs at their targets."""
        inside = self.rng.uniform(-1, 1, (2 * _SAMPLES, self.n))
        inside[_SAMPLES:] = np.sign(inside[_SAMPLES:])
        centre = np.array([(state.low + state.high) / 2 for state in self.scenario.states])
        unit_box = np.concatenate([inside, np.eye(self.n), -np.eye(self.n)]) * (1 - _INSET)
        samples = np.tile(self.target, (len(unit_box), 1))
        samples[:, : self.n] = centre + self.half_ranges * unit_box
        return samples

    def _function(self, matrix: ca.SX) -> ca.Function:
        return ca.Function("probe", [self._y], [ca.densify(ca.vec(matrix.T))])


def _evaluate(function: ca.Function, points: Array) -> Array:
    return np.asarray(function(points.T).full().T)
