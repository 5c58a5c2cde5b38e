"""A kept design beside one for a plant with other states, sensors, set-points or timing."""

import csv
from functools import cache

import numpy as np
import pytest
from scipy.linalg import expm, solve_continuous_lyapunov
from support.small_plants import DOUBLE_INTEGRATOR

from separatrix.app.exploration.comparison import Comparison
from separatrix.app.exploration.response import response_tables
from separatrix.app.exploration.run_sets import save_run_sets
from separatrix.app.exploration.run_setup import RunSetup
from separatrix.app.exploration.signal_list import quantities_of
from separatrix.app.exploration.variants import Variant
from separatrix.engine import Experiment, design, load_scenario, parse_scenario
from separatrix.engine.basics.progress import UNWATCHED

pytestmark = pytest.mark.usefixtures("brief_effort")

K = np.array([[1, 3**0.5]])  # the cart's LQR
X1, X2 = (line + "\n" for line in DOUBLE_INTEGRATOR.splitlines() if line.startswith("x"))
CART = DOUBLE_INTEGRATOR + '[definitions]\nenergy = "m*x2^2/2"\n'
LAGGED = CART.replace(X2, X2.replace("u/m", "f/m") + 'f = { rate = "(u - f)/lag", range = [-2, 2] }\n').replace(
    "m = 1", "lag = 0.2\nm = 2"
)
TANK = """
states.h = { %s, range = [0, 2] }
inputs.q = { limits = [0, 1] }
cost.stage = "(h - 1)^2 + change(q)^2"
hardware.sample_time = %s
simulation.duration = 10
"""


@cache
def designed(text):
    return design(parse_scenario(text).with_settings(verification_starts=4))


def beside(today, kept, start, experiment=None):
    """The set of runs, and the kept design's variant and run in it."""
    run_set = RunSetup(designed(today), {Variant("Old", 0): designed(kept)}, experiment).run_set(start, UNWATCHED)
    return run_set, *list(run_set.runs.items())[-1]


def loop_of_the_cart(mass):
    return np.array([[0, 1], [0, 0]]) - np.array([[0], [1 / mass]]) @ K


def test_with_its_states_in_another_order_it_steers_todays_plant_under_todays_cost():
    today = CART.replace(X1 + X2, X2 + X1).replace("m = 1", "m = 3")
    today = today.replace('running = "x1^2 + x2^2 + u^2"', "Q = [[5, 1], [1, 2]]\nR = 1")
    run_set, variant, run = beside(today, CART, (0.25, 1.0))
    start, weights = np.array([1, 0.25]), np.array([[2, 1], [1, 5]]) + K.T @ K
    assert run.cost == pytest.approx(start @ solve_continuous_lyapunov(loop_of_the_cart(3).T, -weights) @ start, 1e-5)
    assert run.x[9, ::-1] == pytest.approx(expm(loop_of_the_cart(3) * run.t[9]) @ start, abs=1e-6)
    assert (variant.name, run_set.notes) == ("Old", {})


def test_after_a_state_was_added_it_runs_on_its_own_model_and_has_only_the_shared_signals(tmp_path):
    experiment = Experiment(duration=30, loads={"f": "1", "u": "0.5*lag"}, parameters={"lag": "0.3"})
    run_set, variant, run = beside(LAGGED, CART, (1.0, 0.0, 0.5), experiment)
    rest = np.array([0.1, 0])  # under the load on u
    x = rest + expm(loop_of_the_cart(1) * 2) @ ([1, 0] - rest)
    at_two = {each.name: each.value_at(run, 2) for each in quantities_of(run_set.scenario, run_set)}
    shared = {"x1": x[0], "x2": x[1], "energy": x[1] ** 2 / 2, "u": -K[0] @ x}
    assert at_two == pytest.approx(shared | {"f": np.nan, "cost so far": np.nan}, abs=1e-3, nan_ok=True)
    assert variant.name == "Old (own model)" and "loads.f, parameters.lag" in run_set.notes[variant.name]
    column = {
        (t.title, name): row[-1] for t in response_tables(run_set) for name, row in zip(t.rows, t.cells, strict=True)
    }
    assert column["x1 (m)", "Steady error"] == "0.1"
    assert {text for (title, name), text in column.items() if title == "f" or name == "Cost"} == {"—"}
    save_run_sets([run_set], tmp_path / "runs.csv")
    *_, last = csv.DictReader((tmp_path / "runs.csv").read_text(encoding="utf-8").splitlines())
    assert (last["controller"], last["f"], last["cost"]) == (variant.name, "", "")


def test_a_state_that_was_removed_starts_at_its_target():
    run_set, _, run = beside(CART, LAGGED, (0.5, -0.25))
    assert run_set.originals[run].run.x[0].tolist() == [0.5, -0.25, 0] and run.x.shape[1] == 2


def test_after_a_sensor_was_added_it_steers_todays_plant_with_the_sensor_that_it_knows():
    one = CART + '[hardware]\nsample_time = 0.1\n[measurements]\nplace = { value = "x1", noise = 0.01 }\n'
    two = one.replace("place =", 'speed = "x2"\nplace =').replace("m = 1", "m = 1.5")
    run_set, variant, run = beside(two, one, (0.5, 0.0), Experiment(duration=5, sensor_errors={"speed": "1"}))
    alone = designed(one).simulate((0.5, 0), duration=5, parameters={"m": 1.5})
    assert variant.name == "Old" and run.cost == pytest.approx(alone.cost, rel=1e-6)
    readings = {each.name: each.value_at(run, 2.05) for each in quantities_of(run_set.scenario, run_set)}
    assert readings["speed, measured"] is None
    assert readings["place, measured"] == pytest.approx(np.interp(2.05, alone.t, alone.measurements[:, 0]))


def test_a_design_that_is_not_told_the_set_point_has_not_settled():
    today = CART.replace('unit = "m" }', 'target = "r", unit = "m" }').replace('"x1^2', '"(x1 - r)^2')
    today += "[setpoints]\nr = { value = 0, range = [-0.5, 0.5] }\n"
    _, _, run = beside(today, CART, (1.0, 0.0), Experiment(setpoints={"r": "0.4"}))
    assert run.outcome == "steady offset" and run.x[-1, 0] == pytest.approx(0, abs=1e-3)


@pytest.mark.parametrize(("model", "on_its_own"), [('rate = "q - h"', False), ('next = "0.9*h + q"', True)])
def test_costs_of_other_samples_are_not_compared(model, on_its_own):
    comparison = Comparison(*(parse_scenario(TANK % (model, sample_time)) for sample_time in (0.5, 1)))
    assert comparison.is_possible and not comparison.compares_costs
    assert comparison.plant is (comparison.own if on_its_own else comparison.today)


def test_plants_that_only_share_names_are_not_compared():
    cart, renamed = parse_scenario(CART), parse_scenario(LAGGED.replace('"Cart"', '"With a motor"'))
    assert Comparison(cart, renamed).is_possible
    assert not any(Comparison(cart, load_scenario(name)).is_possible for name in ("exponential", "wood_berry", "kite"))
