"""A problem that is posed sample by sample, in the window and on the command line."""

import json
from types import SimpleNamespace

import numpy as np
import pytest

from separatrix.app.cli import main
from separatrix.app.exploration.experiments import Move, with_moves
from separatrix.app.exploration.open_loop import OpenLoop
from separatrix.app.exploration.variants import DESIGNED, MPC, NO_CONTROL
from separatrix.engine import parse_scenario
from separatrix.engine.response.tracking import tracked_in
from separatrix.engine.scenario import compile_formula

# Over one stage, with only the next y weighed against u, the optimum is u = (r − x)/4 and then x⁺ = (x + r)/4.
LAG = """
setpoints.r = { value = 1, range = [0, 2] }
definitions.y = "2*x"
states.x = { next = "0.5*x + u", range = [-1, 1] }
inputs.u = { limits = [-3, 3], initial = 0.1 }
cost = { stage = "(y - r)^2 + 4*u^2", terminal = "(y - r)^2", horizon = 2 }
constraints.far = { holds = "x <= 1.05", penalty = 1 }
hardware.sample_time = 2
simulation.duration = 8
design = { verification_starts = 5, accuracy = 5 }
experiments.step = { start = [0], setpoints = { r = "2*step(t - 4)" } }
"""


def optimal_cost(x, r=1):
    cost = 0
    for _ in range(4):
        cost, x = cost + (2 * x - r) ** 2 + (r - x) ** 2 / 4, (x + r) / 4
    return cost


def test_before_a_design_the_plant_runs_from_sample_to_sample(open_window, scenario_file, never_designing):
    user = open_window(scenario_file(LAG))
    user.type("Initial condition", "1", enter=True)
    user.wait()
    [(variant, run)] = user.explorer.current.runs.items()
    assert (variant, run.outcome, run.t.tolist()) == (NO_CONTROL, "completed", [0, 2, 4, 6, 8])
    assert run.x[:, 0] == pytest.approx(0.2 + 0.8 * 0.5 ** np.arange(5))
    for page in ("diagnostics", "manifold"):
        user.click_tool(page)
        user.wait()
        assert "no stable manifold" in user.texts() and not user.session.errors
    tabs = user.window.diagnostics.tabs
    assert [tabs.tabText(index) for index in range(tabs.count()) if tabs.isTabVisible(index)] == ["Plant"]


def test_the_law_runs_beside_mpc_until_an_experiment_changes_the_world(open_window, controller_file):
    user = open_window(controller_file(LAG, "lag"))
    assert user.explorer.experiments.name == "step" and user.explorer.current.start == (0,)
    user.choose("Experiment on show", "Nominal")
    user.type("Initial condition", "-0.5", enter=True)
    user.wait()
    assert list(user.explorer.current.runs) == [DESIGNED, MPC] and user.cell("Ended") == "completed"
    assert float(user.cell("MPC cost")) == pytest.approx(optimal_cost(-0.5), rel=1e-4)
    assert float(user.cell("Cost")) == pytest.approx(optimal_cost(-0.5), rel=1e-2)
    assert [strip.caption.text for strip in user.window.explore.time_plots.strips] == ["y", "x", "u", "cost so far"]
    assert user.number("y", "Largest error") == -2
    user.show_tab(user.window.explore.side, "Report")
    assert "than online MPC" in user.texts(user.window.explore.report) and "MPC solves the problem" in user.texts()
    assert not any(word in user.texts() for word in ("LQR", "Operating point", "nan"))
    user.choose("Experiment on show", "step")
    user.wait()
    # From x = 0 nothing is paid until r steps to 2, two samples before the end.
    assert float(user.cell("MPC cost")) == pytest.approx(5 + 1 + 1.5**2 / 4, rel=1e-3)
    user.experiment(loads__u="0.1")
    assert list(user.explorer.current.runs) == [DESIGNED] and user.cell("MPC cost") == user.cell("Extra cost") == "n/a"


def test_the_commands_run_it_or_say_why_not(controller_file, scenario_file, tmp_path, capsys):
    controller, scenario, page = controller_file(LAG, "lag"), scenario_file(LAG), tmp_path / "report.html"
    assert main(["simulate", controller, "--from", "-0.5", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["cost"] == pytest.approx(optimal_cost(-0.5), rel=1e-2)
    assert main(["simulate", controller, "--setpoints", "3"]) == 0 and "clamped" in capsys.readouterr().err
    assert main(["report", controller, "-o", str(page)]) == 0
    assert "MPC" in (html := page.read_text(encoding="utf-8")) and "LQR" not in html
    for command in (
        ["simulate", controller, "--from", "0", "--lqr"],
        ["design", scenario, "-o", str(tmp_path / "a.json"), "--curves", str(tmp_path / "a.csv")],
        ["compare", scenario],
        ["figures", scenario, "-o", str(tmp_path)],
    ):
        assert main(command) == 2 and "sample by sample" in capsys.readouterr().err


@pytest.mark.parametrize(("pole", "kind"), [(-1.5, "unstable node"), (-0.5, "stable node"), (0, "stable node")])
def test_a_discrete_plant_is_stable_within_the_unit_circle(pole, kind):
    plant = OpenLoop(parse_scenario(LAG.replace("0.5*x", f"{pole}*x")))
    [equilibrium] = plant.equilibria
    assert (equilibrium.kind, *equilibrium.state, *plant.poles) == (kind, *map(pytest.approx, (0.1 / (1 - pole), pole)))


def test_a_state_is_drawn_against_a_formula_of_the_set_points():
    [tracked] = tracked_in(parse_scenario(LAG.replace("y - r", "y - 1 + cos(r)", 1)))
    run = SimpleNamespace(t=[0, 1], setpoints=np.array([[0], [np.pi]]))
    assert (tracked.caption, tracked.wanted(run).tolist()) == ("x", [0, 1])


def test_a_set_point_with_a_constant_rate_moves_on_from_where_it_is_put():
    scenario = parse_scenario(LAG.replace("[0, 2] }", "[0, 2], rate = 0.1 }"))
    formula = with_moves(None, [Move(2, "r", 0.5), Move(4, "r", 0)], scenario, 1).setpoints["r"]
    assert [float(compile_formula(formula, {"t": t})) for t in (1, 3, 5)] == pytest.approx([1.1, 0.6, 0.1])


@pytest.mark.parametrize(
    ("error", "captions"), [("r - x", ["x"]), ("3*x - r", ["output for r"]), ("x - r - x^3", []), ("x + u - r", [])]
)
def test_only_what_the_cost_compares_with_a_set_point_is_drawn_against_it(error, captions):
    assert [each.caption for each in tracked_in(parse_scenario(LAG.replace("y - r", error, 1)))] == captions
