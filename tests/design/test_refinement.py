"""The time budget, on a clock that only the work moves, and the promise never to be below LQR."""

import time
from dataclasses import replace

import numpy as np
import pytest
from design_plants import quickly, shipped

from separatrix.engine import design, load_scenario
from separatrix.engine.laws.kinds import KINDS
from separatrix.engine.laws.network.kernel import compile_network
from separatrix.engine.laws.polynomial.fit import linear_law
from separatrix.engine.manifold.aiming.solver import CurveSolver


@pytest.fixture
def clock(monkeypatch):
    """Each attempt at a curve takes 10 ms, and nothing else takes any time."""
    attempts, solve = [], CurveSolver.solve

    def counted(*arguments, **options):
        attempts.append(None)
        return solve(*arguments, **options)

    monkeypatch.setattr(CurveSolver, "solve", counted)
    monkeypatch.setattr(time, "monotonic", lambda: 0.01 * len(attempts))
    return time.monotonic


@pytest.mark.parametrize("budget", [0.5, 4, 15])
def test_the_budget_holds_with_verification(clock, budget):
    result = design(load_scenario("van_der_pol").with_settings(time_budget=budget))
    assert clock() <= 1.1 * budget + 1
    assert result.report.passed == (budget == 15)
    assert result.report.passed or "Try time_budget = 60" in " ".join(result.report.shortfalls)


def test_with_no_time_at_all_the_controller_is_lqr_and_says_so(clock):
    result = design(load_scenario("exponential").with_settings(time_budget=1e-6))
    assert "The time was too short to find a law, so the controller is LQR." in result.report.remarks
    np.testing.assert_allclose(result.controller([[3, -2]]), result.lqr([[3, -2]]))
    assert not result.report.passed


class Spoiler:
    def __init__(self, task):
        self.law = linear_law(task.riccati.P / 5)

    def fit(self, tutor, last_excess):
        return self.law if last_excess is None else None


def test_a_law_below_lqr_is_not_delivered_unless_its_kind_was_asked_for(monkeypatch):
    for name in list(KINDS):
        monkeypatch.setitem(KINDS, name, replace(KINDS[name], learner=Spoiler))
    result, asked = (quickly(load_scenario("exponential"), law=law) for law in (None, "polynomial"))
    assert result.report.controller == result.report.lqr
    assert 'or cost more, so the controller is LQR. With law = "polynomial"' in " ".join(result.report.remarks)
    assert asked.report.controller.median > asked.report.lqr.median


def test_the_compiled_network_is_the_network():
    law, rng = shipped("lane").controller.law, np.random.default_rng(0)
    z = rng.normal(size=(200, 2)) * 10 ** rng.uniform(-6, 4, (200, 1))
    np.testing.assert_allclose(compile_network(law).evaluate(z)[0], law.costate(z), rtol=1e-9)
