"""From a design and the conditions asked for to its loop at rest."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from separatrix.controllers.controller import Controller
from separatrix.controllers.schedule import GivenSetpoints
from separatrix.engine.basics.errors import InputError
from separatrix.engine.basics.progress import UNWATCHED, Monitor
from separatrix.engine.delivery.restoring import GivenController, GivenScenario, controller_of, scenario_of
from separatrix.engine.delivery.result import Design
from separatrix.engine.frequency.conditions import FORMULAS, conditions_at_the_end
from separatrix.engine.frequency.result import FrequencyAnalysis
from separatrix.engine.regulation.loop_at_rest import PADE_ORDER, PADE_REACH, NoMargins, linearise_at
from separatrix.engine.regulation.rest_margins import judged, rest_of_a_run
from separatrix.engine.regulation.steady_loop import Conditions, Rest, SteadyLoop
from separatrix.engine.scenario import Experiment, Scenario
from separatrix.engine.simulation import run_experiment
from separatrix.engine.simulation.requests import asked_experiment, positive
from separatrix.engine.simulation.surroundings import measured_by

_LONGER = (2, 20)  # times a design's duration, for which a run is followed in search of its rest
_MOST_SAMPLES = 20_000  # of such a run: a few tenths of a second
_UNKNOWN_DURATION = 100  # samples or units of time, for a controller that was not designed with one
_FARTHEST = 2.0  # half-ranges that loads and wrong parameters may move a rest, if it is to count as the same one


def frequency_analysis(
    design: GivenController,
    *,
    setpoints: GivenSetpoints | Mapping[str, float | str] = None,
    parameters: Mapping[str, float | str] | None = None,
    experiment: Experiment | str | None = None,
    scenario: GivenScenario | None = None,
    monitor: Monitor = UNWATCHED,
) -> FrequencyAnalysis:
    """The whole loop, linearised where it rests, with its margins at each actuator and as python-control systems.

    The point is that of the set-points' own values, or where the set-points, loads and parameters of `experiment` end.
    That one's delay and sample time count too. `setpoints` and `parameters` override its keys, and parameters change
    the plant alone. `scenario` is the plant and the experiments to use, if they are not the design's own.
    """
    controller = controller_of(design)
    plant = scenario_of(scenario or (design if isinstance(design, Design) else controller))
    _check_signals(plant, controller)
    asked = asked_experiment(plant, experiment or Experiment(), setpoints, parameters, start=None)
    duration = (
        plant.duration or controller.evidence.get("duration") or _UNKNOWN_DURATION * (controller.sample_time or 1)
    )
    end = duration if asked.duration is None else positive(asked.duration, "duration")
    given = setpoints if isinstance(setpoints, Mapping) else () if setpoints is None else asked.setpoints
    conditions, remarks = conditions_at_the_end(plant, controller, asked, end, given)
    with np.errstate(all="ignore"):
        steady, point = SteadyLoop(plant, controller, conditions), {}
        try:
            rest = _find_rest(steady, asked.start, duration, monitor)
            point = dict(zip(plant.targets, [*rest.x.tolist(), *rest.u.tolist()], strict=True)) | {
                **conditions.setpoints
            }
            loop = linearise_at(steady, rest)
        except NoMargins as reason:
            return FrequencyAnalysis(point, dict(conditions.setpoints), False, (), (str(reason), *remarks), None)
        margins, warnings = judged(loop)
    remarks += [
        f"{each.input} is only the rate of {each.name}, so the loop is opened at {each.name}, the real actuator. "
        f"If {each.input} is the actuator itself, give it `actuator = true` under [inputs]."
        for each in loop.actuators
        if each.state is not None
    ]
    if delay := loop.approximated_delay:
        remarks.append(
            f"The delay of {delay:g} is Padé's approximation of order {PADE_ORDER}, valid up to a frequency of "
            f"{PADE_REACH / delay:.3g}."
        )
    return FrequencyAnalysis(point, dict(conditions.setpoints), loop.growth < 0, margins, (*warnings, *remarks), loop)


def _find_rest(steady: SteadyLoop, start: tuple[float, ...] | None, duration: float, monitor: Monitor) -> Rest:
    """The nominal loop's rest is followed into these conditions, so that it is found even if it turns unstable."""
    nominal = Conditions(steady.conditions.setpoints)
    if not steady.scenario.sampled:
        first = steady.at_the_target()
    elif steady.conditions == nominal:
        return _by_running(steady, start, duration, monitor)
    else:
        try:
            first = _by_running(SteadyLoop(steady.scenario, steady.controller, nominal), start, duration, monitor)
        except NoMargins:
            return _by_running(steady, start, duration, monitor)
    rest = steady.rest_near(first)
    if rest and np.abs((rest.x - first.x) / steady.scale).max() < _FARTHEST:
        return rest
    return _by_running(steady, tuple(first.x), duration, monitor)


def _by_running(steady: SteadyLoop, start: tuple[float, ...] | None, duration: float, monitor: Monitor) -> Rest:
    conditions = steady.conditions
    texts: dict[str, Any] = {
        key: {name: repr(value) for name, value in getattr(conditions, key).items()} for key in FORMULAS
    }
    constant = Experiment(start=start, noise=0, delay=conditions.delay, sample_time=conditions.sample_time)
    longest = _MOST_SAMPLES * steady.sample_time or np.inf

    def after(factor: float) -> Rest:
        lasting = replace(constant, duration=max(min(factor * duration, longest), duration), **texts)
        run = run_experiment(steady.scenario, steady.controller, lasting, monitor=monitor)
        return rest_of_a_run(steady, run.t, run.x, run.u, None if run.loads is None else run.loads[-1])

    try:
        return after(_LONGER[0])
    except NoMargins:
        return after(_LONGER[1])


def _check_signals(scenario: Scenario, controller: Controller) -> None:
    read = scenario.measurements if controller.regulation and scenario.measurements else scenario.states
    kinds: dict[str, tuple[Any, list[str]]] = {
        "states": (scenario.states, [each.name for each in controller.states]),
        "inputs": (scenario.inputs, [each.name for each in controller.inputs]),
        "set-points": (scenario.setpoints, [each.name for each in controller.setpoints or scenario.setpoints]),
        "measurements": (read, list(measured_by(controller))),
    }
    for kind, (signals, theirs) in kinds.items():
        if (ours := [each.name for each in signals]) != theirs:
            reason = f"its {kind} are ({', '.join(ours)}), and the controller's are ({', '.join(theirs)})."
            raise InputError(reason, key="scenario")
