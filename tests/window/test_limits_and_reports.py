"""Limits in the plots, and reports of every kind."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from window_plants import CART_AT_A_WALL

from separatrix.app.exploration.contenders import DESIGNED, LQR
from separatrix.app.exploration.failures import Failure, failures
from separatrix.app.exploration.layers import Layer
from separatrix.app.exploration.races import state_at
from separatrix.controllers import load_controller
from separatrix.engine import design, parse_scenario, restore

SAMPLES = Path(__file__).parents[1] / "controllers" / "samples"


@pytest.fixture(scope="module")
def wall_controller(tmp_path_factory):
    path = tmp_path_factory.mktemp("wall") / "wall.json"
    design(parse_scenario(CART_AT_A_WALL)).controller.save(path)
    return str(path)


def texts_of_report_and_fit(user):
    user.show_tab(user.window.explore.side, "Report")
    report = user.texts(user.window.explore.report)
    user.click_tool("diagnostics")
    for title in ("Curves", "Coefficients", "Fit"):
        user.show_tab(user.window.diagnostics.tabs, title)
        user.window.grab()
    return report, user.texts(user.window.diagnostics)


def test_limits_are_drawn_and_a_run_that_breaks_one_is_marked(open_window, wall_controller):
    user = open_window(wall_controller)
    user.plane.zoom(0.5)
    user.type("Exact start", "0.9, 0.9", enter=True)
    user.wait()
    assert user.sees("vermilion", [(1, -1.5), (1, 1.5), (-0.6, -1.6), (-1.6, -0.6)]) == 1
    drawing = user.plane.backdrop.drawings[Layer.LIMITS]
    x, v = np.meshgrid(*(np.linspace(*ends, len(drawing.image)) for ends in np.reshape(drawing.bounds, (2, 2))))
    assert np.mean(drawing.image == ((x > 1) | (x < -2) | (x + v < -2.2))) > 0.99

    race = user.explorer.current
    assert user.cell("Ended") == user.cell("LQR ended") == "broke a limit"
    assert "Broke the limit x <= 1" in user.texts(user.plane)
    for contender in (DESIGNED, LQR):
        assert state_at(race.runs[contender], race.breaches[contender])[0] == pytest.approx(1, abs=0.01)
    levels = [points[0, 1] for points, stroke in user.window.explore.time_plots.strips[0].lines.figures[1:3]]
    assert levels == [-2, 1]


def test_starts_with_no_way_are_drawn_and_can_be_simulated(open_window, wall_controller):
    user = open_window(wall_controller)
    report = user.session.design.report
    assert user.plane.backdrop.drawings[Layer.FAILURES].lines[0].tolist() == list(map(list, report.no_way_starts))
    user.show_tab(user.window.explore.side, "Report")
    shown = user.texts(user.window.explore.report)
    places = [shown.index(text) for text in (report.verdict, *report.shortfalls, *report.findings, *report.remarks)]
    assert places == sorted(places) and "x = 0, v = 0, u = 0" in shown
    user.click("Starts with no way")
    x, v = np.array([start.state for start in user.explorer.starts]).T
    assert (x + v * abs(v) / 2 > 0.9).all()


def test_failed_starts_are_told_apart_only_where_the_report_does():
    report, lost, stuck = restore(load_controller(SAMPLES / "format-1-local.json")).report, (1.0, 1.0), (2.0, 2.0)
    old = replace(report, starts=report.controller.settled + 3, failed_starts=(lost, stuck))
    assert failures(old) == {Failure.UNEXPLAINED: ((lost, stuck), 3)}
    new = replace(old, lost=1, marginal=1, no_way=1, lost_starts=(lost,), no_way_starts=(stuck,))
    assert failures(new) == {Failure.LOST: ((lost,), 1), Failure.NO_WAY: ((stuck,), 2)}


def test_a_report_of_format_1_reads_well(open_window):
    report, _ = texts_of_report_and_fit(open_window(str(SAMPLES / "format-1-polynomial.json")))
    assert report.startswith("✓ Verification passed.\n") and "None" not in report and "Hamilton–Jacobi" in report


def test_a_networks_loose_costate_is_explained(open_window):
    report, fit = texts_of_report_and_fit(open_window(str(SAMPLES / "format-2-network.json")))
    assert "The initial state (1.5, 0) works" in report
    assert "no input feels" in report and "no input feels" in fit


def test_lqr_delivered_without_curves_is_called_so(open_window, wall_controller, tmp_path):
    user = open_window(wall_controller)
    result = user.session.design
    evidence = result.controller.evidence | {"curves": []}
    replace(result.lqr, report=result.controller.report, evidence=evidence).save(tmp_path / "lqr.json")
    user.window.files.open(str(tmp_path / "lqr.json"))
    user.wait()
    report, fit = texts_of_report_and_fit(user)
    assert "LQR, clipped" in report and "no curves" in fit
