"""Where an experiment starts, when it jumps, and set-points that are moved while it runs."""

import pytest
from support.small_plants import DOUBLE_INTEGRATOR

from separatrix.app.document.starts import start_of
from separatrix.app.exploration.experiments import Move, with_moves
from separatrix.engine.response.events import event_times
from separatrix.engine.scenario import Experiment, compile_formula, parse_scenario


def test_an_experiment_without_a_start_begins_at_its_first_setpoint():
    text = DOUBLE_INTEGRATOR.replace('unit = "m"', 'target = "r"').replace("x1^2", "(x1 - r)^2")
    scenario = parse_scenario(text + "[setpoints]\nr = { value = 0, range = [-0.5, 0.5] }")
    assert start_of(Experiment(setpoints={"r": "0.25 - step(t - 1)/2"}), scenario) == pytest.approx((0.25, 0))


@pytest.mark.parametrize(
    ("formula", "times"),
    [
        ("t/100 + pulse(t, 2, 1.5)", (2, 3.5)),
        ("tanh(1000*(t - 3)) + sin(300*t)", ()),
        ("step(t)", ()),
        ("-sign(x2)*step(t - 3)", (3,)),
        ("backlash(u, 0.1) - u", ()),
        ("pulse(t, 4, 0.1)", (4,)),
        ("floor(t/1.5)", (9,)),
    ],
)
def test_events_are_the_jumps_of_an_experiment(formula, times):
    assert event_times(Experiment(loads={"u": formula}), parse_scenario(DOUBLE_INTEGRATOR), 10) == times


def test_a_moved_setpoint_keeps_its_past():
    scenario = parse_scenario(DOUBLE_INTEGRATOR + "[setpoints]\nr = { value = 0, range = [-1, 1] }")
    moved = with_moves(Experiment(setpoints={"r": "t/10"}), [Move(2, "r", -0.5), Move(3, "r", -0.75)], scenario, 7)
    values = [float(compile_formula(moved.setpoints["r"], {"t": t})) for t in (1, 2.5, 9)]
    assert (values, moved.duration) == ([0.1, -0.5, -0.75], 10)
