"""The figures of a response, against closed forms."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import brentq
from support.small_plants import CART_AT_A_WALL, DOUBLE_INTEGRATOR

from separatrix.app.exploration.response import margins, response_tables
from separatrix.app.exploration.run_sets import RunSet
from separatrix.app.exploration.variants import DESIGNED
from separatrix.engine import Outcome, Run, load_scenario
from separatrix.engine.response.figures import state_responses
from separatrix.engine.scenario import parse_scenario

T = np.linspace(0, 40, 8001)


def run_of(x, v=0 * T, u=0 * T, outcome=Outcome.OUT_OF_TIME):
    return Run(T, np.column_stack([x, v]), u[:, None], np.empty((len(T), 0)), None, T, 0.0, outcome, "")


def test_a_damped_oscillation_has_its_textbook_overshoot_and_settling_time():
    zeta, wd = 0.3, np.sqrt(1 - 0.3**2)

    def error(t):
        return -np.exp(-zeta * t) * (np.cos(wd * t) + zeta / wd * np.sin(wd * t))

    x, still = state_responses(run_of(error(T)), parse_scenario(DOUBLE_INTEGRATOR))
    assert x.overshoot == pytest.approx(100 * np.exp(-np.pi * zeta / wd), rel=1e-4)
    assert x.settling_time == pytest.approx(brentq(lambda t: error(t) - 0.02, 3 * np.pi / wd, 11.9), rel=1e-3)
    assert (x.largest_error, x.steady_error, still.settling_time, still.overshoot) == (-1, 0, 0, None)


def test_a_state_that_starts_near_its_target_has_no_overshoot():
    x, _ = state_responses(run_of((0.03 - 3 * T) * np.exp(-T)), parse_scenario(DOUBLE_INTEGRATOR))
    assert x.overshoot is None
    assert x.largest_error == pytest.approx(-3 * np.exp(-1.01))


def test_an_offset_is_steady_and_an_endless_swing_or_an_escape_is_not():
    scenario, late = parse_scenario(DOUBLE_INTEGRATOR), np.maximum(T - 10, 0)
    run = run_of(0.2 * (1 - np.exp(-late)), np.sin(T))
    x, v = state_responses(run, scenario, begin=10)
    assert (x.steady_error, x.settling_time, x.overshoot) == (pytest.approx(0.2), pytest.approx(np.log(50), 1e-3), None)
    assert (v.settling_time, v.steady_error) == (None, None)
    assert state_responses(run_of(1 + 0 * T, outcome=Outcome.NOT_FINITE), scenario)[0].steady_error is None


def test_an_angle_that_settles_a_turn_away_has_no_error():
    theta, _ = state_responses(run_of(2 * np.pi - 4 * np.exp(-T)), load_scenario("pendulum"))
    assert (theta.steady_error, theta.overshoot, theta.largest_error) == (0, 0, pytest.approx(-4))


def test_a_step_that_a_sampled_run_takes_just_early_belongs_to_the_next_phase():
    scenario = parse_scenario(
        """setpoints.r = { value = 1, range = [0, 2] }
        states.x = { rate = "u - x", range = [0, 2] }
        inputs.u = {}
        cost.stage = "(x - r)^2 + change(u)^2"
        hardware.sample_time = 0.005
        simulation.duration = 40"""
    )
    t = np.where(T == 20, 20 - 5e-12, T)
    run = replace(run_of(T), t=t, x=1 - np.exp(-t)[:, None], setpoints=np.where(T < 20, 1.0, 2.0)[:, None])
    _, first, _ = response_tables(RunSet((0.0,), {DESIGNED: run}, True, scenario, {}, events=(20.0,)))
    assert first.cells[0] == [f"{np.log(50):.3g}"]


def test_margins_are_in_each_limits_own_units():
    found = margins(run_of(1.5 * np.sin(T), u=0.25 + 0 * T), parse_scenario(CART_AT_A_WALL))
    expected = {"u >= -1": 1.25, "u <= 1": 0.75, "x >= -2": 0.5, "x <= 1": -0.5, "x + v >= -2.2": 0.7}
    assert found == pytest.approx(expected, abs=1e-4)
