"""The figures of a response: settling time, overshoot, and the largest and the steady error."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from separatrix.controllers.arrays import wrap
from separatrix.engine.basics.arrays import Array, Mask
from separatrix.engine.response.tracking import Tracked, tracked_in

if TYPE_CHECKING:
    from separatrix.engine.scenario import Scenario
    from separatrix.engine.simulation import Run

FAILURES = ("escaped", "not finite")

_BAND = 0.02
_STEP = 0.25  # of its largest error: a state that starts nearer is swung about by the others, and has no overshoot
_STILL = 1e-4  # half-ranges: what a run counts as being at the target
_TAIL = 0.1  # of a phase: a state that holds still for this long at its end is steady
_JUST_BEFORE = 1 - 1e-7  # a sampled run takes a step a rounding error early, so that the sample at its time sees it


@dataclass(frozen=True)
class StateResponse:
    """Of one tracked signal, over one phase of a run. None stands for a figure that does not exist."""

    settling_time: float | None  # from the beginning of the phase
    overshoot: float | None  # in percent
    largest_error: float
    steady_error: float | None


@dataclass(frozen=True)
class Transient:
    """One signal's error, from one jump in an experiment to the next."""

    begin: float
    end: float
    t: Array  # from `begin`
    wanted: Array
    error: Array
    final: float  # the error where it ends; NaN if the run failed
    still: float  # a smaller error counts as none
    at_rest: bool

    @property
    def largest(self) -> float:
        return float(self.error[np.argmax(np.abs(np.nan_to_num(self.error)))])

    @property
    def band(self) -> float:
        """Within this of `final`, it has settled."""
        return max(_BAND * float(np.abs(self.error - self.final).max()), self.still)

    @property
    def overshoot(self) -> float | None:
        """In percent. None unless it begins with a step."""
        if not (math.isfinite(self.final) and abs(self.error[0]) > max(self.still, _STEP * abs(self.largest))):
            return None
        beyond = float((-np.sign(self.error[0]) * self.error).max())
        return 100 * beyond / abs(self.error[0]) if beyond > self.still else 0.0

    @property
    def latest_settling(self) -> float:
        """A later time would leave too little of the run to tell that it has settled."""
        return float(self.t[-1] if self.at_rest else self.t[0] + (1 - 2 * _TAIL) * (self.t[-1] - self.t[0]))

    @property
    def settling_time(self) -> float | None:
        if not math.isfinite(self.final):
            return None
        distance = np.abs(self.error - self.final)
        if not len(outside := np.flatnonzero(distance > self.band)):
            return 0.0
        if (last := int(outside[-1])) == len(self.t) - 1:
            return None
        time = float(np.interp(self.band, distance[[last + 1, last]], self.t[[last + 1, last]]))
        return time if time <= self.latest_settling else None


def transient_of(signal: Tracked, run: Run, scenario: Scenario, begin: float, end: float) -> Transient | None:
    """None if the run ended before `begin`."""
    inside = rows_between(run, begin, end)
    if not inside.any():
        return None
    t, wanted, is_last, outcome = run.t[inside], signal.wanted(run)[inside], run.t[-1] < end, run.outcome.value
    at_rest = bool(is_last and outcome in ("settled", "broke a limit") and not scenario.sampled)
    # A sampled loop hears of a new set-point up to a sample late, which is no part of the error.
    if (wanted[t >= t[0] + _TAIL * (t[-1] - t[0])] == wanted[-1]).all():
        wanted = np.full_like(wanted, wanted[-1])
    error, still = signal.values(run)[inside] - wanted, _STILL * signal.half_range
    if signal.angle:
        error = error - 2 * np.pi * np.round(error[-1] / (2 * np.pi))
    if is_last and outcome in FAILURES:
        final = math.nan
    else:
        final = 0.0 if at_rest and abs(error[-1]) <= still else mean_of_tail(t, error)
    return Transient(begin, end, t - begin, wanted, error, final, still, at_rest)


def state_responses(run: Run, scenario: Scenario, begin: float = 0.0, end: float = math.inf) -> list[StateResponse]:
    """Empty if the run ended before the phase began."""
    transients = (transient_of(signal, run, scenario, begin, end) for signal in tracked_in(scenario))
    return [_figures(each) for each in transients if each]


def rms_error(signal: Tracked, run: Run, duration: float = 0.0) -> float:
    """A run that settles before the duration is over has no error from then on."""
    error = wrap(signal.values(run) - signal.wanted(run), np.array(2 * np.pi * signal.angle))
    first, second = error[:-1], error[1:]
    integral = float(np.diff(run.t) @ (first**2 + first * second + second**2)) / 3  # exact for straight lines
    return math.sqrt(integral / (max(float(run.t[-1]), duration) or 1.0))


def rows_between(run: Run, begin: float, end: float) -> Mask:
    return (run.t >= begin) & (run.t < _JUST_BEFORE * end)


def mean_of_tail(t: Array, values: Array) -> float:
    """Over time, since steps are not of equal length."""
    return float(np.interp(np.linspace(t[-1] - _TAIL * (t[-1] - t[0]), t[-1], 200), t, values).mean())


def _figures(transient: Transient) -> StateResponse:
    largest, final = (each * (abs(each) > transient.still) for each in (transient.largest, transient.final))
    if (settling := transient.settling_time) is None:
        return StateResponse(None, None, largest, None)
    return StateResponse(settling, transient.overshoot, largest, final)
