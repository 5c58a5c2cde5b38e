"""The judge, given laws whose faults are known."""

from dataclasses import replace
from types import SimpleNamespace

import casadi
import numpy as np
import pytest
from scipy.stats import binom
from support.designs import search_for
from support.plants import cart_on_a_rail, plant, plant_of

from separatrix.engine import build_scenario
from separatrix.engine.basics.progress import Monitor
from separatrix.engine.basics.settings import Settings
from separatrix.engine.laws.assembly import assemble, assemble_lqr
from separatrix.engine.laws.goal import Goal
from separatrix.engine.laws.polynomial.fit import linear_law
from separatrix.engine.manifold.aiming.library import CurveLibrary
from separatrix.engine.manifold.aiming.solver import CurveSolver
from separatrix.engine.model import build_model, trace
from separatrix.engine.refinement.candidate import score_of
from separatrix.engine.simulation import Loop
from separatrix.engine.verification.advice import Advice
from separatrix.engine.verification.confidence import upper_bound
from separatrix.engine.verification.final_trial import sampled_trial
from separatrix.engine.verification.headline import OfTheWholeLoop
from separatrix.engine.verification.judgement import judge
from separatrix.engine.verification.remedies import Remedies
from separatrix.engine.verification.runs import TOLERANCE, Runner
from separatrix.engine.verification.tester import LoopTester
from separatrix.engine.verification.trial import Origin


def evaluated(scenario, law_for, compared=60):
    """The trial of a law, by a judge that begins with no curves, and a function that words a trial."""
    search = search_for(scenario)
    model, P = search.solver.model, search.solver.riccati.P
    controller, lqr_loop = assemble(model, law_for(P)), Loop(scenario, assemble_lqr(model, P), 60.0)
    library, tester = CurveLibrary(model.period), LoopTester(Runner(model, TOLERANCE, Monitor()), search, lqr_loop)
    trial = sampled_trial(tester, lqr_loop.with_controller(controller), library, compared, np.random.default_rng(0))
    assert not library.curves
    advice = Advice(model, Settings(verification_starts=compared, time_budget=60), controller, Remedies(scenario))
    return trial, lambda trial, *loop: judge(model, controller, trial, Goal.of(Settings()), advice, [], *loop)


def verdict_on(scenario, law_for):
    trial, worded = evaluated(scenario, law_for)
    return worded(trial)


def test_a_spoilt_law_is_said_to_lose_starts_that_are_feasible():
    """x' = x³ + u, under LQR's u = −x with half the gain, escapes from beyond √0.5. LQR stabilises up to 1."""
    scenario = build_scenario(
        states={"x": {"rate": "x^3 + u", "range": (-0.9, 0.9)}},
        inputs=["u"],
        cost="x^2 + u^2",
        initial_states=[[0.8], [0.1]],
    )
    report = verdict_on(scenario, lambda P: linear_law(P / 2))
    assert report.verdict.startswith(
        f"Verification fell short: the controller fails in {report.lost} of 204 runs, although they are feasible"
    )
    assert (report.infeasible, report.lqr.settled) == (0, 204)
    assert np.abs(report.lost_starts).min() == pytest.approx(np.sqrt(0.5), abs=0.01)
    assert f"LQR stabilises {report.lost} of these" in report.shortfalls[0]
    assert "ranges 71 % as wide" in report.shortfalls[0]
    assert "limits" not in " ".join(report.lines())
    works, _, watch = report.opening()
    assert (
        works == f"Not everywhere. Verification fell short: only {204 - report.lost} of 204 test runs reach the target."
    )
    assert watch.startswith(f"The law fails from {report.lost} feasible initial conditions, the nearest being (")
    assert 1 - np.sqrt(0.5) / 0.9 < report.failure_bound < 0.35
    assert [state.works for state in report.initial_states] == [False, True]
    assert "From (0.8) it fails, although a feasible trajectory exists." in report.lines()
    # Half the gain is far too costly even beside the target, so narrower ranges and a looser accuracy are no remedies.
    assert report.shortfalls[1].endswith("No setting is likely to mend that.")


def test_a_law_on_the_costlier_sheet_is_said_to_cost_too_much():
    """Spinning fast, it is cheaper to carry on round. Heavy damping keeps each sheet linear, where LQR is optimal."""
    states = {"a": {"rate": "b", "range": ("-pi", "pi"), "angle": True}, "b": {"rate": "u", "range": (-3, 3)}}
    scenario = build_scenario(states=states, inputs=["u"], cost="0.02*(2 - 2*cos(a)) + u^2")
    report = verdict_on(scenario, linear_law)
    assert report.lost == 0
    assert "of the stabilised runs cost over 1 % more than the optimum" in report.verdict


def test_starts_without_an_optimum_are_counted_and_a_thin_sample_does_not_pass():
    trial, worded = evaluated(plant("x^2 + u^2", x=("-x + 1e-3*x^3 + u", 1)), linear_law)
    assert worded(trial).passed
    report = worded(replace(trial, optimal=np.where(np.arange(len(trial)) % 4 == 3, np.nan, trial.optimal)))
    assert report.verdict == "Verification fell short: too few runs were compared with an optimum to judge the cost."
    assert f"For {report.uncompared} stabilised runs, no optimum was found to compare with." in report.lines()
    assert report.uncompared == 15
    assert report.excess_bound > 0.25
    assert not worded(trial[np.arange(len(trial)) < 10]).passed


def test_one_start_is_spoken_of_in_the_singular():
    trial, worded = evaluated(plant("x^2 + u^2", x=("-x + 1e-3*x^3 + u", 1)), linear_law)
    last = np.arange(len(trial)) == len(trial) - 1
    text = " ".join(worded(replace(trial, costs=np.where(last, np.inf, trial.costs), statuses=1 * last)).lines())
    assert "from 1 feasible initial condition, namely" in text
    assert " 1 runs" not in text and " 1 initial conditions" not in text


@pytest.mark.parametrize(("bad", "count"), [(0, 1000), (0, 300), (4, 564), (50, 100)])
def test_the_bound_is_the_largest_share_that_the_sample_leaves_plausible(bad, count):
    bound = upper_bound(bad, count)
    assert binom.cdf(bad, count, bound) <= 0.05 < binom.cdf(bad, count, 0.9 * bound)


def test_an_infeasible_initial_state_fails_the_design():
    report = verdict_on(cart_on_a_rail(initial_states=[[0.9, 1.4]]), linear_law)
    assert "From (0.9, 1.4) it fails, and no feasible trajectory was found." in report.lines()
    offered = " ".join(report.shortfalls).split("Try an initial condition such as (")[1].split(")")[0].split(", ")
    assert verdict_on(cart_on_a_rail(initial_states=[list(map(float, offered))]), linear_law).initial_states[0].works


@pytest.mark.parametrize(("costly", "passed"), [(2, True), (3, False)])
def test_a_design_passes_only_if_fewer_than_one_start_in_twenty_costs_too_much(costly, passed):
    trial, worded = evaluated(plant("x^2 + u^2", x=("-x + 1e-3*x^3 + u", 1)), linear_law)
    sample = np.flatnonzero(trial.compared & (trial.origins == Origin.SAMPLE))
    assert len(sample) == 60
    costs = trial.costs.copy()
    costs[sample[:costly]] *= 1.05
    report = worded(replace(trial, costs=costs))
    assert (report.passed, report.controller.p95 < 1) == (passed, passed)


def test_a_start_that_lqr_stabilises_is_lost_even_where_no_curve_is_found(monkeypatch):
    monkeypatch.setattr(CurveSolver, "solve", lambda *_, **__: None)
    report = verdict_on(plant("x^2 + u^2", x=("x^3 + u", 0.9)), lambda P: linear_law(P / 2))
    assert report.lost == report.starts - report.controller.settled > 0
    assert report.infeasible == 0


def test_a_start_is_not_stabilised_if_it_settles_only_with_the_disturbances_help():
    scenario = plant_of({"x": "x + u + w"}, cost="x^2 + u^2 - 4*w^2", disturbances=["w"])
    model, x = build_model(scenario), casadi.SX.sym("x", 2)

    def stabilised(u, w):
        controller = replace(assemble(model, linear_law(np.eye(1))), feedback=trace(x, casadi.vertcat(u, w) * x[0]))
        endings = Runner(model, TOLERANCE, Monitor()).endings(Loop(scenario, controller, 30.0), np.array([[0.5]]))
        return bool(np.isfinite(endings.costs[0]))

    assert (stabilised(-3, 1), stabilised(0, -3), stabilised(-3, 3)) == (True, False, False)


def test_the_headline_and_the_lines_below_give_the_same_95th_percentile():
    trial, worded = evaluated(plant("x^2 + u^2", x=("-x + 1e-3*x^3 + u", 1)), linear_law)
    report = worded(replace(trial, costs=np.where(trial.compared, 1.000171 * trial.optimal, trial.costs)))
    assert "within 0.018 % of the optimum" in report.verdict
    assert "at most 0.018 % more" in report.lines()[1]
    assert "95th percentile 0.018 %, worst 0.018 %" in " ".join(report.lines())


def test_the_headline_has_every_shortfall_and_begins_with_the_worst():
    trial, worded = evaluated(plant("x^2 + u^2", x=("-x + 1e-3*x^3 + u", 1)), linear_law)
    last = np.arange(len(trial)) >= len(trial) - 10
    poor = replace(trial, costs=np.where(last, np.inf, 1.05 * trial.costs), statuses=1 * last)

    def briefs(trial, settled, *of_the_loop):
        report = worded(trial, OfTheWholeLoop(of_the_loop, SimpleNamespace(starts=300, settled=settled)))
        return report.passed, [" ".join(each.split()[:3]) for each in report.headline.split(": ")[1].split("; ")]

    assert briefs(poor, 2, "the loop fails") == (False, ["the loop fails", "the controller fails", "100 % of"])
    assert briefs(poor, 290, "the loop fails") == (False, ["the controller fails", "the loop fails", "100 % of"])
    assert briefs(trial, 2, "the loop fails") == (False, ["the loop fails."])
    assert briefs(trial, 298) == (True, ["the controller stabilises", "with its estimator"])


def test_a_law_that_lqr_beats_is_said_to_be_so_and_is_not_preferred():
    """On x' = u − x, the gain k costs (1 + k²)/(2 + 2k), and LQR's √2 − 1 costs as much as that gain."""
    trial, worded = evaluated(plant("x^2 + u^2", x=("-x + 1e-6*x^3 + u", 1)), lambda P: linear_law(P / (2**0.5 - 1)))
    assert "LQR is the cheaper, by up to 21 % of the optimum." in " ".join(worded(trial).findings)
    one = np.arange(len(trial)) == np.flatnonzero(trial.compared)[-1]
    mostly_better = replace(trial, costs=np.where(one, 1.3, 1) * trial.optimal, lqr_costs=1.009 * trial.optimal)
    assert mostly_better.cost_ratio < 1
    assert score_of(mostly_better, Goal.of(Settings()), is_game=False).is_below_lqr
