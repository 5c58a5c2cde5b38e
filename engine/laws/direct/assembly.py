"""Putting a direct law and its scenario together into a controller."""

import casadi
import numpy as np

from separatrix.controllers.controller import Controller
from separatrix.controllers.laws.direct.law import DirectLaw
from separatrix.controllers.runtime.known import known_to_the_law, with_known
from separatrix.controllers.runtime.tables import Tables
from separatrix.controllers.schedule import Setpoint, bare_schedule
from separatrix.engine.basics.arrays import Array, Mask
from separatrix.engine.laws.assembly import controller_for
from separatrix.engine.laws.direct.prediction import delay_of
from separatrix.engine.model import trace
from separatrix.engine.model.periodic import angles_among_states
from separatrix.engine.scenario import Scenario
from separatrix.engine.scenario.problem.draft import State


def assemble_direct(scenario: Scenario, law: DirectLaw) -> Controller:
    """With no coverage and no evidence yet. Its `target` is the middle of the ranges, about which z is scaled."""
    assert scenario.sampled
    n, m, k = len(scenario.states), len(scenario.inputs), len(scenario.setpoints)
    law.depth(n + k + int(_angles(scenario).sum()), m)
    ranges = np.array([(state.low, state.high) for state in scenario.states])
    arguments = casadi.SX.sym("arguments", n + m + k)  # x, the law's inputs, and the set-points
    clipped = [_clipped(arguments[n + index], u.low, u.high) for index, u in enumerate(scenario.inputs)]
    return controller_for(scenario)(
        disturbances=(),
        target=ranges.mean(axis=1),
        scale=np.ptp(ranges, axis=1) / 2,
        angles=angles_among_states(scenario),
        law=law,
        feedback=trace(arguments, casadi.vertcat(*clipped)),
        sample_time=scenario.hardware.sample_time,
        schedule=bare_schedule(scenario.setpoints) if k else None,
        initial=np.array(scenario.sampled.initial),
        max_change=np.array(scenario.sampled.max_change),
        delay=delay_of(scenario),
    )


def known_signals(scenario: Scenario, x: Array, sent: Array, setpoints: Array) -> Array:
    """What a direct law is given, (r, K), from x (r, n), the last inputs (r, depth, m) and the set-points (r, k).

    All are in the plant's units, and the newest inputs come first. The running loop clamps the set-points before this.
    """
    signals, (count, depth, m), n = _told(scenario), sent.shape, x.shape[1]
    low, high = np.transpose([(each.low, each.high) for each in signals])
    middles, scales = (low + high) / 2, (high - low) / 2
    t = Tables((), STATES=n, SETPOINTS=len(low) - n)
    t = with_known(t, _angles(scenario), middles, scales, depth * m)
    scaled = (np.hstack([x, setpoints]) - middles) / scales
    return known_to_the_law(t, scaled[:, :n], sent.reshape(count, depth * m), scaled[:, n:])


def _told(scenario: Scenario) -> list[State | Setpoint]:
    return [*scenario.states, *scenario.setpoints]


def _angles(scenario: Scenario) -> Mask:
    return np.array([*angles_among_states(scenario), *(each.angle for each in scenario.setpoints)])


def _clipped(value: casadi.SX, low: float, high: float) -> casadi.SX:
    value = casadi.fmax(value, low) if np.isfinite(low) else value
    return casadi.fmin(value, high) if np.isfinite(high) else value
