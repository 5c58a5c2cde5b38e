"""The report on a controller's runs beside the receding-horizon optimum's."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from separatrix.controllers.controller import Controller
from separatrix.controllers.digits import digits_of, named_values
from separatrix.engine.basics.arrays import Array, Mask
from separatrix.engine.basics.settings import BREACH
from separatrix.engine.basics.suggestions import Suggestion
from separatrix.engine.laws.goal import WORST_FACTOR, Goal, quantile
from separatrix.engine.receding.comparison import Comparison
from separatrix.engine.stages.planner import Planner
from separatrix.engine.verification import wording
from separatrix.engine.verification.confidence import rounded_up, upper_bound
from separatrix.engine.verification.headline import NO_WHOLE_LOOP, OfTheWholeLoop, bad_news
from separatrix.engine.verification.remedies import Remedies, try_one_of
from separatrix.engine.verification.report import (
    InitialState,
    Performance,
    Point,
    Report,
    counted_noun,
    percent,
    point_text,
)
from separatrix.engine.verification.trial import SPARE

TUNED = (
    "The law was trained further on the cost of its own runs. So it can take another path than online MPC, which looks "
    "only one horizon ahead, and cost less."
)
_SOFT = "making that limit a soft constraint, with a `penalty`"
_MOST_LISTED = 200
_MOST_MARGINAL = 0.05  # of the feasible runs, as for the excess


def report_on(
    controller: Controller,
    planner: Planner,
    found: Comparison,
    is_sample: Mask,
    goal: Goal,
    faults: Sequence[tuple[str, Suggestion]] = (),
    more_time: Suggestion | None = None,
    loop: OfTheWholeLoop = NO_WHOLE_LOOP,
) -> Report:
    """`faults` are shortfalls that are known already, each with its remedy. `more_time` is given if it helps."""
    remedies = Remedies(planner.scenario)

    def for_the_law() -> list[str]:
        return [remedies.more_bytes(controller), remedies.offer(more_time) if more_time else ""]

    x, digits = planner.unscaled(found.starts)[:, planner.states], digits_of(planner.scenario.states)
    excess, sample = found.excess, is_sample & found.feasible & ~found.marginal
    worst = int(np.argmax(np.where(found.compared, excess, -np.inf)))
    median, p95 = (quantile(excess[is_sample & found.compared], share) for share in (0.5, 0.95))
    ours = Performance(
        int(found.works.sum()), median, p95, quantile(excess[found.compared], 1), tuple(x[worst].tolist())
    )
    named = [
        _initial_state(x[row], found, row, digits) for row in range(min(len(planner.scenario.initial_states), len(x)))
    ]
    shortfalls = list(_failing(found, x, remedies, for_the_law, has_limits=bool(planner.constraints)))  # worst first
    shortfalls += [each.sentence for each in named if not each.works]
    shortfalls += [f"{fault} {try_one_of(remedies.offer(remedy))}" for fault, remedy in faults]
    shortfalls += _costly(found, x, is_sample, p95, goal, remedies, for_the_law)
    failure_bound = upper_bound(int((found.lost & sample).sum()), int(sample.sum()))
    excess_bound = upper_bound(int((sample & ~(excess <= goal.required)).sum()), int(sample.sum()))
    fell_short = bad_news(
        loop, [_lowered(each.split(". ")[0]) for each in shortfalls[:1]], int(found.lost.sum()), len(x)
    )
    return Report(
        passed=not fell_short,
        starts=len(x),
        compared=int(found.compared.sum()),
        controller=ours,
        lqr=None,
        goal=goal.wanted,
        residual_median=np.nan,
        residual_worst=np.nan,
        coverage=float(np.mean(controller.covers(x))),
        failed_starts=_points(x, ~found.works),
        shortfalls=tuple(shortfalls),
        remarks=tuple(_step_in(planner, found.z[worst])),
        headline=fell_short or _good_news(ours, goal, found),
        findings=(
            _statuses(found, has_setpoints=bool(planner.scenario.setpoints)),
            wording.support(failure_bound, excess_bound, goal.required, has_limits=bool(found.marginal.any())),
        ),
        lost=int(found.lost.sum()),
        marginal=int(found.marginal.sum()),
        no_way=int((~found.feasible).sum()),
        uncompared=int((found.works & ~found.compared).sum()),
        lost_starts=_points(x, found.lost),
        no_way_starts=_points(x, ~found.works & ~found.lost),
        failure_bound=failure_bound,
        excess_bound=excess_bound,
        required=goal.required,
        initial_states=tuple(named),
        suggestions=tuple(remedies.offered.values()),
        digits=digits,
        law_shortfalls=len(shortfalls),
    )


def _failing(
    found: Comparison, x: Array, remedies: Remedies, for_the_law: Callable[[], list[str]], *, has_limits: bool
) -> Iterator[str]:
    scenario, runs, drawn = remedies.scenario, counted_noun(len(x), "run"), _are_drawn(x, remedies)
    if found.lost.any():
        row = int(np.argmax(np.where(found.lost, np.nan_to_num(found.breach, nan=np.inf), -np.inf)))
        is_breach = bool(has_limits and BREACH < found.breach[row] < np.inf)
        how = f"breaks a limit by {percent(100 * found.breach[row])} of its scale" if is_breach else "diverges"
        yield (
            f"The controller fails in {counted_noun(int(found.lost.sum()), 'run')} where online MPC does not, and "
            f"from {point_text(x[row], digits_of(scenario.states))} it {how}. "
            + try_one_of(*for_the_law(), remedies.ranges_without(x[found.lost & drawn]), _SOFT * is_breach)
        )
    if found.marginal.sum() > _MOST_MARGINAL * found.feasible.sum():
        yield (
            f"The controller breaks a limit in {found.marginal.sum():,} of {runs}, which online MPC keeps with under "
            f"{100 * SPARE:g} % to spare. {try_one_of(remedies.ranges_without(x[found.marginal & drawn]), _SOFT)}"
        )


def _costly(
    found: Comparison,
    x: Array,
    is_sample: Mask,
    p95: float,
    goal: Goal,
    remedies: Remedies,
    for_the_law: Callable[[], list[str]],
) -> Iterator[str]:
    drawn = _are_drawn(x, remedies)
    if 2 * found.compared.sum() < len(x):
        narrower, runs = remedies.ranges_without(x[~found.compared & drawn], least=0.0), counted_noun(len(x), "run")
        yield f"Online MPC found a solution for only {found.compared.sum():,} of {runs}. {try_one_of(narrower)}"
    elif np.isfinite(p95) and p95 > goal.required:
        rows, share = found.compared & drawn, np.mean(found.excess[is_sample & found.compared] > goal.required)
        narrower = remedies.ranges_with_few_costly(x[rows], found.excess[rows] > goal.required)
        yield (
            f"{percent(100 * float(share))} of the runs cost over {percent(goal.required)} more than online MPC, and "
            f"under 5 % may. {try_one_of(*for_the_law(), narrower, remedies.looser_accuracy(p95))}"
        )


def _are_drawn(x: Array, remedies: Remedies) -> Mask:
    """No range has a say in the initial states, which come first."""
    return np.arange(len(x)) >= len(remedies.scenario.initial_states)


def _good_news(ours: Performance, goal: Goal, found: Comparison) -> str:
    worst = f", but the worst costs {percent(ours.worst)} more" * (ours.worst > WORST_FACTOR * goal.required)
    runs = counted_noun(ours.settled, "run" if found.works.all() else "feasible run")
    room = " that have room inside the limits" * bool(found.marginal.any())
    cost = f"at most {percent(max(rounded_up(ours.p95), 1e-3))} more" if ours.p95 > 0 else "no more"
    return (
        f"Verification passed: the controller completes all {runs}{room}, "
        f"and 95 % of them cost {cost} than online MPC{worst}."
    )


def _statuses(found: Comparison, *, has_setpoints: bool) -> str:
    steps, infeasible = ", with a set-point step in each run" * has_setpoints, int((~found.feasible).sum())
    others = f" From {infeasible:,} neither keeps within the limits." * bool(infeasible)
    if marginal := int(found.marginal.sum()):
        others += f" From {marginal:,} only MPC keeps within the limits, with under {100 * SPARE:g} % to spare."
    return (
        "The law ran beside online MPC, which solves the problem again at every sample, from random initial "
        f"conditions{steps}.{others} A cost may have any sign, so 100 % is what MPC's run costs above its own "
        "cheapest sample."
    )


def _step_in(planner: Planner, z: Array) -> Iterator[str]:
    """What the worst start needs beside it to be run again."""
    values, setpoints = planner.unscaled(z)[:, planner.setpoints], planner.scenario.setpoints
    step = int((values != values[0])[:, ~planner.has_rate].any(axis=1).argmax())
    first, later = (named_values(setpoints, values[row], 6) for row in (0, step))
    when = step * (planner.scenario.hardware.sample_time or 0)
    if setpoints:
        yield f"The worst run has {first} at first{f', and {later} from t = {when:.6g}' * bool(step)}."


def _initial_state(x: Array, found: Comparison, row: int, digits: tuple[int, ...]) -> InitialState:
    excess = float(found.excess[row]) if np.isfinite(found.excess[row]) else None
    outcome = "the run fails" if found.feasible[row] else "not even online MPC keeps within the limits"
    if found.works[row]:
        outcome = "the run keeps within the limits" + (
            "" if excess is None else f", at an extra cost of {percent(excess)}"
        )
    sentence = f"From the initial condition {point_text(x, digits)} {outcome}."
    return InitialState(tuple(x.tolist()), bool(found.works[row]), excess, sentence)


def _points(x: Array, rows: Mask) -> tuple[Point, ...]:
    return tuple(map(tuple, x[rows][:_MOST_LISTED].tolist()))


def _lowered(sentence: str) -> str:
    return sentence[0].lower() + sentence[1:].removesuffix(".")
