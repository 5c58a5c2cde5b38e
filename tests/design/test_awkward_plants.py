"""Whole designs for plants that strain the numerics: odd units, stiffness, ringing, roots and a mass matrix."""

from functools import cache

import numpy as np
import pytest
from support.designs import quickly
from support.plants import plant, plant_of, state, value_at

from separatrix.controllers.laws.polynomial.law import PolynomialLaw
from separatrix.engine import build_scenario, design


@cache
def pendulum(a=1, b=1, time=1, cost=1):
    """The design, with the angle, the speed, the time and the cost multiplied by these factors."""
    x, v = (f"{a / b / time}*v", 1.5 * a), (f"{b / time}*(sin(x/{a}) + u)", 2 * b)
    return quickly(plant(f"{cost}*((x/{a})^2 + (v/{b})^2 + u^2)", x=x, v=v))


@pytest.mark.parametrize(("a", "b", "time", "cost"), [(1e-3, 1e3, 1, 1), (1, 1, 1e-3, 1e9), (1e3, 1, 1e3, 1e-9)])
def test_units_do_not_change_the_controller(a, b, time, cost):
    plain, scaled = pendulum(), pendulum(a, b, time, cost)
    x = np.random.default_rng(0).uniform(-1.5, 1.5, (50, 2))
    assert scaled.report.passed
    np.testing.assert_allclose(scaled.controller(x * [a, b]), plain.controller(x), atol=1e-3)


def test_a_sharp_costate_does_not_get_a_polynomial_that_single_precision_would_ruin():
    result = design(plant("x^2 + u^2", x=("x^3 + u", 10)))
    law, x = result.controller.law, np.linspace(-10, 10, 200)[:, None]
    assert result.report.passed
    np.testing.assert_allclose(result.controller(x), -(x**3) - x * np.sqrt(x**4 + 1), rtol=0.1)
    if isinstance(law, PolynomialLaw):
        z = x / 10
        singles = (z**law.exponents.T).astype(np.float32) @ law.coefficients.astype(np.float32)
        np.testing.assert_allclose(singles, law.costate(z), rtol=1e-3)


def test_a_fast_actuator_changes_next_to_nothing():
    stiff = quickly(plant("x^2 + v^2 + u^2", x=("v", 1.5), v=("sin(x) + i", 2), i=("3000*(u - i)", 2)))
    assert stiff.report.passed
    assert stiff.simulate([1.4, 1, 0]).cost == pytest.approx(pendulum().simulate([1.4, 1]).cost, rel=2e-3)


def test_a_loop_that_rings_too_long_to_follow_gets_lqr_at_once_and_weights_that_work():
    spring = {"x": ("v", 1), "v": ("-10000*x - 2000*x^3 + u", 100)}
    result = design(plant("x^2 + u^2", **spring))
    assert result.report.verdict == "Verification fell short: the controller could not be tried."
    np.testing.assert_allclose(result.controller([1, 50]), result.lqr([1, 50]))
    factor = result.report.shortfalls[0].split("weights on the states ")[1].split()[0]
    assert quickly(plant(f"{factor}*x^2 + u^2", **spring), curves=30).report.passed


@pytest.mark.parametrize(("root", "span", "target"), [("h", (0, 11.8), 1.6400659854738), ("0.3 - h", (-7, 0.3), -0.9)])
def test_a_range_may_end_where_a_root_does(root, span, target):
    states = {"h": {"rate": f"u - sqrt({root})", "range": span, "target": target}}
    tank = build_scenario(states=states, inputs=["u"], cost={"Q": 1, "R": 1})
    report = quickly(tank, accuracy=1).report
    assert report.passed and report.controller.settled == report.starts


ARM = {
    "m11": "1.67 + cos(q2)",
    "m12": "0.33 + 0.5*cos(q2)",
    "f1": "t1 + 0.5*sin(q2)*(2*w1*w2 + w2^2) + 14.7*sin(q1) + 4.9*sin(q1 + q2)",
    "f2": "t2 - 0.5*sin(q2)*w1^2 + 4.9*sin(q1 + q2)",
}


def arm(**sections):
    states = {name: state(rate, -0.3, 0.3) for name, rate in {"q1": "w1", "q2": "w2", "w1": "a1", "w2": "a2"}.items()}
    settings = {"degree": 3, "curves": 40, "verification_starts": 10}
    return plant_of(states, ["t1", "t2"], {"Q": [20, 20, 1, 1], "R": [0.05, 0.1]}, design=settings, **sections)


def test_two_link_arm_has_the_equations_and_the_law_of_its_inverse():
    implicit = arm(definitions=ARM, unknowns={"a1": "m11*a1 + m12*a2 = f1", "a2": "m12*a1 + 0.33*a2 = f2"})
    inverse = {"det": "0.33*m11 - m12^2", "a1": "(0.33*f1 - m12*f2)/det", "a2": "(m11*f2 - m12*f1)/det"}
    explicit = arm(definitions=ARM | inverse)
    points = np.random.default_rng(0).uniform(-3, 3, (20, 6))
    for y in points:
        assert value_at(implicit, "rates", *y) == pytest.approx(value_at(explicit, "rates", *y), rel=1e-12)
    x = points[:, :4] / 10
    assert design(implicit).controller(x) == pytest.approx(design(explicit).controller(x), abs=1e-3)
