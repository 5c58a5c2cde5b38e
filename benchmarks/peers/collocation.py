"""One open-loop trajectory by Radau collocation and IPOPT, on any mesh of a given number of intervals."""

import math
from dataclasses import dataclass

import casadi
import numpy as np

from peers.scaled_plant import ScaledPlant
from separatrix.engine.basics.arrays import Array

POINTS = 3
ARRIVED = 0.05  # half-ranges: farther out, the terminal cost is no fair price for the rest of the way
TAIL = 2e-4  # the share of the cost that may be left to that price, which knows nothing of limits

_NODES = casadi.collocation_points(POINTS, "radau")
_IPOPT = {"print_level": 0, "sb": "yes", "max_iter": 500, "tol": 1e-8}
# A solution on another mesh is nearly right, and IPOPT's usual first barrier would push it far from its limits.
_WARM = {"mu_init": 1e-6, "bound_push": 1e-4, "bound_frac": 1e-4, "bound_mult_init_method": "mu-based"}


@dataclass(frozen=True)
class Path:
    t: Array  # (k,)
    z: Array  # (k, n), as in ScaledPlant
    v: Array  # (k, m)
    end: Array  # (n,): the target in z

    def at(self, times: Array) -> Array:
        """Rows of (z, v), interpolated."""
        return np.column_stack([np.interp(times, self.t, column) for column in np.hstack([self.z, self.v]).T])


@dataclass(frozen=True)
class Solution:
    cost: float  # infinite unless IPOPT converged
    seconds: float
    path: Path  # at 0 and at the nodes
    edges: Array
    tail: float  # the terminal cost

    @property
    def arrived(self) -> bool:
        near = np.abs(self.path.z[-1] - self.path.end).max() < ARRIVED
        return math.isfinite(self.cost) and near and self.tail <= TAIL * self.cost


class Program:
    """IPOPT on a problem whose unknowns are (z, v) at each node, and whose parameters are the start, the end and the
    intervals' lengths. Its terminal cost is z'Pz/2, from the end.
    """

    def __init__(self, problem: dict[str, casadi.SX], P: Array, *, warm: bool) -> None:
        self.P, self.unit = P, float(np.diag(P).mean())  # of cost, so that IPOPT's tolerance is a relative one
        options = {"print_time": False, "record_time": True, "show_eval_warnings": False, "calc_lam_p": False}
        options |= {"ipopt": _IPOPT | (_WARM if warm else {})}
        self.solver = casadi.nlpsol("peer", "ipopt", problem | {"f": problem["f"] / self.unit}, options)

    def solve(self, start: Array, guess: Path, edges: Array, times: Array, bounds: dict[str, Array]) -> Solution:
        first, given = guess.at(times).ravel(), np.concatenate([start, guess.end, np.diff(edges)])
        found = self.solver(x0=first, p=given, **bounds)

        stats = self.solver.stats()
        z, v = np.hsplit(np.array(found["x"]).reshape(len(times), -1), [len(start)])
        path = Path(np.append(0, times), np.vstack([start, z]), np.vstack([v[0], v]), guess.end)
        cost, left = float(found["f"]) * self.unit if stats["success"] else math.inf, z[-1] - guess.end
        return Solution(cost, solver_seconds(stats), path, edges, float(left @ self.P @ left) / 2)


class Collocation:
    """Limits and constraints hold at every node, and the Riccati cost stands for all time after the last."""

    def __init__(self, plant: ScaledPlant, intervals: int, *, warm: bool = False) -> None:
        self.plant, n = plant, len(plant.target)
        slopes, _, weights = casadi.collocation_coeff(_NODES)
        unknowns = casadi.SX.sym("unknowns", n + len(plant.trim), POINTS * intervals)
        start, end, steps = casadi.SX.sym("start", n), casadi.SX.sym("end", n), casadi.SX.sym("steps", intervals)
        cost, defects, excesses, before = casadi.SX(0), [], [], start
        for interval, h in enumerate(casadi.vertsplit(steps)):
            here = unknowns[:, POINTS * interval : POINTS * (interval + 1)]
            rates, running, excess = plant.equations(here[:n, :], here[n:, :])
            defects.append(casadi.vec(casadi.horzcat(before, here[:n, :]) @ slopes - h * rates))
            excesses.append(casadi.vec(excess))
            cost += h * running @ weights
            before = here[:n, -1]
        problem = {
            "x": casadi.vec(unknowns),
            "p": casadi.vertcat(start, end, steps),
            "f": cost + casadi.bilin(plant.P, before - end) / 2,
            "g": casadi.vertcat(*defects, *excesses),
        }
        self.program = Program(problem, plant.P, warm=warm)

    def solve(self, start: Array, guess: Path, edges: Array, margins: Array | float = 0.0) -> Solution:
        """From `start`, in z, with each of the excesses at least its margin below zero."""
        n, times = len(start), node_times(edges)
        low, high = self.plant.bounds(len(times))
        defects = np.zeros(n * len(times))
        most = np.tile(np.zeros(len(self.plant.on_states_alone)) - margins, len(times))
        bounds = {"lbx": low, "ubx": high, "lbg": np.append(defects, most - np.inf), "ubg": np.append(defects, most)}
        return self.program.solve(start, guess, edges, times, bounds)


def solver_seconds(stats: dict[str, float]) -> float:
    """Without the time in the model and its derivatives, so no compiled model could be quicker."""
    return stats["t_wall_total"] - sum(spent for key, spent in stats.items() if key.startswith("t_wall_nlp"))


def node_times(edges: Array) -> Array:
    return (edges[:-1, None] + np.diff(edges)[:, None] * _NODES).ravel()
