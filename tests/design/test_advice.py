"""Each kind of advice is followed, and the design is the better for it.

That on curves from the sphere is in test_from_the_sphere.py, that on time in test_time_budget.py, and that on
weights in test_awkward_plants.py.
"""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from support.advice import followed
from support.small_plants import WEAK_MOTOR

from separatrix.engine import design, load_scenario, parse_scenario
from separatrix.engine.basics.progress import Monitor
from separatrix.engine.laws.goal import Goal
from separatrix.engine.model import build_model
from separatrix.engine.receding import horizon_search
from separatrix.engine.receding.horizon import Horizon
from separatrix.engine.receding.plans import Plans
from separatrix.engine.receding.trial import final_trial
from separatrix.engine.receding.verdict import report_on
from separatrix.engine.stages.planner import Planner
from separatrix.engine.verification.advice import Advice
from separatrix.engine.verification.remedies import Remedies
from separatrix.engine.verification.wording import support

pytestmark = pytest.mark.usefixtures("brief_effort")


@cache
def report_for(text):
    return design(parse_scenario(text)).report


def scalar(rate, reach, more="", running="x^2 + u^2"):
    return (
        f'states.x = {{ rate = "{rate}", range = [-{reach}, {reach}] }}\ninputs.u = {{}}\ncost.running = "{running}"\n'
        f"design.verification_starts = 30\n{more}"
    )


def sampled(following, reach, more, limits=""):
    return (
        f'states.x = {{ next = "{following}", range = [-{reach}, {reach}] }}\ninputs.u = {{ {limits} }}\n'
        'cost.stage = "x^2 + u^2"\nhardware.sample_time = 1\nsimulation.duration = 6\n'
        f"design = {{ verification_starts = 30, accuracy = 5 }}\n{more}"
    )


def estimated(noise, sample_time, more="", limits=""):
    return (
        f'states.x = {{ rate = "v", range = [-1, 1] }}\nstates.v = {{ rate = "x + u", range = [-1, 1]{limits} }}\n'
        f'inputs.u = {{}}\ncost = {{ Q = 1, R = 1 }}\nmeasurements.y = {{ value = "x", noise = {noise} }}\n'
        f"design = {{ curves = 10, verification_starts = 6 }}\nhardware.sample_time = {sample_time}\n{more}"
    )


SLOW_REMOVAL = 'hardware.offset_free = ["x"]\nhardware.estimator_speed = 0.2'
LINEAR_LAW = "design.degree = 1\n"
HELD_GAME = "disturbances.w = {}\nhardware.sample_time = 0.2\ndesign.curves = 20"
WALLED = sampled("x + u", 4, 'cost.horizon = 3\nconstraints.walls = "x^2 <= 0.25"', "limits = [-1, 1]")
DRIFTING = sampled("x + u", 2, "cost.horizon = 2\n")
CASES = {
    "a limiting key": (scalar("x^3 + u", 1.2, LINEAR_LAW), "leaving out degree"),
    "ranges without the lost starts": (scalar("x^3 + u", 1.2, LINEAR_LAW + "design.accuracy = 500"), "ranges"),
    "ranges without the costly starts": (scalar("x^3 + u", 0.8, LINEAR_LAW), "ranges"),
    "a looser accuracy": (scalar("x^3 + u", 0.55, LINEAR_LAW), "accuracy"),
    "more bytes": (scalar("x^3 + u", 0.8, "hardware.max_bytes = 30"), "max_bytes"),
    "a shorter hold": (scalar("x + 0.1*x^3 + u + w", 1, HELD_GAME, "x^2 + u^2 - 9*w^2"), "sample_time"),
    "a key that discards optima": (scalar("0.1*x^3 + u", 1, "design.horizon = 3"), "leaving out horizon"),
    "one state's range": (WEAK_MOTOR, "the range"),
    "ranges within reach": (WEAK_MOTOR.replace("[-3, 3]", "[-1.05, 1.05]"), "ranges"),
    "sampled, ranges with an optimum": (WALLED, "ranges"),
    "noise, a slower estimator": (estimated(0.15, 0.05, "hardware.estimator_speed = 4"), "estimator_speed"),
    "noise, a shorter sample": (estimated(0.3, 0.05), "sample_time"),
    "a loop that loses starts": (estimated(0.001, 1.5, SLOW_REMOVAL), "sample_time"),
    "a loop that breaks a limit": (estimated(0.01, 0.2, limits=", limits = [-1, 1]"), "sample_time"),
}


def offered(report, beginning):
    suggestion = next(each for each in report.suggestions if each.words.startswith(beginning))
    assert suggestion.words in " ".join(report.shortfalls)
    return suggestion


@pytest.mark.parametrize(("text", "beginning"), CASES.values(), ids=CASES)
def test_a_design_that_falls_short_passes_once_the_advice_is_followed(text, beginning):
    scenario, report = parse_scenario(text), report_for(text)
    assert not report.passed and "seed" not in " ".join(report.lines())
    after = design(followed(scenario, offered(report, beginning))).report
    assert after.passed, after.shortfalls


def test_wider_limits_bring_the_ranges_within_reach():
    assert "wider limits than u in [-1, 1]" in report_for(WEAK_MOTOR).shortfalls[0]
    assert report_for(WEAK_MOTOR.replace("[-1, 1]", "[-6, 6]")).infeasible == 0


def test_a_network_does_better_than_a_polynomial_that_fell_short():
    scenario = load_scenario("van_der_pol").with_settings(verification_starts=20, curves=100)
    polynomial, plain = design(scenario.with_settings(degree=3)), load_scenario("van_der_pol")
    advice = Advice(build_model(plain), plain.settings, polynomial.controller, Remedies(plain))
    assert advice.for_a_better_law().startswith('Try law = "network"')
    [network] = advice.remedies.offered.values()
    assert design(followed(scenario, network)).report.controller.median < polynomial.report.controller.median / 5
    assert "network" not in replace(advice, controller=polynomial.lqr).for_a_better_law()


def test_a_horizon_is_offered_where_none_stands_for_an_endless_one(monkeypatch):
    monkeypatch.setattr(horizon_search, "_LONGEST", 8)
    scenario = parse_scenario(sampled("x + 0.02*u", 1, ""))
    assert design(followed(scenario, offered(design(scenario).report, "horizon"))).report.passed


def test_a_soft_constraint_is_offered_for_a_limit_that_a_sampled_law_breaks():
    """The law was made without the wall."""

    def report(wall):
        planner = Planner(parse_scenario(DRIFTING + f"constraints.wall = {wall}"))
        trial = final_trial(law, Plans(planner, Monitor()), Horizon(2, 2, 3, (), ()), 12, np.random.default_rng(0))
        return report_on(law, planner, trial.found, trial.is_sample, Goal(0.05, 1e6))

    law = design(parse_scenario(DRIFTING)).controller
    assert "making that limit a soft constraint" in report('"x + u <= 0.5"').shortfalls[0]
    assert report('{ holds = "x + u <= 0.5", penalty = 1 }').passed


def test_narrower_ranges_keep_the_targets_of_all_set_points():
    text = scalar("x^3 + u", 2, "setpoints.r = { value = 0, range = [-0.5, 1] }", "(x - r)^2 + (u - target(u))^2")
    scenario = parse_scenario(text.replace("range = [-2, 2]", 'range = [-2, 2], target = "r"'))
    remedies = Remedies(scenario)
    [state] = followed(scenario, remedies.offered[remedies.ranges_without(np.array([[1.5]]))]).states
    assert (state.low, state.high) == pytest.approx((-0.5 - 0.45 * 1.5, 1 + 0.45), abs=0.02)


def test_no_figure_is_offered_that_means_nothing():
    assert Remedies(parse_scenario(WEAK_MOTOR)).looser_accuracy(360) == ""
    assert not any("100 %" in support(failing, 1.0, 1.0, has_limits=False) for failing in (0.01, 1.0))
