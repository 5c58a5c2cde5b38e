"""The figures by which a response is judged: settling time, overshoot, steady error, peak input and margins."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

import numpy as np

from separatrix.app.exploration.limits import FINISHED, Limits
from separatrix.app.exploration.matrices import Matrix, show_number
from separatrix.app.exploration.plane import caption
from separatrix.app.exploration.run_sets import RunSet, is_still_tracking
from separatrix.app.exploration.translation import shared_names
from separatrix.app.operating_point import idle_inputs
from separatrix.engine.response.figures import FAILURES, StateResponse, rms_error, state_responses
from separatrix.engine.response.tracking import tracked_in

if TYPE_CHECKING:
    from separatrix.engine.scenario import Scenario
    from separatrix.engine.simulation import Run

DEFINITIONS = (
    "A settling time ends once a signal stays within 2 % of its largest distance from where it ends. Overshoot is the "
    "share of the first error by which it passes its target or set-point. A peak input is the value farthest from the "
    "trim, or from the initial input. A margin is the least room left to a limit, and is negative if that was broken."
)

Responses = dict[str, StateResponse]  # by the name of the signal

_ON_THE_LIMIT = 1e-6  # of a constraint's size: the error of a run that rides along it
_NOTHING = "—"


def margins(run: Run, scenario: Scenario) -> dict[str, float]:
    """The least room left to each limit, in its own units."""
    found: dict[str, float] = {}
    for signal, values in zip(scenario.inputs, run.u.T, strict=True):
        sides = {f">= {signal.low:g}": values - signal.low, f"<= {signal.high:g}": signal.high - values}
        found |= {f"{signal.name} {side}": float(room.min()) for side, room in sides.items() if "inf" not in side}
    if scenario.constraints:
        limits = Limits(scenario)
        worst = np.where(limits.can_judge(run), limits.excesses(run).max(axis=0), np.nan)
        worst[np.abs(worst) < _ON_THE_LIMIT] = 0
        found |= {row.text: float(-excess * row.size) for row, excess in zip(scenario.constraints, worst, strict=True)}
    return found


def response_tables(run_set: RunSet) -> list[Matrix]:
    """A column for each variant. First the whole run, then each signal in each phase, and last the margins."""
    scenario, runs = run_set.scenario, list(run_set.runs.values())
    names, begins = [variant.name for variant in run_set.runs], (0.0, *run_set.events)
    phases = [
        (begin, [_responses(run_set, run, begin, end) for run in runs])
        for begin, end in zip(begins, (*run_set.events, math.inf), strict=True)
    ]
    if run_set.events and not any(each.largest_error for found in phases[0][1] for each in found.values()):
        del phases[0]  # nothing happens before the first event
    with_rms = is_still_tracking(run_set.main)  # nothing settles then
    wholes = [
        dict(_whole_run(run, scenario, last, begins[-1], with_rms))
        for run, last in zip(runs, phases[-1][1], strict=True)
    ]
    tables = [Matrix("The whole run", list(wholes[0]), names, [[whole[row] for whole in wholes] for row in wholes[0]])]
    for begin, responses in phases:
        for signal in tracked_in(scenario):
            own = [each.get(signal.name) for each in responses]
            cells = [[show(each) if each else _NOTHING for each in own] for show in _FIGURES.values()]
            title = signal.caption + f", from t = {begin:.4g}" * bool(run_set.events)
            tables.append(Matrix(title, list(_FIGURES), names, cells))
    rooms = [margins(run, scenario) for run in runs]
    if limits := list(rooms[0]):
        tables.append(
            Matrix("Margin to each limit", limits, names, [[_number(r[key]) for r in rooms] for key in limits])
        )
    return tables


def _responses(run_set: RunSet, run: Run, begin: float, end: float) -> Responses:
    """A kept design on its own model is measured there, and only in the signals that today's plant has too."""
    scenario, names = run_set.scenario, [each.name for each in tracked_in(run_set.scenario)]
    if (original := run_set.originals.get(run)) and original.comparison.obstacle:
        scenario, run, shared = original.comparison.plant, original.run, shared_names(original.comparison.own, scenario)
        names = [name for name in names if name in shared]
    found = zip(tracked_in(scenario), state_responses(run, scenario, begin, end), strict=False)
    return {signal.name: response for signal, response in found if signal.name in names}


def _whole_run(
    run: Run, scenario: Scenario, last: Responses, begin: float, with_rms: bool
) -> Iterator[tuple[str, str]]:
    times = [each.settling_time for each in last.values()]
    slowest = None if not times or None in times else max(time or 0.0 for time in times)
    yield "Ended", run.outcome.value
    yield "Cost", cost_in_words(run)
    if tracked_in(scenario):
        yield "Settling time" + f" after {begin:.4g}" * bool(begin), _time(slowest) if times else _NOTHING
    for tracked in tracked_in(scenario) if with_rms else ():
        error = math.nan if run.outcome.value in FAILURES else rms_error(tracked, run)
        yield f"RMS error {tracked.name}", _number(None if math.isnan(error) else error)
    for signal, values, idle in zip(scenario.inputs, run.u.T, idle_inputs(scenario), strict=True):
        yield f"Peak {caption(signal)}", _number(values[np.argmax(np.abs(np.nan_to_num(values - idle)))])


def show_cost(cost: float) -> str:
    return re.sub("^-", "−", f"{cost:#.5g}".rstrip("."))


def cost_in_words(run: Run) -> str:
    if run.outcome.value in (*FAILURES, "broke a limit") or not math.isfinite(run.cost):
        return _NOTHING
    return show_cost(run.cost) if run.outcome.value in FINISHED else f"{show_number(run.cost, 3)} so far"


def _time(time: float | None) -> str:
    return "not settled" if time is None else _number(time)


def _number(value: float | None, unit: str = "") -> str:
    if value is None or not math.isfinite(value):
        return _NOTHING
    return show_number(float(f"{value:.3g}"), 6) + unit  # 1010, and not 1.01e+03


_FIGURES: dict[str, Callable[[StateResponse], str]] = {
    "Settling time": lambda response: _time(response.settling_time),
    "Overshoot": lambda response: _number(response.overshoot, " %"),
    "Largest error": lambda response: _number(response.largest_error),
    "Steady error": lambda response: _number(response.steady_error),
}
