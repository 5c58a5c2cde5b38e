"""The judge, given laws whose faults are known."""

from dataclasses import replace

import numpy as np
import pytest
from design_plants import plant, quickly, search_for, shipped
from scipy.stats import binom

from separatrix.engine import Outcome, build_scenario, design, load_scenario, parse_scenario
from separatrix.engine.basics.progress import Monitor
from separatrix.engine.basics.settings import Settings
from separatrix.engine.laws.assembly import assemble, assemble_lqr
from separatrix.engine.laws.goal import Goal
from separatrix.engine.laws.polynomial.fit import linear_law
from separatrix.engine.manifold.aiming.atlas import Atlas
from separatrix.engine.simulation import Loop
from separatrix.engine.verification.advice import Advice
from separatrix.engine.verification.confidence import upper_bound
from separatrix.engine.verification.examiner import Examiner
from separatrix.engine.verification.final_trial import final_trial
from separatrix.engine.verification.judgement import judge
from separatrix.engine.verification.runs import TOLERANCE, Runner


def examined(scenario, law_for, compared=60):
    """The trial of a law, by a judge that begins with no curves, and a function that words a trial."""
    search = search_for(scenario)
    model, P = search.solver.model, search.solver.riccati.P
    controller, lqr_loop = assemble(model, law_for(P)), Loop(scenario, assemble_lqr(model, P), 60.0)
    atlas, examiner = Atlas(model.period), Examiner(Runner(model, TOLERANCE, Monitor()), search, lqr_loop)
    trial = final_trial(examiner, lqr_loop.with_controller(controller), atlas, compared, np.random.default_rng(0))
    assert not atlas.curves
    advice = Advice(model, Settings(verification_starts=compared, time_budget=60), ran_out_of_time=False)
    return trial, lambda trial: judge(model, controller, trial, Goal.of(Settings()), advice, [])


def verdict_on(scenario, law_for):
    trial, worded = examined(scenario, law_for)
    return worded(trial)


def test_a_spoilt_law_is_said_to_lose_starts_that_have_a_way():
    """x' = x³ + u, under LQR's u = −x with half the gain, escapes from beyond √0.5. LQR holds up to 1."""
    scenario = build_scenario(
        states={"x": {"rate": "x^3 + u", "range": (-0.9, 0.9)}},
        inputs=["u"],
        cost="x^2 + u^2",
        initial_states=[[0.8], [0.1]],
    )
    report = verdict_on(scenario, lambda P: linear_law(P / 2))
    assert report.verdict.startswith(
        f"Verification fell short: the controller loses {report.lost} of 204 starts, although a way"
    )
    assert (report.no_way, report.lqr.settled) == (0, 204)
    assert np.abs(report.lost_starts).min() == pytest.approx(np.sqrt(0.5), abs=0.01)
    assert f"LQR holds {report.lost} of these" in report.shortfalls[0]
    assert "ranges 78 % as wide" in report.shortfalls[0]
    assert "limits" not in " ".join(report.lines())
    assert 1 - np.sqrt(0.5) / 0.9 < report.failure_bound < 0.35
    assert [state.works for state in report.initial_states] == [False, True]
    assert "The initial state (0.8) does not work, although a way exists." in report.lines()
    assert all(
        " Try " in shortfall and any(map(str.isdigit, shortfall.split(" Try ")[1])) for shortfall in report.shortfalls
    )


def test_a_law_on_the_dearer_sheet_is_said_to_cost_too_much():
    """Spinning fast, it is cheaper to carry on round. Heavy damping keeps each sheet linear, where LQR is optimal."""
    states = {"a": {"rate": "b", "range": ("-pi", "pi"), "angle": True}, "b": {"rate": "u", "range": (-3, 3)}}
    scenario = build_scenario(states=states, inputs=["u"], cost="0.02*(2 - 2*cos(a)) + u^2")
    report = verdict_on(scenario, linear_law)
    assert report.lost == 0
    assert "of the held starts cost over 1 % more than the optimum" in report.verdict


def test_the_optimal_cost_is_of_the_cheapest_sheet_whichever_the_law_takes():
    """The dearer sheet costs 10.714. On the cheaper, V changes by 0.1 within the last digit of this start."""
    scenario = load_scenario("van_der_pol")
    start, crude = (-1.852, 2.817), quickly(scenario, degree=3, curves=30)
    assert shipped("van_der_pol").optimal_cost(start) == pytest.approx(10.41, abs=0.01)
    assert crude.optimal_cost(start) == pytest.approx(10.41, abs=0.01)
    assert crude.simulate(start).cost > 10.6


def test_starts_without_an_optimum_are_counted_and_a_thin_sample_does_not_pass():
    trial, worded = examined(plant("x^2 + u^2", x=("-x + 1e-3*x^3 + u", 1)), linear_law)
    assert worded(trial).passed
    report = worded(replace(trial, optimal=np.where(np.arange(len(trial)) % 4 == 3, np.nan, trial.optimal)))
    assert report.verdict == "Verification fell short: too few starts were compared with an optimum to judge the cost."
    assert f"For {report.uncompared} held starts, no optimum was found to compare with." in report.lines()
    assert report.uncompared == 15
    assert report.excess_bound > 0.25
    assert not worded(trial[np.arange(len(trial)) < 10]).passed


def test_one_start_is_spoken_of_in_the_singular():
    trial, worded = examined(plant("x^2 + u^2", x=("-x + 1e-3*x^3 + u", 1)), linear_law)
    last = np.arange(len(trial)) == len(trial) - 1
    text = " ".join(worded(replace(trial, costs=np.where(last, np.inf, trial.costs), fates=1 * last)).lines())
    assert "from 1 start that the law loses, namely" in text
    assert " 1 starts" not in text


@pytest.mark.parametrize(("bad", "count"), [(0, 1000), (0, 300), (4, 564), (50, 100)])
def test_the_bound_is_the_largest_share_that_the_sample_leaves_plausible(bad, count):
    bound = upper_bound(bad, count)
    assert binom.cdf(bad, count, bound) <= 0.05 < binom.cdf(bad, count, 0.9 * bound)


def test_the_default_trial_is_large_and_says_what_it_supports():
    report = shipped("exponential").report
    assert report.starts >= 1000
    assert report.compared >= 300
    assert "With 95 % confidence, under 0.3 % of the region fails" in " ".join(report.lines())


def test_the_final_trial_decides_nothing():
    small, large = quickly(load_scenario("f8")), shipped("f8")
    assert small.report.starts < large.report.starts / 10
    np.testing.assert_array_equal(small.controller.law.coefficients, large.controller.law.coefficients)
    assert len(small.curves) == len(large.curves)


@pytest.fixture(scope="module")
def rail():
    """Full braking from the speed v takes v²/2 of the rail."""
    states = {"x": {"rate": "v", "range": (-1, 1), "limits": (-1, 1)}, "v": {"rate": "u", "range": (-1.5, 1.5)}}
    scenario = build_scenario(states=states, inputs={"u": {"limits": (-1, 1)}}, cost="x^2 + 0.1*v^2 + u^2")
    return design(scenario.with_settings(verification_starts=60, curves=200))


def test_starts_with_no_way_within_the_limits_are_told_apart_and_fail_nothing(rail):
    x, v = np.transpose(rail.report.no_way_starts)
    assert rail.report.passed
    assert rail.report.no_way > 20
    assert (np.sign(v) * x + v**2 / 2 > 0.97).all()
    assert rail.report.no_way + rail.report.marginal + rail.report.controller.settled == rail.report.starts


def test_a_run_that_breaks_a_limit_says_which_when_and_by_how_much(rail):
    run = rail.simulate([0.5, 1.2])
    assert run.outcome is Outcome.BROKE_LIMIT
    assert run.reason.startswith("Broke the limit x <= 1 by 0.22, at t = 1.")
    assert float(run.reason.split("t = ")[1][:4]) == pytest.approx(1.2, abs=0.06)


def test_a_start_on_a_limit_is_held_and_one_beyond_is_steered_back(rail):
    assert rail.simulate([1, 0]).outcome is Outcome.SETTLED
    beyond = rail.simulate([1.5, 0])
    assert "by 0.5, from the start" in beyond.reason
    assert np.abs(beyond.x[-1]).max() < 1e-6


def test_an_initial_state_with_no_way_fails_the_design(rail):
    report = verdict_on(load_text_with_start(rail.scenario, [0.9, 1.4]), linear_law)
    assert "The initial state (0.9, 1.4) does not work, and no way to the target was found." in report.lines()
    assert "Try an initial state nearer the target, such as (0.45, 0.7)" in " ".join(report.shortfalls)


def load_text_with_start(scenario, start):
    return parse_scenario(f"{scenario.text}\n[simulation]\ninitial_states = [{start}]\n")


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
