"""The best optimum that IPOPT finds from one start when the inputs are held between samples, by multiple shooting."""

import itertools
import math

import casadi
import numpy as np
import scipy.linalg
from numpy.typing import ArrayLike

from peers.collocation import Path, Program, Solution
from peers.first_guesses import first_guesses, pushed_runs
from peers.ipopt_peer import COARSEST, Optimum, Peer
from peers.scaled_plant import ScaledPlant, linear_quadratic
from separatrix.engine import Scenario
from separatrix.engine.basics.arrays import Array


class HeldShooting:
    """The running cost is integrated between the samples, and the sampled LQR's cost stands for all time after."""

    def __init__(self, plant: ScaledPlant, sample_time: float, samples: int, parts: int, *, warm: bool) -> None:
        self.plant, self.t, n = plant, sample_time * np.arange(samples + 1), len(plant.target)
        step = plant.held_step(parts)
        P = _sampled_lqr_cost(step, sample_time)
        unknowns = casadi.SX.sym("unknowns", n + len(plant.trim), samples)  # the state after a sample, and its input
        start, end, steps = casadi.SX.sym("start", n), casadi.SX.sym("end", n), casadi.SX.sym("steps", samples)
        z, v = unknowns[:n, :], unknowns[n:, :]
        reached, costs = step.map(samples)(casadi.horzcat(start, z[:, :-1]), v, steps.T)
        problem = {
            "x": casadi.vec(unknowns),
            "p": casadi.vertcat(start, end, steps),
            "f": casadi.sum2(costs) + casadi.bilin(P, z[:, -1] - end) / 2,
            "g": casadi.vec(reached - z),
        }
        self.program = Program(problem, P, warm=warm)

    def solve(self, start: Array, guess: Path) -> Solution:
        low, high = self.plant.bounds(len(self.t) - 1)
        return self.program.solve(start, guess, self.t, self.t[1:], {"lbx": low, "ubx": high, "lbg": 0, "ubg": 0})


class HeldPeer:
    """As `Peer`, at the scenario's sample time. The optimum without the hold is one more first guess."""

    def __init__(self, scenario: Scenario, intervals: int = COARSEST) -> None:
        if scenario.constraints:
            raise ValueError("With a held input, limits on states and constraints are not supported.")
        self._unheld, self._sample_time = Peer(scenario, intervals), scenario.hardware.sample_time
        self.plant = self._unheld.plant
        self._shootings: dict[int, tuple[HeldShooting, HeldShooting]] = {}

    def optimum(
        self, start: ArrayLike, guesses: int = 4, *, pushes: int = 0, horizon: float | None = None
    ) -> Optimum | None:
        plant, z, horizon = self.plant, self.plant.scaled(start), horizon or self.plant.usual_horizon
        coarse, fine = self._shootings_over(math.ceil(horizon / self._sample_time))
        paths = [*itertools.islice(first_guesses(plant, z, coarse.t), guesses), *pushed_runs(plant, z, horizon, pushes)]
        if unheld := self._unheld.optimum(start, guesses, pushes=pushes, horizon=horizon):
            paths.append(unheld.path)
        arrived = [solution for path in paths if (solution := coarse.solve(z, path)).arrived]
        rough = min(arrived, key=lambda solution: solution.cost, default=None)
        if not rough or not (best := fine.solve(z, rough.path)).arrived:
            return None
        return Optimum(best.cost, float(fine.t[-1]), abs(best.cost - rough.cost) / best.cost, best.path)

    def _shootings_over(self, samples: int) -> tuple[HeldShooting, HeldShooting]:
        """With one step of the integration in a sample, and with two."""
        if samples not in self._shootings:
            self._shootings[samples] = (
                HeldShooting(self.plant, self._sample_time, samples, 1, warm=False),
                HeldShooting(self.plant, self._sample_time, samples, 2, warm=True),
            )
        return self._shootings[samples]


def _sampled_lqr_cost(step: casadi.Function, sample_time: float) -> Array:
    """P of z'Pz/2."""
    z, v, _ = step.sx_in()
    A, B, Q, N, R = linear_quadratic(z, v, *step(z, v, sample_time))
    return scipy.linalg.solve_discrete_are(A, B, Q, R, s=N)
