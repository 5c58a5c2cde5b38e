"""The Report tab and the Diagnostics page, for designs of every kind."""

import re
from dataclasses import replace

import numpy as np
import pytest
from PySide6.QtCore import Qt
from support.paths import CONTROLLER_SAMPLES
from support.small_plants import BRIEFLY, DOUBLE_INTEGRATOR

from separatrix.app.exploration.kept import KeptDesign
from separatrix.app.exploration.layers import Layer
from separatrix.app.exploration.plane import cell_middles
from separatrix.app.window.diagnostics.page import STEPS
from separatrix.controllers.verdict import with_digest
from separatrix.engine.basics.suggestions import Suggestion
from separatrix.engine.verification.trial import no_trial
from separatrix.engine.verification.wording import good_news


def texts_of_report_and_fit(user):
    user.show_tab(user.window.explore.side, "Report")
    report = user.texts(user.window.explore.report)
    user.click_tool("diagnostics")
    for title in ("3. Curves", "Formula", "4. Fit"):
        user.show_tab(user.window.diagnostics.tabs, title)
        user.wait(lambda: not user.window.diagnostics.busy)
        user.window.grab()
    return report, user.texts(user.window.diagnostics)


def test_infeasible_starts_are_drawn_and_can_be_simulated(cart_at_a_wall):
    user = cart_at_a_wall
    report = user.session.design.report
    assert user.plane.backdrop.drawings[Layer.FAILURES].lines[0].tolist() == list(map(list, report.infeasible_starts))
    user.show_tab(user.window.explore.side, "Report")
    shown = user.texts(user.window.explore.report)
    _margins, rate, *others = report.remarks
    parts = (*report.opening(), "On hardware", rate, "Margins at the target", "Remarks", *others, *report.findings)
    places = [shown.index(text) for text in parts]
    assert shown.count("Margins at the target") == 1
    assert places == sorted(places) and "x = 0, v = 0, u = 0" in shown
    user.click("Infeasible runs")
    x, v = np.array([start.state for start in user.explorer.starts]).T
    assert (x + v * abs(v) / 2 > 0.9).all()


def test_the_shading_agrees_with_the_runs(cart_at_a_wall):
    user, design = cart_at_a_wall, cart_at_a_wall.session.design
    drawing = user.plane.backdrop.drawings[Layer.COVERAGE]
    states = cell_middles(drawing.bounds, *drawing.image.shape)
    open_question = (np.abs(states).max(axis=1) <= 1) & ~design.controller.covers(states)
    states, clear = states[open_question], drawing.image.ravel()[open_question] > 0
    settles = np.array([outcome.value == "settled" for outcome in design.loop.costs(states)[1]])
    x, v = states.T
    stop = np.maximum(x, x + v * abs(v) / 2)  # under full braking, with the wall at 1
    assert (clear == settles).all() and settles[stop < 0.98].all() and not settles[stop > 1.02].any()
    for start, warned in ((states[settles][0], False), (states[~settles][0], True)):
        user.explorer.launch([tuple(start.tolist())])
        user.wait()
        assert ("the law extrapolates here" in user.texts(user.plane)) == warned


def test_a_report_of_format_1_reads_well(open_window):
    report, _ = texts_of_report_and_fit(open_window(str(CONTROLLER_SAMPLES / "format-1-polynomial.json")))
    assert report.startswith("Does it work?\n✓ Yes. Verification passed: all 104 test runs reach the target.\n")
    assert "None" not in report and "Hamilton–Jacobi" in report


def test_a_networks_loose_costate_is_explained(open_window):
    report, fit = texts_of_report_and_fit(open_window(str(CONTROLLER_SAMPLES / "format-2-network.json")))
    assert "The initial state (1.5, 0) works" in report
    assert "no input feels" in report and "no input feels" in fit and "thinned" in fit


def test_lqr_delivered_without_curves_is_called_so(cart_at_a_wall, tmp_path):
    user = cart_at_a_wall
    result = user.session.design
    evidence = result.controller.evidence | {"curves": []}
    with_digest(replace(result.lqr, report=result.controller.report, evidence=evidence)).save(tmp_path / "lqr.json")
    user.window.files.open(str(tmp_path / "lqr.json"))
    user.wait()
    report, fit = texts_of_report_and_fit(user)
    assert "LQR, clipped" in report and "no curves" in fit


def test_the_report_shows_the_margins_of_the_loop(cart):
    cart.show_tab(cart.window.explore.side, "Report")
    margins, crossover = cart.find("Margins at the target").model(), np.sqrt((3 + 13**0.5) / 2)
    assert float(margins.index(0, 2).data()) == pytest.approx(np.arctan(3**0.5 * crossover) / crossover, rel=0.02)


def test_every_diagnostic_is_shown_and_the_window_fits_a_small_screen(cart):
    cart.click_tool("diagnostics")
    tabs = cart.window.diagnostics.tabs
    for title in (*STEPS, "Formula"):
        cart.show_tab(tabs, title)
        cart.wait(lambda: not cart.window.diagnostics.busy)
        assert title == "Formula" or cart.window.diagnostics.canvas.charts[0].vb.width() > 100
        cart.window.grab()
    assert cart.window.minimumSizeHint().width() <= 1024 and cart.window.minimumSizeHint().height() <= 680


def test_the_extension_methods_are_compared_in_the_window(open_window, scenario_file):
    user = open_window(scenario_file(DOUBLE_INTEGRATOR.replace("u/m", "u/m + sin(x1)") + BRIEFLY))
    user.click_tool("diagnostics")
    user.show_tab(user.window.diagnostics.tabs, "Paper's Figures")
    page = user.window.diagnostics.lasting["Paper's Figures"]
    page.views.setCurrentIndex(3)
    user.click(page.button)
    user.wait()
    methods = user.find("Extension methods").model()
    names = [methods.headerData(row, Qt.Orientation.Vertical) for row in range(methods.rowCount())]
    assert "Störmer–Verlet" in names


def test_the_report_gives_each_figure_and_each_piece_of_advice_once(cart):
    design, rows = cart.session.design, np.ones(1)
    performance = replace(design.report.controller, median=0.001, p95=0.0172, worst=0.5)
    headline = good_news(replace(no_trial(2), costs=rows, starts=rows), performance, 1.0, None, False)
    longer = [Suggestion.of(f"time_budget = {each}", {("design", "time_budget"): each}) for each in (60, 15)]
    report = replace(design.report, controller=performance, headline=headline, suggestions=tuple(longer))
    report = replace(report, shortfalls=("It is slow. Try time_budget = 60.",))
    cart.session.go_back_to(KeptDesign("", 0, replace(design, report=report), design.scenario.text))
    cart.show_tab(cart.window.explore.side, "Report")
    shown = cart.texts(cart.window.explore.report)
    in_headline, in_table = re.findall(r"0\.01[78] %", shown)
    assert in_headline == in_table and shown.count("time_budget") == 1
