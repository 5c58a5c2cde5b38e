"""Controllers with set-points: the schedule, the general feedback, the scheduled law and their file."""

from dataclasses import replace
from functools import cache

import made_controllers
import numpy as np
import pytest
from damaged_files import edited
from support.setpoint_plants import MOTOR, TANK, TRADE

from separatrix.controllers import ControllerFileError, load_controller
from separatrix.controllers.laws.scheduled.law import ScheduledLaw
from separatrix.engine.laws.assembly import assemble
from separatrix.engine.model import build_model, fit_schedule, general_feedback
from separatrix.engine.scenario import build_scenario, parse_scenario

LOADED_MOTOR = f'{MOTOR}[hardware]\nsample_time = 0.01\noffset_free = ["w"]'
# Not affine in the input, with a cone whose radius is a set-point.
THRUSTER = """
[setpoints]
wind = { value = 0.5, range = [0, 1] }
most = { value = 2, range = [1.5, 3] }
[states]
x = { rate = "a + 0.1*a^3 - wind", range = [-1, 1] }
y = { rate = "b - y", range = [-1, 1] }
[inputs]
a = {}
b = {}
[constraints]
thrust = "sqrt(a^2 + b^2) <= most"
[cost]
Q = 1
R = 1
"""


def motor_rest(speed, supply, load):
    current = (load + 0.1 * speed**2) / 2
    return [current, speed, (current + 2 * speed) / supply, 0, 0]


@cache
def scheduled(text):
    """A scenario, and a controller for it whose law has random weights."""
    scenario, rng = parse_scenario(text), np.random.default_rng(0)
    model, n, k = build_model(scenario), len(scenario.states), len(scenario.setpoints)
    shapes = [(2 * n + 2, 5), (6, 5), (6, n)]
    layers, orders = [rng.normal(size=shape) for shape in shapes], rng.integers(0, 4, (4, k))
    law = ScheduledLaw(rng.normal(size=(4, n, n)), np.eye(n), 0.1, np.ones(n), *layers, orders, rng.normal(size=(k, 5)))
    parts = {"schedule": fit_schedule(scenario), "sample_time": scenario.hardware.sample_time}
    return scenario, replace(assemble(model, law), feedback=general_feedback(model), **parts)


def drawn(controller, count):
    rng, ranges = np.random.default_rng(1), (controller.ranges, controller.schedule.ranges)
    return [rng.uniform(*each.T, (count, len(each))) for each in ranges]


@pytest.mark.parametrize(
    ("text", "rest", "most_numbers"),
    [
        (TANK, lambda level: [level, 0.5 * level**0.5, 0], 24),
        (LOADED_MOTOR, motor_rest, 90),
        (TRADE, lambda goal: [100 * goal / 101, 100 * goal / 101, -200 * goal / 101], 3),
    ],
    ids=["tank", "motor", "recounted"],
)
def test_a_small_schedule_gives_the_steady_states(text, rest, most_numbers):
    _, controller = scheduled(text)
    schedule, (_, s) = controller.schedule, drawn(controller, 200)
    np.testing.assert_allclose(schedule.at(s), [[*row, *rest(*row)] for row in s], rtol=0, atol=5e-7)
    assert schedule.coefficients.size <= most_numbers
    np.testing.assert_array_equal(schedule.at(schedule.values + 100), schedule.at(schedule.ranges[:, 1]))


@pytest.mark.parametrize("text", [TANK, MOTOR, TRADE, THRUSTER], ids=["tank", "motor", "recounted", "cone"])
def test_the_general_feedback_is_that_of_the_problem_at_each_setpoint(text):
    scenario, controller = scheduled(LOADED_MOTOR if text is MOTOR else text)
    x, s = drawn(controller, 40)
    arguments = np.hstack([x, np.random.default_rng(2).normal(size=x.shape)])
    expected = build_model(scenario.at_setpoints(s[0])).feedback(arguments)
    np.testing.assert_allclose(controller.at(s[0]).feedback(arguments), expected, atol=1e-5)


def test_a_shift_moves_the_rest_and_leaves_the_limits():
    _, controller = scheduled(LOADED_MOTOR)
    s, shift = [1.0, 11.0, 0.5], np.array([2.5, 0.0, 0.3])  # the current rests near its limit of 3
    rest = np.array(motor_rest(*s)[:3]) + shift
    assert controller.actions(rest[:2], s, shift) == pytest.approx(rest[2], abs=1e-6)
    assert np.abs(controller.actions(drawn(controller, 200)[0], s, shift)).max() == pytest.approx(9 / 11)


def test_a_controller_at_setpoints_is_the_plain_one():
    _, controller = scheduled(LOADED_MOTOR)
    x, s = drawn(controller, 6)
    for state, values, u in zip(x, s, controller(x, s), strict=True):
        plain = controller.at(values)
        assert plain.schedule is None and plain.feedback.arguments == 4
        np.testing.assert_allclose(plain(state), u, atol=1e-12)
        np.testing.assert_allclose(plain.costate(state), controller.costate(state, values), rtol=1e-10)
    np.testing.assert_array_equal(controller(x, {"supply": 99}), controller(x, [0, 14, 0]))
    np.testing.assert_array_equal(controller(x), controller(x, [0, 12, 0]))
    assert np.isnan(controller(x[0], [np.nan, 12, 0])).all()


@pytest.mark.parametrize(
    ("setpoints", "words"),
    [([1, 12], r"shape \(3,\)"), ({"sped": 1}, "no set-point 'sped'"), (np.ones((2, 3)), "one for each")],
)
def test_wrong_setpoints_are_refused(setpoints, words):
    with pytest.raises(ValueError, match=words):
        scheduled(LOADED_MOTOR)[1](np.zeros((5, 2)), setpoints)


@pytest.mark.parametrize(
    "text",
    [LOADED_MOTOR, TANK.replace("sqrt(h)", "1").replace('"level" }', "1 }").replace("h - level", "h - 1")],
    ids=["motor", "unmoved"],
)
def test_a_scheduled_controller_is_saved_whole(text, tmp_path):
    _, controller = scheduled(text)
    controller.save(tmp_path / "c.json")
    loaded, (x, s) = load_controller(tmp_path / "c.json"), drawn(controller, 20)
    np.testing.assert_array_equal(loaded(x, s), controller(x, s))
    assert (loaded.sample_time, loaded.setpoints, loaded.shifts) == (
        controller.sample_time,
        controller.setpoints,
        controller.shifts,
    )


@pytest.mark.parametrize(
    ("path", "value", "words"),
    [
        (["schedule"], None, 'no "schedule"'),
        (["sample_time"], 0, "sample_time: expected a positive"),
        (["schedule", "moving", 0], 5, "schedule.moving"),
        (["schedule", "moving", 0], 1, "named once"),
        (["schedule", "orders", 0, 0], 1e9, "schedule.orders"),
        (["schedule", "setpoints", 0, "value"], 9, "within the range"),
        (["law", "steering"], [[0] * 5], "law.steering"),
        (["feedback", "shifts"], False, "an argument"),
    ],
)
def test_a_damaged_schedule_is_named(path, value, words, tmp_path):
    scheduled(LOADED_MOTOR)[1].save(file := tmp_path / "c.json")
    file.write_text(edited(file.read_text(encoding="utf-8"), path, value), encoding="utf-8")
    with pytest.raises(ControllerFileError, match=words):
        load_controller(file)


@pytest.mark.parametrize("seed", range(4))
def test_random_plants_in_random_units_rest_where_their_equations_say(seed):
    """x' = A·x + b·u + E·s with one target following a set-point, so the rest is one linear solve."""
    rng = np.random.default_rng(seed)
    k, unit, middle = 1 + seed % 3, 10 ** rng.uniform(-5, 5), rng.choice([0, 1e3])
    rows = np.hstack([rng.normal(size=(2, 2)), [[0.1], [1]], rng.normal(size=(2, k))])
    terms = ["x", "y", "u", *(f"(s{i}/{unit} - {middle})" for i in range(k))]
    rates = [" + ".join(f"{a}*{b}" for a, b in zip(row, terms, strict=True)) for row in rows]
    scenario = build_scenario(
        setpoints={f"s{i}": {"range": (unit * (middle - 1), unit * (middle + 1))} for i in range(k)},
        states={
            "x": {"rate": rates[0], "range": (-2, 2), "target": terms[3]},
            "y": {"rate": rates[1], "range": (-1e3, 1e3), "target": "free"},
        },
        inputs=["u"],
        cost={"Q": 1, "R": 1},
    )
    sigma = rng.uniform(-1, 1, k)
    rest = [sigma[0], *np.linalg.solve(rows[:, 1:3], -rows[:, 0] * sigma[0] - rows[:, 3:] @ sigma)]
    np.testing.assert_allclose(list(scenario.at_setpoints(unit * (middle + sigma)).targets.values()), rest, atol=1e-8)
    schedule = fit_schedule(scenario)
    np.testing.assert_allclose(schedule.at(unit * (middle + sigma))[k : k + 3], rest, atol=1e-8)
    assert len(schedule.orders) <= k


def test_the_covered_region_stays_where_it_is_at_other_setpoints():
    controller = made_controllers.scheduled()
    x, plain = made_controllers.states_for(controller), controller.at([2.8, -1])
    assert np.abs((plain.target - controller.target) / controller.scale).max() > 0.1
    np.testing.assert_array_equal(plain.covers(x), controller.covers(x))
