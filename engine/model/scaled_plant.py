"""The plant with its inputs left open, for solving curves on which they are unknowns."""

from dataclasses import dataclass
from functools import cached_property
from math import isfinite

import casadi
import numpy as np
from casadi import SX

from separatrix.engine.basics.arrays import Array, Mask
from separatrix.engine.model.native import NativeFunction, compile_program
from separatrix.engine.model.tracing import trace
from separatrix.engine.scenario import Scenario


@dataclass(frozen=True, eq=False)
class ScaledPlant:
    """In scaled deviations z = (x − target)/scale, with v the inputs and then the disturbances."""

    z: SX
    v: SX
    rates: SX
    running: SX
    excesses: SX  # at most 0 where they hold: the scenario's constraints, then the inputs' limits
    on_states: Mask  # what each excess depends on
    on_inputs: Mask

    @cached_property
    def values(self) -> NativeFunction:
        """(z, v) -> (z', running cost, excesses)."""
        return compile_program(trace(casadi.vertcat(self.z, self.v), self._formulas))

    @cached_property
    def derivatives(self) -> NativeFunction:
        """(z, v, p, ν) -> the Jacobian of `values`, then the Hessian of p'z' + running + ν'excesses, row by row."""
        both = casadi.vertcat(self.z, self.v)
        p, multipliers = SX.sym("p", self.z.numel()), SX.sym("ν", len(self.on_states))
        hessian, _ = casadi.hessian(casadi.dot(casadi.vertcat(p, 1, multipliers), self._formulas), both)
        rows = casadi.vertcat(casadi.jacobian(self._formulas, both), hessian)
        return compile_program(trace(casadi.vertcat(both, p, multipliers), casadi.vec(rows.T)))

    def linearised(self, z: Array, v: Array) -> tuple[Array, Array]:
        """`values` at each row of z with these inputs or its own, and their Jacobians in (z, v)."""
        points = np.hstack([z, np.broadcast_to(v, (len(z), v.shape[-1]))])
        slopes = self.derivatives(np.hstack([points, np.zeros((len(z), z.shape[1] + len(self.on_states)))]))
        return self.values(points), slopes.reshape(len(z), -1, points.shape[1])[:, : self.values.results]

    def at_target(self, trim: Array) -> tuple[Array, Array, Array]:
        """The values, their Jacobian in (z, v), and the running cost's Hessian."""
        both = casadi.vertcat(self.z, self.v)
        derivatives = [self._formulas, casadi.jacobian(self._formulas, both), casadi.hessian(self.running, both)[0]]
        results = casadi.Function("linearise", [both], derivatives)(np.concatenate([np.zeros(self.z.numel()), trim]))
        values, jacobian, hessian = (np.array(matrix) for matrix in results)
        return values[:, 0], jacobian, hessian

    @property
    def _formulas(self) -> SX:
        return casadi.vertcat(self.rates, self.running, self.excesses)


def scaled_plant(scenario: Scenario, target: Array, scale: Array) -> ScaledPlant:
    equations, z = scenario.equations, SX.sym("z", len(target))
    # An input's excess is −1 at the trim, as a constraint's is.
    limits = [
        (equations.u[i] - bound) / (bound - u.target)
        for i, u in enumerate(scenario.inputs)
        for bound in (u.low, u.high)
        if isfinite(bound)
    ]
    formulas = [SX(equations.rates), SX(equations.running), casadi.vertcat(equations.excesses, *limits)]
    rates, running, excesses = casadi.substitute(formulas, [equations.x], [SX(target) + SX(scale) * z])
    on_states = np.array([row.on_states for row in scenario.constraints] + [False] * len(limits), dtype=bool)
    on_inputs = np.array([row.on_inputs for row in scenario.constraints] + [True] * len(limits), dtype=bool)
    return ScaledPlant(
        z, casadi.vertcat(equations.u, equations.w), rates / SX(scale), running, excesses, on_states, on_inputs
    )
