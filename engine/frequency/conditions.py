"""The constant conditions in which an experiment ends."""

from collections.abc import Collection, Mapping
from dataclasses import fields

import casadi
import numpy as np
from casadi import SX

from separatrix.controllers.controller import Controller
from separatrix.controllers.digits import named_values
from separatrix.engine.basics.errors import InputError
from separatrix.engine.regulation.steady_loop import Conditions, held_still
from separatrix.engine.scenario import Experiment, Scenario
from separatrix.engine.simulation.requests import check_discrete_timing, positive
from separatrix.engine.simulation.surroundings import T, surroundings_of

FORMULAS = ("setpoints", "loads", "parameters")  # the keys of an experiment whose last values count
# The keys that a linear loop takes in, or that do not change it.
_ALLOWED_FOR = (*FORMULAS, "name", "start", "duration", "delay", "sample_time", "noise", "seed")
_WORDS = {"manual": "manual mode", "manual_values": "manual mode", "definitions": "replaced definitions"}


def conditions_at_the_end(
    scenario: Scenario, controller: Controller, experiment: Experiment, end: float, given: Collection[str]
) -> tuple[Conditions, list[str]]:
    """With remarks on what was changed or left out. The set-points in `given` stay as they are asked for."""

    def last(formulas: Mapping[str, SX], key: str) -> dict[str, float]:
        values = {name: float(casadi.evalf(casadi.substitute(each, T, SX(end)))) for name, each in formulas.items()}
        if broken := next((name for name, value in values.items() if not np.isfinite(value)), None):
            raise InputError(
                f"is not a finite number at t = {end:g}, where the loop is analysed.", key=f"{key}.{broken}"
            )
        return values

    changes = {key: getattr(experiment, key) for key in FORMULAS}
    found = surroundings_of(scenario, controller.schedule, **changes)
    parameters = dict(zip(found.opened.names, found.parameters.elements(), strict=True)) if found.opened else {}
    asked = {each.name: each.value for each in scenario.setpoints} | last(found.setpoints, "setpoints")
    still = held_still(scenario, asked, given)
    remarks = [
        f"The set-points are held still, so {name} is 0 and not {asked[name]:.4g}."
        for name in asked
        if still[name] != asked[name]
    ]
    setpoints = {}
    for each in scenario.setpoints:
        value = float(each.wrapped(still[each.name]))
        setpoints[each.name] = value if each.angle else min(max(value, each.low), each.high)
        if not np.isclose(setpoints[each.name], value, rtol=0, atol=1e-9 * (each.high - each.low)):
            remarks.append(f"The set-point is clamped to its range: {named_values([each], [setpoints[each.name]])}.")
    loads = {name: each for name, each in found.loads.items() if all(map(_is_time, casadi.symvar(each)))}
    others = [key.name for key in fields(experiment) if key.name not in _ALLOWED_FOR and getattr(experiment, key.name)]
    words = [*dict.fromkeys(_WORDS.get(key, key.replace("_", " ")) for key in others)]
    words += [f"load on {name}, which depends on the plant's signals" for name in found.loads if name not in loads]
    if words:
        remarks.append(f"The linearised loop leaves out the experiment's {', and its '.join(words)}.")
    sample_time = None if experiment.sample_time is None else positive(experiment.sample_time, "sample_time")
    if sample_time:
        check_discrete_timing(scenario, sample_time)
    delay = positive(experiment.delay, "delay") if experiment.delay else 0.0
    return Conditions(setpoints, last(loads, "loads"), last(parameters, "parameters"), delay, sample_time), remarks


def _is_time(symbol: SX) -> bool:
    return bool(casadi.is_equal(symbol, T))
