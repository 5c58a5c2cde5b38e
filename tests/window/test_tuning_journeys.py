"""An engineer's three questions, asked through the real widgets: will it hold, is it in limits, which is better?"""

import tomllib

import numpy as np
import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QMessageBox
from scipy.optimize import brentq

from separatrix import scenarios
from separatrix.app.exploration.layers import Layer
from separatrix.app.exploration.variants import DESIGNED, LQR
from separatrix.app.window.plots.strip import ESTIMATE

Button = QMessageBox.StandardButton
LEFT = Qt.MouseButton.LeftButton
QUICKLY = '[design]\nlaw = "polynomial"\ncurves = 12\nverification_starts = 4\n'


def test_a_tank_from_scratch_follows_a_step_and_shows_what_a_leak_does(open_window, cart_controller, tmp_path):
    user = open_window(cart_controller)
    user.click_tool("automatic")
    user.click_tool("new")
    user.type("name", "Tank")
    user.click("remove states.x2")
    user.type("name of states.x1", "h", enter=True)
    user.type("name of inputs.u", "q", enter=True)
    user.click("Add a set-point")
    user.type("name of setpoints.r1", "level", enter=True)
    for name, text in {
        "states.h.rate": "(q - c*sqrt(h))/area",
        "low end of states.h.range": "0.2",
        "high end of states.h.range": "2",
        "states.h.target": "level",
        "setpoints.level.value": "1",
        "low end of setpoints.level.range": "0.6",
        "high end of setpoints.level.range": "1.6",
        "cost.running": "(h - level)^2 + (q - target(q))^2",
    }.items():
        user.type(name, text)
    user.wait()
    user.look("tank-errors")
    user.fix("adding c, area as parameters")
    user.type("parameters.c", "0.5")
    user.wait()
    assert user.find("inputs.q.target").placeholderText() == "0.5"
    user.look("tank-plant")
    user.show_tab(user.window.problem.tabs, "Settings")
    user.type("design.verification_starts", "6")
    user.type("design.accuracy", "2")
    user.click_tool("design")
    user.wait()
    design = user.session.design
    assert design.report.passed

    user.experiment(duration="40", setpoints__level="1 + 0.44*step(t - 2)", loads__h="-0.1*step(t - 20)")
    user.type("Name of the experiment", "step and leak", enter=True)
    user.wait()
    assert user.session.design is design and not user.session.stale
    assert user.cell("Ended") == "steady offset" and "Not verified" in user.window.status.state.text()
    user.look("tank-leak")
    level = brentq(lambda h: design.controller([h], [1.44])[0] - 0.5 * np.sqrt(h) - 0.1, 1, 1.44)
    assert user.number("h, from t = 20", "Steady error") == pytest.approx(level - 1.44, rel=0.01)
    assert user.figure("h, from t = 2", "Steady error") == "0"
    assert user.figure("h, from t = 2", "Steady error", 1) == "0"  # LQR hears of the set-point too
    pole = np.hypot(1, 0.25 / 1.2)  # of the LQR at the new level
    assert user.number("h, from t = 2", "Settling time") == pytest.approx(np.log(50) / pole, rel=0.05)

    user.show_tab(user.window.problem.tabs, "Problem")
    user.type("hardware.sample_time", "100ms")
    user.click("no offset in states.h")
    user.click_tool("design")
    user.wait()
    assert user.cell("Ended") == "settled" and user.figure("h, from t = 20", "Steady error") == "0"
    user.look("tank-no-offset")
    user.will(tmp_path / "tank.toml")
    user.press("Ctrl+S")
    saved = tomllib.loads((tmp_path / "tank.toml").read_text())
    assert saved["hardware"] == {"sample_time": 0.1, "offset_free": ["h"]}
    assert saved["experiments"]["step and leak"]["loads"] == {"h": "-0.1*step(t - 20)"}

    user.choose("Experiment on show", "Nominal")
    user.type("Initial condition", "0.4", enter=True)
    user.wait()
    user.explorer.playback.seek(0.5)
    user.click("Play or pause")
    began, slider = user.explorer.playback.time, user.find("Set-point level")
    handle = QPoint(round(6 + 0.4 * (slider.width() - 12)), slider.height() // 2)
    QTest.mousePress(slider, LEFT, pos=handle)
    QTest.mouseMove(slider, QPoint(slider.width(), handle.y()))
    QTest.mouseRelease(slider, LEFT, pos=QPoint(slider.width(), handle.y()))
    assert user.explorer.playback.playing and user.explorer.playback.time == pytest.approx(began, rel=0.01)
    user.wait()
    run = user.explorer.current.main
    assert set(run.setpoints[run.t < 0.99 * began, 0]) == {1} and run.x[-1, 0] == pytest.approx(1.6, abs=1e-3)
    (estimate,) = [line for line, style in user.window.explore.time_plots.strips[0].lines.figures if style == ESTIMATE]
    assert np.nanmax(estimate[:, 1]) == pytest.approx(1.6, abs=1e-3)
    user.look("tank-dragged")
    user.click("Keep these moves as an experiment")
    user.wait()
    assert user.explorer.experiments.name and user.explorer.current.main.cost == pytest.approx(run.cost)


def test_buck_keeps_the_current_limit_that_lqr_breaks(open_window, scenario_file, tmp_path):
    user = open_window(scenario_file(scenarios.text("buck") + QUICKLY + "degree = 3\naccuracy = 20"))
    assert user.explorer.current.start == (0, 0) and user.plane.backdrop.drawings[Layer.LIMITS].image.any()
    assert (user.cell("Ended"), user.cell("LQR ended")) == ("settled", "broke a limit")
    plots = user.window.explore.time_plots
    view, runs = plots.strips[0].vb, user.explorer.current.runs
    QTest.mouseMove(plots.viewport(), plots.mapFromScene(view.sceneBoundingRect().center()) - QPoint(70, 0))
    user.wait()
    time, *currents = (
        float(text.removeprefix("t = ").replace("−", "-")) for text, _ in plots.strips[0].caption.readings
    )
    assert currents == pytest.approx([np.interp(time, run.t, run.x[:, 0]) for run in runs.values()], rel=0.01)
    user.look("buck-cursor")

    peak = user.session.scenario.constraints[-1].text
    for column, variant in enumerate((DESIGNED, LQR)):
        i, v = runs[variant].x.T
        room = 3 - (i + 0.8 * (6 - v) / (2 * 30e3 * 47e-6)).max()
        assert user.number("Margin to each limit", peak, column) == pytest.approx(room, rel=0.01, abs=1e-5)
        assert (room > -0.01) == (variant == DESIGNED)
    user.look("buck-response")

    user.experiment(start="i = 0.8", duration="20ms", parameters__iout="iout + 0.3*step(t - 0.005)")
    assert user.number("i (A), from t = 0.005", "Steady error") == pytest.approx(0.3, rel=0.01)
    user.look("buck-load")
    user.will(tmp_path / "buck.html")
    user.pick(user.window.exports, "Report")
    user.wait()
    page = (tmp_path / "buck.html").read_text(encoding="utf-8")
    assert user.session.design.report.opening().works in page and "iout = iout + 0.3*step(t - 0.005)" in page


def test_two_tunings_of_the_quadrotor_are_compared_and_the_first_restored(open_window, scenario_file):
    text = scenarios.text("planar_quadrotor").replace("[-2, 2]", "[-0.5, 0.5]")
    user = open_window(scenario_file(text + QUICKLY + "degree = 2"))
    first, cost = user.session.design, user.find("cost.running").text()
    user.type("Initial condition", "0.4, 0.3, 0, 0, 0, 0", enter=True)
    user.click_tool("keep")
    user.wait()
    user.type("Name of Design 1", "Brisk", enter=True)
    user.type("cost.running", cost.replace("0.1*(d1", "5*(d1"))
    user.wait()
    second = user.session.design
    assert f"cost.running\nthen: {cost}\nnow: {cost.replace('0.1*', '5*')}" in user.texts(user.window.explore.designs)
    assert float(user.cell("Cost")) < float(user.cell("Brisk cost"))
    user.look("quadrotor-designs")
    assert user.number("y (m)", "Settling time", 2) < user.number("y (m)", "Settling time")
    user.look("quadrotor-response")
    user.click_tool("keep")
    user.wait()
    user.click("Overlay Brisk")
    user.wait()
    assert list(user.explorer.current.runs) == [DESIGNED, LQR]

    user.click("Go back to Brisk")
    user.wait()
    assert user.session.design is first and not user.session.stale and user.find("cost.running").text() == cost
    assert float(user.cell("Cost")) < float(user.cell("Design 2 cost"))
    user.show_tab(user.window.explore.side, "Time Plots")
    user.look("quadrotor-restored")
    user.press("Ctrl+Z")
    user.wait()
    assert user.session.design is second

    user.will(Button.Discard, Button.Discard)
    user.press("Ctrl+Q")
    assert not user.window.isVisible() and "“Brisk”, “Design 2”" in user.read[1]
