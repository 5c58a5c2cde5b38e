"""The figure that a spec bounds, measured on a run."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from separatrix.engine.basics.arrays import Array
from separatrix.engine.basics.specs import Spec
from separatrix.engine.response.events import event_times
from separatrix.engine.response.figures import FAILURES, Transient, mean_of_tail, rms_error, rows_between, transient_of
from separatrix.engine.response.signals import values_along, values_at_the_target
from separatrix.engine.response.tracking import Tracked, tracked_in

if TYPE_CHECKING:
    from separatrix.engine.frequency import FrequencyAnalysis
    from separatrix.engine.scenario import Experiment, Scenario
    from separatrix.engine.simulation import Run

_ARRIVED = 0.1  # of a step: where a rise time ends. A response that never comes so near has shown no overshoot yet.
_SLIGHT = 2.0  # percent: the settling band, beside which an overshoot is small
_TIME_CONSTANTS = 4  # in a settling time, so an error e times too large takes a quarter more of it
_AMPLE = 4  # times its bound, beyond which a margin is no better to a search


class Measured(NamedTuple):
    value: float | None
    miss: float  # at most 0 exactly if the spec is met, and about 1 at twice its bound. It changes without jumps.
    obstacle: str = ""  # why there is no value, or why the value does not count


def missing(obstacle: str) -> Measured:
    return Measured(None, math.inf, obstacle)


class Response(NamedTuple):
    """Of one signal in one experiment."""

    scenario: Scenario
    experiment: Experiment
    run: Run
    name: str

    @property
    def values(self) -> Array:
        return values_along(self.scenario, self.run, self.name)

    @property
    def followed(self) -> Tracked | None:
        """With its target or set-point, if it has one."""
        from separatrix.engine.scenario.problem.draft import Given

        scenario, name = self.scenario, self.name
        if tracked := next((each for each in tracked_in(scenario) if each.name == name), None):
            return tracked
        if scenario.sampled and dict(zip(scenario.targets, scenario.draft.given, strict=True)).get(name) != Given.TYPED:
            return None
        return self.aiming_at(values_at_the_target(scenario, self.run, name))

    def transients(self) -> list[Transient]:
        """Those in which it leaves the settling band of the largest, as it does not from noise alone.

        A signal that follows nothing is measured from where each of them ends.
        """
        run, followed, found = self.run, self.followed, []
        events = event_times(self.experiment, self.scenario, self.experiment.duration or float(run.t[-1]))
        for begin, end in pairwise([0.0, *events, math.inf]):
            if (inside := rows_between(run, begin, end)).any():
                signal = followed or self.aiming_at(0 * run.t + mean_of_tail(run.t[inside], self.values[inside]))
                found.append(transient_of(signal, run, self.scenario, begin, end))
        moving = [each for each in found if each and abs(each.largest) > each.still]
        return [each for each in moving if not any(abs(each.largest) <= other.band for other in moving)]

    def aiming_at(self, wanted: Array) -> Tracked:
        values = self.values
        state = next((each for each in self.scenario.states if each.name == self.name), None)
        size = (state.high - state.low) / 2 if state else float(np.ptp(np.append(values, wanted)))
        return Tracked(self.name, "", None, size, bool(state and state.angle), lambda _: values, lambda _: wanted)


def measure(spec: Spec, response: Response) -> Measured:
    if (outcome := response.run.outcome.value) in FAILURES:
        return missing("the run escaped" if outcome == "escaped" else "the run has no finite values")
    found = _MEASURES[spec.figure](response, spec.bound)
    if math.isnan(found.miss):
        return missing("it is not finite along the run")
    return _unless("the run broke a limit", found, 0.1) if outcome == "broke a limit" else found


def measure_margin(spec: Spec, loop: FrequencyAnalysis) -> Measured:
    if (margin := loop.margin_at(spec.signal)) is None:
        return missing(loop.remarks[0][:1].lower() + loop.remarks[0][1:].rstrip("."))
    value = margin.gain if spec.figure == "gain_margin" else math.inf if margin.phase is None else margin.phase
    return Measured(value, _doublings(spec.bound, min(value, _AMPLE * spec.bound), spec.bound / 10))


def _doublings(value: float, bound: float, slight: float) -> float:
    """From the bound to the value. Below `slight`, a smaller value is hardly better."""
    return math.log2((value + slight) / (bound + slight))


def _overshoot(response: Response, bound: float) -> Measured:
    steps = [(each, each.overshoot) for each in response.transients() if each.overshoot is not None]
    if not steps:
        return missing("the experiment gives it no step")
    largest = max(overshoot for _, overshoot in steps)
    found = Measured(largest, _doublings(largest, bound, _SLIGHT))
    short = max(float((each.error / each.error[0]).min()) for each, _ in steps)
    return _unless("it does not reach its set-point", found, short - _ARRIVED) if short > _ARRIVED else found


def _settling_time(response: Response, bound: float) -> Measured:
    """A search is guided by the error that is left at the bound, since the time itself jumps by half a swing."""
    if not (transients := response.transients()):
        return missing("the experiment does not move it")
    times, left = [each.settling_time for each in transients], 0.0
    for each in transients:
        distance, from_then = np.abs(each.error - each.final), min(bound, each.latest_settling)
        after = distance[each.t > from_then].max(initial=np.interp(from_then, each.t, distance))
        left = max(left, after / each.band)
    miss = math.log(left + math.exp(-_TIME_CONSTANTS) * (left < 1) * (1 - left)) / _TIME_CONSTANTS
    if None in times:
        return Measured(None, max(miss, 1e-9), "it does not settle within the run")
    longest = max(time or 0.0 for time in times)
    found = Measured(longest, max(miss, 1e-9) if longest > bound else min(miss, 0.0))
    worst = max(transients, key=lambda each: abs(each.final) / each.band)
    if abs(worst.final) > worst.band:
        obstacle = f"it settles {abs(worst.final):.2g} away from its set-point"
        return _unless(obstacle, found, math.log(abs(worst.final) / worst.band) / _TIME_CONSTANTS)
    return found


def _rms_error(response: Response, bound: float) -> Measured:
    """A signal that follows nothing is itself the error."""
    signal = response.followed or replace(response.aiming_at(0 * response.run.t), angle=False)
    rms = rms_error(signal, response.run, response.experiment.duration or 0.0)
    return Measured(rms, _doublings(rms, bound, bound / 10))


def _peak(response: Response, bound: float) -> Measured:
    peak = float(np.abs(response.values).max())
    return Measured(peak, _doublings(peak, bound, bound / 10))


def _unless(obstacle: str, found: Measured, least_miss: float) -> Measured:
    return Measured(found.value, max(found.miss, least_miss), found.obstacle or obstacle)


_MEASURES: dict[str, Callable[[Response, float], Measured]] = {
    "overshoot": _overshoot,
    "settling_time": _settling_time,
    "rms_error": _rms_error,
    "peak_input": _peak,
}
