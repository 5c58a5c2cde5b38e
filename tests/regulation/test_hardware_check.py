"""Margins, robustness and the rate needed, against closed forms and the simulator."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import linalg
from support.plants import plant
from support.sampled_plants import PENDULUM, TANK, TWO_INPUTS, sampled

from separatrix.controllers import load_controller
from separatrix.engine import Experiment, Outcome, design, parse_scenario, restore
from separatrix.engine.basics.progress import Monitor
from separatrix.engine.laws.assembly import assemble
from separatrix.engine.laws.polynomial.fit import linear_law
from separatrix.engine.model import build_model
from separatrix.engine.regulation import check_hardware, precision, whole_loop
from separatrix.engine.regulation.actuators import Actuator, actuators_of
from separatrix.engine.regulation.linear_loop import LinearLoop, linearise
from separatrix.engine.regulation.margins import margins
from separatrix.engine.simulation import run_experiment

UNSTABLE = """
parameters = { b = 1, load = 0.2, unused = 3 }
states.x = { rate = "x + b*u + load - 0.2", range = [-1, 1] }
inputs.u = {}
cost.running = "x^2 + u^2"
"""
U = Actuator("u", "u")
K = 1 + math.sqrt(2)  # its LQR is u = −K·x
WITH_LIMITS = UNSTABLE.replace("u = {}", "u = { limits = [-9, 9] }")  # never met, but the loop is then simulated


@pytest.fixture(autouse=True)
def _fewer_starts(monkeypatch):
    monkeypatch.setattr(whole_loop, "_STARTS", 30)
    monkeypatch.setattr(precision, "_STEPS", 3e3)


def checked(text, **options):
    return check_hardware(*sampled(text), 20.0, **options)


@pytest.mark.parametrize("text", [UNSTABLE, WITH_LIMITS])
def test_a_first_order_loop_has_the_figures_of_its_closed_form(text):
    figures = checked(text).figures
    [margin], crossover = figures.margins, math.sqrt(K**2 - 1)
    assert (margin.least_gain, margin.most_gain) == pytest.approx((1 / K, math.inf))
    assert margin.delay == pytest.approx(math.atan(crossover) / crossover, rel=1e-5)
    # Held, x is multiplied by e − k(e − 1), with e = exp(sample time).
    assert figures.rate.unstable_from == pytest.approx(math.log((K + 1) / (K - 1)), rel=0.01)
    (model, controller), held = sampled(text), Experiment(start=(1,), sample_time=figures.rate.sample_time)
    cost = run_experiment(model.scenario, controller, held, 20).cost
    assert 1.001 < cost / K <= 1.01
    found = figures.robustness
    assert (found.parameters, found.settled, found.starts) == (("b", "load"), 100, 100)
    assert found.offset == pytest.approx(0.02 / (0.9 * K - 1), abs=1e-3)


@pytest.mark.parametrize("text", [UNSTABLE, WITH_LIMITS])
def test_a_plant_that_an_error_makes_unstable_is_counted(text):
    found = checked(text.replace("b*u", "(7*b - 6)*u")).figures.robustness
    assert found.starts == 100 and 60 < found.settled < 82  # half of those at an end, and 92 % of those between


@pytest.mark.parametrize(
    ("text", "name", "effect"), [(PENDULUM, "u", "+ u"), (TWO_INPUTS, "b", "+ b")], ids=["estimator", "offset removal"]
)
def test_the_whole_loop_goes_unstable_at_its_margins(text, name, effect):
    text = "parameters.factor = 1\n" + text.replace(f'{effect}"', f'+ factor*{name}"')
    model, controller = sampled(text)
    margin = margins(linearise(model, controller), actuators_of(model.scenario))[-1]

    def grows(**keys):
        run = run_experiment(model.scenario, controller, Experiment(start=(1e-5, 0), noise=0, **keys), 100)
        return (
            np.abs(run.x[run.t > 75]).max() > np.abs(run.x[(run.t > 25) & (run.t < 50)]).max() + 1e-9
            or np.abs(run.x[-9:]).max() > 0.01
        )

    edges = [(margin.most_gain, 1.02), *[(margin.least_gain, 0.98)] * (margin.least_gain > 0)]
    for gain, beyond in edges:
        assert grows(parameters={"factor": gain * beyond}) and not grows(parameters={"factor": gain / beyond})
    if model.m == 1:
        assert grows(delay=1.02 * margin.delay) and not grows(delay=0.98 * margin.delay)


def test_the_predicted_jitter_is_the_simulated_one_and_grows_with_the_estimators_speed():
    jitters = []
    for text in (PENDULUM, PENDULUM + "hardware.estimator_speed = 2"):
        model, controller = sampled(text)
        jitters.append(linearise(model, controller).jitter(np.array([0.002]))[1][0])
        run = run_experiment(model.scenario, controller, Experiment(), 200)
        assert run.u[(run.t > 5) & (np.diff(run.t, prepend=0) == 0)].std() == pytest.approx(jitters[-1], rel=0.1)
    assert jitters[1] > 1.5 * jitters[0]


def test_offset_removal_is_tried_across_the_setpoints_and_with_wrong_parameters():
    found = checked(TANK)
    trial, robustness = found.figures.whole_loop, found.figures.robustness
    assert trial.settled == trial.starts == 30 and abs(trial.median) < 0.1 and not found.shortfalls
    assert robustness.settled == robustness.starts == 100 and robustness.offset < 1e-4
    assert "no offset in h" in " ".join(found.findings)


def test_deafening_noise_and_lack_of_time_are_shortfalls_with_advice():
    [*_, loud] = checked(PENDULUM.replace("0.002", "3")).shortfalls
    assert "The noise moves" in loud.explanation and "Try sample_time" in loud.explanation
    [late] = checked(PENDULUM, monitor=Monitor(deadline=0.0)).shortfalls
    assert "Try time_budget" in late.explanation


def test_a_design_reports_its_loop_and_runs_it(tmp_path):
    text = (
        UNSTABLE
        + """
states.lag = { rate = "x - lag", range = [-1, 1] }
measurements.position = { value = "x", noise = 0.001 }
hardware.offset_free = ["x"]
experiments.push = { start = [0.5, 0], loads = { u = "0.2*step(t - 1)" }, noise = 0 }
"""
    )
    design(parse_scenario(text)).controller.save(tmp_path / "loop.json")
    result = restore(load_controller(tmp_path / "loop.json"))
    assert result.report.passed and result.report.hardware.whole_loop.settled == 30
    assert "do not show all of lag" in " ".join(result.report.lines())
    assert result.simulate([0.5, 0]).outcome is Outcome.NEAR_TARGET
    for lqr in (False, True):
        pushed = result.simulate(experiment="push", lqr=lqr)
        assert pushed.outcome is Outcome.SETTLED and pushed.loads[-1, 0] == pytest.approx(0.2)
    weak = replace(result.scenario.experiments["push"], parameters={"b": "0.1"})
    assert result.simulate(experiment=weak).outcome is Outcome.ESCAPED


def test_a_crossover_that_only_a_lead_could_upset_does_not_shorten_the_delay_margin():
    """Under u = x/2 − v/10, the loop gain (s/10 − 1/2)/(s² + 1) has size 1 on both sides of the resonance."""
    model = build_model(plant("x^2 + u^2", x=("v", 1), v=("u - x", 1)))
    [margin] = margins(linearise(model, assemble(model, linear_law(np.array([[1, -1], [-1, 0.2]])))), [U])
    s = 1j * np.sqrt(np.roots([1, -2.01, 0.75]))
    lags = (np.angle((s / 10 - 0.5) / (s**2 + 1)) + np.pi) % (2 * np.pi)
    assert margin.delay == pytest.approx((lags / s.imag).min(), rel=1e-4)


def test_two_crossings_between_neighbouring_frequencies_are_found():
    """The loop gain (s² + s + z)/(s³ + s² + s + 1/2) is unstable only in a narrow band of factors g.

    By Routh, that is where (1 + g)² < 1/2 + z·g.
    """
    z = 2 + math.sqrt(2) + 1e-6
    A, b, c = np.array([[0, 1, 0], [0, 0, 1], [-0.5, -1, -1]]), np.eye(3)[:, 2:], -3 * np.array([[z, 1, 1]])
    [margin] = margins(LinearLoop(0.0, A + b @ c, b, c, np.zeros((3, 0)), np.zeros((1, 0))), [U])
    assert 3 * margin.least_gain == pytest.approx(np.roots([1, 2 - z, 0.5]).max(), rel=1e-4)


@pytest.mark.parametrize(("damping", "weight"), [(0.3, 1.3), (0.001, 1e-4)])
def test_the_first_band_of_unstable_sample_times_is_found_however_narrow(damping, weight):
    text = f"""
    states.x = {{ rate = "-0.1*x + u", range = [-1, 1] }}
    states.q = {{ rate = "60*p", range = [-1, 1] }}
    states.p = {{ rate = "-60*q - {damping}*p + u", range = [-1, 1] }}
    inputs.u = {{}}
    cost = {{ Q = [1, {weight}, {weight}], R = 1 }}
    """
    (model, controller), found = sampled(text), checked(text).figures.rate.unstable_from
    rates, both = (
        np.pad(np.hstack([model.A, model.G]), ((0, 1), (0, 0))),
        np.vstack([np.eye(3), controller(np.eye(3)).T]),
    )
    times = found * np.append(np.linspace(0.01, 1 - 1e-5, 300), 1)
    sizes = np.abs(np.linalg.eigvals(linalg.expm(times[:, None, None] * rates)[:, :3] @ both)).max(axis=1)
    assert found == pytest.approx(np.pi / 60, rel=0.02) and sizes[:-1].max() < 1 <= sizes[-1]


def test_margins_and_the_rate_are_the_worst_across_the_setpoints():
    """The law is that for a pole of 1, and the plant's pole is the set-point."""
    text = "setpoints.a = { value = 1, range = [0, 2] }" + UNSTABLE.replace('"x + b*u', '"a*x + b*u')
    found = checked(text)
    assert found.figures.margins[0].least_gain == pytest.approx(2 / K)
    assert found.figures.rate.unstable_from == pytest.approx(2 / K, rel=1e-4)  # at a = 0
    assert "the worst at 15 values" in found.findings[0] and "own values only" in found.findings[1]
    assert "unstable at a = 3" in checked(text.replace("[0, 2]", "[0, 3]")).shortfalls[0].brief


DISTURBED = """
states = { x = { rate = "v", range = [-1, 1] }, v = { rate = "x + u + w", range = [-1, 1] } }
inputs.u = {}
disturbances.w = {}
cost = { Q = 1, R = 1, gamma = 2 }
"""
ESTIMATED = DISTURBED + 'measurements.position = { value = "x", noise = 0.01 }\nhardware.sample_time = 0.01\n'


@pytest.mark.parametrize(
    ("text", "is_kept"),
    [
        (ESTIMATED, True),
        (ESTIMATED + "hardware.estimator_speed = 0.4", False),
        (DISTURBED.replace("gamma = 2", "gamma = 1.6") + "hardware.sample_time = 0.4", False),
    ],
    ids=["tuned", "slow estimator", "long hold"],
)
def test_the_stated_gain_from_the_disturbances_is_the_simulated_one(text, is_kept):
    (model, controller), found = sampled(text), checked(text)
    gain, half = found.figures.disturbance_gain, 31
    # Under the long hold, the worst disturbance changes its sign at each sample, and is only roughly a sine.
    wave, mean_square = ("1", 1e-4) if gain.frequency < 0.1 else (f"sin({gain.frequency}*t)", 5e-5)
    push = Experiment(disturbances=f"0.01*{wave}", noise=0)
    run = run_experiment(model.scenario, controller, push, 2 * half)
    t, cost = run.t[run.t > half], run.accumulated_cost[run.t > half]
    simulated = math.sqrt(np.polyfit(t, cost, 1)[0] / mean_square + gain.gamma**2)
    assert (0.99 if wave == "1" else 0.8) < simulated / (gain.gamma * gain.share) < 1.005
    assert (run.cost <= 0) == is_kept == (not found.shortfalls)
    if not is_kept:
        assert f"is {gain.gamma * gain.share:.3g}, where gamma is {gain.gamma:g}" in found.shortfalls[0].brief
        followed = found.shortfalls[0].suggestions[0].words.removesuffix(" under [hardware]")
        better = checked(text[: text.rindex("hardware.")] + f"hardware.{followed}")
        assert better.figures.disturbance_gain.share < 1
