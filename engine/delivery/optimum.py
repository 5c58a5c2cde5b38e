"""The cheapest way from one state, for a finished design."""

from collections.abc import Sequence

import numpy as np

from separatrix.controllers.arrays import wrap
from separatrix.engine.basics.arrays import Array
from separatrix.engine.basics.progress import Monitor
from separatrix.engine.basics.settings import DEFAULT_ACCURACY, Settings
from separatrix.engine.manifold.aiming.aimed_curve import AimedCurve, Guess
from separatrix.engine.manifold.aiming.mesh import FEWEST_NODES
from separatrix.engine.manifold.aiming.search import Search, new_search
from separatrix.engine.manifold.curve import Curve
from separatrix.engine.manifold.local import local_manifold
from separatrix.engine.manifold.riccati import solve_riccati
from separatrix.engine.model import Model
from separatrix.engine.simulation import Loop
from separatrix.engine.verification.linear import is_linear_quadratic
from separatrix.engine.verification.runs import TOLERANCE, Runner

_PRECISE = Settings(accuracy=DEFAULT_ACCURACY / 10)  # one curve can afford to be good to the digits that are shown
# A few hundredths of a second on a small plant, so that the window can ask at each click.
_NEAREST_CURVES, _SCOUTS = 4, 10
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
        self._paths: list[Guess] = []
        for curve in curves:
            t, rows = np.unique(curve.t, return_index=True)  # saving rounds the times, which can make two of them equal
            if len(t) >= FEWEST_NODES:
                self._paths.append(Guess(t, model.scaled_points(curve.x, curve.costate)[rows]))

    def cost(self, z: Array, loop: Loop) -> float | None:
        if self._search is None:
            return float(z @ self._P @ z / 2)
        more = [*self._nearest_tails(z), *self._runner.guesses(loop, z)]
        rng = np.random.default_rng(0)
        curve = self._search.thoroughly(z, None, _SCOUTS, rng, more)
        [curve] = self._search.holder.held([curve and _from_downhill(self._search, curve, rng)])
        return None if curve is None else float(curve.value[0])

    def _nearest_tails(self, z: Array) -> list[Guess]:
        tails = []
        for t, y, _ in self._paths:
            distances = np.hypot.reduce(
                wrap(y[: len(t) - FEWEST_NODES + 1, : len(z)] - z, self._model.period), 1, initial=0
            )
            first = int(np.argmin(distances))
            tails.append((distances[first], Guess(t[first:] - t[first], y[first:])))
        return [tail for _, tail in sorted(tails, key=lambda pair: pair[0])[:_NEAREST_CURVES]]


def _from_downhill(search: Search, curve: AimedCurve, rng: np.random.Generator) -> AimedCurve:
    """A sheet may end in a wall of V, on which few guesses find it. A little downhill, it is easy to find."""
    z, p = curve.z[0], curve.p[0]
    first, *others = z - _DOWNHILL[:, None] * p / (np.linalg.norm(p) + 1e-300)
    rival = search.thoroughly(first, None, _SCOUTS, rng)
    for start in others:
        rival = rival and search.solver.continued(rival, start)
    return rival if rival and rival.value[0] < curve.value[0] else curve
