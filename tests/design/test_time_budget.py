"""The time budget, on a clock that only counted work moves."""

import time
from concurrent.futures import wait
from types import SimpleNamespace

import numpy as np
import pytest
from harness.work import counted_work
from support.advice import first_remedy, followed

from separatrix.controllers.laws.network.law import NetworkLaw
from separatrix.engine import InputError, design, load_scenario, parse_scenario
from separatrix.engine.basics.errors import OutOfTime
from separatrix.engine.basics.progress import Monitor
from separatrix.engine.compiled import parallel
from separatrix.engine.laws.goal import Goal
from separatrix.engine.refinement.budget import Budget
from separatrix.engine.refinement.rounds import refine
from separatrix.engine.refinement.score import Score
from separatrix.engine.refinement.validation import Validator
from separatrix.engine.regulation import check_hardware
from separatrix.engine.scenario import check_problem
from separatrix.engine.simulation import loop
from separatrix.engine.steps import parts


def is_cut(result):
    return any("cut this design short" in remark for remark in result.report.remarks)


def prepare_and_wait(validator, count, prepare=Validator.prepare):
    """Its curves move this clock. Solved beside a fit, they would do so at a moment that differs from run to run."""
    prepare(validator, count)
    wait(validator._coming)


def timed(scenario, budget, kind, seconds_each, cores=2, **settings):
    """The design, and the clock when its law was chosen and when it ended. Only work of this kind takes time.

    On two cores it is chance which curves the clock cuts off, so a test of a cut design's quality takes one.
    """
    chosen, scenario = [], load_scenario(scenario) if isinstance(scenario, str) else scenario
    scenario = scenario.with_settings(time_budget=budget, **settings)

    def note(progress):
        if progress.detail == "margins and hardware":
            chosen.append(time.monotonic())

    with counted_work() as work, pytest.MonkeyPatch.context() as patch:
        patch.setattr(time, "monotonic", lambda: seconds_each * work[kind])
        patch.setattr(Validator, "prepare", prepare_and_wait)
        for user in (parallel, loop):
            patch.setattr(user, "core_count", lambda: cores)  # each thread finishes the item that it has begun
        result = design(scenario, progress=note)
        return result, chosen[0], time.monotonic()


@pytest.mark.parametrize(
    ("budget", "excess", "compared"), [(25, np.inf, 30), (40, 1, 30), (115, 0.3, 150), (150, 0.03, 300)]
)
def test_a_design_that_needs_270_seconds_spends_its_budget_and_no_more(budget, excess, compared):
    result, chosen, ended = timed("van_der_pol", budget, "curves", 0.1, cores=1)
    assert 0.8 * budget <= ended <= 1.1 * budget
    assert 0.3 * budget <= chosen <= 0.73 * budget
    assert result.report.controller.p95 <= excess
    assert result.report.compared >= compared
    assert result.report.passed == (compared >= 150) and is_cut(result)
    assert result.report.passed or "Try time_budget = " in " ".join(result.report.shortfalls)


def test_a_longer_budget_is_offered_and_suffices():
    scenario = load_scenario("exponential").with_settings(verification_starts=100)
    short, _, ended = timed(scenario, 5, "curves", 0.05, cores=1)
    assert not short.report.passed and short.report.compared >= 10 and ended <= 1.1 * 5
    scenario = followed(scenario, first_remedy(short.report))
    assert timed(scenario, scenario.settings.time_budget, "curves", 0.05, cores=1)[0].report.passed


TWO_SETPOINTS = """
setpoints = { r = { value = 0, range = [-0.5, 0.5] }, k = { value = 1, range = [0.5, 2] } }
states.x = { rate = "k*sin(x) + u", range = [-1, 1], target = "r" }
inputs.u = { target = "free" }
cost.running = "(x - r)^2 + (u - target(u))^2"
"""


def test_the_budget_holds_where_opening_design_points_takes_the_time():
    """The first round alone wants twenty of them."""
    result, _, ended = timed(parse_scenario(TWO_SETPOINTS), 10, "points", 1.0)
    assert ended <= 1.2 * 10 and is_cut(result) and result.report.compared


def test_a_problem_that_cannot_be_set_up_in_the_time_is_refused_in_time(monkeypatch):
    scenario = parse_scenario(TWO_SETPOINTS).with_settings(time_budget=10)
    check_problem(scenario)
    with counted_work() as work, pytest.raises(InputError, match="too short even to set this problem up") as refusal:
        monkeypatch.setattr(time, "monotonic", lambda: 0.5 * work["steady states"])
        design(scenario)
    assert time.monotonic() <= 10
    assert followed(scenario, refusal.value.suggestions[0]).settings.time_budget == 60


def test_a_given_number_of_curves_from_the_sphere_yields_to_the_clock():
    result, _, ended = timed("paper", 10, "sphere", 0.05, curves=5000, verification_starts=10)
    assert ended <= 10 and 50 < len(result.curves) < 200 and is_cut(result)


@pytest.mark.parametrize(
    ("name", "kind", "settings"),
    [
        ("van_der_pol", "curves", {"law": "local", "accuracy": 1}),
        ("lane", "training", {"law": "network", "curves": 40}),
    ],
)
def test_a_design_that_is_not_cut_is_the_same_at_any_speed_and_on_any_cores(name, kind, settings):
    """The slow machine uses a good part of the budget."""
    fast, _, _ = timed(name, 100, kind, 0, cores=3, verification_starts=20, **settings)
    seconds_each = {"curves": 0.012, "training": 0.15}[kind]
    slow, chosen, _ = timed(name, 100, kind, seconds_each, cores=1, verification_starts=20, **settings)
    assert chosen > 15 and not is_cut(slow)
    assert slow.controller.report == fast.controller.report


def test_a_small_budget_asks_for_less_work_even_on_a_clock_that_stands_still():
    with counted_work() as work:
        result, _, _ = timed("lane", 0.1, "curves", 0, law="network", curves=200, verification_starts=10)
    assert result.diagnostics.curve_count < 100 and work["training"] < 30 and not is_cut(result)
    assert any("To fit the time budget" in remark for remark in result.report.remarks)


def test_a_design_says_so_when_only_its_hardware_check_was_cut(monkeypatch):
    def slow_check(*arguments):
        now[0] += 30
        return check_hardware(*arguments)

    now = [0.0]
    monkeypatch.setattr(time, "monotonic", lambda: now[0])
    monkeypatch.setattr(parts, "check_hardware", slow_check)
    result = design(load_scenario("f8").with_settings(verification_starts=20))
    assert result.report.passed and is_cut(result)


def test_a_design_that_needs_less_than_its_budget_ends_early():
    result, _, ended = timed("exponential", 400, "curves", 0.1)
    assert result.report.passed and not is_cut(result)
    assert ended < 110


def test_the_budget_holds_where_the_runs_take_the_time():
    """In full it would take 85 seconds."""
    _, chosen, ended = timed("exponential", 60, "runs", 0.03)
    assert chosen <= 0.73 * 60
    assert 60 <= ended <= 1.1 * 60


def test_a_network_stops_its_training_in_time_to_be_tried():
    """In full it would take 45 seconds, and the final trial keeps 6."""
    result, chosen, _ = timed("lane", 20, "training", 0.3, law="network", curves=60, verification_starts=10)
    assert 6 <= chosen <= 14
    assert result.report.controller.median < 0.1
    assert isinstance(result.controller.law, NetworkLaw) and is_cut(result)


def test_with_no_time_at_all_the_controller_is_lqr_and_says_so():
    result, _, ended = timed("exponential", 1e-6, "curves", 0.01)
    assert "The time was too short to find a law, so the controller is LQR." in result.report.remarks
    np.testing.assert_allclose(result.controller([[3, -2]]), result.lqr([[3, -2]]))
    assert not result.report.passed
    assert ended <= 1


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


@pytest.mark.parametrize("has_fallback", [True, False])
def test_a_first_validation_takes_the_trials_time_only_where_there_is_no_other_law(monkeypatch, has_fallback):
    def validate(law, history):
        now[0] += 8
        budget.monitor.check()
        return SimpleNamespace(score=Score(100, 0, 0.0, 0.0))

    now = [0.0]
    monkeypatch.setattr(time, "monotonic", lambda: now[0])
    budget = Budget(10, 300, Monitor())
    learner = SimpleNamespace(usual_rounds=1, laws_in_a_round=1, fit=lambda: "law", validate=validate)
    best = refine([learner], Goal(0.05, 1.0), budget, lambda _: None, has_fallback=has_fallback)
    assert (best is None) == has_fallback
