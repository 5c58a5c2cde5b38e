"""The design, step by step."""

import threading
from collections.abc import Callable

import numpy as np

from separatrix.engine.basics.garbage import rare_collection
from separatrix.engine.basics.interrupts import interruptible
from separatrix.engine.basics.progress import Kernels, Monitor, Phase, Progress
from separatrix.engine.basics.settings import DEFAULT_ACCURACY, DEFAULT_TIME_BUDGET, Settings, overlay
from separatrix.engine.compiled.parallel import single_threaded_algebra, threads_kept
from separatrix.engine.delivery.found_curves import found_in
from separatrix.engine.delivery.packing import pack
from separatrix.engine.delivery.restoring import GivenController, GivenScenario, scenario_of
from separatrix.engine.delivery.result import Design
from separatrix.engine.laws.assembly import Chosen
from separatrix.engine.laws.goal import Goal
from separatrix.engine.laws.kind import Task
from separatrix.engine.manifold.local import local_manifold
from separatrix.engine.manifold.riccati.causes import check_some_input_acts
from separatrix.engine.manifold.riccati.sample_time import sampled_model
from separatrix.engine.refinement.budget import Budget
from separatrix.engine.refinement.sphere_fit import law_from_the_sphere
from separatrix.engine.refinement.training import TrainingCurves
from separatrix.engine.scenario import check_problem
from separatrix.engine.scheduling.across import trial_across
from separatrix.engine.scheduling.points import ScheduledPoints, check_settings
from separatrix.engine.startup.warming import wait_until_warm
from separatrix.engine.steps.choice import refined_law
from separatrix.engine.steps.earlier import Earlier
from separatrix.engine.steps.earlier_law import known_faults
from separatrix.engine.steps.first_curves import first_curves
from separatrix.engine.steps.parts import ControllerParts
from separatrix.engine.steps.sampled import design_sampled
from separatrix.engine.steps.shortcuts import lqr_without_curves
from separatrix.engine.steps.verdict import verdict
from separatrix.engine.verification import wording
from separatrix.engine.verification.final_trial import COMPARED, FOR_EXPLORING, explored, final_trial
from separatrix.engine.verification.reporting import provisional_report
from separatrix.engine.verification.trial import Trial

_DEFAULTS = Settings(
    seed=0, accuracy=DEFAULT_ACCURACY, time_budget=DEFAULT_TIME_BUDGET, verification_starts=COMPARED, placement="aimed"
)


@interruptible()
def design(
    scenario: GivenScenario,
    *,
    start_from: GivenController | None = None,
    progress: Callable[[Progress], None] | None = None,
    cancel: threading.Event | None = None,
) -> Design:
    """A verified controller for a scenario, or its name or path. `report.passed` says if it works in all the ranges.

    `progress` is called on this thread. Setting `cancel`, from any thread, raises Cancelled here. A problem that has
    no solution raises InputError.

    `start_from` is a design, a controller or its file, with the same states and inputs. For the same problem, this
    design goes on from it. For a changed one, its curves and weights are the first guesses.
    """
    scenario = scenario_of(scenario)
    settings = overlay(_DEFAULTS, scenario.settings)
    given = None if start_from is None else Earlier(start_from, scenario)
    earlier = given if given and not given.obstacle else None
    assert settings.time_budget and settings.verification_starts
    monitor = Monitor(progress, cancel, compiler=wait_until_warm)
    is_given = scenario.settings.time_budget is not None
    budget = Budget(settings.time_budget, settings.verification_starts, monitor, is_given=is_given)
    check_problem(scenario)
    check_settings(scenario)
    monitor.need(Kernels.LOCAL)

    with single_threaded_algebra(), rare_collection(), threads_kept(monitor), budget.or_refusal(scenario.source):
        budget.check_preparing()
        if scenario.sampled:
            return design_sampled(scenario, settings, budget, given)

        # Step 1: the Riccati equation, and with it the schedule, the estimator and offset removal.
        monitor.report(Phase.COMPILE, 0.02, "the model")
        monitor.report(Phase.RICCATI, 0.04)
        model, riccati = sampled_model(scenario)
        check_some_input_acts(model)
        parts = ControllerParts(model, riccati, budget.check_preparing)

        # Step 2: the local manifold.
        monitor.report(Phase.LOCAL, 0.07)
        budget.check_preparing()
        local = local_manifold(model, riccati, settings)
        budget.check_preparing()
        local.evidence()  # now, since no time is kept for it at the end
        if lqr := lqr_without_curves(local, parts, settings, np.random.default_rng([settings.seed or 0, 1]), budget):
            return lqr

        # Step 3: the first curves.
        settings = earlier.reseeded(settings) if earlier else settings
        seed, compared = settings.seed or 0, budget.compared
        training_rng, trial_rng = np.random.default_rng(seed), np.random.default_rng([seed, 1])
        library, tester = first_curves(local, settings, budget, training_rng, earlier)
        points = (
            ScheduledPoints(parts.schedule, parts.around, tester, library, settings, budget) if parts.schedule else None
        )
        duration = tester.lqr_loop.duration

        def provisional(best: Chosen, trial: Trial, figures: str) -> Design:
            best = parts.completing(best, trial)
            return pack(best, provisional_report(best, trial, local, figures), local, duration, budget.elapsed)

        # Step 4: the law.
        task = Task(model, riccati, settings, Goal.of(scenario.settings), is_last_resort=True, fits=parts.fits)
        task = task._replace(earlier=earlier.law if earlier else None)
        training = TrainingCurves(library, tester, training_rng, budget, may_add_curves=settings.curves is None)
        if settings.placement == "sphere":
            chosen = law_from_the_sphere(task, local, tester, training, budget)
        else:
            chosen = refined_law(task, parts, tester, points, training, budget, provisional, earlier)

        # The evidence. The hardware comes first, since the final trial would leave it no time.
        hardware = parts.checked(chosen.controller, duration, seed, budget)
        controller = parts.around(chosen.controller)
        with budget.within(FOR_EXPLORING):
            known = explored(tester, library, compared, trial_rng)
        if points:
            trial, places = trial_across(points, controller, known, compared, budget, trial_rng)
            chosen = chosen._replace(remarks=[*places, *chosen.remarks])
        else:
            loop = tester.lqr_loop.with_controller(controller.at())
            faults = known_faults(earlier, controller.law, tester, loop, known, trial_rng)
            trial = final_trial(tester, loop, known, compared, trial_rng, is_hurried=budget.was_short) + faults
        origin = [given.remark(controller.law)] if given else []
        remarks = [*budget.remarks(), *origin, *chosen.remarks, *wording.spikes(tester.runner.spikes)]
        chosen = parts.completing(chosen._replace(remarks=remarks), trial)
        report = verdict(chosen, trial, hardware, local, budget)
        return pack(chosen, report, local, duration, budget.elapsed, found_in(known, model))
