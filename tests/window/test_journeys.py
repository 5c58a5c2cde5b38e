"""Whole tasks, done through mouse and key events on the real window with the real engine."""

import runpy
import tomllib

import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QMessageBox
from scipy.integrate import solve_ivp
from support.small_plants import DOUBLE_INTEGRATOR

from separatrix.engine.basics.settings import Settings

Button = QMessageBox.StandardButton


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
    assert user.explorer.playback.playing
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
