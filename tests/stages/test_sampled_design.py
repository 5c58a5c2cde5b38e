"""Designing a problem that is posed sample by sample, and what its report says."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from scipy import linalg

from separatrix.engine import InputError, design, parse_scenario, restore
from separatrix.engine.basics.progress import Monitor
from separatrix.engine.laws.goal import Goal
from separatrix.engine.receding.horizon import Horizon
from separatrix.engine.receding.plans import Plans
from separatrix.engine.receding.resting import how_runs_end
from separatrix.engine.receding.trial import final_trial
from separatrix.engine.receding.verdict import report_on
from separatrix.engine.stages.planner import Planner

TANK = """
setpoints.r = { value = 1, range = [0, 2] }
states.x = { next = "0.8*x + u", range = [0, 3] }
inputs.u = { limits = [0, 0.6], initial = 0.1 }
cost.stage = "(x - r)^2 + change(u)^2"
hardware.sample_time = 2
simulation = { duration = 30, initial_states = [[3]] }
design.verification_starts = 20
"""


@pytest.fixture(scope="module")
def tank():
    return design(parse_scenario(TANK))


def test_the_law_is_the_discrete_lqr_where_no_limit_binds(tank):
    A, B, cross = np.array([[0.8, 1], [0, 1]]), np.ones((2, 1)), np.diag([1, 0])  # of (x, previous u), by the move
    P = linalg.solve_discrete_are(A, B, cross, [[1]])
    move = -np.linalg.solve(1 + B.T @ P @ B, B.T @ P @ A) @ [0.9 - 1, 0.25 - 0.2]
    assert tank.report.passed and not tank.has_lqr
    assert tank.controller([0.9], [1], [0.25]) == pytest.approx(0.25 + move, abs=2e-3)
    assert tank.controller([3.0]) == 0


def test_the_simulator_and_the_optimum_agree_on_a_runs_cost(tank):
    run, optimal = tank.simulate([2.5]), tank.optimal_run([2.5])
    assert run.t[-1] == optimal.t[-1] == 30 and optimal.x[-1] == pytest.approx(1, abs=1e-3)
    assert run.cost == pytest.approx(optimal.cost, rel=1e-3) and tank.optimal_cost([2.5]) == optimal.cost
    assert tank.value([[2.5]]) == pytest.approx(run.cost)
    there = tank.at({"r": 0.5})
    assert there.optimal_run([2.5]).x[-1] == pytest.approx(0.5, abs=1e-3)
    assert there.simulate([2.5]).cost == pytest.approx(there.optimal_cost([2.5]), rel=1e-3)


def test_another_design_takes_the_examples_only_for_the_same_problem(monkeypatch):
    monkeypatch.setattr("time.monotonic", lambda: 0.0)  # so the budget only sizes the work
    text = TANK.replace("0.8*x", "0.8*x - 0.02*x^2") + "design.accuracy = 20\ndesign.time_budget = 0.5"
    tank = design(parse_scenario(text))
    same = design(tank.scenario, start_from=tank)
    count = len(tank.found_examples.u)
    assert same.report.passed and f"with its law and {count:,} of its optimal inputs" in "".join(same.report.remarks)
    assert same.found_examples.x[:count] == pytest.approx(tank.found_examples.x)
    changed = design(parse_scenario(text.replace("+ change", "+ 9*change")), start_from=tank)
    assert changed.report.passed and "another problem, with its law." in "".join(changed.report.remarks)
    assert changed.simulate([2.5]).cost == pytest.approx(changed.optimal_cost([2.5]), rel=0.2)


def test_a_saved_design_opens_whole(tank, tmp_path):
    tank.controller.save(tmp_path / "tank.json")
    for again in (restore(tmp_path / "tank.json"), pickle.loads(pickle.dumps(tank))):
        assert again.report.lines() == tank.report.lines() and again.diagnostics.horizon == tank.diagnostics.horizon
        assert again.optimal_cost([2.5]) == tank.optimal_cost([2.5]) and "LQR" not in again._repr_html_()
    assert "From the initial condition (3)" in "".join(tank.report.lines())


def test_what_needs_lqr_says_that_there_is_none(tank):
    for ask in (lambda: tank.lqr, lambda: tank.simulate([1], lqr=True), tank.plot):
        with pytest.raises(InputError, match=r"no LQR|no stable manifold"):
            ask()


@pytest.mark.parametrize(
    ("added", "shortfall"), [(0.05, "more than online MPC, and under 5 % may"), (9.0, "breaks a limit by")]
)
def test_a_worse_law_falls_short(tank, added, shortfall):
    law, last = tank.controller.law, tank.controller.law.last.copy()
    last[-1] += added
    worse = replace(tank.controller, law=replace(law, last=last))
    planner = Planner(parse_scenario(TANK.replace("[0, 3]", "[0, 2], limits = [-1, 2.5]").replace("[[3]]", "[]")))
    trial = final_trial(worse, Plans(planner, Monitor()), Horizon(8, 8, 15, (), ()), 10, np.random.default_rng(0))
    report = report_on(worse, planner, trial.found, trial.is_sample, Goal(0.05, 1.0), [])
    assert not report.passed and shortfall in report.shortfalls[0] and shortfall in report.opening().watch


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("(x - r)^2 + change(u)^2", "r*x - u^4", r"unbounded.* as .u. grows"),
        ("(x - r)^2 + change(u)^2", "-x", r"unbounded.* as .u. grows"),
        (
            "range = [0, 3] }",
            'range = [0, 3] }\nconstraints = { low = "x + u <= 1", high = "x + u >= 2" }',
            "No inputs keep",
        ),
    ],
)
def test_a_problem_with_no_optimum_is_refused_with_the_cause(old, new, message):
    text = TANK.replace("limits = [0, 0.6], ", "").replace(old, new) + "cost.horizon = 8\ndesign.time_budget = 5"
    with pytest.raises(InputError, match=message):
        design(parse_scenario(text))


def test_a_start_with_no_feasible_plan_is_named(tank):
    planner = Planner(parse_scenario(TANK.replace("[0, 3]", "[0, 2], limits = [-1, 2.3]")))
    trial = final_trial(
        tank.controller, Plans(planner, Monitor()), Horizon(8, 8, 15, (), ()), 2, np.random.default_rng(0)
    )
    report = report_on(tank.controller, planner, trial.found, trial.is_sample, Goal(0.05, 1e3), [])
    sentence = "From the initial condition (3) not even online MPC keeps within the limits."
    assert not report.passed and sentence in report.shortfalls


@pytest.mark.parametrize("horizon", ["", "cost.horizon = 6"])
def test_a_linear_problem_whose_limits_never_bind_gets_its_exact_law(horizon):
    result = design(parse_scenario(TANK.replace("[0, 0.6]", "[-50, 50]") + horizon))
    A, B, Q = np.array([[0.8, 1], [0, 1]]), np.ones((2, 1)), np.diag([1.0, 0])  # of (x, previous u), by the move
    P = Q if horizon else linalg.solve_discrete_are(A, B, Q, [[1]])
    P = Q + A.T @ P @ A - A.T @ P @ B @ np.linalg.solve(1 + B.T @ P @ B, B.T @ P @ A)
    move = -np.linalg.solve(1 + B.T @ P @ B, B.T @ P @ A) @ [2.9 - 1.5, -0.7 - 0.3]
    assert result.report.passed and result.controller.law.width == 0
    assert result.controller([2.9], [1.5], [-0.7]) == pytest.approx(move - 0.7, abs=1e-8)


@pytest.mark.parametrize("unit", [1e-5, 1e5])
def test_the_units_of_an_input_without_limits_do_not_matter(unit):
    text = TANK.replace("limits = [0, 0.6], initial = 0.1", "").replace("+ u", f"+ u/{unit}")
    result = design(parse_scenario(text.replace("change(u)^2", f"(change(u)/{unit})^2")))
    A, B, Q = np.array([[0.8, 1], [0, 1]]), np.ones((2, 1)), np.diag([1.0, 0])
    P = linalg.solve_discrete_are(A, B, Q, [[1]])
    move = -np.linalg.solve(1 + B.T @ P @ B, B.T @ P @ A) @ [2 - 1, -0.2]
    assert result.report.passed and result.controller([2.0]) / unit == pytest.approx(move, abs=1e-6)
    # Its report has the margins of that law's loop.
    [[on_x, on_previous]], [margin] = np.linalg.solve(1 + B.T @ P @ B, B.T @ P @ A), result.report.hardware.margins
    at_crossover, at_nyquist = (
        on_x / (1 - (1 - on_previous) / z) / (z - 0.8) for z in (np.exp(2j * margin.crossover), -1)
    )
    assert -np.exp(1j * np.radians(margin.phase)) == pytest.approx(at_crossover, rel=1e-4)
    assert margin.most_gain == pytest.approx(-1 / at_nyquist, rel=1e-4)
    assert result.report.remarks[0].startswith("Margins at rest")


def test_the_optimums_run_waits_for_the_delay_as_the_laws_does():
    result = design(parse_scenario(TANK.replace("[0, 0.6]", "[-50, 50], delay = 6")))
    ours, optimal = result.simulate([2.5]), result.optimal_run([2.5])
    assert optimal.cost == pytest.approx(ours.cost, rel=1e-4)
    assert np.interp(7, optimal.t, optimal.u[:, 0]) == pytest.approx(np.interp(7, ours.t, ours.u[:, 0]), abs=1e-3)


def test_the_loop_knows_where_runs_go_beyond_the_ranges():
    result = design(
        parse_scenario(TANK.replace("[0, 0.6]", "[-50, 50]").replace("[0, 3]", "[4, 5]").replace("[[3]]", "[]"))
    )
    assert result.controller.covers([[4.5], [1.0], [9.0]]).tolist() == [True, True, False]


@pytest.mark.parametrize(
    ("old", "new", "u", "words"),
    [
        ("", "", 0.3, "40 come to rest, all inside the limits"),
        ("", "", 9.0, "40 come to rest, 40 of them on a limit of `u`"),
        ("0.8*x + u", "x + u", 0.3, "none comes to rest"),
    ],
)
def test_the_report_says_whether_and_where_runs_rest(tank, old, new, u, words):
    planner = Planner(parse_scenario(TANK.replace(old, new)))
    assert words in how_runs_end(planner, lambda z: np.full((len(z), 1), u), 30)
    assert any("come to rest" in line for line in tank.report.lines())


def test_too_few_bytes_are_refused_with_the_least():
    with pytest.raises(InputError, match=r"smallest law's tables take \d+ bytes"):
        design(parse_scenario(TANK + "hardware.max_bytes = 100"))


def test_two_experts_follow_a_jump_of_the_optimum():
    """Either well is as good, so the optimum goes to the nearer one: u = (±1 − x)/2 nearly, with a jump at 0."""
    text = """
    states.x = { next = "x + u", range = [-1, 1] }
    inputs.u = { limits = [-2, 2] }
    cost = { stage = "u^2", terminal = "(sqrt(x^2 + 1e-4) - 1)^2", horizon = 1 }
    hardware.sample_time = 1
    design = { verification_starts = 20, accuracy = 1 }
    """
    result, x = design(parse_scenario(text)), np.array([[-0.7], [-0.2], [-0.02], [0.02], [0.2], [0.7]])
    assert result.report.passed and "two experts" in result.diagnostics.law
    assert result.controller(x) == pytest.approx((np.sign(x) - x) / 2, abs=0.01)
