"""Putting a controller, its report and its curves together into a Design."""

from collections.abc import Sequence
from dataclasses import asdict, replace

from separatrix.controllers.controller import Controller
from separatrix.controllers.laws import Law
from separatrix.controllers.laws.direct.law import DirectLaw
from separatrix.controllers.verdict import with_digest
from separatrix.engine.basics.settings import Settings, overlay
from separatrix.engine.delivery.diagnostics import Diagnostics, diagnose
from separatrix.engine.delivery.evidence import Evidence, write_evidence
from separatrix.engine.delivery.found_curves import FoundCurve, hardest_to_find
from separatrix.engine.delivery.result import Design
from separatrix.engine.delivery.sampled_result import SampledDesign
from separatrix.engine.laws.assembly import Chosen
from separatrix.engine.laws.kinds import kind_of
from separatrix.engine.manifold.curve import Curve
from separatrix.engine.manifold.local import LocalManifold
from separatrix.engine.receding.horizon import Horizon
from separatrix.engine.scenario import Scenario
from separatrix.engine.verification.report import Report


def pack(
    chosen: Chosen,
    report: Report,
    local: LocalManifold,
    duration: float,
    seconds: float,
    found: tuple[FoundCurve, ...] = (),
) -> Design:
    """`duration` is what a run is given to settle, and `seconds` what the design took."""
    controller, curves, given, _, gaps = chosen
    law, duration = controller.at().law, local.model.scenario.duration or duration
    diagnostics = diagnose(local.model, local, curves, law, seconds)
    if gaps:
        diagnostics = replace(diagnostics, empty_share=gaps.share, empty_states=gaps.states)
    evidence, used = Evidence(duration, diagnostics, tuple(curves)), overlay(_automatic(local, curves, law), given)
    preferred = hardest_to_find(found, curves, local.model)
    return replace(_packed(local.model.scenario, controller, report, evidence, used, preferred), found_curves=found)


def pack_sampled(
    scenario: Scenario,
    controller: Controller,
    report: Report,
    used: Settings,
    horizon: Horizon,
    plans: int,
    seconds: float,
) -> Design:
    law = controller.law
    assert isinstance(law, DirectLaw) and controller.sample_time
    weights = sum(each.size for each in (law.linear, law.first, law.second, law.last))
    network = f"network of {weights} weights{' with two experts' * law.has_experts}, which gives the inputs directly"
    words = network if law.width else "linear, and exact"
    diagnostics = Diagnostics(
        None, None, (), None, None, None, None, plans, {}, 0.0, 0.0, 0.0, words, seconds, horizon=horizon.stages
    )
    evidence = Evidence(horizon.duration * controller.sample_time, diagnostics, ())
    return _packed(
        scenario, controller, report, evidence, replace(used, placement=None, verification_starts=report.starts)
    )


def design_of(scenario: Scenario, controller: Controller, report: Report, evidence: Evidence) -> Design:
    kind = SampledDesign if scenario.sampled else Design
    return kind(scenario, controller, report, evidence.diagnostics, evidence.curves, evidence.duration)


def _packed(
    scenario: Scenario,
    controller: Controller,
    report: Report,
    evidence: Evidence,
    used: Settings,
    preferred: Sequence[int] = (),
) -> Design:
    settings = {key: value for key, value in asdict(used).items() if value is not None}
    written = write_evidence(evidence, preferred)
    controller = replace(controller, settings=settings, report=report.to_dict(), evidence=written)
    return design_of(scenario, with_digest(controller), report, evidence)


def _automatic(local: LocalManifold, curves: Sequence[Curve], law: Law) -> Settings:
    """What was chosen for the keys that the user left out. An aimed curve has its own steps and duration."""
    kind = kind_of(law)
    chosen = Settings(
        scaling=local.scaling,
        radius=local.radius,
        iterations=local.iterations,
        integrator=curves[0].integrator if curves else None,
        horizon=max((float(-curve.t[0]) for curve in curves), default=None),
        curves=len(curves) or None,
        law=kind.name,
    )
    return overlay(chosen, kind.chosen_settings(law))
