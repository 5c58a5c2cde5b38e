"""The design, step by step."""

import threading
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from separatrix.controllers.controller import Controller
from separatrix.engine.basics.errors import InputError
from separatrix.engine.basics.interrupts import interruptible
from separatrix.engine.basics.progress import Kernels, Monitor, Progress, Stage
from separatrix.engine.basics.settings import DEFAULT_ACCURACY, SPHERE_SAMPLES, Settings, overlay, strictness
from separatrix.engine.compiled.parallel import single_threaded_algebra
from separatrix.engine.delivery.equipment import Equipment, sampled_model
from separatrix.engine.delivery.packing import Packer
from separatrix.engine.delivery.result import Design
from separatrix.engine.laws.assembly import assemble, lqr_of
from separatrix.engine.laws.goal import Goal
from separatrix.engine.laws.kind import Task
from separatrix.engine.laws.kinds import asked_kind, kind_of
from separatrix.engine.laws.polynomial.fit import linear_law
from separatrix.engine.manifold.aiming.atlas import Atlas
from separatrix.engine.manifold.aiming.covering import automatic_curve_count, cover
from separatrix.engine.manifold.aiming.mesh import LEAST_DAMPING
from separatrix.engine.manifold.aiming.search import new_search
from separatrix.engine.manifold.curve import Curve
from separatrix.engine.manifold.extension import sphere_curves, sphere_settings
from separatrix.engine.manifold.local import local_manifold
from separatrix.engine.refinement.budget import Budget
from separatrix.engine.refinement.candidate import Candidate
from separatrix.engine.refinement.rounds import Refinement
from separatrix.engine.refinement.sphere_fit import fit_sphere_curves
from separatrix.engine.refinement.tutor import AtlasTutor
from separatrix.engine.scenario import Scenario, check_problem
from separatrix.engine.scheduling.across import trial_across
from separatrix.engine.scheduling.rounds import ScheduledRefinement
from separatrix.engine.scheduling.stations import Stations, check_settings
from separatrix.engine.simulation import Loop
from separatrix.engine.startup.warming import wait_until_warm
from separatrix.engine.verification.examiner import Examiner
from separatrix.engine.verification.final_trial import COMPARED, final_trial, tried_count
from separatrix.engine.verification.linear import is_linear_quadratic, linear_curves, trial_in_closed_form
from separatrix.engine.verification.runs import TOLERANCE, Runner
from separatrix.engine.verification.trial import no_trial

_DEFAULTS = Settings(
    seed=0, accuracy=DEFAULT_ACCURACY, time_budget=60.0, verification_starts=COMPARED, placement="aimed"
)
_FOR_CURVES = (Kernels.SIMULATION, Kernels.POLYNOMIAL, Kernels.DESCENT, Kernels.MESH, Kernels.AIMING)
_SETTLING_TIME = 25  # time constants of the slowest pole; LQR's own loop needs about ten


class _Chosen(NamedTuple):
    controller: Controller
    curves: list[Curve]
    remarks: list[str]


@interruptible()
def design(
    scenario: Scenario, *, progress: Callable[[Progress], None] | None = None, cancel: threading.Event | None = None
) -> Design:
    """A verified controller for the scenario. `report.passed` says whether it holds the whole region.

    `progress` is called on this thread. Setting `cancel`, from any thread, raises Cancelled here. A problem that has
    no solution raises InputError.
    """
    monitor, settings = Monitor(progress, cancel, compiler=wait_until_warm), overlay(_DEFAULTS, scenario.settings)
    assert settings.time_budget and settings.verification_starts
    check_problem(scenario)
    check_settings(scenario)
    monitor.need(Kernels.LOCAL)
    budget = Budget(settings.time_budget, settings.verification_starts, monitor)
    training, judging = np.random.default_rng(settings.seed), np.random.default_rng([settings.seed or 0, 1])
    with single_threaded_algebra():
        monitor.report(Stage.COMPILE, 0.02, "the model")
        monitor.report(Stage.RICCATI, 0.04)
        model, riccati = sampled_model(scenario)
        equipment = Equipment(model, riccati)
        equipment.check_room_for(linear_law(riccati.slope))
        monitor.report(Stage.LOCAL, 0.07)
        local = local_manifold(model, riccati, settings)
        packer = Packer(model, local, equipment, settings, _SETTLING_TIME / riccati.slowest_decay, budget.began)
        is_automatic = asked_kind(settings) is None and settings.placement == "aimed"
        if is_linear_quadratic(model) and is_automatic and not scenario.setpoints:
            return _lqr_at_once(packer, judging, monitor)
        if riccati.damping < LEAST_DAMPING and is_automatic and not scenario.setpoints:
            remark = "No curve of the manifold can be followed, so the controller is LQR."
            return packer.verified(equipment.lqr(), [], no_trial(model.n), [remark], ran_out_of_time=False)

        monitor.need(*_FOR_CURVES, *[Kernels.EXTENSION] * (settings.placement == "sphere"))
        atlas, examiner, packer = _cover(replace(packer, began=budget.began), budget, training, monitor)
        tutor = AtlasTutor(atlas, examiner, training, may_add_curves=settings.curves is None)
        task = Task(model, riccati, settings, Goal.of(scenario.settings), is_last_resort=True, fits=equipment.fits)
        if equipment.schedule:
            stations = Stations(equipment.schedule, examiner, atlas, settings)
            controller, curves, remarks = _scheduled(task, stations, tutor, packer, budget)
            packer = packer.examining(controller, monitor)
            trial, places = trial_across(stations, equipment.around(controller), settings.verification_starts, judging)
        else:
            if settings.placement == "sphere":
                (controller, curves, remarks), packer = _from_the_sphere(task, examiner, tutor, packer)
            else:
                controller, curves, remarks = _refined(task, examiner, tutor, packer, budget)
            packer = packer.examining(controller, monitor)
            loop = examiner.lqr_loop.with_controller(equipment.around(controller).at())
            trial, places = final_trial(examiner, loop, atlas, settings.verification_starts, judging), []
        was_short = budget.was_short or monitor.seconds_left < 0
        return packer.verified(controller, curves, trial, [*places, *remarks], ran_out_of_time=was_short)


def _lqr_at_once(packer: Packer, rng: np.random.Generator, monitor: Monitor) -> Design:
    model, riccati = packer.model, packer.local.riccati
    controller = packer.equipment.lqr() if riccati.sampled else assemble(model, linear_law(riccati.P))
    count = tried_count(packer.settings.verification_starts or 1)
    trial = trial_in_closed_form(model, riccati, packer.equipment.around(controller), count, rng)
    remark = (
        "The plant is linear and has no limits, so the controller is LQR. Its costs are in closed form, not simulated."
    )
    curves = linear_curves(model, riccati, rng)
    packer = packer.allowing_for(curves).examining(controller, monitor)
    return packer.verified(controller, curves, trial, [remark], ran_out_of_time=False)


def _cover(
    packer: Packer, budget: Budget, rng: np.random.Generator, monitor: Monitor
) -> tuple[Atlas, Examiner, Packer]:
    """Aim curves over the whole region. How long they take to arrive says how long a run may."""
    model, local, settings = packer.model, packer.local, packer.settings
    if settings.placement == "sphere":  # the optimal costs that judge the paper's law must not depend on its settings
        settings = Settings()
        local = local_manifold(model, local.riccati, settings)
    atlas, search, began = Atlas(model.period), new_search(local, settings, monitor), time.monotonic()
    with budget.until_spent():
        cover(atlas, search, settings.curves or automatic_curve_count(model), rng, budget.cover_seconds)
    budget.note_curves(len(atlas.curves), time.monotonic() - began)
    given = [key for key in ("step", "horizon", "hamiltonian_tolerance") if getattr(settings, key) is not None]
    if given and not atlas.curves and not budget.was_short:
        reason = f"no curve into the ranges meets the given {' and '.join(given)}. Loosen that, or leave it out."
        raise InputError(reason, key=f"design.{given[0]}")
    packer = packer.allowing_for(atlas.curves)
    lqr_loop = Loop(model.scenario, lqr_of(model, local.riccati), packer.duration)
    return atlas, Examiner(Runner(model, TOLERANCE * strictness(settings), monitor), search, lqr_loop), packer


def _refined(task: Task, examiner: Examiner, tutor: AtlasTutor, packer: Packer, budget: Budget) -> _Chosen:
    refinement = Refinement(task, examiner, tutor, budget, partial(_announce, tutor, packer))
    best = refinement.best_law() if tutor.atlas.curves else None
    return _unless_below_lqr(best, packer.equipment.lqr(), task, tutor, packer, budget)


def _scheduled(task: Task, stations: Stations, tutor: AtlasTutor, packer: Packer, budget: Budget) -> _Chosen:
    refinement = ScheduledRefinement(task, stations, tutor, budget, partial(_announce, tutor, packer))
    packer.equipment.check_room_for(refinement.linear_law)
    lqr = packer.equipment.lqr(refinement.linear_law)
    return _unless_below_lqr(refinement.best_law(lqr), lqr, task, tutor, packer, budget)


def _announce(tutor: AtlasTutor, packer: Packer, best: Candidate) -> None:
    def provisional() -> Design:
        curves = [curve.unscaled(packer.model) for curve in best.curves]
        return packer.provisional(best.controller, curves, best.trial, best.figures())

    tutor.monitor.report(Stage.VERIFY, tutor.fraction, f"best so far: {best.figures()}", provisional)


def _unless_below_lqr(
    best: Candidate | None, lqr: Controller, task: Task, tutor: AtlasTutor, packer: Packer, budget: Budget
) -> _Chosen:
    """A kind of law that was asked for is delivered even so."""
    if best and (asked_kind(task.settings) or not best.standing.is_below_lqr):
        return _Chosen(best.controller, [curve.unscaled(task.model) for curve in best.curves], [])
    if best:
        cause = f"The best law found ({best.figures()}) lost starts that LQR holds, or cost more"
    elif budget.was_short:
        cause = "The time was too short to find a law"
    else:
        cause = "No other law fits within max_bytes" if tutor.atlas.curves else "No curve of the manifold was found"
    curves = [curve.unscaled(task.model) for curve in tutor.atlas.unbeaten_curves()]
    remark = f"{cause}, so the controller is LQR."
    if best:
        kind = kind_of(packer.equipment.around(best.controller).at().law)
        remark += f' With law = "{kind.name}" under [design] it is delivered even so.'
    return _Chosen(lqr, curves, [remark])


def _from_the_sphere(task: Task, examiner: Examiner, tutor: AtlasTutor, packer: Packer) -> tuple[_Chosen, Packer]:
    """The paper's recipe is a fixed amount of work, which no clock cuts short."""
    model, monitor = task.model, tutor.monitor
    settings = sphere_settings(
        model, task.riccati, replace(task.settings, samples=task.settings.samples or SPHERE_SAMPLES)
    )
    deadline, monitor.deadline = monitor.deadline, np.inf
    tutor.report(Stage.EXTEND, f"{settings.curves} curves from the sphere")
    curves = sphere_curves(model, packer.local, settings, np.random.default_rng(settings.seed), monitor)
    law = fit_sphere_curves(task._replace(settings=settings), examiner, tutor, curves)
    monitor.deadline = deadline
    if not task.fits(law):
        raise InputError(
            "The law from the sphere is larger. Allow more, or lower its degree.", key="hardware.max_bytes"
        )
    return _Chosen(assemble(model, law), curves, []), replace(packer, settings=settings)
