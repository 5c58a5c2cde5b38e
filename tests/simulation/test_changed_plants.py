"""A simulated plant that is not the model: stiction, backlash, a dead zone and a quantised sensor."""

import json
from dataclasses import replace
from functools import cache

import casadi
import numpy as np
import pytest
from linear_loops import linear_loop
from support.direct_laws import CONTINUOUS, DISCRETE, direct
from support.plants import refusal
from support.sampled_plants import PENDULUM, TANK, sampled

from separatrix.app.cli import main
from separatrix.engine import Experiment, Outcome, parse_scenario
from separatrix.engine.response.signals import values_along, values_at_the_target
from separatrix.engine.scenario.sections.formats import with_format_number
from separatrix.engine.simulation import run_experiment, simulated_plant
from separatrix.engine.simulation.plant_changes import T

SPRING = """
parameters = { k = 1, dry = 0.12 }
tables.flat = { x = [0, 0.2, 0.5, 1], y = [1, 1, 1, 1], smooth = true }
definitions = { spring = "k*x", friction = "0.1*v", force = "u - spring - friction" }
states = { x = { rate = "v", range = [-1, 1] }, v = { rate = "force", range = [-1, 1] } }
inputs.u = {}
cost.running = "x^2 + v^2 + u^2"
"""
INTEGRATOR = 'states.x = { rate = "u", range = [-1, 1] }\ninputs.u = {}\ncost.running = "x^2 + u^2"\n'  # u = −x
ARM = """
definitions = { f1 = "0.1*w1", f2 = "0.1*w2" }
unknowns = { a1 = "2*a1 + 1.3*a2 = u - f1", a2 = "1.3*a1 + a2 = -f2" }
states = { w1 = { rate = "a1", range = [-9, 9] }, w2 = { rate = "a2", range = [-9, 9] } }
inputs.u = {}
cost = { Q = 1, R = 1 }
"""


@cache
def loop_of(text, is_controlled):
    return linear_loop(parse_scenario(text), hessian=None if is_controlled else np.zeros((2, 2)))


def run(text, duration, *, lqr=False, **keys):
    loop = loop_of(text, lqr)
    return run_experiment(loop.scenario, loop.controller, Experiment(**keys), duration)


def stepped(start, duration, advance, count=20_000):
    """Times and states, in fixed steps."""
    t, x = np.linspace(0, duration, count + 1), [start]
    for now in t[:-1].tolist():
        x.append(advance(now, duration / count, *x[-1]))
    return t, np.array(x)


def farthest(result, t, x):
    return max(np.abs(np.interp(result.t, t, x[:, i]) - ours).max() for i, ours in enumerate(result.x.T))


def held_inputs(result):
    t, u = result.t, result.u.tolist()
    return lambda now: u[t.searchsorted(now + 1e-9) - 1]


def less_friction(speed, impulse):
    """Moreau's step: dry friction takes as much of the speed as it can."""
    return speed - min(max(speed, -impulse), impulse)


@pytest.mark.parametrize(
    "keys",
    [
        {"definitions": {"friction": "dry*sign(v)"}},
        {"definitions": {"friction": "dry*(step(v) - (2*v < 0))"}},
        {"definitions": {"friction": "dry*flat(abs(v))*sign(v)"}},
        {"definitions": {"friction": "(abs(v) < 1e-7)*clip(u - spring, -dry, dry) + (abs(v) >= 1e-7)*dry*sign(v)"}},
        {"loads": {"u": "friction - dry*sign(v)"}},
        {"loads": {"v": "friction - dry*sign(v)"}},
    ],
    ids=["sign", "comparisons", "a table", "Karnopp", "a load on the input", "a load on the rate"],
)
def test_a_spring_with_dry_friction_loses_the_same_in_each_swing_and_then_sticks(keys):
    result = run(SPRING, 15, start=(1, 0), **keys)
    swing = np.minimum(result.t // np.pi, 4)
    centre = 0.12 * (-1) ** swing
    exact = np.where(swing < 4, centre + (0.88 - 0.24 * swing) * np.cos(result.t), 0.04)
    assert result.x[:, 0] == pytest.approx(exact, abs=1e-6)
    assert np.abs(result.x[result.t > 12.6, 1]).max() < (1.1e-7 if "clip" in str(keys) else 1e-14)
    assert result.outcome is Outcome.STEADY_OFFSET and "chatter" not in result.reason and len(result.t) < 1000


@pytest.mark.parametrize(
    "friction",
    ["(0.2 + 0.3*(abs(v) < 1e-8))*sign(v)", "(abs(v) < 1e-8)*clip(u, -0.5, 0.5) + (abs(v) >= 1e-8)*0.2*sign(v)"],
)
def test_a_body_comes_to_rest_and_stays_until_the_force_reaches_the_break_away(friction):
    keys = {"definitions": {"spring": 0, "friction": friction}, "loads": {"u": "0.1*max(t - 1, 0)"}}
    result = run(SPRING, 8, start=(0, 0.1), **keys)
    t, speed = result.t, result.x[:, 1]
    exact = np.where(t < 6, np.maximum(0.1 - 0.2 * t, 0), 0.3 * (t - 6) + 0.05 * (t - 6) ** 2)
    assert speed == pytest.approx(exact, abs=3e-4)  # the time to cross the band goes with the root of its width
    assert np.abs(speed[(t > 0.51) & (t < 5.999)]).max() < 1.1e-8
    holding = values_along(loop_of(SPRING, False).scenario, result, "friction")[is_stuck := (t > 0.51) & (t < 6)]
    assert holding == pytest.approx(0.1 * np.maximum(t[is_stuck] - 1, 0))


def test_a_body_sticks_to_a_belt_that_speeds_up_and_slips_when_the_belt_jumps():
    belt = "0.1*t + 0.5*step(t - 3)"
    result = run(SPRING, 6, start=(0, 0.3), definitions={"spring": 0, "friction": f"0.5*sign(v - ({belt}))"})
    exact = np.interp(result.t, [0, 0.5, 3, 4.25, 6], [0.3, 0.05, 0.3, 0.925, 1.1])
    assert result.x[:, 1] == pytest.approx(exact, abs=1e-9)


def test_joints_that_a_mass_matrix_couples_break_away_one_after_the_other():
    result = run(ARM, 3, start=(0, 0), definitions={"f1": "sign(w1)", "f2": "0.65*sign(w2)"}, loads={"u": "t"})
    first, both = np.clip(result.t - 1, 0, 1), np.maximum(result.t - 2, 0)
    later = np.linalg.solve([[2, 1.3], [1.3, 1]], [both + both**2 / 2, 0.65 * both]).T
    assert result.x == pytest.approx(np.outer(first**2 / 4, [1, 0]) + later, abs=1e-8)


def test_frictions_that_hold_more_than_there_is_to_hold_share_the_force():
    frictions = {"f1": "sign(w1) + 0.5*sign(w1 - w2)", "f2": "sign(w2) - 0.5*sign(w1 - w2)"}
    result = run(ARM, 2, start=(0, 0), definitions=frictions, loads={"u": "t"})
    assert np.abs(result.x[result.t < 1.499]).max() < 1e-12 < result.x[-1, 0]


def test_a_loop_with_an_estimator_sticks_and_slips_as_its_own_inputs_make_it():
    model, controller = sampled(PENDULUM)
    experiment = Experiment(start=(0.8, 0), loads={"u": "-0.3*sign(omega)"}, noise=20)
    result = run_experiment(model.scenario, controller, experiment, 8)
    inputs = held_inputs(result)

    def advance(t, h, theta, omega):
        after = less_friction(omega + h * (np.sin(theta + h * omega / 2) - 0.1 * omega + inputs(t)[0]), 0.3 * h)
        return theta + h * (omega + after) / 2, after

    assert farthest(result, *stepped((0.8, 0), 8, advance, 16_000)) < 1e-3
    assert np.count_nonzero(np.diff(np.abs(result.x[:, 1]) < 1e-14)) > 10 and "chatter" not in result.reason


def test_a_problem_that_is_posed_sample_by_sample_sticks_too():
    scenario, controller = direct(CONTINUOUS)
    result = run_experiment(scenario, controller, Experiment(start=(2, 1), loads={"a": "-0.25*sign(v)"}))
    inputs = held_inputs(result)

    def advance(t, h, x, v):
        a, b = inputs(t)
        return x + h * (v + b / 3), less_friction(v + h * (a - 0.2 * np.sin(v)), 0.25 * h)

    assert farthest(result, *stepped((2, 1), 6, advance, 12_000)) < 1e-3 and (np.abs(result.x[:, 1]) < 1e-14).sum() > 4


def test_backlash_behind_a_continuous_law():
    result = run(SPRING, 12, lqr=True, start=(1, 0), loads={"u": "backlash(u, 0.2) - u"})
    first, second = -loop_of(SPRING, True).controller(np.eye(2))[:, 0]

    def advance(t, h, x, v, gear):
        middle = x + h * v / 2, v + h * (gear - x - 0.1 * v) / 2
        u = -first * middle[0] - second * middle[1]
        gear = min(max(gear, u - 0.1), u + 0.1)
        return x + h * middle[1], v + h * (gear - middle[0] - 0.1 * middle[1]), gear

    assert farthest(result, *stepped((1, 0, 0.1 - first), 12, advance)) < 2e-6


@pytest.mark.parametrize("is_an_angle", [False, True])
def test_backlash_stays_where_its_argument_turned(is_an_angle):
    text = SPRING.replace("[-1, 1] }, v", '["-pi", "pi"], angle = true }, v').replace("k*x", "k*sin(x)") * is_an_angle
    text = (text or SPRING).replace("x^2", "1 - cos(x)")
    definitions = {"spring": "backlash(x, 0.6)", "force": "-4*sin(t)"}
    result = run(text, 7, start=(0, 4), definitions=definitions)
    t, x = result.t, 4 * np.sin(result.t)
    rising, falling = np.maximum(x - 0.3, np.where(t < 2, 0, -3.7)), np.minimum(x + 0.3, 3.7)
    exact = np.where(np.cos(t) > 0, rising, falling)
    assert result.definitions["spring"] == pytest.approx(exact, abs=1e-6)


def test_a_discrete_model_takes_backlash_and_jumps_at_its_samples():
    scenario, controller = direct(DISCRETE)
    loads = {"a": "backlash(a, 0.4) - a", "v": "-0.1*sign(v)"}
    result = run_experiment(scenario, controller, Experiment(start=(2, 1), loads=loads))
    (x, v), gear = result.x[0], 0.4
    for (a, b), after in zip(result.u[::2], result.x[1::2], strict=True):
        gear = np.clip(gear, a - 0.2, a + 0.2)
        x, v = x + 0.3 * v + 0.1 * b, v + 0.3 * (gear - 0.2 * np.sin(v) - 0.1 * np.sign(v))
        assert after == pytest.approx([x, v])


def test_a_dead_zone_stops_the_loop_short_and_the_cost_is_of_what_was_sent():
    result = run(INTEGRATOR, 10, lqr=True, start=(1,), loads={"u": "-clip(u, -0.2, 0.2)"})
    assert result.x[:, 0] == pytest.approx(0.2 + 0.8 * np.exp(-result.t), abs=1e-7)
    assert result.cost == pytest.approx(2 * (0.4 + 0.32 * (1 - np.exp(-10)) + 0.32))
    assert result.outcome is Outcome.STEADY_OFFSET


def test_a_continuous_law_is_sampled_where_it_would_slide_along_a_jump_of_its_actuator():
    result = run(INTEGRATOR, 10, lqr=True, start=(1,), loads={"u": "0.1 - u*(abs(u) < 0.2)"})
    assert result.x[:, 0] == pytest.approx(np.maximum(0.1 + 0.9 * np.exp(-result.t), 0.2), abs=0.005)
    assert result.t[-1] == 10 and "was sampled every 0.02" in result.reason


def test_a_quantised_state_drives_a_law_without_an_estimator():
    result = run(INTEGRATOR, 5, lqr=True, start=(0.9,), sensor_errors={"x": "-mod(x, 0.25)"}, sample_time=0.07)
    x = 0.9
    for _ in range(71):
        x -= 0.07 * 0.25 * np.floor(x / 0.25)
    assert result.x[-1, 0] == pytest.approx(x) and set(result.measurements.ravel().round(12)) == {0, 0.25, 0.5, 0.75}
    continuous = run(INTEGRATOR, 5, lqr=True, start=(0.9,), sensor_errors={"x": "-mod(x, 0.25)"})
    exact = np.interp(continuous.t, [0, 0.2, 0.7, 1.7], [0.9, 0.75, 0.5, 0.25])
    assert continuous.x[:, 0] == pytest.approx(exact, abs=0.012) and "was sampled every 0.02" in continuous.reason


def test_a_measurement_follows_a_replaced_definition():
    controller = sampled(PENDULUM)[1]
    scenario = parse_scenario(PENDULUM.replace('value = "theta"', 'value = "shaft"') + 'definitions.shaft = "theta"')
    experiment = Experiment(start=(0.5, 0), definitions={"shaft": "0.02*floor(shaft/0.02 + 0.5)"}, noise=0)
    result, regulator = run_experiment(scenario, controller, experiment, 2), controller.regulator()
    for row in np.flatnonzero(np.diff(result.t, prepend=0) == 0):
        assert result.u[row] == pytest.approx(regulator.step([0.02 * round(result.x[row, 0] / 0.02)]), abs=1e-8)


def test_the_cost_keeps_the_nominal_formula_of_a_replaced_definition():
    text = INTEGRATOR.replace('"u"', '"push"').replace("u^2", "push^2") + 'definitions.push = "u"'
    result = run(text, 10, lqr=True, start=(1,), definitions={"push": "2*push"})
    assert result.x[:, 0] == pytest.approx(np.exp(-2 * result.t), abs=1e-7) and result.cost == pytest.approx(0.5)


def test_definitions_along_a_run_and_as_formulas_are_the_simulated_plants():
    keys = {"parameters": {"k": "2 + t"}, "definitions": {"friction": "friction + k*v^3"}, "loads": {"u": "0.5*u + 1"}}
    result, scenario = run(SPRING, 2, lqr=True, start=(1, 0), **keys), loop_of(SPRING, True).scenario
    t, (x, v), u, draft = result.t, result.x.T, result.u[:, 0], scenario.general
    force = 1.5 * u + 1 - (2 + t) * (x + v**3) - 0.1 * v
    assert values_along(scenario, result, "force") == pytest.approx(force)
    assert values_along(scenario, result, "u") == pytest.approx(u)
    rates = casadi.Function("f", [T, draft.x, draft.u], [simulated_plant(scenario, Experiment(**keys)).rates])
    assert rates(t[None], result.x.T, u[None]).full() == pytest.approx(np.array([v, force]))
    nominal = replace(result, definitions=None)
    assert values_along(scenario, nominal, "force") == pytest.approx(u - x - 0.1 * v)


@pytest.mark.parametrize("keys", [{}, {"loads": {"a": "0.1*t"}}])
def test_a_change_along_a_run_is_of_the_inputs_before_their_loads(keys):
    scenario, controller = direct(CONTINUOUS + 'definitions.move = "change(a)"')
    result = run_experiment(scenario, controller, Experiment(start=(2, 1), **keys))
    sample = np.cumsum(np.diff(result.t, prepend=0) == 0) - 1
    moves = np.diff(result.u[np.diff(result.t, prepend=0) == 0, 0], prepend=0.4)
    assert values_along(scenario, result, "move") == pytest.approx(moves[sample], abs=1e-12)


@pytest.mark.parametrize("keys", [{}, {"parameters": {"gain": 1.1}}])
def test_targets_along_a_run_follow_the_setpoints(keys):
    scenario = parse_scenario(TANK + 'definitions = { extra = "q - target(q)", inflow = "gain*q" }')
    result = run_experiment(scenario, sampled(TANK)[1], Experiment(setpoints={"level": "1 + 0.1*t"}, **keys), 3)
    trim = 0.5 * np.sqrt(1 + 0.1 * result.t)
    assert values_along(scenario, result, "extra") == pytest.approx(result.u[:, 0] - trim, abs=1e-5)
    assert values_at_the_target(scenario, result, "inflow") == pytest.approx(trim, abs=1e-5)


def test_typed_targets_of_a_sampled_problem_follow_the_setpoints():
    text = CONTINUOUS.replace("range = [-1, 3]", 'range = [-1, 3], target = "2*r"') + 'definitions.e = "x - target(x)"'
    scenario, controller = direct(text)
    result = run_experiment(scenario, controller, Experiment(setpoints={"r": "0.1*t"}))
    assert values_along(scenario, result, "e") == pytest.approx(result.x[:, 0] - 0.2 * result.t, abs=1e-8)


def test_the_command_line_runs_a_saved_change(tmp_path, capsys):
    text = SPRING + 'experiments.dry = { start = [1, 0], duration = 15, definitions = { friction = "dry*sign(v)" } }'
    replace(loop_of(SPRING, False).controller, scenario=text).save(path := str(tmp_path / "c.json"))
    assert main(["simulate", path, "--experiment", "dry", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["final_state"] == pytest.approx({"x": 0.04, "v": 0}, abs=1e-6)


@pytest.mark.parametrize(
    ("text", "key", "name", "formula", "words"),
    [
        (SPRING, "definitions", "fricton", "0", "Did you mean `friction`?"),
        (SPRING, "definitions", "friction", "sign(vv)", "`vv` is not defined"),
        (SPRING, "definitions", "friction", "force", "`force` is defined after"),
        (SPRING, "definitions", "friction", "change(u)", "no meaning here"),
        (SPRING, "loads", "u", "backlash(u)", "number of arguments"),
        (SPRING, "sensor_errors", "x", "mod(y, 0.1)", "`y` is not defined"),
        (INTEGRATOR, "definitions", "friction", "sign(x)", "Use `loads`"),
    ],
)
def test_a_bad_change_is_refused_with_its_key_in_a_file_and_in_python(text, key, name, formula, words):
    in_a_file = refusal(parse_scenario, f'{text}experiments.bad.{key}.{name} = "{formula}"')
    in_python = refusal(run, text, 1, lqr=True, **{key: {name: formula}})
    assert in_a_file.key == f"experiments.bad.{in_python.key}" == f"experiments.bad.{key}.{name}"
    assert words in in_a_file.reason and words in in_python.reason


@pytest.mark.parametrize(
    ("line", "number"),
    [
        ('loads.u = "1e-3*sin(t) + target(x)"', 2),
        ('loads.u = "-sign(x)"', 3),
        ('loads.u = "e"', 3),
        ('loads.u = "backlash(t, 1)"', 3),
        ('definitions.e = "2*e"', 3),
    ],
)
def test_only_what_format_2_cannot_hold_needs_format_3(line, number):
    text = f'{INTEGRATOR}definitions.e = "x"\nexperiments.trial.{line}\n'
    assert parse_scenario(text).experiments and with_format_number(text).startswith(f"format = {number}\n")
