"""The figures of a response: settling time, overshoot, and the largest and the steady error."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from separatrix.engine.basics.arrays import Array
from separatrix.engine.response.tracking import tracked_in

if TYPE_CHECKING:
    from separatrix.engine.scenario import Scenario
    from separatrix.engine.simulation import Run

FAILURES = ("escaped", "not finite")

_BAND = 0.02
_STEP = 0.25  # of its largest error: a state that starts nearer is swung about by the others, and has no overshoot
_STILL = 1e-4  # half-ranges: what a run counts as being at the target
_TAIL = 0.1  # of a phase: a state that holds still for this long at its end is steady


@dataclass(frozen=True)
class StateResponse:
    """Of one tracked signal, over one phase of a run. None stands for a figure that does not exist."""

    settling_time: float | None  # from the beginning of the phase
    overshoot: float | None  # in percent
    largest_error: float
    steady_error: float | None


def state_responses(run: Run, scenario: Scenario, begin: float = 0.0, end: float = math.inf) -> list[StateResponse]:
    """Empty if the run ended before the phase began."""
    inside = (run.t >= begin) & (run.t < end)
    if not inside.any():
        return []
    t, is_last, outcome = run.t[inside], run.t[-1] < end, run.outcome.value
    at_rest = is_last and outcome in ("settled", "broke a limit") and not scenario.sampled
    cut_short, responses = is_last and outcome in FAILURES, []
    for signal in tracked_in(scenario):
        wanted = signal.wanted(run)[inside]
        # A sampled loop hears of a new set-point up to a sample late, which is no part of the error.
        heard = wanted[t >= t[0] + _TAIL * (t[-1] - t[0])]
        error = signal.values(run)[inside] - (wanted[-1] if (heard == wanted[-1]).all() else wanted)
        if signal.angle:
            error = error - 2 * np.pi * np.round(error[-1] / (2 * np.pi))
        still = _STILL * signal.half_range
        final = math.nan if cut_short else 0.0 if at_rest and abs(error[-1]) <= still else _mean_of_tail(t, error)
        responses.append(_respond(t - begin, error, final, still, at_rest))
    return responses


def _respond(t: Array, error: Array, final: float, still: float, at_rest: bool) -> StateResponse:
    largest = float(error[np.argmax(np.abs(np.nan_to_num(error)))])
    overshoot = None
    if math.isfinite(final) and abs(error[0]) > max(still, _STEP * abs(largest)):
        beyond = float((-np.sign(error[0]) * error).max())
        overshoot = 100 * beyond / abs(error[0]) if beyond > still else 0.0
    settling = _settling_time(t, np.abs(error - final), still) if math.isfinite(final) else None
    if settling is not None and not at_rest and settling > t[0] + (1 - 2 * _TAIL) * (t[-1] - t[0]):
        settling = None
    steady = None if settling is None else final * (abs(final) > still)
    return StateResponse(settling, None if settling is None else overshoot, largest * (abs(largest) > still), steady)


def _mean_of_tail(t: Array, values: Array) -> float:
    """Over time, since steps are not of equal length."""
    return float(np.interp(np.linspace(t[-1] - _TAIL * (t[-1] - t[0]), t[-1], 200), t, values).mean())


def _settling_time(t: Array, distance: Array, still: float) -> float | None:
    band = max(_BAND * float(distance.max()), still)
    outside = np.flatnonzero(distance > band)
    if not len(outside):
        return 0.0
    last = int(outside[-1])
    return None if last == len(t) - 1 else float(np.interp(band, distance[[last + 1, last]], t[[last + 1, last]]))
