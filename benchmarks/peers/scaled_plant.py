"""A scenario's equations in units of order one, and their LQR, owing nothing else to the engine."""

import casadi
import numpy as np
import scipy.linalg
from numpy.typing import ArrayLike

from peers.runge_kutta import advanced
from separatrix.engine import Scenario
from separatrix.engine.basics.arrays import Array


class ScaledPlant:
    """z is in half-ranges from the target. v is from the trim, in halves of the limits' width where there are two."""

    def __init__(self, scenario: Scenario) -> None:
        if scenario.disturbances:
            raise ValueError("With disturbances the problem is a game, which IPOPT cannot solve.")
        self.target = np.array([state.target for state in scenario.states])
        self.scale = np.array([state.high - state.low for state in scenario.states]) / 2
        self.turn = np.array([2 * np.pi * state.angle for state in scenario.states]) / self.scale
        low, high, self.trim = np.array([(u.low, u.high, u.target) for u in scenario.inputs]).T
        self.input_scale = np.where(np.isfinite(high - low), (high - low) / 2, np.maximum(np.abs(self.trim), 1))
        self.limits = (np.array([low, high]) - self.trim) / self.input_scale

        equations = scenario.equations
        own = casadi.Function(
            "own", [equations.x, equations.u], [equations.rates, equations.running, equations.excesses]
        )
        z, v = casadi.SX.sym("z", len(self.target)), casadi.SX.sym("v", len(self.trim))
        x, u = (
            casadi.DM(self.target) + casadi.DM(self.scale) * z,
            casadi.DM(self.trim) + casadi.DM(self.input_scale) * v,
        )
        rates, running, excesses = own(x, u)
        rates /= casadi.DM(self.scale)
        self.equations = casadi.Function("plant", [z, v], [rates, running, excesses])
        self.on_states_alone = np.array([not casadi.depends_on(row, v) for row in casadi.vertsplit(excesses)], bool)

        A, B, Q, N, R = linear_quadratic(z, v, rates, running)
        self.P = scipy.linalg.solve_continuous_are(A, B, Q, R, s=N)  # V = z'Pz/2
        self.gain = np.linalg.solve(R, B.T @ self.P + N.T)
        self.linear_loop = A - B @ self.gain
        self.poles = np.linalg.eigvals(self.linear_loop)

    @property
    def usual_horizon(self) -> float:
        """Eight time constants of the slowest pole under LQR. A swing-up needs its own time on top."""
        return float(8 / np.abs(self.poles.real).min())

    def held_step(self, parts: int) -> casadi.Function:
        """(z, v, duration) -> the next z and the cost on the way, by `parts` classical Runge-Kutta steps."""
        z, v, duration = *self.equations.sx_in(), casadi.SX.sym("duration")

        def slope(y: casadi.SX) -> casadi.SX:
            return casadi.vertcat(*self.equations(y[:-1], v)[:2])

        y = advanced(slope, casadi.vertcat(z, 0), duration / parts, parts)
        return casadi.Function("step", [z, v, duration], [y[:-1], y[-1]])

    def bounds(self, nodes: int) -> Array:
        """Lower and upper, on (z, v) at one node after another."""
        return np.tile(np.hstack([np.outer([-1, 1], np.full_like(self.target, np.inf)), self.limits]), nodes)

    def scaled(self, x: ArrayLike) -> Array:
        return (np.asarray(x, dtype=float) - self.target) / self.scale

    def nearest_end(self, z: Array) -> Array:
        """The target in z, which is whole turns away from 0 in an angle."""
        return self.turn * np.round(z / np.where(self.turn > 0, self.turn, 1))

    def excesses(self, z: Array) -> Array:
        """Of the limits and constraints, with the inputs at their trim."""
        return self.equations(z, 0)[2].full().ravel()


def linear_quadratic(z: casadi.SX, v: casadi.SX, motion: casadi.SX, cost: casadi.SX) -> tuple[Array, ...]:
    """A and B of the motion, and Q, N and R of the cost, at z = v = 0."""
    n, both = z.numel(), casadi.vertcat(z, v)
    slopes = casadi.Function("slopes", [both], [casadi.jacobian(motion, both), casadi.hessian(cost, both)[0]])
    jacobian, hessian = (np.array(matrix) for matrix in slopes(0))
    return jacobian[:, :n], jacobian[:, n:], hessian[:n, :n], hessian[:n, n:], hessian[n:, n:]
