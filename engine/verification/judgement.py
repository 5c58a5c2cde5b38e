"""Turning a trial into a verdict."""

from typing import NamedTuple

import numpy as np

from separatrix.controllers.arrays import wrap
from separatrix.controllers.controller import Controller
from separatrix.controllers.digits import digits_of
from separatrix.engine.basics.arrays import Array, Mask
from separatrix.engine.laws.goal import WORST_FACTOR, Goal, quantile
from separatrix.engine.laws.kinds import kind_of
from separatrix.engine.model import Model
from separatrix.engine.verification import wording
from separatrix.engine.verification.advice import Advice
from separatrix.engine.verification.confidence import bound_from_draws
from separatrix.engine.verification.headline import NO_WHOLE_LOOP, OfTheWholeLoop, bad_news
from separatrix.engine.verification.remedies import NO_REMEDY
from separatrix.engine.verification.report import Performance, Point, Report, counted_noun, percent
from separatrix.engine.verification.trial import FEW_OUT_OF_REACH, Origin, Status, Trial

_MOST_LISTED = 200  # starts in each list of a report: enough to draw
_MOST_UNCOMPARED = 0.05  # of the stabilised starts chosen for comparing; more could hide a bad 95th percentile
_LEAST_SAMPLE = 0.5  # of the starts that were to be compared
_RARE = 0.01  # of the starts; with more out of reach, the ranges ask for what cannot be had


class _Shortfall(NamedTuple):
    brief: str  # for the headline
    explanation: str
    starts: int = 0  # that fail


def judge(
    model: Model,
    controller: Controller,
    tried: Trial,
    goal: Goal,
    advice: Advice,
    remarks: list[str],
    loop: OfTheWholeLoop = NO_WHOLE_LOOP,
) -> Report:
    has_limits = bool(model.plant.on_states.any())
    trial = _with_findings_of_the_search(tried, has_limits)
    performance = _performance(model, trial)
    failing = [*_lost(model, trial, advice), *_out_of_reach(model, trial, advice)]
    lesser = [*_thin(trial, advice), *_costly(trial, goal, advice)]
    shortfalls, failed = failing + lesser, sum(each.starts for each in failing)
    fell_short = bad_news(loop, [each.brief for each in failing], failed, len(trial), [each.brief for each in lesser])
    headline = fell_short or (
        f"Verification passed: {wording.good_news(trial, performance, goal.required, loop.trial, has_limits)}."
    )
    if not shortfalls and performance.worst > WORST_FACTOR * goal.required:
        remedies = advice.for_a_better_law()
        remarks = [*remarks, *[remedies.replace("Try", "For the rare costly runs, try", 1)] * (remedies != NO_REMEDY)]

    sample = trial[(trial.origins == Origin.SAMPLE) & (trial.stabilised | _failing(trial, has_limits))]
    failure_bound, chosen = bound_from_draws(~sample.stabilised, sample.draws), sample[sample.sought]
    # A start with no optimum to compare with counts as too costly.
    excess_bound = max(bound_from_draws(~(chosen.excess <= goal.required), chosen.draws), failure_bound)
    uncompared = int((trial.sought & trial.stabilised & ~trial.compared).sum())
    findings = [
        " ".join([wording.statuses(trial), *wording.search(tried, trial)]),
        wording.support(failure_bound, excess_bound, goal.required, has_limits),
        *[f"For {counted_noun(uncompared, 'stabilised run')}, no optimum was found to compare with."]
        * bool(uncompared),
        *([] if model.d else wording.where_lqr_is_cheaper(trial, goal.wanted)),
    ]
    residuals = hamilton_jacobi_residuals(
        model, controller, trial.starts[trial.compared] if trial.compared.any() else trial.starts
    )
    return Report(
        passed=not fell_short,
        starts=len(trial),
        compared=int(trial.compared.sum()),
        controller=performance,
        lqr=_performance(model, trial.of_lqr, trial.compared),
        goal=goal.wanted,
        residual_median=quantile(residuals, 0.5),
        residual_worst=quantile(residuals, 1),
        coverage=float(np.mean(controller.covers(model.unscaled(trial.starts)))) if len(trial) else 0.0,
        failed_starts=_points(model, trial, ~trial.stabilised),
        shortfalls=tuple(each.explanation for each in shortfalls),
        remarks=(*wording.excursion(model, trial), *remarks),
        headline=headline,
        findings=tuple(findings) if len(trial) else ("No run was made.",),
        lost=int(trial.lost.sum()),
        marginal=int((trial.statuses == Status.MARGINAL).sum()),
        no_way=int((trial.statuses == Status.INFEASIBLE).sum()),
        uncompared=uncompared,
        lost_starts=_points(model, trial, trial.lost),
        no_way_starts=_points(model, trial, np.isin(trial.statuses, (Status.INFEASIBLE, Status.MARGINAL))),
        failure_bound=failure_bound,
        excess_bound=excess_bound,
        required=goal.required,
        initial_states=wording.initial_states(model, trial),
        suggestions=tuple(advice.remedies.offered.values()),
        digits=digits_of(model.scenario.states),
        law_shortfalls=len(shortfalls),
    )


def _failing(trial: Trial, has_limits: bool) -> Mask:
    is_excused = np.isin(trial.statuses, (Status.INFEASIBLE, Status.MARGINAL)) & has_limits
    return np.asarray(~trial.stabilised & ~is_excused)


def _with_findings_of_the_search(trial: Trial, has_limits: bool) -> Trial:
    """Its failures and its costliest start. The rest would bias the counts, as of the starts that LQR stabilises."""
    kept = (trial.origins != Origin.SEARCHED) | _failing(trial, has_limits)
    if (judged := trial.compared & trial.stabilised).any():
        kept[np.argmax(np.where(judged, trial.excess, -1.0))] = True
    return trial[kept]


def _lost(model: Model, trial: Trial, advice: Advice) -> list[_Shortfall]:
    count, to_lqr = int(trial.lost.sum()), int(trial.lost_to_lqr.sum())
    if not count:
        return []
    in_ranges = model.unscaled(trial.starts[trial.lost & (trial.origins >= Origin.CORNER)])
    explanation = (
        f"The law fails from {counted_noun(count, 'feasible initial condition')}, "
        f"{wording.nearest(model, trial, trial.lost)}{f'; LQR stabilises {to_lqr:,} of these' * bool(to_lqr)}. "
        + advice.for_a_better_law(advice.remedies.ranges_without(in_ranges))
    )
    brief = f"the controller fails in {count:,} of {counted_noun(len(trial), 'run')}, although they are feasible"
    return [_Shortfall(brief, explanation, count)]


def _out_of_reach(model: Model, trial: Trial, advice: Advice) -> list[_Shortfall]:
    """An initial state fails a design. Others do unless they are rare, or limits on the states make them usual."""
    infeasible = trial.statuses == Status.INFEASIBLE
    are_rare = infeasible.sum() <= min(FEW_OUT_OF_REACH, _RARE * len(trial))
    failing = infeasible & ((trial.origins < Origin.CORNER) | (not are_rare))
    failing &= (trial.origins == Origin.INITIAL) | ~model.plant.on_states.any()
    count = int(failing.sum())
    if not count:
        return []
    if (trial.origins[failing] < Origin.CORNER).all():
        remedy = advice.for_an_initial_state_out_of_reach(trial.starts[failing][0], trial.starts[trial.stabilised])
    else:
        remedy = advice.for_a_region_out_of_reach(trial.starts[failing], trial.starts[trial.stabilised])
    starts, nearest = counted_noun(count, "initial condition"), wording.nearest(model, trial, failing)
    explanation = f"No feasible trajectory was found from {starts}, {nearest}. {remedy}"
    brief = f"no feasible trajectory was found from {count:,} of {counted_noun(len(trial), 'initial condition')}"
    return [_Shortfall(brief, explanation, count)]


def _thin(trial: Trial, advice: Advice) -> list[_Shortfall]:
    sample = trial[(trial.origins == Origin.SAMPLE) & trial.sought]
    compared, chosen = int(sample.compared.sum()), int(sample.stabilised.sum())
    wanted = advice.settings.verification_starts or 1
    if not len(trial):
        return [_Shortfall("the controller could not be tried", advice.for_a_larger_sample(trial.starts))]
    missing = int((sample.stabilised & ~sample.compared).sum())
    if missing > _MOST_UNCOMPARED * chosen and not (advice.ran_out_of_time and chosen < _LEAST_SAMPLE * wanted):
        starts = counted_noun(chosen, "stabilised run")
        cause = f"No optimum was found for {missing:,} of the {starts} chosen for comparing."
        remedy = advice.for_missing_optima(sample.starts[sample.stabilised & ~sample.compared])
    elif compared < _LEAST_SAMPLE * wanted:
        when = " in the time" if advice.ran_out_of_time else ""
        cause = f"Only {compared:,} of the {counted_noun(wanted, 'run')} wanted were compared with an optimum{when}."
        remedy = advice.for_a_larger_sample(trial.starts[~trial.stabilised])
    else:
        return []
    brief = "too few runs were compared with an optimum to judge the cost"
    return [_Shortfall(brief, f"{cause} {remedy}")]


def _costly(trial: Trial, goal: Goal, advice: Advice) -> list[_Shortfall]:
    """Of the stabilised starts, since the lost ones have a shortfall of their own."""
    rows = trial.compared & trial.stabilised & (trial.origins == Origin.SAMPLE)
    excess, remedies = trial.excess[rows], advice.remedies
    if not len(excess) or (p95 := quantile(excess, 0.95)) <= goal.required:
        return []
    share, required = percent(100 * float(np.mean(excess > goal.required))), percent(goal.required)
    narrower = remedies.ranges_with_few_costly(advice.model.unscaled(trial.starts[rows]), excess > goal.required)
    brief = f"{share} of the stabilised runs cost over {required} more than the optimum"
    remedy = advice.for_a_better_law(narrower, remedies.looser_accuracy(p95))
    return [_Shortfall(brief, f"{brief}, and under 5 % may. {remedy}")]


def _performance(model: Model, trial: Trial, compared: Mask | None = None) -> Performance:
    compared = trial.compared if compared is None else compared
    excess = trial.excess
    sample = excess[compared & (trial.origins == Origin.SAMPLE)]
    judged = np.where(compared, excess, np.where(trial.lost & ~trial.stabilised, np.inf, -1.0))
    worst = trial.starts[np.argmax(judged)] if len(trial) else np.zeros(model.n)
    largest = float(judged.max()) if compared.any() else np.inf
    return Performance(
        int(trial.stabilised.sum()),
        quantile(sample, 0.5),
        quantile(sample, 0.95),
        largest,
        tuple(model.unscaled(worst).tolist()),
    )


def _points(model: Model, trial: Trial, rows: Mask) -> tuple[Point, ...]:
    return tuple(map(tuple, model.unscaled(trial.starts[rows][:_MOST_LISTED]).tolist()))


def hamilton_jacobi_residuals(model: Model, controller: Controller, z: Array) -> Array:
    """|H| = |p'z' + running cost|, as a share of the sizes of those two terms."""
    if not len(z):
        return np.zeros(0)
    p = kind_of(controller.law).compile(controller.law).evaluate(wrap(z, model.period))[0]
    running, hamiltonian = model.field(np.hstack([z, p]))[:, -2:].T
    terms = np.abs(hamiltonian - running) + np.abs(running)
    shares = np.abs(hamiltonian) / (terms + 1e-3 * np.median(terms) + 1e-300)
    return np.where(np.isfinite(shares), shares, 1.0)
