"""The report on a chosen law: its trial's verdict, with remarks and advice that fit where the law came from."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from separatrix.engine.laws.assembly import Chosen
from separatrix.engine.laws.goal import Goal
from separatrix.engine.manifold.local import LocalManifold
from separatrix.engine.verification import wording
from separatrix.engine.verification.advice import Advice
from separatrix.engine.verification.headline import NO_WHOLE_LOOP, OfTheWholeLoop
from separatrix.engine.verification.judgement import judge
from separatrix.engine.verification.remedies import Remedies
from separatrix.engine.verification.report import Report, percent
from separatrix.engine.verification.second_minimum import second_minimum
from separatrix.engine.verification.sphere_causes import cause_of_gaps, cause_of_poor_law
from separatrix.engine.verification.trial import Trial

_BRIEF_HOLD = 0.02  # of the fastest time constant: a shorter one costs next to nothing
_INEXACT_INPUTS = (
    "Where a curved constraint binds, or very many meet, the inputs come from a fixed number of steps towards the "
    "Hamiltonian's minimum, and may miss it. The extra cost includes that."
)


def report_on(
    chosen: Chosen,
    trial: Trial,
    local: LocalManifold,
    failed_solves: Sequence[str] = (),
    *,
    ran_out_of_time: bool = False,
    loop: OfTheWholeLoop = NO_WHOLE_LOOP,
) -> Report:
    model, riccati, (controller, curves, settings, remarks, gaps) = local.model, local.riccati, chosen
    controller, rng = controller.at(), np.random.default_rng(settings.seed)
    given, goal = model.scenario.settings, Goal.of(model.scenario.settings)
    remarks = [*remarks, *model.scenario.trim_notes, *second_minimum(model, riccati.P, curves, rng)]
    if not model.meets_constraints_exactly:
        remarks.append(_INEXACT_INPUTS)
    if model.d:
        remarks.append("Costs are against each law's own worst disturbance; a run must also settle without one.")
    advice = Advice(model, settings, chosen.controller, Remedies(model.scenario), ran_out_of_time, riccati.damping)
    advice = replace(advice, hold_matters=(model.sample_time or 0) * riccati.fastest_rate > _BRIEF_HOLD)
    if ran_out_of_time:
        advice = replace(advice, done=int(trial.sought.sum()) / (settings.verification_starts or 1))
    if gaps:
        on_curves, empty = [wording.integrators(curves, settings)], None
        if gaps.are_notable:
            empty = cause_of_gaps(local, given, settings, gaps, ran_out_of_time)
            share = percent(100 * gaps.share)
            on_curves.append(f"No curve from the sphere comes near {share} of the ranges. {advice.against(empty)}")
        good = trial.excess[trial.sought] <= goal.required
        explained = gaps.share * len(good) / max(len(good) - good.sum(), 1)
        advice = replace(advice, cause=cause_of_poor_law(local, given, curves, empty, explained))
        remarks = on_curves + remarks
    counts = Counter(sorted(failed_solves)).most_common()  # threads add them in any order
    return replace(judge(model, controller, trial, goal, advice, remarks, loop), failed_solves=dict(counts))


def provisional_report(chosen: Chosen, trial: Trial, local: LocalManifold, figures: str) -> Report:
    """It has not passed, whatever its figures, since they come from the trial that chose it."""
    return replace(
        report_on(chosen, trial[trial.sought], local),
        passed=False,
        provisional=True,
        headline=f"Provisional: the best law so far, not yet verified ({figures}).",
        shortfalls=(),
        suggestions=(),
        findings=(wording.statuses(trial),),
        failure_bound=None,
        excess_bound=None,
    )
