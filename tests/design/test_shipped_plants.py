"""The shipped plants get near-optimal controllers with no settings."""

import numpy as np
import pytest
from support.designs import excess_over_optima, scipy_cost, shipped

from separatrix.controllers.laws.network.law import NetworkLaw
from separatrix.controllers.laws.patches.law import PatchLaw
from separatrix.controllers.laws.polynomial.law import PolynomialLaw
from separatrix.engine import Outcome


@pytest.mark.parametrize("name", ["exponential", "exact", "f8", "maglev", "cart_pole", "satellite"])
def test_smooth_plants_get_a_near_optimal_polynomial(name):
    result = shipped(name)
    excess = excess_over_optima(result, name)
    assert result.report.passed
    assert isinstance(result.controller.law, PolynomialLaw)
    assert excess.min() > -0.01
    assert np.quantile(excess, 0.95, method="higher") <= 0.1
    assert excess.max() <= 1


@pytest.mark.parametrize("name", ["van_der_pol", "pendulum"])
def test_ridges_and_folds_get_a_near_optimal_local_law(name):
    result = shipped(name)
    excess = excess_over_optima(result, name)
    assert result.report.passed
    assert isinstance(result.controller.law, PatchLaw)
    assert np.quantile(excess, 0.95, method="higher") <= 0.5
    assert excess.max() <= 2


def test_a_nearly_bang_bang_plant_gets_a_near_optimal_network():
    result = shipped("lane")
    excess = excess_over_optima(result, "lane")
    assert result.report.passed
    assert isinstance(result.controller.law, NetworkLaw)
    assert np.quantile(excess, 0.95, method="higher") <= 0.3
    assert result.report.lqr.settled < 0.95 * result.report.starts


@pytest.mark.parametrize("name", ["steering", "buck"])
def test_published_plants_with_constraints_or_curved_inputs_are_near_optimal(name):
    excess = excess_over_optima(shipped(name), name, tolerance=1e-7)
    assert np.quantile(excess, 0.95, method="higher") <= 1


@pytest.mark.parametrize(("name", "allowed"), [("cart_pole_swing_up", 2), ("pendulum_on_cart", 10)])
def test_a_swing_up_is_cheap_and_is_feedback(name, allowed):
    result = shipped(name)
    assert result.report.passed
    assert excess_over_optima(result, name)[0] <= allowed
    moves = np.random.default_rng(9).uniform(-0.02, 0.02, (20, len(result.scenario.states)))
    starts = result.scenario.initial_states[0] + moves * result.controller.scale
    assert set(result.loop.costs(starts)[1]) == {Outcome.SETTLED}
    assert result.controller.covers(starts).all()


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
def test_the_papers_recipe_is_within_half_a_percent(start, optimal):
    result = shipped("paper")
    run, (cost, _) = result.simulate(start), scipy_cost(result, start, 20)
    assert result.report.passed
    assert optimal <= run.cost <= 1.005 * optimal
    assert cost == pytest.approx(run.cost, rel=1e-4)
    assert np.linalg.norm(run.x[-1]) < 1e-6
    assert result.optimal_cost(start) == pytest.approx(optimal, rel=2e-4)


def test_the_known_value_function_is_found():
    result, x = shipped("exact"), np.random.default_rng(0).uniform(-2, 2, (50, 2))
    np.testing.assert_allclose(result.controller(x)[:, 0], -(np.cos(2 * x[:, 0]) + 2) * x[:, 1], atol=1e-9)
    np.testing.assert_allclose(result.value(x), x[:, 0] ** 2 / 2 + x[:, 1] ** 2, atol=1e-9)


@pytest.mark.parametrize("name", ["maglev", "cart_pole", "pendulum", "cart_pole_swing_up", "lane"])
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
