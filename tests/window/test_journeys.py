"""Whole tasks, done through mouse and key events on the real window with the real engine."""

import dataclasses
import runpy
import subprocess
import sys
import tomllib
from pathlib import Path

import numpy as np
import pytest
from PySide6.QtCore import QMimeData, QPointF, Qt, QUrl
from PySide6.QtGui import QDragEnterEvent, QDropEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QMessageBox
from scipy.integrate import solve_ivp
from window_plants import BRIEFLY, DOUBLE_INTEGRATOR, cart_cost

from separatrix.app.window.safety import ErrorReporter
from separatrix.engine.basics.settings import Settings

Button = QMessageBox.StandardButton

# Enough curves that the design is still under way when the test interrupts it.
SLOW = DOUBLE_INTEGRATOR.replace("u/m", "u/m + x1^3") + '[design]\nplacement = "sphere"\ncurves = 5000\nstep = 1e-5\n'


def wait_for_curves(user):
    user.wait(lambda: user.session.designing and user.session.progress.stage.name == "EXTEND")


def test_a_click_on_the_first_screen_draws_its_trajectory_and_shows_its_cost(open_window):
    user = open_window()
    assert float(user.cell("Cost", 0)) == pytest.approx(20.62880, rel=0.005)
    assert float(user.cell("LQR cost", 0)) == pytest.approx(51.9296, rel=1e-4)
    assert float(user.cell("Optimal", 0)) == pytest.approx(20.62880, rel=1e-4)

    def closed_loop(_, y):
        (x1, x2), u = y[:2], user.session.design.controller(y[:2])
        return [np.exp(x2) - 1 + u[0], -(x1 + x1**3 / 3) + u[1], (x1**2 + x2**2 + u @ u) / 2]

    def follow(start):
        return solve_ivp(closed_loop, (0, 15), [*start, 0], rtol=1e-8, atol=1e-10, dense_output=True).sol

    times = np.linspace(0.05, 0.6, 20)
    assert user.sees("blue", follow((-3, -3))(times)[:2].T) < 0.3
    user.click_plane((-3, -3))
    user.wait()
    assert user.explorer.playback.playing or user.explorer.playback.share == 1
    QTest.keyClick(user.find("Time"), Qt.Key.Key_End)
    start = user.explorer.current.start
    assert start == pytest.approx((-3, -3), abs=0.05)
    assert user.sees("blue", follow(start)(times)[:2].T) == 1
    assert float(user.cell("Cost")) == pytest.approx(follow(start)(15)[2], rel=1e-4)
    assert user.cell("Ended") == "settled"

    assert user.session.scenario.settings == Settings()
    user.window.resize(1024, 700)
    user.click_tool("recipe")
    user.wait()
    assert user.window.commands.tool_bar.widgetForAction(user.window.commands.named["diagnostics"]).isVisible()
    assert user.session.design.settings.curves == 200 and user.window.commands.named["recipe"].isChecked()


def test_from_a_new_plant_to_an_exported_controller(open_window, scenario_file, tmp_path):
    user = open_window(scenario_file(DOUBLE_INTEGRATOR))
    user.click_tool("automatic")
    user.click_tool("new")
    user.type("name", "Exact")
    user.click("remove states.x2")
    user.type("name of states.x1", "y", enter=True)
    user.click("Add a parameter")
    user.type("name of parameters.k1", "a", enter=True)
    user.type("parameters.a", "0.5")
    user.type("states.y.rate", "a*y^3 + u")
    user.type("cost.running", "y^2 + u^2")
    user.click_tool("design")
    user.wait()
    assert "Verification passed" in user.window.status.state.text()

    user.click_plane((0.5, 0.8))
    user.wait()
    start, cost = user.explorer.current.start, user.cell("Cost")
    user.will(tmp_path / "exact")
    user.press("Ctrl+S")
    assert tomllib.loads((tmp_path / "exact.toml").read_text())["simulation"]["starts"] == [list(start)]
    assert not user.window.isWindowModified()

    user.press("Ctrl+N")
    user.pick(user.window.files.recent_menu, "exact.toml")
    user.wait()
    assert (user.explorer.current.start, user.cell("Cost")) == (start, cost)

    user.will(tmp_path / "law.py", Button.Ok)
    user.pick(user.window.exports, "Python")
    control = runpy.run_path(tmp_path / "law.py")["control"]
    y = 0.8  # the Hamilton–Jacobi equation of one state is a quadratic
    assert control([y])[0] == pytest.approx(-0.5 * y**3 - y * np.sqrt(0.25 * y**4 + 1), rel=0.03)


def test_a_typo_is_shown_at_its_field_and_can_be_mended(open_window, scenario_file):
    user = open_window(scenario_file(DOUBLE_INTEGRATOR + BRIEFLY))
    user.type("states.x2.rate", "u/m - sin(xx1)")
    user.wait()
    field = user.find("states.x2.rate")
    assert field.property("invalid") and not user.find("states.x1.rate").property("invalid")
    assert [selection.cursor.selectedText() for selection in field.extraSelections()] == ["xx1"]
    assert "xx1" in field.toolTip() and "xx1" in user.texts(user.window.problem.errors)
    assert "Stale" in user.texts(user.plane)

    for key in (Qt.Key.Key_Left, Qt.Key.Key_Left, Qt.Key.Key_Backspace):
        QTest.keyClick(field, key)
    user.wait()
    assert not field.property("invalid")
    assert "xx1" not in user.texts() and "Stale" not in user.texts()
    assert "sin(x1)" in user.session.design.scenario.text


def test_undo_in_a_field_restores_the_problem_and_the_design_is_current_again(open_window, scenario_file):
    user = open_window(scenario_file(DOUBLE_INTEGRATOR))
    design = user.session.design
    user.click_tool("automatic")
    user.type("parameters.m", "25")
    assert user.session.stale
    user.wait()
    user.press("Ctrl+Z")
    user.wait()
    assert user.find("parameters.m").text() == "1"
    assert user.session.design is design and not user.session.stale and not user.window.isWindowModified()


def test_text_that_is_not_toml_opens_and_can_be_mended(open_window, scenario_file):
    user = open_window(scenario_file(DOUBLE_INTEGRATOR.rstrip('"\n')))
    assert "not valid TOML" in user.texts(user.window.problem)
    editor = user.find("Scenario text")
    QTest.keyClick(editor, Qt.Key.Key_End, Qt.KeyboardModifier.ControlModifier)
    QTest.keyClicks(editor, '"')
    user.wait()
    assert user.session.design.report.passed


def test_a_refusal_by_the_design_is_shown_too(open_window, scenario_file):
    user = open_window(scenario_file(DOUBLE_INTEGRATOR.replace('rate = "x2"', 'rate = "x1"')))
    assert user.session.design is None
    assert "x1" in user.session.error.reason and user.session.error.reason in user.texts(user.window.problem)


def test_cancelling_clicking_and_reloading_during_a_design(open_window, scenario_file):
    user = open_window(scenario_file(SLOW), wait=False)
    wait_for_curves(user)
    assert "Extending" in user.window.status.state.text() and user.window.status.progress.isVisible()
    user.click_plane((0.5, 0.5))
    user.click(user.window.status.cancel)
    user.wait()
    assert user.session.design is None and user.cell("Cost") == ""

    user.press("F5")
    wait_for_curves(user)
    scenario_file(DOUBLE_INTEGRATOR)
    user.will(Button.Discard)
    user.press("Ctrl+Shift+R")
    user.wait()
    assert user.session.design.scenario.text == DOUBLE_INTEGRATOR and not user.explorer.starts


def test_closing_during_a_design_asks_about_unsaved_work_and_stops_the_worker(open_window, scenario_file):
    path = scenario_file(SLOW)
    user = open_window(path, wait=False)
    wait_for_curves(user)
    user.type("name", "Renamed")
    user.will(Button.Cancel)
    user.press("Ctrl+Q")
    assert user.window.isVisible() and user.session.designing
    user.will(Button.Save)
    user.press("Ctrl+Q")
    assert not user.window.isVisible() and user.window.wait_for_workers(30)
    assert user.session.design is None
    assert Path(path).read_text() == "format = 1\n" + SLOW.replace('"Cart"', '"Renamed"')


def test_a_dropped_controller_file_restores_its_design_and_starts(open_window, scenario_file, tmp_path, monkeypatch):
    user = open_window(scenario_file(DOUBLE_INTEGRATOR))
    user.type("Exact start", "1/2, -0.25", enter=True)
    user.will(tmp_path / "cart.json")
    user.press("Ctrl+E")

    monkeypatch.setattr("separatrix.engine.design", None, raising=False)  # restoring must not design
    data, copy = QMimeData(), Qt.DropAction.CopyAction
    data.setUrls([QUrl.fromLocalFile(tmp_path / "cart.json")])
    held = (data, Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier)
    user.will(Button.Discard)
    QApplication.sendEvent(user.window, QDragEnterEvent(QPointF(9, 9), copy, *held))
    QApplication.sendEvent(user.window, QDropEvent(QPointF(9, 9), copy, *held))
    user.wait(lambda: user.session.document.path is None)
    user.wait()
    assert not user.session.stale
    assert float(user.cell("Cost")) == pytest.approx(cart_cost((0.5, -0.25)), rel=1e-4)


def test_files_that_cannot_be_read_or_written_lose_nothing(open_window, scenario_file, tmp_path):
    user = open_window(scenario_file(DOUBLE_INTEGRATOR))
    user.will(scenario_file('{"format": 1, "na', "cut.json"), Button.Ok)
    user.press("Ctrl+O")
    assert "cut.json" in user.read[-1] and user.session.design is not None

    user.type("name", "Changed")
    user.session.document.path = tmp_path / "plant.toml" / "beneath a file.toml"
    user.will(Button.Ok)
    user.press("Ctrl+S")
    assert "not saved" in user.read[-1] and user.window.isWindowModified()


def test_the_gallery_opens_a_shipped_scenario(open_window, scenario_file):
    def choose_the_next(gallery):
        QTest.keyClick(gallery.list, Qt.Key.Key_Down)
        chosen.append(gallery.list.currentItem().text(0))
        QTest.keyClick(gallery.list, Qt.Key.Key_Return)

    user, chosen = open_window(scenario_file(DOUBLE_INTEGRATOR)), []
    user.will(choose_the_next)
    user.click_tool("gallery")
    assert [user.find("name").text()] == chosen != ["Cart"]


def test_an_unexpected_exception_shows_a_message_and_keeps_the_work(open_window, scenario_file, tmp_path, monkeypatch):
    def broken(*_, **__):
        raise ZeroDivisionError("deep inside")

    user = open_window(scenario_file(DOUBLE_INTEGRATOR))
    monkeypatch.setattr(sys, "excepthook", ErrorReporter(user.window, user.session.document).report)
    monkeypatch.setattr("separatrix.engine.design", broken, raising=False)
    user.will(Button.Ok)
    user.type("parameters.m", "7")
    user.wait(lambda: bool(user.read))
    assert "deep inside" in user.read[0]
    assert user.window.isVisible() and user.session.stale and not user.session.designing
    (copy,) = (tmp_path / "settings").rglob("*.toml")
    assert "m = 7  # kilograms" in copy.read_text()


def test_the_layout_is_remembered(open_window, scenario_file):
    first = open_window(scenario_file(DOUBLE_INTEGRATOR))
    first.window.centralWidget().moveSplitter(420, 1)
    first.pick(first.window.explore.view.layer_menu, "Nullclines")
    first.press("F10")
    first.window.close()
    second = open_window(scenario_file(DOUBLE_INTEGRATOR))
    assert second.window.problem.width() == 420 and not second.window.explore.side.isVisible()
    assert "NULLCLINES" in second.window.explore.view.layer_menu.chosen()


def test_a_home_folder_that_cannot_be_written_does_no_harm(open_window, scenario_file, tmp_path):
    (tmp_path / "settings").write_text("a file where the folder should be")
    user = open_window(scenario_file(DOUBLE_INTEGRATOR))
    assert [path.name for path in user.window.preferences.recent] == ["plant.toml"]
    assert user.session.design is not None and user.window.close()


def test_the_window_is_up_before_the_heavy_libraries_are_imported(tmp_path, monkeypatch):
    monkeypatch.setenv("SEPARATRIX_SETTINGS", str(tmp_path))
    program = """
import os, sys
from separatrix.app.window import launch
def start(window, path):
    print(window.isVisible(), [name for name in ("numba", "casadi", "control", "scipy") if name in sys.modules])
    window.close()
launch.MainWindow.start = start
sys.exit(launch.run_window(None))
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, timeout=120)
    assert (done.stdout.strip(), done.returncode) == ("True []", 0), done.stderr


def test_the_forms_write_limits_weights_and_settings(open_window, scenario_file):
    user = open_window(scenario_file(DOUBLE_INTEGRATOR))
    user.click_tool("automatic")
    user.type("high end of inputs.u.limits", "5*m")
    user.choose("Form of the cost", "Weights Q, R")
    user.type("cost.Q", "2, 1; 1, 3")
    user.type("name of states.x1", "x2")
    assert "already something called x2" in user.texts()
    user.type("name of states.x1", "gap", enter=True)
    user.choose("Form of the cost", "Formula")
    assert user.find("cost.running").text() == "2*gap^2 + gap*x2 + x2*gap + 3*x2^2 + u^2"

    user.show_tab(user.window.problem.tabs, "Settings")
    assert all(user.find(f"design.{setting.name}") for setting in dataclasses.fields(Settings))
    assert user.find("design.radius").placeholderText() == f"auto: {user.session.design.settings.radius:.4g}"
    user.choose("design.integrator", "Gauss, order 6")
    user.wait()
    scenario = user.session.scenario
    assert (scenario.inputs[0].low, scenario.inputs[0].high, scenario.settings.integrator) == (-np.inf, 5, "gauss6")
