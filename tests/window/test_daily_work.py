"""Three journeys through the real window: from a model to a board, a day's tunings kept, and a newcomer's first look.

With SEPARATRIX_PICTURES, each design has the default settings. Otherwise they are brief, and the kite's is a saved one.
"""

import os
import re
import time
from pathlib import Path

import control
import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from support.arduino import running_example
from support.plants import value_at
from window_user import ENTER

from separatrix import engine, scenarios
from separatrix.app.document.document import problem_of
from separatrix.app.exploration.store import DesignStore
from separatrix.app.window.preferences import settings_folder
from separatrix.controllers import load_controller
from separatrix.engine import load_scenario

IN_FULL = bool(os.environ.get("SEPARATRIX_PICTURES"))
BRIEFLY = {} if IN_FULL else {"verification_starts": 6, "accuracy": 20}
TANK_SETTINGS = {} if IN_FULL else BRIEFLY | {"time_budget": 1.5}


def joint(t, x, u, params):
    q, w = x
    friction = params["b"] * w
    return np.array([w, (u[0] - params["mgl"] * np.cos(q) - friction) / params["J"]])


def add_spec(user, figure, signal, key, bound):
    menu = user.find(f"Add a spec to {user.explorer.experiments.name}").menu()
    menu.aboutToShow.emit()
    user.pick(next(each.menu() for each in menu.actions() if each.text() == figure), signal)
    user.type(f"experiments.{user.explorer.experiments.name}.{key}.{signal}", bound)


def test_a_joint_from_python_control_is_tuned_tried_with_stiction_and_exported(open_window, tmp_path):
    system = control.nlsys(joint, states=["q", "w"], inputs=["tau"], params={"J": 0.25, "b": 0.4, "mgl": 6})
    engine.scenario_from_system(
        system,
        Q=[1, 0.003],
        R=0.02,
        ranges=[1.2, 4],
        limits=25,
        name="Joint",
        setpoints={"r": {"range": [-1, 1]}},
        targets={"q": "r"},
        sample_time=0.005,
        design=BRIEFLY,
    ).save(tmp_path / "joint.toml")
    user = open_window(str(tmp_path / "joint.toml"))
    user.show_tab(user.window.problem.tabs, "Specs")
    user.look("joint-opened")
    user.fix("Add a step experiment")
    add_spec(user, "Overshoot", "q", "overshoot", "5")
    add_spec(user, "Settling time", "q", "settling_time", "400ms")
    add_spec(user, "Peak", "tau", "peak_input", "20")
    user.wait()
    assert "1 of the 3 specs is not met" in user.window.status.state.text()
    user.look("joint-specs")
    user.click("Tune R")
    if not IN_FULL:  # which saves three tries
        user.type("low end of tune.R_tau", "1e-6")
        user.type("high end of tune.R_tau", "0.02")
    user.click("Tune")
    user.wait()
    user.look("joint-tuned")
    design = user.session.design
    assert "All 3 specs are met" in user.window.status.state.text() and design.report.passed and not user.session.stale

    # python-control runs the user's own function under that controller.
    step_at = float(re.search(r"step\(t - (.*)\)", user.explorer.experiments.experiment.setpoints["r"])[1])
    x, angles, torques = np.zeros(2), [], []
    for _ in range(200):
        torques.append(design.controller(x, [0.5])[0])
        x = control.input_output_response(system, [0, 0.005], torques[-1], x).states[:, -1]
        angles.append(x[0])
    assert max(angles) < 0.525 and np.abs(np.array(angles[80:]) - 0.5).max() < 0.01 and np.abs(torques).max() < 20
    user.show_tab(user.window.explore.side, "Report")
    assert "Met: settling time of q at most 0.4" in user.texts(user.window.explore.report)
    user.look("joint-report")

    user.experiment(definitions__friction="friction + 1.5*sign(w)")
    run = user.explorer.current.main
    assert user.session.design is design and "not met" in user.window.status.state.text()
    assert run.t[-1] > step_at and run.x[-1, 1] == pytest.approx(0, abs=1e-12) and abs(run.x[-1, 0] - 0.5) > 0.01
    assert abs(run.u[-1, 0] - 6 * np.cos(run.x[-1, 0])) <= 1.5
    user.look("joint-stiction")

    user.click_tool("frequency")
    user.wait()
    user.look("joint-frequency")
    plant = control.c2d(control.linearize(system, [0.5, 0], [6 * np.cos(0.5)]), 0.005)
    rest, nudges = np.array([0.5, 0]), 1e-6 * np.eye(2)
    gain = (design.controller(rest - nudges, [0.5]) - design.controller(rest + nudges, [0.5])).T / 2e-6
    phase = control.margin(control.ss(plant.A, plant.B, gain, 0, 0.005))[1]
    assert float(user.find("Margins").model().index(0, 0).data().rstrip("°")) == pytest.approx(phase, abs=0.2)

    user.will(tmp_path / "joint.zip", ENTER)
    user.window.exports.aboutToShow.emit()
    user.pick(user.window.exports, "Arduino library")
    with running_example(tmp_path / "joint.zip", tmp_path) as board:
        assert board([0.3, -1, 0.5]).u == pytest.approx(design.controller([0.3, -1], [0.5]), rel=1e-4)


def type_the_heated_tank(user, curve):
    def errors():
        user.wait()
        return user.texts(user.window.problem.errors)

    user.press("Ctrl+N")
    for old, new in (("states.x1", "coil"), ("states.x2", "T"), ("inputs.u", "valve")):
        user.type(f"name of {old}", new, enter=True)
    user.type("states.coil.rate", "(150*steam(valve) - 4*(coil - T))/60")
    user.type("states.T.rate", "(4*(coil - T) - 2*(T - inlet))/200")
    user.click("Add a stage cost and a horizon, as in MPC")
    user.type("cost.stage", "(T - wanted)^2 + 0.01*change(valve)^2")
    assert "Sample time: This is missing, and the stage cost needs it." in errors() and "[hardware]" not in errors()
    assert "clear the other" in user.texts(user.window.problem)
    user.look("tank-errors")
    user.type("cost.running", " ")
    user.click("Error at hardware.sample_time")
    assert user.find("hardware.sample_time").hasFocus() and "clear the other" not in user.texts(user.window.problem)
    user.type("hardware.sample_time", "5")
    user.wait()
    user.fix("adding inlet, wanted as set-points")
    user.wait()
    user.fix("adding steam as a lookup table")
    user.click("Add a constraint")
    ends = {"states.coil.range": (15, 90), "states.T.range": (15, 75), "inputs.valve.limits": (0, 100)}
    for key, (low, high) in (ends | {"setpoints.wanted.range": (15, 75), "setpoints.inlet.range": (10, 25)}).items():
        user.type(f"low end of {key}", str(low))
        user.type(f"high end of {key}", str(high))
    for key, text in {
        "inputs.valve.max_change": "25",
        "inputs.valve.delay": "20",
        "inputs.valve.initial": "40",
        "simulation.duration": "700",
        "constraints.c1": "coil <= 95",
        "constraints.c1.penalty": "200",
    }.items():
        user.type(key, text)
    user.will(curve)
    user.click("choose the file of tables.steam")
    user.click("tables.steam.smooth")
    assert errors() == ""
    user.look("tank-typed")

    def meaning(scenario):
        sampled = scenario.sampled
        limits = [(each.text, each.penalty) for each in scenario.general.inequalities]
        return (
            sampled.delays,
            sampled.max_change,
            sampled.initial,
            sampled.duration,
            str(sampled.stage),
            limits,
        )

    typed, shipped = user.session.scenario, load_scenario("dead_time")
    assert meaning(typed) == meaning(shipped)
    assert value_at(typed, "rates", 60, 40, 50)[0] == pytest.approx(value_at(shipped, "rates", 60, 40, 50)[0])


def test_three_tunings_of_a_tank_that_was_typed_into_the_forms_outlast_the_window(
    open_window, cart_controller, tmp_path, monkeypatch
):
    def settling_times(user):
        return [user.number("T, from t = 50", "Settling time", column) for column in (0, 2, 3)]

    monkeypatch.setattr(time, "monotonic", lambda: 0.0)  # so a small budget asks for less work, and cuts nothing short
    (curve := tmp_path / "valve.csv").write_text("valve;steam\n0;0\n20;0,05\n40;0,16\n60;0,38\n80;0,72\n100;1\n")
    user = open_window(cart_controller)
    user.click_tool("automatic")
    type_the_heated_tank(user, curve)
    user.show_tab(user.window.problem.tabs, "Settings")
    for key, value in TANK_SETTINGS.items():
        user.type(f"design.{key}", str(value))
    user.experiment(start="38, 32", duration="700", setpoints__wanted="32 + 10*step(t - 50)", setpoints__inlet="20")
    for weight in ("0.01", "1", "10"):
        user.show_tab(user.window.problem.tabs, "Problem")
        user.type("cost.stage", f"(T - wanted)^2 + {weight}*change(valve)^2")
        user.click_tool("design")
        user.wait()
        user.click_tool("keep")
    user.wait()
    user.look("tank-kept")
    slow, quick, between = times = settling_times(user)
    assert quick < between < slow
    user.look("tank-compared")
    user.will(ENTER, tmp_path / "tank")
    assert user.window.close()

    curve.unlink()
    monkeypatch.setenv("SEPARATRIX_SETTINGS", str(tmp_path / "another machine"))
    monkeypatch.setattr("separatrix.engine.design", None, raising=False)
    again = open_window(str(tmp_path / "tank.separatrix"))
    assert len(again.session.kept.designs) == 3 and not again.session.stale and not again.window.isWindowModified()
    assert settling_times(again) == times
    again.look("tank-reopened")


def test_a_newcomer_plays_the_kite_and_reads_how_good_its_law_is(open_window, cart_controller):
    def choose_the_kite(gallery):
        (item,) = gallery.list.findItems("Towing kite", Qt.MatchFlag.MatchRecursive)
        gallery.list.setCurrentItem(item)
        QTest.keyClick(gallery.list, Qt.Key.Key_Return)

    user = open_window(cart_controller)
    if not IN_FULL:
        saved = load_controller(Path(__file__).with_name("kite.json"))
        DesignStore(settings_folder() / "designs").add(saved, problem_of(scenarios.text("kite")))
    user.will(choose_the_kite)
    user.click_tool("gallery")
    user.wait()
    user.look("kite-opened")
    (left, right), elevation = user.plane.chart.vb.viewRange()[0], user.explorer.current.main.x[:, 0]
    assert left < elevation.min() < 0.5 and elevation.max() < right
    QTest.keyClick(user.find("Time"), Qt.Key.Key_End)  # it opens playing
    user.window.explore.view.play.trigger()
    user.watch(1)
    playback, plots = user.explorer.playback, user.window.explore.time_plots
    user.wait(lambda: any(points[0, 0] == playback.time for points, _ in plots.strips[0].sketch.figures))
    assert playback.playing and 0 < playback.time < 30 and plots.strips[0].caption.text == "height"

    assert "Verification passed" in user.window.status.state.text() and "online MPC" in user.texts()
    assert re.fullmatch(r"[−+][\d.]+ %", user.cell("Extra cost"))
    user.show_tab(user.window.explore.side, "Report")
    read = user.texts(user.window.explore.report)
    assert 0 == read.index("Does it work") < read.index("How close to optimal") < read.index("What to watch")
    user.look("kite-report")
