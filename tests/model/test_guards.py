"""The guards by which the feedback keeps a limit on a state, whatever the costate asks for."""

import casadi
import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.linalg import expm

from separatrix.engine import build_scenario, load_scenario
from separatrix.engine.basics.settings import BREACH
from separatrix.engine.model import build_model


def test_a_guard_leaves_the_law_alone_until_a_state_nears_its_limit():
    model = build_model(load_scenario("cart_pole_rail"))
    pushing_right = [0, 0, -1e6, 0]
    forces = model.feedback(np.array([[*x, *pushing_right] for x in ([0, 0, 0, 0], [0, 0, 4, 0], [1.9, 0, 3, 0])]))
    np.testing.assert_allclose(forces[:, 0], [50, 0, -50], atol=1e-9)


def test_a_guard_does_not_lean_on_an_effect_that_passes_through_zero():
    """A ball on a beam: the torque reaches the ball's jerk only through r·w, and its next derivative for sure."""
    states = {
        "r": {"rate": "v", "range": (-1, 1), "limits": (-1, 1)},
        "v": {"rate": "r*w^2 - sin(a)", "range": (-0.5, 0.5)},
        "a": {"rate": "w", "range": (-0.5, 0.5)},
        "w": {"rate": "u", "range": (-1, 1)},
    }
    model = build_model(build_scenario(states=states, inputs={"u": {"limits": (-20, 20)}}, cost="r^2 + u^2"))
    inputs = model.feedback(np.array([[0.99, 0.5, -0.5, w, 0, 0, 0, 0] for w in (-1e-6, 1e-6)]))[:, 0]
    assert inputs[0] == pytest.approx(inputs[1], abs=1e-3)
    assert inputs[0] > 1


def test_a_guard_brakes_early_where_the_inputs_will_saturate():
    """While the push p is above 1, x rises whatever u is. The costate asks for all the rise there is."""
    states = {"x": {"rate": "p + u", "range": (-1, 1), "limits": (-1, 1)}, "p": {"rate": "-0.5*p", "range": (-2, 2)}}
    model = build_model(build_scenario(states=states, inputs={"u": {"limits": (-1, 1)}}, cost="x^2 + u^2"))

    def rates(_, x):
        return [x[1] + model.feedback(np.array([[*x, -100, 0]]))[0, 0], -0.5 * x[1]]

    peak = solve_ivp(rates, (0, 2), [0, 1.5], method="LSODA", rtol=1e-6, atol=1e-8).y[0].max()
    assert 0.99 < peak < 1.005  # braking only at the limit carries it to 1.036


@pytest.mark.parametrize("order", [1, 2, 3])
def test_a_held_input_keeps_a_limit_on_a_state(order):
    names, sample_time = ["x", "v", "a"][:order], 0.2
    states = {name: {"rate": rate, "range": [-1, 1]} for name, rate in zip(names, [*names[1:], "u"], strict=True)}
    states["x"]["limits"] = [-np.inf, 0.5]
    scenario = build_scenario(states=states, inputs=["u"], cost={"Q": 1, "R": 1})
    hold = expm(sample_time * np.eye(order + 1, k=1))[:order]

    def furthest(model):
        path, pushing = [np.zeros(order)], -1e3 * np.eye(order)[-1]
        for _ in range(150):
            path.append(hold @ [*path[-1], *model.feedback(np.array([[*path[-1], *pushing]]))[0]])
        return np.array(path)[:, 0].max()

    assert 0.499 < furthest(build_model(scenario, sample_time)) < 0.5 + BREACH / 10
    assert furthest(build_model(scenario)) > 0.55


def held_path(drag, spring, start, costate, samples):
    """x between the samples too, for x'' = u − drag·x' − spring·x with x ≤ 0.3, under a constant costate."""
    states = {
        "x": {"rate": "v", "range": [-1, 0.3], "limits": [-np.inf, 0.3]},
        "v": {"rate": f"u - {drag}*v - {spring}*x", "range": [-1, 1]},
    }
    model = build_model(build_scenario(states=states, inputs=["u"], cost={"Q": 1, "R": 1}), 0.1)
    step, path = expm(0.001 * np.array([[0, 1, 0], [-spring, -drag, 1], [0, 0, 0]])), [np.array([*start, 0.0])]
    for _ in range(samples):
        path[-1][2] = model.feedback(np.array([[*path[-1][:2], 0, costate]]))[0, 0]
        for _ in range(100):
            path.append(step @ path[-1])
    return np.array(path)


def test_a_guard_under_a_hold_leaves_alone_a_swing_that_turns_just_inside_the_limit():
    assert not held_path(0, 9, (-0.298, 0), 0, 30)[:, 2].any()


@pytest.mark.parametrize(
    ("drag", "start", "costate"), [(0, (0.28, 1), 0), (100, (0, 0), -1e3)], ids=["within a sample", "a stiff plant"]
)
def test_a_guard_under_a_hold_stops_a_state_on_its_limit(drag, start, costate):
    assert held_path(drag, 0, start, costate, 20)[:, 0].max() == pytest.approx(0.3, abs=0.65 * BREACH)


def test_braking_early_leaves_alone_an_input_that_only_changes_the_rise_to_come():
    states = {
        "x": {"rate": "y + u", "range": [-1, 1], "limits": [-np.inf, 1]},
        "y": {"rate": "-y + w", "range": [-1, 2]},
    }
    inputs = {"u": {"limits": [-1, 1]}, "w": {"limits": [-1, 1]}}
    model = build_model(build_scenario(states=states, inputs=inputs, cost={"Q": 1, "R": 1}))
    u, w = model.feedback(np.array([[0.9, 1.8, 0, -0.5]]))[0]
    assert (u, w) == pytest.approx((-1, 0.25))


@pytest.mark.parametrize("pull", ["-0.5*sin(x)", "0.1*x^3", "1 - sqrt(1 + x/2)"])
def test_a_held_input_rides_a_limit_where_the_slopes_are_not_those_of_the_target(pull):
    """The costate asks for all the speed there is, from far beside the target."""
    states = {
        "x": {"rate": "v", "range": (-2, 2)},
        "v": {"rate": f"u + {pull}", "range": (-0.4, 0.4), "limits": (-0.5, 0.5)},
    }
    scenario = build_scenario(states=states, inputs={"u": {"limits": (-2, 2)}}, cost={"Q": 1, "R": 1})
    model, equations = build_model(scenario, 0.1), scenario.equations
    rates = casadi.Function("rates", [equations.x, equations.u], [equations.rates])
    x, speeds = np.array([-1.7, 0.0]), []
    for _ in range(30):
        u = model.feedback(np.array([[*x, 0, -1e3]]))[0]
        x = solve_ivp(lambda _, y, u=u: rates(y, u).full().ravel(), (0, 0.1), x, rtol=1e-8).y[:, -1]
        speeds.append(x[1])
    assert 0.498 < max(speeds) < 0.5 + 0.4 * BREACH / 4
    assert np.isfinite(model.feedback(np.array([[-2.0, 0, 0, 0]]))).all()
