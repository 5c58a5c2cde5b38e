"""Response figures and the plant by itself, against closed forms. No window."""

import numpy as np
import pytest
from scipy.optimize import brentq
from window_plants import CART_AT_A_WALL, DOUBLE_INTEGRATOR, cart_cost

from separatrix.app.document.starts import start_of
from separatrix.app.exploration.contenders import LQR, NO_CONTROL
from separatrix.app.exploration.experiments import Move, event_times, with_moves
from separatrix.app.exploration.open_loop import OpenLoop
from separatrix.app.exploration.plant_races import PlantSetup
from separatrix.app.exploration.response import margins, state_responses
from separatrix.engine import Outcome, Run, load_scenario
from separatrix.engine.basics.progress import UNWATCHED
from separatrix.engine.scenario import Experiment, compile_formula, parse_scenario, read_plant

T = np.linspace(0, 40, 8001)


def run_of(x, v=0 * T, u=0 * T, outcome=Outcome.OUT_OF_TIME):
    return Run(T, np.column_stack([x, v]), u[:, None], np.empty((len(T), 0)), None, T, 0.0, outcome, "")


def plant(*rates, span=2):
    states = "".join(
        f'{name} = {{ rate = "{rate}", range = [{-span}, {span}] }}\n' for name, rate in zip("xy", rates, strict=False)
    )
    return OpenLoop(read_plant(f"[states]\n{states}[inputs]\nu = {{}}\n"))


def test_a_damped_oscillation_has_its_textbook_overshoot_and_settling_time():
    zeta, wd = 0.3, np.sqrt(1 - 0.3**2)

    def error(t):
        return -np.exp(-zeta * t) * (np.cos(wd * t) + zeta / wd * np.sin(wd * t))

    x, still = state_responses(run_of(error(T)), parse_scenario(DOUBLE_INTEGRATOR))
    assert x.overshoot == pytest.approx(100 * np.exp(-np.pi * zeta / wd), rel=1e-4)
    assert x.settling_time == pytest.approx(brentq(lambda t: error(t) - 0.02, 3 * np.pi / wd, 11.9), rel=1e-3)
    assert (x.largest_error, x.steady_error, still.settling_time, still.overshoot) == (-1, 0, 0, None)


def test_an_offset_is_steady_and_an_endless_swing_or_an_escape_is_not():
    scenario, late = parse_scenario(DOUBLE_INTEGRATOR), np.maximum(T - 10, 0)
    run = run_of(0.2 * (1 - np.exp(-late)), np.sin(T))
    x, v = state_responses(run, scenario, begin=10)
    assert (x.steady_error, x.settling_time, x.overshoot) == (pytest.approx(0.2), pytest.approx(np.log(50), 1e-3), None)
    assert (v.settling_time, v.steady_error) == (None, None)
    assert state_responses(run_of(1 + 0 * T, outcome=Outcome.NOT_FINITE), scenario)[0].steady_error is None


def test_an_angle_that_settles_a_turn_away_has_no_error():
    theta, _ = state_responses(run_of(2 * np.pi - 4 * np.exp(-T)), load_scenario("pendulum"))
    assert (theta.steady_error, theta.overshoot, theta.largest_error) == (0, 0, pytest.approx(-4))


def test_margins_are_in_each_limits_own_units():
    found = margins(run_of(1.5 * np.sin(T), u=0.25 + 0 * T), parse_scenario(CART_AT_A_WALL))
    expected = {"u >= -1": 1.25, "u <= 1": 0.75, "x >= -2": 0.5, "x <= 1": -0.5, "x + v >= -2.2": 0.7}
    assert found == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize(
    ("formula", "times"),
    [
        ("t/100 + pulse(t, 2, 1.5)", (2, 3.5)),
        ("tanh(1000*(t - 3)) + sin(300*t)", ()),
        ("step(t)", ()),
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


@pytest.mark.parametrize(
    ("rates", "kinds"),
    [
        (("x - x^3 + u",), {-1: "stable node", 0: "unstable node", 1: "stable node"}),
        (("y", "x - x^3 + u"), {-1: "centre", 0: "saddle", 1: "centre"}),
        (("y", "-x + (1 - x^2)*y + u"), {0: "unstable focus"}),
        (("1000*y", "-1e-3*x - y + u"), {0: "stable focus"}),
        (("-x^3 + u",), {0: "degenerate"}),
        (("sqrt(x) - 1 + u",), {1: "unstable node"}),
    ],
)
def test_equilibria_and_their_types_need_no_cost(rates, kinds):
    assert {round(each.state[0], 4): each.kind for each in plant(*rates).equilibria} == kinds


def test_a_line_of_equilibria_is_listed_once():
    assert plant("y", "u").tables()[-1].rows == ["one of a continuum"]


def test_the_separatrices_of_a_double_well_have_the_energy_of_its_saddle():
    inward, outward = plant("y", "x - x^3 + u").separatrices(UNWATCHED)
    x, y = np.vstack([*inward, *outward]).T
    assert (len(inward), len(outward), x.min(), x.max()) == pytest.approx((2, 2, -(2**0.5), 2**0.5), abs=0.01)
    assert np.abs(y**2 / 2 - x**2 / 2 + x**4 / 4).max() < 1e-4


def test_an_experiment_without_a_start_begins_at_its_first_setpoint():
    text = DOUBLE_INTEGRATOR.replace('unit = "m"', 'target = "r"').replace("x1^2", "(x1 - r)^2")
    scenario = parse_scenario(text + "[setpoints]\nr = { value = 0, range = [-0.5, 0.5] }")
    assert start_of(Experiment(setpoints={"r": "0.25 - step(t - 1)/2"}), scenario) == pytest.approx((0.25, 0))


def test_lqr_and_the_free_plant_run_without_a_design():
    runs = PlantSetup(parse_scenario(DOUBLE_INTEGRATOR), is_sound=True).begin((0.5, 0.25), UNWATCHED).runs
    assert (runs[LQR].outcome, runs[LQR].cost) == ("settled", pytest.approx(cart_cost((0.5, 0.25)), rel=1e-5))
    assert runs[NO_CONTROL].x[:, 0] == pytest.approx(0.5 + 0.25 * runs[NO_CONTROL].t)
