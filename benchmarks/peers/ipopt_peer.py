"""The best optimum that CasADi and IPOPT find from one start, with limits and constraints, checked on a finer mesh.

It takes only the equations from a scenario and shares nothing else with the engine, so it is a second opinion on the
optimal cost.
"""

import itertools
import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from peers import meshes
from peers.collocation import Collocation, Path, Solution, node_times
from peers.first_guesses import first_guesses, pushed_runs
from peers.scaled_plant import ScaledPlant
from separatrix.engine import Scenario
from separatrix.engine.basics.arrays import Array

COARSEST, FINEST = 32, 512  # intervals
MESH_TOLERANCE = 5e-4  # of the cost, when every interval is halved
CLOSE = 0.03  # the coarsest mesh may rank wrongly optima that are closer than this, so each is refined
LONGEST = 16  # times the first horizon

Trajectory = tuple[Array, Array, Array]  # t (k,), x (k, n) with continuous angles, and u (k, m)


@dataclass(frozen=True)
class Optimum:
    cost: float
    horizon: float
    mesh_change: float  # the share by which the last halving moved the cost
    path: Path


class Peer:
    """Built once for a scenario, and solved from any start.

    The guesses are tried on `intervals` intervals. Too few hide an optimum that swings late, where they are long.
    """

    def __init__(self, scenario: Scenario, intervals: int = COARSEST) -> None:
        self.plant, self.intervals = ScaledPlant(scenario), intervals
        self._collocations: dict[tuple[int, bool], Collocation] = {}

    def optimum(
        self,
        start: ArrayLike,
        guesses: int = 4,
        *,
        pushes: int = 0,
        horizon: float | None = None,
        trajectories: Iterable[Trajectory] = (),
        margin: float = 0.0,
    ) -> Optimum | None:
        """The cheapest from `guesses` first guesses, `pushes` pushed runs and `trajectories`; None if none arrives.

        `margin` tightens every state limit and constraint, in the unit of the scenario's excesses, but by at most half
        of what the target has to spare. The horizon grows until the trajectory arrives.
        """
        plant, z = self.plant, self.plant.scaled(start)
        margins = np.minimum(margin, -plant.excesses(np.zeros_like(z)) / 2)
        if (plant.excesses(z) + margins > 1e-9)[plant.on_states_alone].any():
            return None
        edges = meshes.graded(plant, horizon or plant.usual_horizon, self.intervals)
        own = itertools.islice(first_guesses(plant, z, node_times(edges)), guesses)
        paths = [
            *own,
            *pushed_runs(plant, z, edges[-1], pushes),
            *(self._following(*trajectory) for trajectory in trajectories),
        ]
        found = sorted((self._rough(z, path, edges, margins) for path in paths), key=lambda solution: solution.cost)
        best, last = None, -math.inf
        for rough in (solution for solution in found if solution.arrived):
            if best and rough.cost > (1 + CLOSE) * best.cost:
                break
            if rough.cost > last * (1 + MESH_TOLERANCE / 10):
                fine, last = self._refined(z, rough, margins), rough.cost
                best = fine if fine and (not best or fine.cost < best.cost) else best
        return best

    def _rough(self, z: Array, guess: Path, edges: Array, margins: Array) -> Solution:
        solution = self._solve(z, guess, edges, margins, warm=False)
        while math.isfinite(solution.cost) and not solution.arrived and solution.edges[-1] < LONGEST * edges[-1]:
            solution = self._solve(z, solution.path, 2 * solution.edges, margins, warm=False)
        return solution

    def _refined(self, z: Array, rough: Solution, margins: Array) -> Optimum | None:
        coarse = self._solve(z, rough.path, meshes.fitted(rough), margins, warm=True)
        coarse = coarse if coarse.arrived else rough
        while True:
            fine = self._solve(z, coarse.path, meshes.halved(coarse.edges), margins, warm=True)
            if not fine.arrived:
                return None
            change = abs(fine.cost - coarse.cost) / max(fine.cost, np.finfo(float).tiny)
            if change < MESH_TOLERANCE or len(fine.edges) > FINEST:
                return Optimum(fine.cost, float(fine.edges[-1]), change, fine.path)
            coarse = fine

    def _solve(self, z: Array, guess: Path, edges: Array, margins: Array, *, warm: bool) -> Solution:
        key = (len(edges) - 1, warm)
        if key not in self._collocations:
            self._collocations[key] = Collocation(self.plant, len(edges) - 1, warm=warm)
        return self._collocations[key].solve(z, guess, edges, margins)

    def _following(self, t: Array, x: Array, u: Array) -> Path:
        z = self.plant.scaled(x)
        return Path(t, z, (u - self.plant.trim) / self.plant.input_scale, self.plant.nearest_end(z[-1]))
