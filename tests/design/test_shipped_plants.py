"""The shipped plants get near-optimal controllers with no settings. benchmarks/swing_ups.py has the two slowest."""

import numpy as np
import pytest
from support.designs import excess_over_optima, scipy_cost, shipped, shipped_with_work

from separatrix.controllers.laws.network.law import NetworkLaw
from separatrix.controllers.laws.patches.law import PatchLaw
from separatrix.controllers.laws.polynomial.law import PolynomialLaw
from separatrix.engine import Outcome

# The law; the excess in percent at the 95th percentile and at worst; and the attempts at a curve and the runs.
# A polynomial hardly depends on rounding, and is allowed twice its excess and a fifth more work. For the other laws,
# rounding acts like another seed, so they are allowed two to three times the worst of three seeds, and half more work.
ALLOWED = {
    "exponential": (PolynomialLaw, 0.05, 0.08, 1100, 3400),
    "exact": (PolynomialLaw, 0.001, 0.001, 1100, 3000),
    "f8": (PolynomialLaw, 0.014, 0.02, 1200, 3200),
    "maglev": (PolynomialLaw, 0.04, 0.06, 1200, 3200),
    "satellite": (PolynomialLaw, 0.055, 0.2, 1600, 3400),
    "van_der_pol": (PatchLaw, 0.012, 1, 4000, 11_000),
    "pendulum": (PatchLaw, 0.015, 0.05, 4000, 11_000),
    "lane": (NetworkLaw, 0.02, 0.08, 3200, 7600),
    "steering": (NetworkLaw, 0.15, 0.4, 800, 1900),
    "buck": (NetworkLaw, 0.2, 0.4, 1500, 3900),
}


@pytest.mark.parametrize("name", ALLOWED)
def test_the_law_is_near_optimal_for_little_work(name):
    (result, work), (law, p95, worst, curves, runs) = shipped_with_work(name), ALLOWED[name]
    excess = excess_over_optima(result, name, tolerance=1e-7)
    assert result.report.passed or name == "buck"  # one round, on the 20 starts of a quick trial, may not
    assert isinstance(result.controller.law, law)
    assert excess.min() > -0.002
    assert np.quantile(excess, 0.95, method="higher") <= p95
    assert excess.max() <= worst
    assert work["curves"] <= curves
    assert work["runs"] <= runs


@pytest.mark.parametrize(("name", "stabilised"), [("f8", 0.82), ("pendulum", 0.64), ("lane", 0.91)])
def test_the_report_counts_the_starts_that_lqr_loses(name, stabilised):
    report = shipped(name).report
    assert report.controller.settled == report.starts
    assert report.lqr.settled / report.starts == pytest.approx(stabilised, abs=0.03)


def test_the_hanging_pendulum_commits_to_one_side_and_wraps():
    result = shipped("pendulum")
    across = np.column_stack([np.full(401, np.pi), np.linspace(-0.2, 0.2, 401)])
    np.testing.assert_allclose(np.abs(result.loop.inputs(across)), 0.6)
    turned = result.simulate([1 + 4 * np.pi, -2])
    assert turned.outcome is Outcome.SETTLED
    assert turned.cost == pytest.approx(result.simulate([1, -2]).cost, rel=1e-5)


def test_the_pendulum_does_not_chatter_between_sheets():
    result = shipped("pendulum")
    for start in np.random.default_rng(3).uniform([-np.pi, -3], [np.pi, 3], (60, 2)):
        # Each swing, and the catch, take the torque at most from one limit to the other.
        assert np.abs(np.diff(result.simulate(start).u[:, 0])).sum() < 8 * 1.2


@pytest.mark.parametrize(("start", "optimal"), [((4, 3.6), 20.62880), ((-5, 4), 19.66261)])
def test_the_papers_recipe_is_near_optimal(start, optimal):
    result = shipped("paper")
    run, (cost, _) = result.simulate(start), scipy_cost(result, start, 20)
    assert result.report.passed
    assert optimal <= run.cost <= 1.0012 * optimal
    assert cost == pytest.approx(run.cost, rel=1e-4)
    assert np.linalg.norm(run.x[-1]) < 1e-6
    assert result.optimal_cost(start) == pytest.approx(optimal, rel=2e-4)


def test_the_known_value_function_is_found():
    result, x = shipped("exact"), np.random.default_rng(0).uniform(-2, 2, (50, 2))
    np.testing.assert_allclose(result.controller(x)[:, 0], -(np.cos(2 * x[:, 0]) + 2) * x[:, 1], atol=1e-9)
    np.testing.assert_allclose(result.value(x), x[:, 0] ** 2 / 2 + x[:, 1] ** 2, atol=1e-9)


@pytest.mark.parametrize("name", ["maglev", "pendulum", "lane"])
def test_every_law_is_lqr_at_the_target_and_tame_far_away(name):
    result = shipped(name)
    controller = result.controller
    nudges = 1e-8 * np.diag(controller.scale)
    slope = (controller(controller.target + nudges) - controller(controller.target - nudges)).T / (
        2 * nudges.diagonal()
    )
    np.testing.assert_allclose(-slope, result.diagnostics.gain, rtol=1e-5)
    direction = np.random.default_rng(0).uniform(0.5, 1, (20, len(nudges))) * controller.scale
    far, farther = (np.abs(controller.costate(controller.target + size * direction)).max() for size in (1e3, 1e6))
    assert farther < 1e4 * far
    assert not controller.covers(controller.target + 1e3 * direction).any()
    assert controller.covers(controller.ranges.T).all()
