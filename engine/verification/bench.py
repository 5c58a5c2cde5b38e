"""Running laws in closed loop against the manifold's optimal cost."""

import numpy as np

from separatrix.controllers.arrays import wrap
from separatrix.engine.basics.arrays import Array
from separatrix.engine.basics.settings import strictness
from separatrix.engine.compiled.parallel import parallel_map
from separatrix.engine.laws.assembly import Law, assemble, assemble_lqr
from separatrix.engine.manifold.aiming import starts as sampling
from separatrix.engine.manifold.aiming.aimed_curve import AimedCurve, Guess
from separatrix.engine.manifold.aiming.atlas import Atlas
from separatrix.engine.manifold.aiming.solver import CurveSolver
from separatrix.engine.simulation import Loop, Outcome, Run
from separatrix.engine.verification.trial import Trial

_NEAR_DISTANT, _NEAR_SPREAD = 24, 0.025  # starts around the initial states outside the ranges
_MOST_FAILURES_AIMED = 40
_TOLERANCE = 1e-5  # leaves errors of a few thousandths of a percent in the cost
_SCREENING_TOLERANCE = 1e-4
_SETTLING_TIME = 25  # time constants of the slowest pole


class Bench:
    def __init__(self, atlas: Atlas) -> None:
        self.atlas, self.model, self.monitor = atlas, atlas.solver.model, atlas.solver.monitor
        riccati = atlas.solver.riccati
        longest = max((curve.t[-1] for curve in atlas.curves), default=0.0)
        lqr = assemble_lqr(self.model, riccati.P)
        self.lqr_loop = Loop(self.model.scenario, lqr, _SETTLING_TIME / riccati.slowest_decay + 2 * longest)

    def loop(self, law: Law) -> Loop:
        self.monitor.check()
        return self.lqr_loop.with_controller(assemble(self.model, law))

    def costs(self, loop: Loop, starts: Array, *, roughly: bool = False) -> Array:
        """Infinite where a start does not settle, both against the worst disturbance and without any."""
        tolerance = _SCREENING_TOLERANCE if roughly else _TOLERANCE * strictness(self.atlas.solver.settings)
        x, settled = self.model.unscaled(starts), np.ones(len(starts), dtype=bool)
        for worst in (False, True) if self.model.d else (False,):
            costs, outcomes = loop.costs(x, worst_disturbance=worst, tolerance=tolerance, monitor=self.monitor)
            settled &= np.array([outcome is Outcome.SETTLED for outcome in outcomes], dtype=bool)
        return np.where(settled, costs, np.inf)

    def trial(self, law: Law, count: int, rng: np.random.Generator) -> Trial:
        """On fresh starts.

        The curves that give their optimal costs join the atlas, except those from the starts of every trial, such as
        the corners, which must stay unseen.
        """
        model, loop = self.model, self.loop(law)
        distant = sampling.distant_states(model)
        near_distant = sampling.around(distant, -(-_NEAR_DISTANT // max(len(distant), 1)), _NEAR_SPREAD, rng)
        recurring = np.vstack([sampling.initial_states(model), sampling.corners(model, rng)])
        compared = np.vstack([recurring, near_distant, sampling.uniform(model, count, rng)])
        costs, optimal = self.costs(loop, compared), np.empty(len(compared))
        for rows, keep in ((slice(len(recurring), None), True), (slice(len(recurring)), False)):
            optimal[rows] = self._optimal_costs(loop, compared[rows], costs[rows], keep)
        return Trial(compared, costs, optimal)

    def screened(self, law: Law, trial: Trial, count: int, rng: np.random.Generator) -> Trial:
        """The trial with more fresh starts, denser towards the faces, which only have to settle."""
        loop, starts = self.loop(law), sampling.outward(self.model, count, rng)
        costs, optimal = self.costs(loop, starts, roughly=True), np.full(count, np.nan)
        lost = np.flatnonzero(np.isinf(costs))[:_MOST_FAILURES_AIMED]
        optimal[lost] = self._optimal_costs(loop, starts[lost], costs[lost], keep=True)
        return Trial(
            np.vstack([trial.starts, starts]), np.append(trial.costs, costs), np.append(trial.optimal, optimal)
        )

    def under_lqr(self, trial: Trial) -> Trial:
        """The same starts. Only those with an optimal cost to compare with need an accurate run."""
        costs = np.empty(len(trial.costs))
        for rows, roughly in ((trial.compared, False), (~trial.compared, True)):
            costs[rows] = self.costs(self.lqr_loop, trial.starts[rows], roughly=roughly)
        return Trial(trial.starts, costs, trial.optimal)

    def _optimal_costs(self, loop: Loop, starts: Array, costs: Array, keep: bool) -> Array:
        optimal = _values(self.atlas.aim(starts, keep=keep))
        # Where the loop did better than the curve found, its own path leads to a better one.
        doubtful = np.flatnonzero(np.isfinite(costs) & ~(optimal < 1.001 * costs))
        solver = self.atlas.solver
        curves = parallel_map(lambda start: curve_from_loop(solver, loop, start), list(starts[doubtful]), self.monitor)
        self.atlas.add(curves if keep else [])
        optimal[doubtful] = np.fmin(optimal[doubtful], _values(curves))
        return optimal


def rough_run(solver: CurveSolver, loop: Loop, start: Array) -> Run:
    model = solver.model
    disturbance = "worst" if model.d else None
    return loop.run(
        model.unscaled(start),
        disturbance=disturbance,
        tolerance=_TOLERANCE,
        settle=1e-3,
        smooth=False,
        monitor=solver.monitor,
    )


def curve_from_loop(solver: CurveSolver, loop: Loop, start: Array) -> AimedCurve | None:
    """The curve of the manifold that is closest to the loop's own path."""
    model, run = solver.model, rough_run(solver, loop, start)
    if run.outcome is not Outcome.SETTLED:
        return None
    z = model.scaled(run.x)
    z -= z[-1] - wrap(z[-1], model.period)
    path = Guess(run.t, np.hstack([z, run.costate * model.scale]))
    if len(run.t) < 8:  # too few points to interpolate, which means a start close to the target
        return solver.approach_from_target(z[0]).if_arrived
    return solver.solve(path, z[0])


def _values(curves: list[AimedCurve | None]) -> Array:
    return np.array([np.nan if curve is None else curve.value[0] for curve in curves])
