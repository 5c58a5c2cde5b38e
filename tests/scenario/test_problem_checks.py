"""Problems that the method can solve are accepted, and the others refused with the cause, in any units."""

import math
import re

import numpy as np
import pytest
from support.plants import plant_of, refusal

from separatrix import scenarios
from separatrix.engine.scenario import build_scenario, check_problem, limits, load_scenario

COST = "x^2 + v^2 + u^2"


def plant(rate="u", cost=COST, x=None, u=None, others=(), **sections):
    states = {"x": {"rate": "v", "range": (-1, 1)} | (x or {}), "v": {"rate": rate, "range": (-2, 2)}}
    return build_scenario(states=states, inputs={"u": u} | dict.fromkeys(others), cost=cost, **sections)


def in_other_units(factor, rate="u", cost=COST):
    """The same plant with x in a unit `factor` times smaller, u in a larger one, and time and cost scaled too."""
    renamed = {"x": f"(x/{factor})", "u": f"(u*{factor})"}
    rate, cost = (re.sub(r"\b[xu]\b", lambda name: renamed[name[0]], text) for text in (rate, cost))
    x = {"rate": f"{factor}*v/{factor}^0.5", "range": (-factor, factor)}
    return plant(f"({rate})/{factor}^0.5", f"({cost})*{factor}", x=x)


UNITS = pytest.mark.parametrize("factor", [1e-6, 1.0, 1e6])


@UNITS
@pytest.mark.parametrize(
    ("rate", "cost"),
    [
        ("u - v*abs(v)", COST),
        ("u - sign(v)*v^2", COST),
        ("u - tanh(1e6*v)", COST),
        ("u - max(x - 0.5, 0)", COST + " + max(x - 0.5, 0)^2"),
        ("(1 + abs(x))*u", COST + " + abs(x)^3"),
        ("u + sqrt(1 + x) - 1", COST),
        ("u + 0.1*3 - 0.3", COST),
        ("u + sin(x + 1)^2 + cos(x + 1)^2 - 1", COST),
        ("u + exp(40*x) - 1", "cosh(30*x) - 1 + u^2"),
        ("u", "(x + u)^2 + u^2*x^2 + v^2"),
        ("u", "(0.1*x + 0.7*v)^2 + u^2"),
        ("u", "x^4 + u^2"),
        ("u - x", "u^2"),
        ("sin(u)", COST + " + u^4"),
        ("u + x*u^2", COST),
        ("u + (u - 1)*abs(u - 1) + 1", COST),
    ],
)
def test_sound_problem_is_accepted_in_any_units(factor, rate, cost):
    assert in_other_units(factor, rate, cost).states[0].high == factor


@UNITS
@pytest.mark.parametrize(
    ("rate", "words"),
    [
        ("u - sign(v)", "not smooth at the target"),
        ("u - 1e-4*sign(x)", "not smooth at the target"),
        ("u + 1/x", "not smooth at the target"),
        ("u + sqrt(x)", "not smooth at the target"),
        ("u + log(x)", "not smooth at the target"),
        ("u + abs(x)", "slope in `x` jumps"),
        ("u + max(v, 0)", "slope in `v` jumps"),
        ("u*(2 + sign(x))", "slope in `u` jumps"),
        ("u + v*sqrt(v^2 + x^2)", "not smooth at the target"),
        ("u + abs(x)^1.5", "curvature is not finite"),
        ("u + sqrt(0.5 + x) - sqrt(0.5)", "inside the ranges"),
        ("u + sign(u)", "it jumps there"),
        ("max(u, 0)", "slope in `u` jumps"),
        ("min(u, 1000)", "A saturation belongs in the `limits`"),
        ("u + floor(u + 0.5)", "a kink or a jump"),
        ("sqrt(u + 1) - 1", "`limits` within which the formula is valid"),
    ],
)
def test_unsound_rate_is_refused_in_any_units(factor, rate, words):
    error = refusal(in_other_units, factor, rate)
    assert (error.key, words in error.reason) == ("states.v.rate", True), error


@UNITS
@pytest.mark.parametrize(
    ("cost", "words"),
    [
        ("x^2 + v^2", "no positive weight on `u`"),
        ("x^2 - u^2", "no positive weight on `u`"),
        ("x^2 + (0.5 + x)*u^2", "no positive weight on `u` at x = -"),
        ("x^2 + u^2 + abs(u)", "not smooth"),
        ("x^2 - 1e-6*v^2 + u^2", "negative next to the target, along `v`"),
        ("x^2 + v^2 + u^2 + 2.1*x*u", "`x` and `u`"),
        ("x*v + u^2", "`x` and `v`"),
        ("x^2 - 2*x^4 + u^2", "negative inside the ranges"),
        ("v^2 + x^3 + u^2", "negative inside the ranges"),
        ("u^2 + u*x^2", "negative inside the ranges"),
        ("(x - 1e-5)^2 + v^2 + u^2", "in `x` at the target"),
        ("x^2 + u^2 + 1e-3*u", "in `u` at the target"),
        (COST + " + 1e-6", "integral never ends"),
        ("abs(x) + u^2", "not smooth"),
        ("max(x, 0)^2 + v^2 + u^2", "curvature in `x` jumps"),
    ],
)
def test_unsound_cost_is_refused_in_any_units(factor, cost, words):
    error = refusal(in_other_units, factor, cost=cost)
    assert (error.key, words in error.reason) == ("cost.running", True), error


def test_large_targets_do_not_pass_for_faults():
    x = {"range": (1e6 - 1, 1e6 + 1), "target": 1e6 + 0.1}
    scenario = plant("u - 9.81e5 + (x/1000000.1 - 1)", {"Q": 1, "R": 1}, x=x, u={"target": 9.81e5})
    assert scenario.inputs[0].target == 9.81e5


def test_terms_that_cancel_are_affine():
    assert len(plant("u*(x + 1) - u*x + 0*u^2 + w", COST + " - w^2", disturbances=["w"]).inputs) == 1


def test_what_happens_beyond_an_inputs_limits_does_not_matter():
    assert plant("clip(u, -1, 1) + sqrt(1 + u) - 1", u={"limits": (-1, 1)}).inputs[0].low == -1


@pytest.mark.parametrize(("R", "words"), [(0, "`u`"), ([1, 0], "`a`"), ([[1, 1e6], [1e6, 1e12]], "`u` and `a`")])
def test_singular_R_names_the_input(R, words):
    error = refusal(plant, "u + a", {"Q": 1, "R": R}, others="a")
    assert (error.key, words in error.reason) == ("cost.R", True)


@pytest.mark.parametrize(
    ("rate", "cost", "words"),
    [
        ("u + w", COST, "not concave in `w`"),
        ("u + w", COST + " + w^2", "not concave in `w`"),
        ("u + w", COST + " - w^2 - w^4", "not quadratic in `w`"),
        ("u + w^2", COST + " - w^2", "not affine in `w`"),
        ("u + u*w", COST + " - w^2", "not affine in `u` and `w`"),
    ],
)
def test_disturbances_are_checked_like_inputs(rate, cost, words):
    assert words in refusal(plant, rate, cost, disturbances=["w"]).reason


@pytest.mark.parametrize(
    ("changes", "key", "words"),
    [
        ({"x": {"target": 2}}, "states.x.target", "outside its range"),
        ({"x": {"range": (1, 2), "target": 0}}, "states.x.range", "outside its range"),
        ({"x": {"range": (0, 2), "target": 0}}, "states.x.range", "on an end"),
        ({"x": {"range": (1, -1)}}, "states.x.range", "reversed"),
        ({"x": {"range": (0, 0)}}, "states.x.range", "Both ends"),
        ({"x": {"range": (-math.inf, 1)}}, "states.x.range", "finite"),
        ({"u": {"limits": (0, 1)}}, "inputs.u.limits", "on an end"),
        ({"u": {"limits": (-1, 0.3), "target": "0.1*3"}}, "inputs.u.target", "on an end"),
        ({"u": {"limits": (1, -1)}}, "inputs.u.limits", "reversed"),
    ],
)
def test_targets_lie_strictly_inside(changes, key, words):
    error = refusal(plant, **changes)
    assert (error.key, words in error.reason) == (key, True)


@pytest.mark.parametrize(
    ("rate", "cost", "key"),
    [
        ("x + u", "1 - cos(x) + u^2", "states.v.rate"),
        ("sin(x/2) + u", "1 - cos(x) + u^2", "states.v.rate"),
        ("cos(x/2)*u", "1 - cos(x) + u^2", "states.v.rate"),
        ("sin(x) + u", COST, "cost.running"),
        ("sin(x) + u", {"Q": 1, "R": 1}, "cost.Q"),
    ],
)
def test_angles_must_repeat(rate, cost, key):
    error = refusal(plant, rate, cost, x={"angle": True})
    assert (error.key, "angle `x`" in error.reason) == (key, True)


def test_many_limited_inputs_are_refused_only_if_their_weights_are_coupled():
    inputs = {f"u{i}": {"limits": (-1, 1)} for i in range(limits.COUPLED_LIMITED_INPUTS + 4)}
    states = {"x": "+".join(inputs)}
    assert len(plant_of(states, inputs).inputs) == 12
    assert "at most 8" in refusal(plant_of, states, inputs, {"Q": 1, "R": np.eye(12) + 0.1}).reason


def test_definitions_that_double_are_shared_not_expanded():
    definitions = {"d0": "x"} | {f"d{i + 1}": f"sin(d{i})*cos(d{i})" for i in range(40)}
    assert plant("d40 + u", definitions=definitions).equations.rates.shape == (2, 1)


def test_too_many_operations(monkeypatch):
    definitions = {"d0": "x"} | {f"d{i + 1}": "sin(" * 90 + f"d{i}" + ")" * 90 for i in range(4)}
    monkeypatch.setattr(limits, "OPERATIONS", 300)
    assert "operations" in refusal(plant, "d4 + u", definitions=definitions).reason


def test_changed_parameters_are_checked_only_on_request():
    tilted = plant("u + bias", u={"limits": (-0.5, 0.5)}, parameters={"bias": 0}).with_parameters({"bias": 1})
    assert "must vanish" in refusal(check_problem, tilted).reason


@pytest.mark.parametrize("name", scenarios.names())
def test_shipped_scenario_is_sound_and_described(name):
    scenario = load_scenario(name)
    assert scenario.text == scenarios.text(name)
    assert len(scenario.description) > 40
