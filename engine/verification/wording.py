"""The sentences of a report."""

from collections.abc import Iterable, Sequence

import numpy as np

from separatrix.controllers.digits import digits_of, shown_range
from separatrix.engine.basics.arrays import Mask
from separatrix.engine.basics.settings import INTEGRATOR_NAMES, Settings
from separatrix.engine.laws.goal import WORST_FACTOR
from separatrix.engine.manifold.curve import Curve
from separatrix.engine.model import Model
from separatrix.engine.verification.concerns import SPIKE
from separatrix.engine.verification.confidence import CONFIDENCE, rounded_up
from separatrix.engine.verification.hardware_figures import WholeLoopTrial
from separatrix.engine.verification.report import (
    InitialState,
    Performance,
    counted_noun,
    percent,
    point_text,
)
from separatrix.engine.verification.spikes import Spike
from separatrix.engine.verification.trial import SPARE, Origin, Status, Trial

_MOST_INITIAL_STATES = 20  # beyond these, only the ones that fail are listed
_NOTICEABLE_REACH = 1.01  # half-ranges


def good_news(
    trial: Trial, performance: Performance, required: float, loop: WholeLoopTrial | None, has_limits: bool
) -> str:
    stabilised, runs = int(trial.stabilised.sum()), counted_noun(len(trial), "run")
    which, others = f"all {runs}", len(trial) - stabilised
    if others and has_limits:
        which = f"all {counted_noun(stabilised, 'run')} that are feasible with room inside the limits"
    elif others:
        which += f" but {others:,} from which no feasible trajectory was found"
    worst = f", but the worst costs {percent(performance.worst)} more" * (performance.worst > WORST_FACTOR * required)
    bound = percent(max(rounded_up(performance.p95), 1e-3))
    if loop and loop.settled < loop.starts:
        worst += f"; with its estimator the loop fails in {loop.starts - loop.settled:,} of {loop.starts:,}"
    return f"the controller stabilises {which}, and 95 % of them cost within {bound} of the optimum{worst}"


def statuses(trial: Trial) -> str:
    """Why runs failed. The report's opening has said how many did not."""
    count = {status: int((trial.statuses == status).sum()) for status in Status}
    parts = [
        f"it fails from {count[Status.LOST]:,} that are feasible" * bool(count[Status.LOST]),
        f"it fails from {count[Status.MARGINAL]:,} that leave under {100 * SPARE:g} % to spare on the limits"
        * bool(count[Status.MARGINAL]),
        f"from {count[Status.INFEASIBLE]:,} no feasible trajectory was found" * bool(count[Status.INFEASIBLE]),
        f"it fails from {count[Status.UNSOUGHT]:,} more, which were not looked into" * bool(count[Status.UNSOUGHT]),
    ]
    tried = f"The controller was run from {counted_noun(len(trial), 'initial condition')} across the ranges"
    lqr = f" LQR stabilises {int(np.isfinite(trial.lqr_costs).sum()):,}." * (not np.isnan(trial.lqr_costs).any())
    return f"{'; '.join(filter(None, [tried, *parts]))}.{lqr}"


def support(failure_bound: float, excess_bound: float, required: float, has_limits: bool) -> str:
    region = "the region that is feasible with room inside the limits" if has_limits else "the region"
    fails = f"With {100 * CONFIDENCE:.0f} % confidence, under {percent(100 * failure_bound)} of {region} fails"
    if failure_bound >= 1:
        return f"The runs support no bound on how much of {region} fails."
    if excess_bound >= 1:
        return f"{fails}. The runs support no bound on how much of it costs over {percent(required)} extra."
    return (
        f"{fails}, and under {percent(100 * excess_bound)} fails or costs over {percent(required)} extra. The "
        "optimum is the cheapest trajectory that was found, and a cheaper one may exist."
    )


def search(tried: Trial, kept: Trial) -> list[str]:
    count, found = int(np.sum(tried.origins == Origin.SEARCHED)), kept[kept.origins == Origin.SEARCHED]
    sentence = f"A search for the hardest ones tried {count:,} more, and added {len(found):,} to those."
    return [sentence] * bool(count)


def where_lqr_is_cheaper(trial: Trial, tie: float) -> list[str]:
    """By more than `tie` percent, of the optimum."""
    rows = trial.compared & trial.stabilised
    savings = trial.excess[rows] - trial.of_lqr.excess[rows]
    if not (count := int(np.sum(savings > tie))):
        return []
    runs = counted_noun(len(savings), "compared run")
    return [f"In {count:,} of {runs} LQR is the cheaper, by up to {percent(float(savings.max()))} of the optimum."]


def spikes(found: Sequence[Spike]) -> list[str]:
    return [
        f"{SPIKE} in {spike.formula}, {percent(100 * spike.width)} of a half-range wide. The test runs "
        "were made to meet it, but an optimal trajectory or another simulation may step over it."
        for spike in found[:1]
    ]


def nearest(model: Model, trial: Trial, rows: Mask) -> str:
    starts = trial.starts[rows]
    start = starts[np.argmin(np.maximum(starts / model.high, starts / model.low).max(axis=1))]
    return f"{'namely' if len(starts) == 1 else 'the nearest being'} {state_text(model, model.unscaled(start))}"


def state_text(model: Model, x: Iterable[float]) -> str:
    return point_text(x, digits_of(model.scenario.states))


def initial_states(model: Model, trial: Trial) -> tuple[InitialState, ...]:
    verdicts = []
    for row in np.flatnonzero(trial.origins == Origin.INITIAL):
        state, works = model.scenario.initial_states[row], bool(trial.stabilised[row])
        excess = float(trial.excess[row]) if trial.compared[row] else None
        outcome = "fails, and no feasible trajectory was found"
        if works:
            outcome = "works" + ("" if excess is None else f", at {percent(excess)} over the optimal cost")
        elif trial.lost[row]:
            outcome = "fails, although a feasible trajectory exists"
        if row < _MOST_INITIAL_STATES or not works:
            verdicts.append(InitialState(state, works, excess, f"From {state_text(model, state)} it {outcome}."))
    return tuple(verdicts)


def excursion(model: Model, trial: Trial) -> list[str]:
    """How far the runs from inside the ranges leave them."""
    inside = trial[trial.stabilised & (trial.origins >= Origin.CORNER) & (trial.reach > 0)]
    if not len(inside):
        return []
    row = int(np.argmax(inside.reach))
    if inside.reach[row] < _NOTICEABLE_REACH:
        return ["The runs stay inside the ranges."]
    index = inside.reach_state[row]
    state, beyond = model.scenario.states[index], (inside.reach[row] - 1) * model.scale[index]
    amount = f"{beyond:.3g} {state.unit}".rstrip()
    return [f"Runs leave the ranges: {state.name} goes up to {amount} beyond [{shown_range(state.low, state.high)}]."]


def integrators(curves: Sequence[Curve], settings: Settings) -> str:
    """Which made the curves from the sphere. A study of steps and schemes must know if another one redid some."""
    asked = INTEGRATOR_NAMES[settings.integrator or ""] + (f" with h = {-settings.step:g}" if settings.step else "")
    made, redone = counted_noun(len(curves), "curve"), sum(curve.first_cut is not None for curve in curves)
    if not redone:
        return f"{asked} extended {made} from the sphere."
    return (
        f"Of {made} from the sphere, {len(curves) - redone:,} are by {asked}. The Hamiltonian check cut the other "
        f"{redone:,}, and {INTEGRATOR_NAMES['gauss6']} redid them with step control; retry_cut_curves = false under "
        "[design] keeps the cuts."
    )
