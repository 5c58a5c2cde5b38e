"""The design, step by step."""

import threading
import time
from collections.abc import Callable
from dataclasses import asdict, replace

import numpy as np

from separatrix.controllers.laws.polynomial.law import PolynomialLaw
from separatrix.engine.basics.progress import Monitor, Progress, Stage
from separatrix.engine.basics.settings import DEFAULT_ACCURACY, Settings
from separatrix.engine.compiled.parallel import single_threaded_algebra
from separatrix.engine.delivery.coverage import describe_coverage
from separatrix.engine.delivery.diagnostics import diagnose
from separatrix.engine.delivery.evidence import Evidence, write_evidence
from separatrix.engine.delivery.result import Design
from separatrix.engine.laws.assembly import Law, assemble
from separatrix.engine.laws.polynomial.samples import SPHERE_SAMPLES
from separatrix.engine.manifold.aiming.atlas import Atlas
from separatrix.engine.manifold.aiming.covering import automatic_curve_count, cover
from separatrix.engine.manifold.aiming.scouting import Scout
from separatrix.engine.manifold.aiming.solver import CurveSolver
from separatrix.engine.manifold.curve import Curve
from separatrix.engine.manifold.extension import sphere_curves, sphere_settings
from separatrix.engine.manifold.local import LocalManifold, local_manifold
from separatrix.engine.manifold.riccati import solve_riccati
from separatrix.engine.model import Model, build_model
from separatrix.engine.refinement.choice import law_from_aimed_curves, law_from_sphere_curves
from separatrix.engine.refinement.effort import Candidate, Effort
from separatrix.engine.scenario import Scenario, check_problem
from separatrix.engine.startup.warming import wait_until_warm
from separatrix.engine.verification.bench import Bench
from separatrix.engine.verification.judgement import judge

_DEFAULTS = Settings(seed=0, accuracy=DEFAULT_ACCURACY, time_budget=60.0, verification_starts=100, placement="aimed")


def design(
    scenario: Scenario, *, progress: Callable[[Progress], None] | None = None, cancel: threading.Event | None = None
) -> Design:
    """A verified controller for the scenario. `report.passed` says whether it holds the whole region.

    `progress` is called on this thread. Setting `cancel`, from any thread, raises Cancelled here. A problem that has
    no solution raises InputError.
    """
    monitor = Monitor(progress, cancel)
    check_problem(scenario)
    wait_until_warm(monitor, with_extension=scenario.settings.placement == "sphere")
    began = time.monotonic()
    settings = _overlay(_DEFAULTS, scenario.settings)
    with single_threaded_algebra():
        monitor.report(Stage.COMPILE, 0.02, "the model")
        model = build_model(scenario)
        monitor.report(Stage.RICCATI, 0.04)
        riccati = solve_riccati(model)
        monitor.report(Stage.LOCAL, 0.07)
        local = local_manifold(model, riccati, settings)
        extend_and_fit = _from_sphere if settings.placement == "sphere" else _from_aimed_curves
        effort, curves, candidate = extend_and_fit(model, local, settings, began, monitor)
        monitor.report(Stage.VERIFY, 0.97, "comparing with LQR")
        return _deliver(effort, local, curves, effort.screened(candidate), began)


def _from_aimed_curves(
    model: Model, local: LocalManifold, settings: Settings, began: float, monitor: Monitor
) -> tuple[Effort, list[Curve], Candidate]:
    effort = _covered(CurveSolver(model, local.riccati, local, settings, monitor), settings, began)
    candidate = law_from_aimed_curves(effort)
    return effort, [curve.unscaled(model) for curve in candidate.curves], candidate


def _from_sphere(
    model: Model, local: LocalManifold, settings: Settings, began: float, monitor: Monitor
) -> tuple[Effort, list[Curve], Candidate]:
    settings = sphere_settings(model, local.riccati, replace(settings, samples=settings.samples or SPHERE_SAMPLES))
    monitor.report(Stage.EXTEND, 0.1, f"{settings.curves} curves")
    curves = sphere_curves(model, local, settings, np.random.default_rng(settings.seed), monitor)
    # The optimal costs that judge the law must not depend on the settings under test.
    reference = local_manifold(model, local.riccati, Settings())
    effort = _covered(CurveSolver(model, local.riccati, reference, Settings(), monitor), settings, began)
    return effort, curves, law_from_sphere_curves(effort, curves)


def _covered(solver: CurveSolver, settings: Settings, began: float) -> Effort:
    """Aim curves over the whole region, and set up the bench on which laws are tried."""
    assert settings.accuracy and settings.time_budget and settings.verification_starts
    atlas, scout, rng = Atlas(solver), Scout(solver), np.random.default_rng(settings.seed)
    cover(atlas, scout, solver.settings.curves or automatic_curve_count(solver.model), rng)
    deadline = began + settings.time_budget
    return Effort(Bench(atlas), scout, settings, settings.accuracy, settings.verification_starts, deadline, rng)


def _deliver(effort: Effort, local: LocalManifold, curves: list[Curve], candidate: Candidate, began: float) -> Design:
    bench, model, law, trial = effort.bench, effort.bench.model, candidate.law, candidate.trial
    whole_box = bool(trial.settled.all()) and effort.settings.placement == "aimed"
    controller = replace(assemble(model, law), coverage=describe_coverage(model, curves, trial, whole_box))
    report = judge(bench, controller, trial, effort.goal, goal_is_binding=model.scenario.settings.accuracy is not None)
    bench.monitor.check()
    diagnostics = diagnose(model, local, curves, law, time.monotonic() - began)
    evidence = Evidence(bench.lqr_loop.duration, diagnostics, tuple(curves))
    controller = replace(
        controller,
        settings={
            key: value for key, value in asdict(_chosen(effort, local, curves, law)).items() if value is not None
        },
        report=report.to_dict(),
        evidence=write_evidence(evidence),
    )
    return Design(model.scenario, controller, report, diagnostics, evidence.curves, evidence.duration)


def _chosen(effort: Effort, local: LocalManifold, curves: list[Curve], law: Law) -> Settings:
    """What the user gave, and what was chosen for the rest. An aimed curve has its own steps and its own horizon."""
    chosen = Settings(
        scaling=local.scaling,
        radius=local.radius,
        iterations=local.iterations,
        integrator=effort.bench.atlas.solver.integrator,
        horizon=max(float(-curve.t[0]) for curve in curves),
        curves=len(curves),
        law="local",
    )
    if isinstance(law, PolynomialLaw):
        degree = int(law.exponents.max())
        chosen = replace(chosen, law="polynomial", basis="total", degree=degree, pinned=True)
    return _overlay(chosen, effort.settings)


def _overlay(under: Settings, over: Settings) -> Settings:
    return replace(under, **{key: value for key, value in asdict(over).items() if value is not None})
