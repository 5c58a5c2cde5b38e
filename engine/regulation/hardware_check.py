"""What the loop will tolerate on hardware: its margins, its estimator, wrong parameters, its rate and rounding."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from separatrix.controllers.controller import Controller
from separatrix.controllers.single_precision import rounding_of
from separatrix.engine.basics.errors import OutOfTime
from separatrix.engine.basics.progress import UNWATCHED, Kernels, Monitor
from separatrix.engine.basics.suggestions import Suggestion
from separatrix.engine.model import Model
from separatrix.engine.regulation import wording
from separatrix.engine.regulation.across_setpoints import LinearisedAt, at_other_setpoints
from separatrix.engine.regulation.actuators import actuators_of, at_the_actuators
from separatrix.engine.regulation.disturbance_gain import gamma_of, share_of_gamma
from separatrix.engine.regulation.linear_loop import LinearLoop, linearise
from separatrix.engine.regulation.margins import margins, narrowest
from separatrix.engine.regulation.precision import near_the_targets, try_single_precision
from separatrix.engine.regulation.rate import rate_needed
from separatrix.engine.regulation.robustness import try_wrong_parameters
from separatrix.engine.regulation.shortfalls import Shortfall, over_gamma, unstable, whole_loop_shortfalls
from separatrix.engine.regulation.trials import declared_noise, is_linear_loop
from separatrix.engine.regulation.whole_loop import try_whole_loop
from separatrix.engine.simulation import Loop
from separatrix.engine.simulation.fast_sampling import averaging, slowed
from separatrix.engine.verification.concerns import NO_TIME
from separatrix.engine.verification.hardware_figures import DisturbanceGain, HardwareFigures, Margin, SinglePrecision
from separatrix.engine.verification.headline import OfTheWholeLoop
from separatrix.engine.verification.report import Report


@dataclass(frozen=True)
class HardwareCheck:
    figures: HardwareFigures
    findings: tuple[str, ...]
    shortfalls: tuple[Shortfall, ...]

    @property
    def for_the_headline(self) -> OfTheWholeLoop:
        return OfTheWholeLoop(tuple(each.brief for each in self.shortfalls), self.figures.whole_loop)

    def after(self, at_rest: "HardwareCheck") -> "HardwareCheck":
        """With the margins of that check, and its findings before these."""
        figures = replace(self.figures, margins=at_rest.figures.margins)
        return replace(self, figures=figures, findings=(*at_rest.findings, *self.findings))

    def added_to(self, report: Report) -> Report:
        """That was written with `for_the_headline`."""
        offered: list[Suggestion] = [suggestion for each in self.shortfalls for suggestion in each.suggestions]
        return replace(
            report,
            passed=report.passed and not self.shortfalls,
            shortfalls=(*report.shortfalls, *(each.explanation for each in self.shortfalls)),
            remarks=(*self.findings, *report.remarks),
            suggestions=tuple(dict.fromkeys([*report.suggestions, *offered])),
            hardware=replace(self.figures, sentences=len(self.findings)),
        )


def kernels_to_check(model: Model, controller: Controller) -> list[Kernels]:
    if controller.regulation:
        return [Kernels.SIMULATION, Kernels.SAMPLER]
    return [] if is_linear_loop(model, controller) else [Kernels.SIMULATION]


def check_hardware(
    model: Model, controller: Controller, duration: float, seed: int = 0, monitor: Monitor = UNWATCHED
) -> HardwareCheck:
    """`duration` is what the law is given to settle. Once the monitor's deadline passes, the rest is left out."""
    rng, figures, late = np.random.default_rng([seed, 2]), HardwareFigures((), None, None, None), []
    with np.errstate(all="ignore"):
        places = [LinearisedAt(model, linear := linearise(model, controller))]
        if not linear.is_stable:
            return HardwareCheck(figures, (), (unstable(model, "", True),) if controller.regulation else ())
        others = list(at_other_setpoints(model, controller, np.random.default_rng([seed, 3])))
        places += [each for each in others if each.loop.is_stable]
        has_estimator = bool(controller.regulation)
        shortfalls = [unstable(model, each.where, has_estimator) for each in others if not each.loop.is_stable][:1]
        figures = replace(figures, margins=_margins(places), setpoints_tried=len(places))
        if model.d and controller.sample_time:
            gain, over = _disturbance_gain(places, controller)
            figures, shortfalls = replace(figures, disturbance_gain=gain), shortfalls + over

        held = (
            1 if is_linear_loop(model, controller) else Loop(model.scenario, controller, duration).samples_in_a_hold()
        )
        tried, figures = slowed(model.scenario, controller, held), replace(figures, samples_in_a_hold=held)
        as_tried = linearise(model, tried) if held > 1 else linear
        if has_estimator:
            noise = declared_noise(model)
            averaged = noise * averaging(model.scenario, held)
            trial, lost = try_whole_loop(model, tried, as_tried, averaged, duration, rng, monitor) or (None, 0)
            trial = trial and replace(trial, input_noise=tuple(linear.jitter(noise)[1].tolist()))
            figures = replace(figures, whole_loop=trial)
            shortfalls += whole_loop_shortfalls(model, linear, trial, lost, monitor.seconds_left < 0)
        if controller.sample_time is None:
            with suppress(OutOfTime):
                figures = replace(figures, rate=rate_needed(places, controller, duration, rng, monitor))
            late += ["how fast the law must run"] * (figures.rate is None)
        figures = replace(figures, robustness=try_wrong_parameters(model, tried, as_tried, duration, rng, monitor))
        if figures.robustness is None and model.scenario.parameters and monitor.seconds_left < 0:
            late.append("what wrong parameters do")
        try:
            figures = replace(figures, single_precision=_single_precision(model, controller, linear, rng, monitor))
        except OutOfTime:
            late.append("what single precision does")
    findings = wording.findings(model, controller, figures)
    findings += [f"{NO_TIME} to find {' or '.join(late)}."] * bool(late)
    return HardwareCheck(figures, tuple(findings), tuple(shortfalls))


def _margins(places: list[LinearisedAt]) -> tuple[Margin, ...]:
    actuators = actuators_of(places[0].model.scenario)
    states = [each.state for each in actuators]
    loops = (at_the_actuators(each.loop, each.model.A, each.model.scale, states) for each in places)
    return tuple(map(narrowest, zip(*(margins(loop, actuators) for loop in loops), strict=True)))


def _disturbance_gain(places: list[LinearisedAt], controller: Controller) -> tuple[DisturbanceGain, list[Shortfall]]:
    """The largest, with its shortfall if it is above gamma."""
    gains = [DisturbanceGain(*share_of_gamma(each.model, each.loop), gamma_of(each.model)) for each in places]
    gain, model = max(gains, key=lambda each: each.share), places[0].model
    if gain.share <= 1:
        return gain, []
    exact = linearise(model, replace(controller, regulation=None))
    for_its_estimator = bool(controller.regulation) and exact.is_stable and share_of_gamma(model, exact)[0] <= 1
    return gain, [over_gamma(model, gain, for_its_estimator)]


def _single_precision(
    model: Model, controller: Controller, linear: LinearLoop, rng: Generator, monitor: Monitor
) -> SinglePrecision | None:
    """A law without an estimator gathers no rounding from sample to sample, and needs no run."""
    if not controller.regulation:
        return SinglePrecision(refusal) if (refusal := rounding_of(controller).refusal) else None
    monitor.check()
    starts, setpoints = near_the_targets(model, controller, rng)
    return try_single_precision(model, controller, starts, setpoints, 1 / linear.decay, rng, monitor)
