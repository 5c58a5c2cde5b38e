"""The cheapest trajectory from one state, for a finished design."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from separatrix.controllers.arrays import wrap
from separatrix.engine.basics.arrays import Array
from separatrix.engine.basics.progress import Monitor
from separatrix.engine.basics.settings import DEFAULT_ACCURACY, Settings
from separatrix.engine.compiled.turns import TURN
from separatrix.engine.delivery.found_curves import as_guesses
from separatrix.engine.manifold.aiming.aimed_curve import AimedCurve, Guess
from separatrix.engine.manifold.aiming.mesh import FEWEST_NODES
from separatrix.engine.manifold.aiming.search import Search, new_search
from separatrix.engine.manifold.aiming.solver import CurveSolver
from separatrix.engine.manifold.curve import Curve
from separatrix.engine.manifold.local import local_manifold
from separatrix.engine.manifold.riccati import solve_riccati
from separatrix.engine.model import Model
from separatrix.engine.simulation import Loop, Run
from separatrix.engine.solver.interior_point import minimise
from separatrix.engine.solver.outcomes import Solved
from separatrix.engine.solver.problem import VALUE, Precision
from separatrix.engine.verification.linear import is_linear_quadratic
from separatrix.engine.verification.runs import TOLERANCE, Runner

_PRECISE = Settings(accuracy=DEFAULT_ACCURACY / 10)  # one curve can afford to be good to the digits that are shown
# A few hundredths of a second on a small plant, so that the window can ask at each click.
_NEAREST_CURVES, _RANDOM_GUESSES = 4, 10
_FINE_STEPS = 500  # at least, along a trajectory, so that its plot is smooth
_FINE = Precision(1e-5, 1e-6, step=0.003, iterations=80, retries=6)  # each step has a barrier, so it must be narrow
_SAME_CURVE = 0.01  # of its cost: a finer mesh that changes more has led to another
_DOWNHILL = np.array([0.02, 0.007, 0.002, 0.0])  # half-ranges: Newton's method climbs a wall only in short steps


class Optimum:
    def __init__(self, model: Model, curves: Sequence[Curve]) -> None:
        riccati, monitor = solve_riccati(model), Monitor()
        self._model, self._P = model, (riccati.sampled or riccati).P
        self._runner = Runner(model, TOLERANCE, monitor)
        self._search = (
            None
            if is_linear_quadratic(model)
            else new_search(local_manifold(model, riccati, Settings()), _PRECISE, monitor)
        )
        self._paths = as_guesses(curves, model.target, model.scale)

    def cost(self, z: Array, loop: Loop) -> float | None:
        if self._search is None:
            return float(z @ self._P @ z / 2)
        [curve] = self._search.holder.held([self._curve(self._search, z, loop)])
        return None if curve is None else float(curve.value[0])

    def run(self, start: Array, z: Array, loop: Loop, lqr: Loop) -> Run | None:
        """From `start`, which is z once scaled and wrapped. A curve ends on the local manifold, and LQR goes on."""
        model, worst = self._model, "worst" if self._model.d else None
        if self._search is None:
            return replace(lqr.run(start, disturbance=worst), reason="The optimal trajectory, which is LQR's.")
        curve = self._curve(self._search, z, loop)
        if curve is None or (fine := _on_a_fine_mesh(self._search.solver, curve)) is None:
            return None
        t, y, v, value = fine
        x = start + (y[:, : model.n] - y[0, : model.n]) * model.scale
        rest, cost = lqr.run(x[-1], disturbance=worst), float(value[0])
        paid = cost - value[-1] * (1 - rest.accumulated_cost / (rest.cost or 1.0))
        ours = {"t": t, "x": x, "u": v[:, : model.m], "w": v[:, model.m :], "costate": y[:, model.n :] / model.scale}
        rest = replace(rest, t=t[-1] + rest.t, accumulated_cost=paid)
        ours["accumulated_cost"] = cost - value
        joined: dict[str, Any] = {key: np.concatenate([part, getattr(rest, key)[1:]]) for key, part in ours.items()}
        continuous = " for inputs that are not held, which may cost less" * self._search.holder.matters
        reason = f"The cheapest trajectory found{continuous}. From t = {t[-1]:.3g}, near the target, it follows LQR."
        return replace(rest, **joined, cost=cost, reason=reason)

    def _curve(self, search: Search, z: Array, loop: Loop) -> AimedCurve | None:
        more = [*self._nearest_tails(z), *self._runner.guesses(loop, z)]
        rng = np.random.default_rng(0)
        curve = search.thoroughly(z, None, _RANDOM_GUESSES, rng, more)
        return curve and _from_downhill(search, curve, rng)

    def _nearest_tails(self, z: Array) -> list[Guess]:
        tails = []
        for t, y, _ in self._paths:
            distances = np.hypot.reduce(
                wrap(y[: len(t) - FEWEST_NODES + 1, : len(z)] - z, self._model.period), 1, initial=0
            )
            first = int(np.argmin(distances))
            tails.append((distances[first], Guess(t[first:] - t[first], y[first:])))
        return [tail for _, tail in sorted(tails, key=lambda pair: pair[0])[:_NEAREST_CURVES]]


def _on_a_fine_mesh(solver: CurveSolver, curve: AimedCurve) -> tuple[Array, Array, Array, Array] | None:
    """Times, points (z, p), inputs with disturbances, and V.

    The inputs are the means of each step's own. Those that a node's costate gives would ring, where a mode is stiff
    or a state is on its limit.
    """
    from scipy.interpolate import make_interp_spline  # slow to import

    steps, model = len(curve.t) - 1, solver.model
    ends = solver.ends_with_room(curve.z[0], curve.spare)._replace(offset=curve.p[-1] - solver.riccati.P @ curve.z[-1])
    for parts in (-(-_FINE_STEPS // steps), 1):
        t = np.interp(np.arange(steps * parts + 1) / parts, np.arange(steps + 1), curve.t)
        solved, y, efforts, _, figures, _ = minimise(solver.stages, *curve.tail(0), t, ends, _FINE, TURN)
        if solved is Solved.YES and abs(figures[VALUE, 0] - curve.value[0]) <= _SAME_CURVE * abs(curve.value[0]):
            subnodes = efforts[:, 1 : 1 + len(model.trim)].reshape(len(t) - 1, -1, len(model.trim))
            means = np.einsum("j,kja->ka", solver.stages.tableau[-2], subnodes)
            v = make_interp_spline((t[:-1] + t[1:]) / 2, means, k=1)(t)
            bounds = [(u.low, u.high) for u in model.scenario.inputs] + [(-np.inf, np.inf)] * model.d
            return t, y, np.clip(v, *np.transpose(bounds)), figures[VALUE]
    return None


def _from_downhill(search: Search, curve: AimedCurve, rng: np.random.Generator) -> AimedCurve:
    """A sheet may end in a wall of V, on which few guesses find it. A little downhill, it is easy to find."""
    z, p = curve.z[0], curve.p[0]
    first, *others = z - _DOWNHILL[:, None] * p / (np.linalg.norm(p) + 1e-300)
    downhill = search.thoroughly(first, None, _RANDOM_GUESSES, rng)
    for start in others:
        downhill = downhill and search.solver.continued(downhill, start)
    return downhill if downhill and downhill.value[0] < curve.value[0] else curve
