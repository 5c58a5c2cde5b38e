"""Scenarios built in Python: from dictionaries, python-control's systems and labelled tables."""

import math

import control
import numpy as np
import pytest
from support.labelled import Labelled

from separatrix.engine import InputError, build_scenario, load_scenario, scenario_from_state_space
from separatrix.engine.model import build_model

STATES = {"x": {"rate": "x^3 + u", "range": (-1, 1)}}


def test_built_scenario_saves_and_loads(tmp_path):
    built = build_scenario(
        name='a "name"\nwith */',
        parameters={"k": np.float32(2), "half": "1/k"},
        states={"θ": {"rate": "k*sin(θ) + u", "range": np.array([-1, 1]), "unit": "°", "target": None}},
        inputs={"u": {"limits": (-math.inf, "half")}},
        cost={"Q": np.eye(1), "R": 1},
        design={"seed": np.int64(1)},
        initial_states=np.array([[0.25], [0.5]]),
    )
    built.save(tmp_path / "built.toml")
    assert load_scenario(tmp_path / "built.toml") == built
    assert (built.name, built.states[0].name, built.inputs[0].high) == ('a "name"\nwith */', "θ", 0.5)
    assert built.initial_states == ((0.25,), (0.5,))


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"states": {"x": {"rate": lambda x: x, "range": (-1, 1)}}}, "states.x.rate: .* formulas as text"),
        ({"states": {"x": {"rate": "u", "rnage": (-1, 1)}}}, "Did you mean `range`"),
        ({"inputs": {"u": {"limits": (None, 1)}}}, "math.inf"),
        ({"inputs": ["u", "u"]}, "twice"),
        ({"cost": "x^2"}, "no positive weight"),
    ],
)
def test_built_scenario_is_checked_like_a_file(changes, words):
    with pytest.raises(InputError, match=words):
        build_scenario(**{"states": STATES, "inputs": ["u"], "cost": "x^2 + u^2"} | changes)


def test_state_space_keeps_its_matrices_and_labels():
    rng = np.random.default_rng(0)
    A, B, root = rng.normal(size=(3, 3)), rng.normal(size=(3, 2)), rng.normal(size=(3, 3))
    A[0] = [0, -1, 1]
    system = control.ss(A, B, np.eye(3), 0, inputs=["thrust", "flap angle"])
    scenario = scenario_from_state_space(system, root @ root.T, [1, 2], ranges=1, limits=[[-1, 2], [-3, np.inf]])
    model = build_model(scenario)
    assert [signal.name for signal in scenario.states + scenario.inputs] == ["x0", "x1", "x2", "thrust", "flap_angle"]
    assert [(signal.low, signal.high) for signal in scenario.inputs] == [(-1, 2), (-3, np.inf)]
    for built, given in ((model.A, A), (model.G, B), (model.Q / 2, root @ root.T), (model.W / 2, np.diag([1, 2]))):
        np.testing.assert_allclose(built, given, rtol=1e-14)


@pytest.mark.parametrize(
    ("system", "ranges", "words"),
    [
        (control.ss(1, 1, 1, 0, dt=0.1), 1, "discrete time.*scenario_from_system"),
        (control.tf(1, [1, 1]), 1, "scenario_from_system"),
        (control.nlsys(lambda t, x, u, params: u, states=1, inputs=1), 1, "scenario_from_system"),
        (control.ss(np.eye(2), np.eye(2), np.eye(2), 0), [-1, 1], "half-width"),
    ],
)
def test_unusable_state_space(system, ranges, words):
    with pytest.raises(InputError, match=words):
        scenario_from_state_space(system, 1, 1, ranges=ranges)


def test_tables_are_read_by_label():
    def built(Q, R=1, **sections):
        states = {"x": {"rate": "k*v", "range": (-1, 1)}, "v": {"rate": "u/m", "range": (-1, 1)}}
        return build_scenario(states=states, inputs=["u"], cost={"Q": Q, "R": R}, **sections)

    plain = built([[2, 1], [1, 3]], [4], parameters={"m": 5, "k": 6}, initial_states=[[7, 8]])
    labelled = built(
        Labelled([[1, 3], [2, 1]], "vx", "xv"),
        Labelled([4], "u"),
        parameters=Labelled([5, 6], "mk"),
        initial_states=Labelled([[8, 7]], ["first"], "vx"),
    )
    assert labelled.text == plain.text
    assert labelled.with_parameters(Labelled([9], "k")).parameters == {"m": 5, "k": 9}
    with pytest.raises(InputError, match=r"cost\.Q: .* must be `x` and `v`, not `v` and `y`"):
        built(Labelled([1, 2], "vy"))


def test_state_space_takes_state_limits_and_labelled_tables():
    system = control.ss([[0, 1], [0, 0]], [[0], [1]], np.eye(2), 0, states=["x", "v"])
    Q, ranges = Labelled([1, 5], "vx"), Labelled([2, 3], "vx")
    scenario = scenario_from_state_space(system, Q, 1, ranges=ranges, state_limits=[np.inf, 0.5])
    assert [state.high for state in scenario.states] == [3, 2]
    assert [row.text for row in scenario.constraints] == ["v >= -0.5", "v <= 0.5"]
    assert "Q = [5, 1]" in scenario.text and scenario.text.startswith("format = 2")
