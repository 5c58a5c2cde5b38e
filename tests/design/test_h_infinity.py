"""Designs against a disturbance: a closed form, the L2 gain and the value of the game."""

import numpy as np
import pytest
from support.designs import shipped

from separatrix.engine import build_scenario, design


def test_the_law_and_the_worst_disturbance_match_a_closed_form():
    states = {"x": {"rate": "u + atan(x)*w", "range": (-3, 3)}}
    result = design(build_scenario(states=states, inputs=["u"], disturbances=["w"], cost="x^2 + u^2 - 4*w^2"))
    x = np.linspace(-3, 3, 600)[:, None]
    u = -x / np.sqrt(1 - np.arctan(x) ** 2 / 4)
    assert result.report.passed
    np.testing.assert_allclose(result.controller(x), u, rtol=1e-3)
    np.testing.assert_allclose(result.controller.worst_disturbance(x), -u * np.arctan(x) / 4, rtol=1e-3)


@pytest.mark.parametrize(
    "signal", ["0.5*pulse(t, 0, 20)", "2*pulse(t, 1, 1)", "sin(0.5*t)*pulse(t, 0, 25)", "2*sin(3*t)*exp(-t/3)"]
)
def test_the_l2_gain_stays_below_gamma(signal):
    result = shipped("shaken_pendulum")
    run, gamma = result.simulate([0, 0], disturbance=signal, duration=50), result.scenario.parameters["gamma"]
    output = np.trapezoid((run.x**2).sum(axis=1) + run.u[:, 0] ** 2, run.t)
    gain = np.sqrt(output / np.trapezoid(run.w[:, 0] ** 2, run.t))
    assert result.diagnostics.least_gamma < gamma
    assert 0.4 * gamma < gain < gamma


def test_the_worst_disturbance_attains_the_value():
    result, start = shipped("shaken_pendulum"), [1.2, 0.5]
    worst = result.simulate(start, disturbance="worst").cost
    assert worst == pytest.approx(result.optimal_cost(start), rel=1e-3)
    assert result.simulate(start).cost < worst
    assert result.simulate(start, disturbance="exp(-t)").cost < worst
