"""The peer of a whole design: CasADi and IPOPT solving one open-loop trajectory.

It takes only the equations from a scenario and shares nothing else with the engine, so it is also a second opinion on
the optimal cost.
"""

import contextlib
import itertools
import math
import time
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import lru_cache

import casadi
import numpy as np
import scipy.linalg
from numpy.typing import ArrayLike
from scipy.integrate import solve_ivp

from separatrix.engine.basics.arrays import Array
from separatrix.engine.scenario import Scenario

POINTS = 3
INTERVALS = 110
ARRIVED = 0.05  # half-ranges: farther out, the terminal cost is no fair price for the rest of the way

_IPOPT = {"print_level": 0, "sb": "yes", "max_iter": 500, "tol": 1e-8}


@dataclass(frozen=True)
class Guess:
    z: Array  # (nodes, n), in half-ranges from the target
    v: Array  # (nodes, m), from the trim
    end: Array  # (n,): the target in z, which is whole turns away from 0 in an angle


@dataclass(frozen=True)
class Solution:
    cost: float  # infinite unless IPOPT converged and the trajectory arrived
    seconds: float  # without the time in the model and its derivatives, so no compiled model could be quicker
    x: Array  # (nodes, n), at Collocation.times


class Collocation:
    """Radau collocation with input limits and the Riccati cost at the end. Built once, solved from any start."""

    def __init__(self, scenario: Scenario, horizon: float, intervals: int = INTERVALS) -> None:
        if scenario.disturbances:
            raise ValueError("With disturbances the problem is a game, which IPOPT cannot solve.")
        self.target = np.array([state.target for state in scenario.states])
        self.scale = np.array([state.high - state.low for state in scenario.states]) / 2
        self.turn = np.array([2 * np.pi * state.angle for state in scenario.states]) / self.scale
        self.limits = np.array([(u.low - u.target, u.high - u.target) for u in scenario.inputs]).T
        self.plant = _scaled_plant(scenario)
        self.P, self.gain, poles = _lqr(self.plant)
        self.unit = float(np.diag(self.P).mean())  # of cost, so that IPOPT's tolerance is a relative one
        self.edges = horizon * _graded(intervals, np.abs(poles).max() / np.abs(poles).min())
        nodes = casadi.collocation_points(POINTS, "radau")
        self.times = (self.edges[:-1, None] + np.diff(self.edges)[:, None] * nodes).ravel()
        self.solver = self._transcribe(nodes)

    def solve(self, start: ArrayLike, guess: Guess | None = None) -> Solution:
        guess = guess or next(self.guesses(start))
        free = np.full(len(self.target), np.inf)
        low, high = (
            np.tile([*sign * free, *limit], len(self.times)) for sign, limit in zip((-1, 1), self.limits, strict=True)
        )
        first, given = np.hstack([guess.z, guess.v]).ravel(), [*self._scaled(start), *guess.end]
        began = time.perf_counter()
        found = self.solver(x0=first, p=given, lbx=low, ubx=high, lbg=0, ubg=0)
        seconds = time.perf_counter() - began

        stats = self.solver.stats()
        seconds -= sum(spent for key, spent in stats.items() if key.startswith("t_wall_nlp"))
        z = np.array(found["x"]).reshape(len(self.times), -1)[:, : len(self.target)]
        good = stats["success"] and np.abs(z[-1] - guess.end).max() < ARRIVED
        return Solution(float(found["f"]) * self.unit if good else math.inf, seconds, self.target + self.scale * z)

    def guesses(self, start: ArrayLike) -> Iterator[Guess]:
        """Without end: LQR's trajectory if it arrives, decays to the angles' nearest turns, then seeded swings."""
        z, rng = self._scaled(start), np.random.default_rng(0)
        yield from self._under_lqr(z)
        nearest = self._nearest_end(z)
        ends = [nearest, *(nearest + sign * turn for turn in np.diag(self.turn) if turn.any() for sign in (1, -1))]
        ends.sort(key=lambda end: np.abs(z - end).sum())
        s, rest = self.times[:, None] / self.edges[-1], np.zeros((len(self.times), len(self.gain)))
        for end in ends:
            yield Guess(end + (z - end) * np.exp(-8 * s), rest, end)
        for end in itertools.cycle(ends[:2]):
            arrival, swings = rng.uniform(0.15, 0.7), rng.uniform(0.5, 4)
            progress = np.minimum(s / arrival, 1)
            sway = np.sin(2 * np.pi * swings * progress + rng.uniform(0, 2 * np.pi, len(z))) * np.sin(np.pi * progress)
            yield Guess(end + (z - end) * (1 - progress**3) + np.abs(z - end).max() * sway / 2, rest, end)

    def following(self, t: Array, x: Array, u: Array) -> Guess:
        """A guess from any trajectory: t (k,), x (k, n) with continuous angles, and u (k, m) from the trim."""
        z = self._scaled(x)
        z_nodes, v_nodes = (np.column_stack([np.interp(self.times, t, row) for row in part.T]) for part in (z, u))
        return Guess(z_nodes, v_nodes, self._nearest_end(z[-1]))

    def _under_lqr(self, z: Array) -> Iterator[Guess]:
        evaluations = itertools.count()

        def control(z: Array) -> Array:
            return np.clip(-self.gain @ (z - self._nearest_end(z)), *self.limits)

        def rates(_t: float, z: Array) -> Array:
            if next(evaluations) > 3000 or not np.abs(z).max() < 100:
                raise FloatingPointError
            return self.plant(z, control(z))[0].full().ravel()

        with contextlib.suppress(FloatingPointError):
            path = solve_ivp(rates, (0, self.times[-1]), z, t_eval=self.times, rtol=1e-4).y.T
            if len(path) == len(self.times) and np.abs(path[-1] - self._nearest_end(path[-1])).max() < ARRIVED:
                yield Guess(path, np.array([control(point) for point in path]), self._nearest_end(path[-1]))

    def _scaled(self, x: ArrayLike) -> Array:
        return (np.asarray(x, dtype=float) - self.target) / self.scale

    def _nearest_end(self, z: Array) -> Array:
        return self.turn * np.round(z / np.where(self.turn > 0, self.turn, 1))

    def _transcribe(self, nodes: list[float]) -> casadi.Function:
        n = len(self.target)
        slopes, _, weights = casadi.collocation_coeff(nodes)
        unknowns = casadi.SX.sym("unknowns", n + len(self.gain), len(self.times))
        start, end = casadi.SX.sym("start", n), casadi.SX.sym("end", n)
        cost, defects, before = casadi.SX(0), [], start
        for interval, h in enumerate(np.diff(self.edges)):
            here = unknowns[:, POINTS * interval : POINTS * (interval + 1)]
            rates, running = self.plant(here[:n, :], here[n:, :])
            defects.append(casadi.vec(casadi.horzcat(before, here[:n, :]) @ slopes - h * rates))
            cost += h * running @ weights
            before = here[:n, -1]
        cost += casadi.bilin(self.P, before - end) / 2
        problem = {
            "x": casadi.vec(unknowns),
            "p": casadi.vertcat(start, end),
            "f": cost / self.unit,
            "g": casadi.vertcat(*defects),
        }
        options = {"ipopt": _IPOPT, "print_time": False, "record_time": True, "show_eval_warnings": False}
        return casadi.nlpsol("peer", "ipopt", problem, options)


def optimal_cost(
    scenario: Scenario,
    start: ArrayLike,
    horizon: float,
    guesses: int = 4,
    *,
    trajectories: Iterable[tuple[Array, Array, Array]] = (),
    intervals: int = INTERVALS,
) -> float:
    """The least cost that IPOPT finds from `start`, or infinity if it finds no way to the target.

    It tries `guesses` first guesses of its own, and each (t, x, u) of `trajectories`, such as a closed-loop run.
    """
    peer = collocation(scenario, horizon, intervals)
    trim = np.array([u.target for u in scenario.inputs])
    given = [peer.following(t, x, u - trim) for t, x, u in trajectories]
    return min(peer.solve(start, guess).cost for guess in [*itertools.islice(peer.guesses(start), guesses), *given])


@lru_cache(maxsize=4)
def collocation(scenario: Scenario, horizon: float, intervals: int = INTERVALS) -> Collocation:
    return Collocation(scenario, horizon, intervals)


def usual_horizon(scenario: Scenario) -> float:
    """Eight time constants of the slowest pole under LQR. A swing-up needs its own time on top."""
    return float(8 / np.abs(_lqr(_scaled_plant(scenario))[2].real).min())


def _scaled_plant(scenario: Scenario) -> casadi.Function:
    """(z, v) -> (z', running cost), with z in half-ranges from the target and v from the trim."""
    equations = scenario.equations
    target, scale = np.array([(state.target, (state.high - state.low) / 2) for state in scenario.states]).T
    own = casadi.Function("own", [equations.x, equations.u], [equations.rates, equations.running])
    z, v = casadi.SX.sym("z", len(target)), casadi.SX.sym("v", len(scenario.inputs))
    rates, running = own(casadi.DM(target) + casadi.DM(scale) * z, casadi.DM([u.target for u in scenario.inputs]) + v)
    return casadi.Function("plant", [z, v], [rates / casadi.DM(scale), running])


def _lqr(plant: casadi.Function) -> tuple[Array, Array, Array]:
    """P (with V = z'Pz/2), the gain and the closed loop's poles."""
    n, both = plant.numel_in(0), casadi.SX.sym("both", plant.numel_in(0) + plant.numel_in(1))
    rates, running = plant(both[:n], both[n:])
    derivatives = casadi.Function(
        "derivatives", [both], [casadi.jacobian(rates, both), casadi.hessian(running, both)[0]]
    )
    jacobian, hessian = (np.array(matrix) for matrix in derivatives(0))
    A, B, Q, N, R = jacobian[:, :n], jacobian[:, n:], hessian[:n, :n], hessian[:n, n:], hessian[n:, n:]
    P = scipy.linalg.solve_continuous_are(A, B, Q, R, s=N)
    gain = np.linalg.solve(R, B.T @ P + N.T)
    return P, gain, np.linalg.eigvals(A - B @ gain)


def _graded(intervals: int, pole_ratio: float) -> Array:
    """Edges from 0 to 1. Fast modes and strong nonlinearity act early, so intervals grow geometrically."""
    edges = np.cumsum(np.geomspace(1, 8 * pole_ratio, intervals))
    return np.concatenate([[0], edges / edges[-1]])
