"""Model predictive control as a CasADi user would write it: multiple shooting, and IPOPT started from its last plan."""

import casadi
import numpy as np

from peers.collocation import solver_seconds
from peers.scaled_plant import ScaledPlant
from separatrix.engine.basics.arrays import Array

PARTS = 4  # of a sample; if the states' limits hold only at the samples, they break in between

_PUSHES = ("bound_push", "bound_frac", "slack_bound_push", "slack_bound_frac", "mult_bound_push")
_IPOPT = {"print_level": 0, "sb": "yes", "max_iter": 200, "tol": 1e-6}
_WARM = {"warm_start_init_point": "yes", "mu_init": 1e-6} | {f"warm_start_{name}": 1e-6 for name in _PUSHES}


def held_step(plant: ScaledPlant, sample_time: float, parts: int) -> casadi.Function:
    """(z, v) -> z a sample later, the cost on the way, and the excesses at each part's end, by Runge–Kutta 4."""
    start, v = casadi.SX.sym("z", len(plant.target)), casadi.SX.sym("v", len(plant.trim))

    def slope(y: casadi.SX) -> casadi.SX:
        return casadi.vertcat(*plant.equations(y[:-1], v)[:2])

    y, h, excesses = casadi.vertcat(start, 0), sample_time / parts, []
    for _ in range(parts):
        k1 = slope(y)
        k2 = slope(y + h / 2 * k1)
        k3 = slope(y + h / 2 * k2)
        y = y + h / 6 * (k1 + 2 * k2 + 2 * k3 + slope(y + h * k3))
        excesses.append(plant.equations(y[:-1], v)[2])
    return casadi.Function("held", [start, v], [y[:-1], y[-1], casadi.vertcat(*excesses)])


class RecedingHorizon:
    """Limits and constraints hold along the plan, and LQR's cost stands for all time beyond the horizon."""

    def __init__(self, plant: ScaledPlant, sample_time: float, samples: int) -> None:
        self._plant, self._samples = plant, samples
        n, m = len(plant.target), len(plant.trim)
        step = held_step(plant, sample_time, PARTS if plant.on_states_alone.any() else 1)
        start, stages = casadi.SX.sym("start", n), casadi.SX.sym("stages", m + n, samples)
        cost, rows, z = casadi.SX(0), [], start
        for stage in casadi.horzsplit(stages):
            reached, spent, excesses = step(z, stage[:m])
            cost, z = cost + spent, stage[m:]
            rows += [reached - z, excesses]
        cost = (cost + casadi.bilin(plant.P, z) / 2) / np.diag(plant.P).mean()
        problem = {"x": casadi.vec(stages), "p": start, "f": cost, "g": casadi.vertcat(*rows)}
        options = {"print_time": False, "record_time": True, "calc_lam_p": False}
        self._cold, self._warm = (
            casadi.nlpsol("mpc", "ipopt", problem, options | {"ipopt": _IPOPT | more}) for more in ({}, _WARM)
        )
        free, unbounded_below = np.full(n, np.inf), np.full(step.numel_out(2), -np.inf)
        self._bounds = {
            "lbx": np.tile([*plant.limits[0], *-free], samples),
            "ubx": np.tile([*plant.limits[1], *free], samples),
            "lbg": np.tile([*np.zeros(n), *unbounded_below], samples),
            "ubg": 0,
        }
        self._plan: dict[str, Array] = {}
        self.seconds: list[float] = []  # of each warm solve; a run's first could be done beforehand
        self.failures = 0

    def restart(self) -> None:
        self._plan = {}

    def __call__(self, z: Array) -> Array:
        """The first input of the best plan from z, or of IPOPT's last iterate if it fails."""
        solver, m = self._warm if self._plan else self._cold, len(self._plant.trim)
        guess = self._plan or {"x0": np.tile([*np.zeros(m), *z], self._samples)}
        found, stats = solver(p=z, **guess, **self._bounds), solver.stats()
        self.seconds += [solver_seconds(stats)] if self._plan else []
        self.failures += not stats["success"]
        self._plan = {f"{key}0": self._shifted(found[key].full()) for key in ("x", "lam_x", "lam_g")}
        return np.clip(found["x"].full()[:m, 0], *self._plant.limits)

    def _shifted(self, values: Array) -> Array:
        stages = values.reshape(self._samples, -1)
        return np.vstack([stages[1:], stages[-1]]).ravel()
