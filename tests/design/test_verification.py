import re

import numpy as np
import pytest
from design_plants import plant, quickly, scipy_cost, shipped

from separatrix.engine import Outcome, build_scenario, design, load_scenario


def test_a_region_that_cannot_be_held_is_named_and_the_rest_delivered():
    result = design(
        plant("x^2 + u^2", {"u": {"limits": (-1, 1)}}, x=("x + u", 3)).with_settings(verification_starts=60)
    )
    report, inside = result.report, np.linspace(-0.95, 0.95, 39)[:, None]
    assert report.verdict.startswith(f"Verification fell short: no way to the target was found from {report.no_way} of")
    advice = r"Try the range \[-0\.9\d*, 0\.9\d*\] for x, or wider limits than u in \[-1, 1\]\.$"
    assert re.search(advice, report.shortfalls[0])
    assert (report.passed, report.lost) == (False, 0)
    assert 2 / 3 <= report.failure_bound <= 0.78
    assert np.abs(report.failed_starts).min() >= 1
    assert set(result.loop.costs(inside)[1]) == {Outcome.SETTLED}
    assert report.controller.p95 < 0.1
    assert result.controller.covers(0.9 * inside).all()
    assert not result.controller.covers([[-3], [-1.1], [1.1], [2]]).any()
    assert result.optimal_cost([2]) is None


def test_a_poor_law_is_reported_as_poor_and_its_worst_start_checks_out():
    result = design(load_scenario("exponential").with_settings(degree=2, curves=40))
    worst = result.report.controller
    assert not result.report.passed
    cost, _ = scipy_cost(result, worst.worst_start, 20)
    assert 100 * (cost / result.optimal_cost(worst.worst_start) - 1) == pytest.approx(worst.worst, rel=0.01)
    assert result.report.residual_median > 5 * shipped("exponential").report.residual_median


def test_lost_starts_really_are_lost():
    result = design(load_scenario("f8").with_settings(degree=1, curves=30, verification_starts=30))
    assert not result.report.passed
    assert result.report.lost == len(result.report.failed_starts) > 0
    assert result.report.controller.settled + len(result.report.failed_starts) == result.report.starts
    assert all(result.simulate(start).outcome is not Outcome.SETTLED for start in result.report.failed_starts)


def test_an_unpinned_fit_does_not_pass_for_settling():
    result = design(load_scenario("paper").with_settings(pinned=False, verification_starts=10))
    assert np.linalg.norm(result.simulate([1, 1]).x[-1]) > 1e-3
    assert not result.report.passed


@pytest.mark.parametrize(("start", "cost"), [((4, 3.6), 51.9296), ((-5, 4), 64.8773)])
def test_lqr_costs_what_is_known(start, cost):
    assert shipped("exponential").simulate(start, lqr=True).cost == pytest.approx(cost, rel=1e-5)


def test_lqr_is_judged_too_and_has_a_constant_gain():
    report = shipped("exponential").report
    assert report.lqr.worst_start == (-5, 4)
    assert report.lqr.worst == pytest.approx(100 * (64.8773 / 19.66261 - 1), rel=1e-3)
    assert shipped("exact").lqr([[1, 1], [2, -1]])[:, 0] == pytest.approx([-3, 3])
    assert shipped("f8").report.lqr.settled < shipped("f8").report.controller.settled
    assert "not a proof" in report.lines()[-1]


def test_no_curve_of_the_fit_starts_at_a_corner():
    result = quickly(load_scenario("exponential"), degree=5)  # too low, so it goes through every round
    starts = np.array([curve.x[0] for curve in result.curves])
    assert len(starts) > 300
    assert np.abs(starts - [4, -5]).max(axis=1).min() > 1e-6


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


@pytest.mark.parametrize(("root", "span", "target"), [("h", (0, 11.8), 1.6400659854738), ("0.3 - h", (-7, 0.3), -0.9)])
def test_a_range_may_end_where_a_root_does(root, span, target):
    states = {"h": {"rate": f"u - sqrt({root})", "range": span, "target": target}}
    tank = build_scenario(states=states, inputs=["u"], cost={"Q": 1, "R": 1})
    report = quickly(tank, accuracy=1).report
    assert report.passed and report.controller.settled == report.starts
