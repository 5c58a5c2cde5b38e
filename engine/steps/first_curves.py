"""Step 3: the first curves across the region, with the means to try a law against them."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from separatrix.engine.basics.errors import InputError
from separatrix.engine.basics.progress import Kernels
from separatrix.engine.basics.settings import Settings, strictness
from separatrix.engine.manifold.aiming.aimed_curve import AimedCurve
from separatrix.engine.manifold.aiming.covering import (
    automatic_curve_count,
    cover,
    reach_initial_states,
    seconds_per_curve,
)
from separatrix.engine.manifold.aiming.library import CurveLibrary
from separatrix.engine.manifold.aiming.search import new_search
from separatrix.engine.manifold.curve import Curve
from separatrix.engine.manifold.local import LocalManifold, local_manifold
from separatrix.engine.manifold.riccati import Riccati
from separatrix.engine.refinement.budget import Budget
from separatrix.engine.steps.earlier import Earlier
from separatrix.engine.steps.earlier_curves import solve_again, still_wanted
from separatrix.engine.steps.earlier_law import lost_starts
from separatrix.engine.verification.runs import TOLERANCE
from separatrix.engine.verification.tester import LoopTester

_KERNELS = (Kernels.SIMULATION, Kernels.POLYNOMIAL, Kernels.DESCENT, Kernels.MESH, Kernels.AIMING)
_PLANNED, _FEWEST_CURVES = 0.2, 20  # the share of the budget that the curves across the ranges are sized to
_LATEST = 0.3  # of the time for finding a law: on a slow machine they stop there, so that some law is still fitted
_PLANNED_EARLIER, _LATEST_EARLIER = 0.4, 0.4  # the same for an earlier design's, which stand for its rounds too


def first_curves(
    local: LocalManifold, settings: Settings, budget: Budget, rng: np.random.Generator, earlier: Earlier | None = None
) -> tuple[CurveLibrary, LoopTester]:
    model, riccati, monitor, from_sphere = local.model, local.riccati, budget.monitor, settings.placement == "sphere"
    monitor.need(*_KERNELS, *[Kernels.EXTENSION] * from_sphere)
    if from_sphere:  # the optimal costs that judge the paper's law must not depend on its settings
        settings = Settings()
        local = local_manifold(model, riccati, settings)

    budget.check_preparing()
    library, search = CurveLibrary(model.period), new_search(local, settings, monitor)

    def affordable(count: int, share: float = _PLANNED) -> int:
        return budget.affordable(count, seconds_per_curve(model, library), share, _FEWEST_CURVES)

    count = settings.curves or automatic_curve_count(model)
    with budget.until_spent():
        missed, lost = [], []
        if earlier:
            with budget.within(_LATEST_EARLIER):
                solve_again(earlier, library, search, count, partial(affordable, share=_PLANNED_EARLIER))
            reused = len(library.curves)
            earlier.used += [f"{reused:,} of its curves, solved again"] * bool(reused)
            count, lost = still_wanted(earlier, model, count, reused), [*lost_starts(earlier, model)]
        with budget.within(_LATEST):
            missed = cover(library, search, count, rng, affordable) if count else []
        budget.note_work(len(library.curves) * seconds_per_curve(model, library))
        reach_initial_states(library, search, missed if settings.curves else missed + lost, rng)
    given = [key for key in ("step", "horizon", "hamiltonian_tolerance") if getattr(settings, key) is not None]
    if given and not library.curves and not budget.was_cut:
        reason = f"no curve into the ranges meets the given {' and '.join(given)}. Loosen that, or leave it out."
        raise InputError(reason, key=f"design.{given[0]}")
    return library, LoopTester.of(search, TOLERANCE * strictness(settings), time_to_settle(riccati, library.curves))


def time_to_settle(riccati: Riccati, curves: Sequence[Curve | AimedCurve]) -> float:
    """A run gets twice as long as the longest curve on top, since a saturated loop is slower than its poles."""
    return riccati.settling_time + 2 * max((float(np.ptp(curve.t)) for curve in curves), default=0.0)
