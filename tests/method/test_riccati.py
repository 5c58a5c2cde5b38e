"""Step 1 against closed forms, python-control's LQR and the identities that define P, S and T."""

import math
import re

import control
import numpy as np
import pytest
from method_steps import model_of
from scipy import linalg

from separatrix.engine.basics.errors import InputError
from separatrix.engine.manifold.riccati import solve_riccati
from separatrix.engine.model import build_model
from separatrix.engine.scenario import build_scenario, scenario_from_state_space


def plant_gain(model):
    return solve_riccati(model).gain / model.scale


def test_cross_terms_give_the_gain_of_lqr():
    rates = {"x": "2*y + v", "y": "x - y + u + 0.5*v"}
    cost = "3*x^2 + y^2 + x*y + u^2 + 2*v^2 + u*v + 0.6*x*u - 0.4*y*v"
    model = model_of(rates, cost, inputs=["u", "v"], half_ranges=[3, 0.2])
    Q, R, N = [[3, 0.5], [0.5, 1]], [[1, 0.5], [0.5, 2]], [[0.3, 0], [0, -0.2]]
    expected, _, _ = control.lqr([[0, 2], [1, -1]], [[0, 1], [1, 0.5]], Q, R, N)
    assert plant_gain(model) == pytest.approx(expected, rel=1e-10)


def test_t_separates_the_hamiltonian_matrix_even_with_a_disturbance():
    rates = {"x": "y + w", "y": "sin(x) + u"}
    model = model_of(rates, "x^2 + y^2 + u^2 + 0.5*x*u + 0.3*u*w - 25*w^2", disturbances=["w"], half_ranges=[2, 5])
    riccati = solve_riccati(model)
    hamiltonian_matrix = model.field_jacobian(np.zeros(4))[6:].reshape(4, 4)
    separated = riccati.T_inverse @ hamiltonian_matrix @ riccati.T
    assert separated == pytest.approx(linalg.block_diag(riccati.B, -riccati.B.T), abs=1e-10)
    assert riccati.T_inverse @ riccati.T == pytest.approx(np.eye(4), abs=1e-12)
    assert model.A - model.G @ riccati.gain == pytest.approx(riccati.B)


@pytest.mark.parametrize("rate", [1e-6, 1e-3, 1e3, 1e6])
@pytest.mark.parametrize("price", [1e-12, 1, 1e12])
@pytest.mark.parametrize(("unit", "half_range"), [(1, 1), (1e6, 1e6), (1e-6, 1)])
def test_units_of_time_cost_and_state_do_not_matter(rate, price, unit, half_range):
    """A double integrator with unit weights has the gain (1, √3)."""
    rates = {"x": f"{rate * unit}*y", "y": f"{rate}*u"}
    model = model_of(rates, f"{price}*((x/{unit})^2 + y^2 + u^2)", half_ranges=[half_range, 1])
    assert plant_gain(model)[0] == pytest.approx([1 / unit, math.sqrt(3)], rel=1e-9)


@pytest.mark.parametrize(
    ("rates", "cost", "gain"),
    [
        ({"x": "x + u"}, "u^2", [2]),
        ({"x": "-x + u"}, "x^4 + u^2", [0]),
        ({"x": "-x", "y": "u"}, "x^2 + y^2 + u^2", [0, 1]),
        ({"x": "y", "y": "u"}, "1e-16*x^2 + y^2 + u^2", [1e-8, math.sqrt(1 + 2e-8)]),
    ],
)
def test_modes_that_are_out_of_reach_or_cheap_but_harmless_are_accepted(rates, cost, gain):
    assert plant_gain(model_of(rates, cost))[0] == pytest.approx(gain, rel=1e-6, abs=1e-14)


@pytest.mark.parametrize(
    ("rates", "words"),
    [
        ({"x": "x", "y": "-y + u"}, r"unstable mode in `x` \(pole 1\) cannot be reached"),
        ({"x": "1e-3*x", "y": "-1e3*y + u"}, "unstable mode in `x` "),
        ({"x": "x + u", "y": "y + u"}, "unstable mode in `x` and `y` "),
        ({"x": "y^2", "y": "u"}, r"undamped mode in `x` \(pole 0\)"),
        ({"x": "2*y", "y": "-2*x", "s": "u"}, r"undamped mode in `x` and `y` \(poles 0 ± 2i\)"),
        ({"x": "x + x*u", "y": "-y"}, "unstable mode in `x` "),
    ],
)
def test_a_mode_out_of_reach_is_refused_by_name(rates, words):
    with pytest.raises(InputError, match=words) as refusal:
        solve_riccati(model_of(rates, "x^2 + y^2 + u^2"))
    assert refusal.value.key.startswith("states.")


@pytest.mark.parametrize("order", [2, 5])
@pytest.mark.parametrize("frequency", [1e-4, 1e6])
def test_a_companion_form_gives_lqr_whatever_the_ranges(order, frequency):
    """Speeding up the plant multiplies the k-th coefficient and the k-th gain by the k-th power of the factor."""
    A, B, Q = np.eye(order, k=-1), np.eye(order, 1), np.diag(np.eye(order)[-1])
    A[0] = -np.poly(-np.arange(1, order + 1) / 2)[1:]
    powers = frequency ** np.arange(1, order + 1)
    expected = control.lqr(A, B, Q, 1)[0] * powers
    A[0] *= powers
    for ranges in (1, 10 ** np.random.default_rng(0).uniform(-6, 6, order)):
        scenario = scenario_from_state_space(control.ss(A, B, Q, 0), Q * powers[-1] ** 2, 1, ranges=ranges)
        assert plant_gain(build_model(scenario)) == pytest.approx(expected, rel=1e-9, abs=0)


def closed_loop_poles(rates, inputs, keys=None, **sections):
    """`keys` are further keys of some states and inputs."""
    keys = keys or {}
    states = {name: {"rate": rate, "range": (-0.5, 0.5), **keys.get(name, {})} for name, rate in rates.items()}
    inputs = {name: keys.get(name) for name in inputs}
    return solve_riccati(
        build_model(build_scenario(states=states, inputs=inputs, cost={"Q": 1, "R": 1}, **sections))
    ).poles


QUATERNION = {
    "a": "-(b*p + c*q + d*r)/2",
    "b": "(a*p + c*r - d*q)/2",
    "c": "(a*q + d*p - b*r)/2",
    "d": "(a*r + b*q - c*p)/2",
}


@pytest.mark.parametrize(
    ("rates", "inputs", "keys", "offered"),
    [
        (QUATERNION, "pqr", {"a": {"range": (-1, 1), "target": 1}}, "sqrt(1 - b^2 - c^2 - d^2)"),
        (QUATERNION, "pqr", {"a": {"range": (-1.1, 0), "target": -1}}, "-sqrt(1 - b^2 - c^2 - d^2)"),
        ({"b": "u + (a - 1) - b", "a": "(b - u - (a - 1))/3"}, "u", {"a": {"range": (0, 2), "target": 1}}, "1 - 0.33"),
    ],
    ids=["quaternion at the end of its range", "quaternion inside", "closed tanks"],
)
def test_a_conserved_quantity_is_named_with_a_definition_that_works(rates, inputs, keys, offered):
    with pytest.raises(InputError, match="is conserved") as refusal:
        closed_loop_poles(rates, inputs, keys)
    formula = re.search(r'`a = "(.*)"`', refusal.value.reason)[1]
    assert formula.startswith(offered)
    fewer = {name: rate for name, rate in rates.items() if name != "a"}
    assert closed_loop_poles(fewer, inputs, definitions={"a": formula}).real.max() < 0


@pytest.mark.parametrize(
    ("rates", "inputs", "keys", "along"),
    [
        ({"x": "v*cos(h)", "y": "v*sin(h)", "h": "w"}, "vw", {}, "x"),
        ({"x": "v*cos(h)", "y": "v*sin(h)", "h": "w"}, "vw", {"h": {"range": (1, 2), "target": "pi/2"}}, "y"),
        ({"x": "v*cos(h)", "y": "v*sin(h)", "h": "v*tan(w)", "v": "a"}, "aw", {"v": {"range": (-2, 2)}}, "x"),
    ],
    ids=["unicycle", "heading north", "car"],
)
def test_a_parked_vehicle_is_offered_a_moving_point_that_works(rates, inputs, keys, along):
    with pytest.raises(
        InputError, match=f'no smooth feedback exists.* moving point.* `{along}` from it.*"free"` for `v`'
    ):
        closed_loop_poles(rates, inputs, keys)
    freed = keys | {"v": keys.get("v", {}) | {"target": "free"}}
    assert closed_loop_poles(rates | {along: f"{rates[along]} - 1"}, inputs, freed).real.max() < 0


def test_an_input_without_first_order_effect_is_refused_only_if_it_is_needed():
    with pytest.raises(InputError, match=r"inputs\.u\.target: `u` has no first-order effect"):
        closed_loop_poles({"x": "x + u^3"}, "u")
    assert closed_loop_poles({"x": "x + u^3 + v"}, "uv") == pytest.approx([-math.sqrt(2)])


def test_a_disturbance_does_not_count_as_reaching_a_mode():
    with pytest.raises(InputError, match="unstable mode in `x`"):
        solve_riccati(model_of({"x": "x + w", "y": "u"}, "x^2 + y^2 + u^2 - 9*w^2", disturbances=["w"]))


@pytest.mark.parametrize(
    ("rates", "cost", "words"),
    [
        ({"x": "y", "y": "u"}, "y^2 + u^2", r"mode in `x` lies on the imaginary axis \(pole 0\)"),
        ({"x": "y", "y": "-x + u"}, "u^2", r"mode in `x` and `y` lies on the imaginary axis \(poles 0 ± 1i\)"),
        ({"x": "1e3*y", "y": "-1e3*x + u"}, "x^4 + u^2", r"poles 0 ± 1000i"),
        ({"x": "x + y", "y": "s - x - y", "s": "u"}, "u^2", r"imaginary axis \(pole 0\)"),
        ({"x": "x + u"}, "(x + u)^2", "mode in `x` lies on the imaginary axis"),
        ({"x": "u", "y": "v"}, "(x - y)^2 + u^2 + v^2", "mode in `x` and `y` lies on the imaginary axis"),
    ],
)
def test_a_free_mode_on_the_axis_is_refused_by_name(rates, cost, words):
    inputs = ["u", "v"] if "v" in cost else ["u"]
    with pytest.raises(InputError, match=words) as refusal:
        solve_riccati(model_of(rates, cost, inputs=inputs))
    assert refusal.value.key == "cost"


def disturbed(pole, gamma):
    return model_of({"x": f"{pole}*x + u + w"}, f"x^2 + u^2 - {gamma}^2*w^2", disturbances=["w"])


@pytest.mark.parametrize(("pole", "least"), [(-1, math.sqrt(0.5)), (0, 1), (2, 1)])
def test_least_gamma_matches_the_closed_form(pole, least):
    """2aP − (1 − 1/γ²)P² + 1 = 0 loses its real roots for a < 0, and its positive root for a ≥ 0."""
    riccati = solve_riccati(disturbed(pole, 3))
    assert riccati.gamma == pytest.approx(3)
    assert riccati.least_gamma == pytest.approx(least, rel=1e-5)


@pytest.mark.parametrize(("pole", "gamma", "least"), [(-1, 0.7, "0.7071"), (2, 0.99, "1"), (2, 1e-3, "1")])
def test_a_gamma_below_the_least_is_refused_with_the_least(pole, gamma, least):
    """For a = 2 and γ = 0.99 a stabilising P exists, but it is negative."""
    with pytest.raises(InputError, match=f"`w` gives gamma = {gamma}, .* linearisation is {least}"):
        solve_riccati(disturbed(pole, gamma))


def test_several_disturbances_keep_their_relative_weights():
    """With the weights γ² and γ²/4, R = 1 − 5/γ²."""
    model = model_of({"x": "u + v + w"}, "x^2 + u^2 - 16*v^2 - 4*w^2", disturbances=["v", "w"])
    riccati = solve_riccati(model)
    assert (riccati.gamma, riccati.least_gamma) == pytest.approx((4, math.sqrt(5)), rel=1e-5)


def test_least_gamma_is_zero_if_the_disturbance_vanishes_at_the_target_and_none_without_one():
    model = model_of({"x": "u + atan(x)*w"}, "x^2 + u^2 - 4*w^2", disturbances=["w"])
    assert solve_riccati(model).least_gamma == 0
    assert solve_riccati(model_of({"x": "u"}, "x^2 + u^2")).least_gamma is None
