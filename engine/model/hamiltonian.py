"""The Hamiltonian H(z, p) = min over u, max over w, of p'z' + running cost, and its derivatives."""

from dataclasses import dataclass
from functools import cached_property
from math import inf

import casadi
import numpy as np
from casadi import SX

from separatrix.controllers.program import Program
from separatrix.engine.basics.arrays import Array
from separatrix.engine.model.native import NativeFunction, compile_program
from separatrix.engine.model.optimal_input import saddle_point
from separatrix.engine.model.tracing import trace
from separatrix.engine.scenario import Scenario


@dataclass(frozen=True)
class ScaledPlant:
    """The plant in scaled deviations z = (x − target)/scale, with v the inputs and then the disturbances."""

    z: SX
    v: SX
    rates: SX
    running: SX


@dataclass(frozen=True, eq=False)
class Model:
    """A scenario in scaled deviations z, with costate p = dV/dz. Time, cost and inputs keep their own units.

    At the target, z' = Az + G·dv and the running cost is z'Qz/2 + z'N·dv + dv'W·dv/2, with dv = v − trim.
    """

    scenario: Scenario
    target: Array  # (n,)
    scale: Array  # (n,), the half-ranges
    trim: Array  # (m + d,)
    low: Array  # (n,), the box in z
    high: Array
    period: Array  # (n,), a full turn in z, or 0 for a state that is no angle
    A: Array
    G: Array
    Q: Array
    N: Array
    W: Array
    plant: ScaledPlant
    feedback: Program  # (x, dV/dx) -> (u, w)
    _point: SX  # (z, p)
    _field: SX  # (z', p', running cost, H)

    @property
    def n(self) -> int:
        return len(self.scenario.states)

    @property
    def m(self) -> int:
        return len(self.scenario.inputs)

    @property
    def d(self) -> int:
        return len(self.scenario.disturbances)

    @cached_property
    def field(self) -> NativeFunction:
        """(z, p) -> (z', p', running cost, H)."""
        return compile_program(trace(self._point, self._field))

    @cached_property
    def field_jacobian(self) -> NativeFunction:
        """(z, p) -> the results of `field`, then d(z', p')/d(z, p) row by row."""
        jacobian = casadi.jacobian(self._field[: 2 * self.n], self._point)
        return compile_program(trace(self._point, casadi.vertcat(self._field, casadi.vec(jacobian.T))))

    def scaled(self, x: Array) -> Array:
        return (x - self.target) / self.scale

    def unscaled(self, z: Array) -> Array:
        return self.target + self.scale * z


def build_model(scenario: Scenario) -> Model:
    equations, states = scenario.equations, scenario.states
    target = np.array([state.target for state in states], dtype=float)
    low, high = np.array([(state.low, state.high) for state in states], dtype=float).T
    scale = (high - low) / 2
    trim = np.array([u.target for u in scenario.inputs] + [0.0] * len(scenario.disturbances), dtype=float)

    z, p = SX.sym("z", len(states)), SX.sym("p", len(states))
    x, v = SX(target) + SX(scale) * z, casadi.vertcat(equations.u, equations.w)
    rates, running = casadi.substitute([SX(equations.rates), SX(equations.running)], [equations.x], [x])
    plant = ScaledPlant(z, v, rates / SX(scale), running)

    costate = SX.sym("costate", len(states))
    feedback = _optimal_inputs(scenario, costate, v, trim)
    [best] = casadi.substitute([feedback], [equations.x, costate], [x, p / SX(scale)])
    hamiltonian = casadi.dot(p, plant.rates) + running
    # By the envelope theorem, H may be differentiated with the inputs held.
    field = casadi.vertcat(plant.rates, -casadi.gradient(hamiltonian, z), running, hamiltonian)

    A, G, Q, N, W = _linearise(plant, trim)
    return Model(
        scenario=scenario,
        target=target,
        scale=scale,
        trim=trim,
        low=(low - target) / scale,
        high=(high - target) / scale,
        period=np.where([state.angle for state in states], 2 * np.pi / scale, 0.0),
        A=A,
        G=G,
        Q=Q,
        N=N,
        W=W,
        plant=plant,
        feedback=trace(casadi.vertcat(equations.x, costate), feedback),
        _point=casadi.vertcat(z, p),
        _field=casadi.substitute(field, v, best),
    )


def _optimal_inputs(scenario: Scenario, costate: SX, v: SX, trim: Array) -> SX:
    """(u, w) as formulas of x and dV/dx."""
    equations = scenario.equations
    curvature, slope = casadi.hessian(casadi.dot(costate, equations.rates) + equations.running, v)
    slope, curvature = casadi.substitute([slope, curvature], [v], [SX(trim)])
    bounds = [(u.low - u.target, u.high - u.target) for u in scenario.inputs]
    bounds += [(-inf, inf)] * len(scenario.disturbances)
    return SX(trim) + saddle_point(slope, curvature, bounds)


def _linearise(plant: ScaledPlant, trim: Array) -> tuple[Array, Array, Array, Array, Array]:
    n, both = plant.z.numel(), casadi.vertcat(plant.z, plant.v)
    derivatives = [casadi.jacobian(plant.rates, both), casadi.hessian(plant.running, both)[0]]
    at_target = casadi.Function("linearise", [both], derivatives)(np.concatenate([np.zeros(n), trim]))
    jacobian, hessian = (np.array(matrix) for matrix in at_target)
    blocks = jacobian[:, :n], jacobian[:, n:], hessian[:n, :n], hessian[:n, n:], hessian[n:, n:]
    A, G, Q, N, W = (block.copy() for block in blocks)
    return A, G, Q, N, W
