"""The time budget, on a clock that only the test moves."""

import time

import numpy as np
import pytest

from separatrix.engine import design, load_scenario
from separatrix.engine.basics.errors import OutOfTime
from separatrix.engine.basics.progress import Monitor
from separatrix.engine.manifold.aiming.solver import CurveSolver
from separatrix.engine.refinement.budget import Budget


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


def test_the_budget_stands_still_while_kernels_compile(monkeypatch):
    now = [0.0]
    monkeypatch.setattr(time, "monotonic", lambda: now[0])
    monitor = Monitor()
    budget = Budget(10, 300, monitor)
    with budget.until_spent():
        left = monitor.seconds_left
        with monitor.clock_stopped():
            now[0] += 100
            monitor.check()
        assert (monitor.seconds_left, monitor.clock()) == (left, 0)
    assert not budget.was_short and 10 < monitor.seconds_left < 12
    now[0] += 12
    with pytest.raises(OutOfTime):
        monitor.check()
