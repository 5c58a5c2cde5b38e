"""What a whole design's report says is true, whether it passed or fell short."""

import re

import numpy as np
import pytest
from support.designs import quickly, scipy_cost, shipped
from support.plants import plant

from separatrix.engine import Outcome, build_scenario, design, load_scenario


def test_a_region_that_cannot_be_stabilised_is_named_and_the_rest_delivered(monkeypatch):
    monkeypatch.setattr("separatrix.engine.manifold.aiming.search._LAST_TRIES", 2)  # where no guess can succeed
    result = design(
        plant("x^2 + u^2", {"u": {"limits": (-1, 1)}}, x=("x + u", 3)).with_settings(verification_starts=60)
    )
    report, inside = result.report, np.linspace(-0.95, 0.95, 39)[:, None]
    assert report.verdict.startswith(
        f"Verification fell short: no feasible trajectory was found from {report.infeasible} of"
    )
    advice = r"Try the range \[-0\.[89]\d*, 0\.[89]\d*\] for x, or wider limits than u in \[-1, 1\]\.$"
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


def test_the_default_trial_is_large_and_says_what_it_supports():
    report = shipped("exponential").report
    assert report.starts >= 1000
    assert report.compared >= 300
    assert "With 95 % confidence, under 0.3 % of the region fails" in " ".join(report.lines())


def test_the_optimal_cost_is_of_the_cheapest_sheet_whichever_the_law_takes():
    """The costlier sheet costs 10.714. On the cheaper, V changes by 0.1 within the last digit of this start."""
    scenario = load_scenario("van_der_pol")
    start, crude = (-1.852, 2.817), quickly(scenario, degree=3, curves=30)
    assert shipped("van_der_pol").optimal_cost(start) == pytest.approx(10.41, abs=0.01)
    assert crude.optimal_cost(start) == pytest.approx(10.41, abs=0.01)
    assert crude.simulate(start).cost > 10.6


def test_without_limits_the_report_says_how_far_runs_leave_the_ranges():
    result = quickly(plant("x^2 + 10*u^2", x=("v", 1), v=("1e-3*x^3 + u", 2)))
    farthest = np.abs(result.simulate([1, 2]).x[:, 0]).max()
    [remark] = [remark for remark in result.report.remarks if remark.startswith("Runs leave the ranges: x goes up to")]
    assert float(remark.split("up to ")[1].split()[0]) == pytest.approx(farthest - 1, rel=0.03)


def test_a_second_minimum_of_the_hamiltonian_is_named():
    """With u² in the rate, −u does what u does, and the cost cannot tell them apart."""
    inputs = {"u": {"limits": (-3, 3), "target": 1}}
    states = {"x": {"rate": "u^2 - 1 - x", "range": (-0.5, 0.5)}}
    for cost, is_named in (("x^2 + (u^2 - 1)^2", True), ("x^2 + 5*(u - 1)^2", False)):
        result = quickly(build_scenario(states=states, inputs=inputs, cost=cost), curves=20)
        assert ("no unique minimum in the inputs" in " ".join(result.report.remarks)) == is_named
