"""What is asked for under [design] is done."""

import pytest
from support.designs import quickly, shipped

from separatrix.engine import InputError, design, load_scenario


def test_explicit_settings_win_and_the_rest_is_recorded():
    given = {"integrator": "gauss6", "radius": 0.03, "iterations": 2, "curves": 60, "basis": "tensor", "degree": 4}
    result = quickly(load_scenario("maglev"), **given, scaling="ranges", samples=8)
    assert {key: getattr(result.settings, key) for key in given} == given
    assert (len(result.curves), len(result.controller.law.exponents)) == (60, 5**3 - 1)
    assert (result.settings.law, result.settings.placement, result.settings.pinned) == ("polynomial", "aimed", True)
    assert result.settings.horizon == max(-curve.t[0] for curve in result.curves)


@pytest.mark.parametrize(("name", "law"), [("exponential", "local"), ("paper", "local"), ("exponential", "network")])
def test_a_kind_of_law_can_be_asked_for(name, law):
    result = quickly(load_scenario(name), law=law, curves=150, degree=None, basis=None, samples=None)
    assert result.diagnostics.law.startswith(law)
    assert result.simulate([2, 2]).cost == pytest.approx(result.optimal_cost([2, 2]), rel=2e-3)


def test_settings_that_no_curve_can_meet_are_named():
    with pytest.raises(InputError, match="horizon"):
        design(load_scenario("exact").with_settings(horizon=1e-6, curves=4))


def test_a_strict_accuracy_is_met_and_not_lost_in_numerical_error():
    result = design(load_scenario("maglev").with_settings(accuracy=5e-4))
    assert result.report.passed
    assert result.report.controller.p95 <= 5e-4 < shipped("maglev").report.controller.p95


def test_an_accuracy_that_is_asked_for_binds():
    scenario = load_scenario("exponential")
    loose = design(scenario.with_settings(accuracy=2))
    assert loose.report.passed
    assert loose.settings.degree < shipped("exponential").settings.degree
    assert design(scenario.with_settings(degree=6, curves=100)).report.passed
    assert not design(scenario.with_settings(degree=6, curves=100, accuracy=0.01)).report.passed
