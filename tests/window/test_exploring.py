"""The phase plane and the panels around it."""

import csv
from xml.etree import ElementTree

import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtGui import QImage, QTextDocument
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QMessageBox, QTableView
from scipy.linalg import solve_continuous_lyapunov
from window_plants import BRIEFLY, CHAIN, DOUBLE_INTEGRATOR, WEAK_MOTOR, cart_cost

from separatrix.app.exploration.contenders import DESIGNED, LQR
from separatrix.app.exploration.layers import Layer
from separatrix.app.window.theme import THEME
from separatrix.controllers.exports import FORMATS
from separatrix.engine import Cancelled, Progress, Stage, load_scenario


def test_the_trajectory_follows_a_dragged_start_and_the_drag_is_one_step_to_undo(cart):
    cart.type("Exact start", "0.5, 0.5", enter=True)
    cart.wait()
    cart.drag((0.5, 0.5), (-0.8, 0.3), release=False)
    cart.wait()
    dragged = cart.explorer.current.start
    assert dragged == pytest.approx((-0.8, 0.3), abs=0.02)
    assert cart.sees("blue", cart.explorer.current.runs[DESIGNED].x[5:25]) > 0.7
    cart.release((-0.8, 0.3))
    cart.wait()
    assert float(cart.cell("Cost")) == pytest.approx(cart_cost(dragged), rel=1e-4)
    cart.press("Ctrl+Z")
    assert [start.state for start in cart.explorer.starts] == [(0.5, 0.5)]


def test_dragging_elsewhere_pans_and_adds_no_start(cart):
    cart.drag((0, 0.5), (0.5, 0.5))
    assert cart.plane.chart.vb.viewRect().center().x() == pytest.approx(-0.5, abs=0.02)
    assert not cart.explorer.starts


def test_a_grid_is_launched_and_starts_are_selected_required_and_deleted(cart):
    cart.pick(cart.window.explore.starts.grid_menu, "3 × 3")
    cart.wait()
    grid = [start.state for start in cart.explorer.starts]
    assert [float(cart.cell("Cost", row)) for row in range(9)] == pytest.approx(list(map(cart_cost, grid)), abs=1e-4)
    cart.click_plane(grid[0])
    cart.click_plane(grid[8], Qt.KeyboardModifier.ControlModifier)
    cart.plane.setFocus()
    cart.press("Del")
    assert [start.state for start in cart.explorer.starts] == grid[1:8]
    cart.click_plane(grid[2])
    cart.click("Required")
    cart.wait()
    assert cart.session.design.scenario.initial_states == (grid[2],)


def test_playback_pauses_and_follows_its_slider(cart):
    cart.click_plane((0.9, 0.9))
    playback = cart.explorer.playback
    cart.wait(lambda: playback.playing)
    cart.plane.setFocus()
    cart.press("Space")
    assert not playback.playing
    QTest.keyClick(cart.find("Time"), Qt.Key.Key_Home)
    QTest.keyClick(cart.find("Time"), Qt.Key.Key_PageUp)
    cart.wait()
    run = cart.explorer.current.runs[DESIGNED]
    assert playback.time == pytest.approx(0.1 * playback.duration)
    assert cart.sees("blue", run.x[run.t < playback.time][-5:]) == 1
    assert cart.sees("blue", run.x[run.t > 2 * playback.time][:5]) == 0


def test_the_horizontal_nullcline_of_a_velocity_is_drawn(cart):
    along = [(x1, 0.0) for x1 in (-0.9, -0.6, -0.3, 0.3, 0.6, 0.9)]
    assert cart.sees("purple", along) == 0
    cart.pick(cart.window.explore.view.layer_menu, "Nullclines")
    cart.wait()
    assert cart.sees("purple", along) == 1


def test_the_flow_the_contours_and_the_map_are_those_of_the_law(cart):
    for layer in ("Closed-loop flow", "Contours of V", "Map of the input u"):
        cart.pick(cart.window.explore.view.layer_menu, layer)
    cart.wait()
    drawings = cart.plane.backdrop.drawings
    for x1, x2, level in drawings[Layer.VALUE].labels:
        assert cart_cost((x1, x2)) == pytest.approx(float(level), rel=0.02)
    assert len(drawings[Layer.VALUE].labels) >= 5
    left, _, _, top = drawings[Layer.INPUT].bounds
    assert drawings[Layer.INPUT].image[-1, 0] == pytest.approx(-left - 3**0.5 * top, rel=0.02)
    tails, tips = (drawings[Layer.FLOW].lines[0][first::7] for first in (0, 1))
    x1, x2 = ((tails + tips) / 2).T
    heading = np.arctan2(*(tips - tails).T[::-1])
    assert np.cos(heading - np.arctan2(-x1 - 3**0.5 * x2, x2))[np.isfinite(heading)].min() > 0.9999


def test_a_kept_design_is_tried_on_the_next_problem(cart):
    cart.type("Exact start", "1, 0", enter=True)
    cart.click_tool("keep")
    cart.type("parameters.m", "3")
    cart.wait()
    K = np.array([[1, 3**0.5]])
    loop = np.array([[0, 1], [0, 0]]) - np.array([[0], [1 / 3]]) @ K
    kept_cost = solve_continuous_lyapunov(loop.T, -np.eye(2) - K.T @ K)[0, 0]
    assert float(cart.cell("Design 1 cost")) == pytest.approx(kept_cost, rel=1e-4)
    assert float(cart.cell("Cost")) == pytest.approx(7**0.5, rel=1e-4)

    cart.press("Ctrl+Z")
    cart.wait()
    cart.experiment(duration="60", parameters__m="3")
    assert float(cart.cell("Cost")) == pytest.approx(kept_cost, rel=1e-4)


def test_a_design_from_a_file_is_overlaid_and_needs_no_saving(cart, cart_controller):
    cart.type("parameters.m", "3")
    cart.experiment(start="1, 0")
    cart.will(cart_controller)
    cart.window.commands.named["compare"].trigger()
    cart.wait()
    cart.show_tab(cart.window.explore.side, "Designs")
    assert "parameters.m\nthen: 1\nnow: 3" in cart.texts(cart.window.explore.designs) and cart.cell("cart cost")
    cart.click("Go back to cart")
    cart.wait()
    assert float(cart.cell("Cost")) == pytest.approx(3**0.5, rel=1e-4) and cart.explorer.bench.name == "experiment1"
    cart.will(QMessageBox.StandardButton.Discard)
    assert cart.window.close() and len(cart.read) == 1


def test_dragging_an_experiments_start_edits_the_experiment_and_keeps_the_design(cart):
    design = cart.session.design
    cart.experiment(start="0.5, 0.5", loads__u="0.1")
    cart.drag((0.5, 0.5), (-0.5, 0.25))
    cart.wait()
    (experiment,) = cart.session.scenario.experiments.values()
    assert experiment.start == cart.explorer.current.start == pytest.approx((-0.5, 0.25), abs=0.02)
    assert cart.session.design is design and not cart.session.stale and not cart.session.scenario.starts
    assert cart.number("x1 (m)", "Steady error") == 0.1


def test_the_report_shows_the_margins_of_the_loop(cart):
    cart.show_tab(cart.window.explore.side, "Report")
    margins, crossover = cart.find("Margins at the target").model(), np.sqrt((3 + 13**0.5) / 2)
    assert float(margins.index(0, 2).data()) == pytest.approx(np.arctan(3**0.5 * crossover) / crossover, rel=0.02)


def test_sampling_holds_the_input_and_a_bad_sample_time_is_shown_at_its_field(cart):
    cart.type("Exact start", "1, 0", enter=True)
    cart.experiment(sample_time="-1")
    assert cart.find("experiments.experiment1.sample_time").property("invalid") and not cart.session.stale
    cart.experiment(sample_time="0.5")
    run = cart.explorer.current.runs[DESIGNED]
    assert run.u[run.t < 0.5] == pytest.approx(-1)


def test_a_third_state_is_held_by_its_slider_and_a_disturbance_drives_the_run(open_window, scenario_file):
    user = open_window(scenario_file(CHAIN))
    user.choose("Vertical axis", "c")
    QTest.keyClick(user.find("Slider for b"), Qt.Key.Key_End)
    user.click_plane((0.5, -1.5))
    user.wait()
    assert user.explorer.current.start == pytest.approx((0.5, 1, -1.5), abs=0.03)
    user.experiment(disturbances="sin(t)")
    run = user.explorer.current.runs[DESIGNED]
    assert run.w[:, 0] == pytest.approx(np.sin(run.t), abs=1e-6)


def test_where_the_plant_cannot_be_held_the_window_says_so(open_window, scenario_file):
    user = open_window(scenario_file(WEAK_MOTOR))
    user.click_plane((1, 2.5))
    user.wait()
    assert "outside the covered domain" in user.texts(user.plane)
    assert (user.cell("Cost"), user.cell("Ended")) == ("—", "escaped")

    user.pick(user.window.explore.view.layer_menu, "Map of where")
    user.show_tab(user.window.explore.side, "Report")
    assert "fell short" in user.texts(user.window.explore.report)
    user.click("Worst start")
    user.wait()
    assert user.explorer.current.start == user.session.design.report.controller.worst_start
    settling = user.plane.backdrop.drawings[Layer.SETTLING]
    x = np.linspace(*settling.bounds[2:], len(settling.image))
    assert set(settling.image[abs(x) < 0.9, 0]) == {3} and set(settling.image[abs(x) > 1.1, 0]) == {0}

    user.will(QMessageBox.StandardButton.No)
    user.press("Ctrl+E")
    assert "fell short" in user.read[-1]

    user.click_tool("automatic")
    user.pick(user.window.explore.view.layer_menu, "Map of where")
    user.fix("range")
    user.wait()
    (state,) = user.session.scenario.states
    assert -1 < state.low < -0.5 and 0.5 < state.high < 1 and not user.session.design.report.no_way


def test_runs_that_are_not_finite_leave_the_view_usable(open_window, scenario_file):
    user = open_window(scenario_file(DOUBLE_INTEGRATOR.replace("u/m", "u + sqrt(4 + x1) - 2") + BRIEFLY))
    view = user.plane.chart.vb.viewRect()
    user.type("Exact start", "0/0, 1", enter=True)
    assert user.find("Exact start").property("invalid") and not user.explorer.starts
    for start in ("-5, 0", "-3.9, -30", "1e300, 1e300"):
        user.type("Exact start", start, enter=True)
        user.wait()
        assert user.cell("Ended") in ("not finite", "escaped")
        user.window.grab()
    assert user.plane.chart.vb.viewRect() == view
    user.click_plane((0.5, 0.5))
    user.wait()
    assert user.cell("Ended") == "settled"


def test_markup_in_names_and_units_stays_text(open_window, scenario_file):
    text = DOUBLE_INTEGRATOR.replace('"Cart"', '"<b>Cart</b>"').replace('unit = "m"', 'unit = "<i>m</i>&amp;"')
    user = open_window(scenario_file(text))
    shown = QTextDocument()
    shown.setHtml(user.plane.chart.getAxis("bottom").labelString())
    assert shown.toPlainText().strip() == "x1 (<i>m</i>&amp;)"
    assert user.window.windowTitle().startswith("<b>Cart</b>")
    user.click_plane((0.5, 0.5))

    formats = []
    user.will(QMessageBox.StandardButton.Cancel)
    QApplication.instance().focusChanged.connect(
        watch := lambda *_: formats.extend(box.textFormat() for box in user.window.findChildren(QMessageBox))
    )
    user.press("Ctrl+N")
    QApplication.instance().focusChanged.disconnect(watch)
    assert "<b>Cart</b>" in user.read[-1] and set(formats) == {Qt.TextFormat.PlainText}


def test_trajectories_and_plots_are_exported(cart, tmp_path):
    cart.type("Exact start", "1, 0", enter=True)
    cart.wait()
    for entry, name in (("All traj", "runs.csv"), ("Phase plane", "plane.png"), ("Phase plane", "plane.svg")):
        cart.will(tmp_path / name)
        cart.pick(cart.window.exports, entry)
    with open(tmp_path / "runs.csv") as file:
        rows = [row for row in csv.DictReader(file) if row["controller"] == "This design"]
    assert (float(rows[0]["x1 (m)"]), float(rows[-1]["cost"])) == pytest.approx((1, 3**0.5))
    assert QImage(tmp_path / "plane.png").size() == cart.plane.size() * 2
    drawing = ElementTree.parse(tmp_path / "plane.svg")
    assert "x1 (m)" in "".join(drawing.getroot().itertext())
    assert THEME.colour("blue").name() in {node.get("stroke") for node in drawing.iter()}


def test_the_menu_offers_every_format_and_c_in_float(cart, tmp_path):
    cart.will(tmp_path / "law", QMessageBox.StandardButton.Ok)
    cart.pick(cart.window.exports, "C source and header, in float")
    assert "law_control(const float *x, float *u)" in (tmp_path / "law.h").read_text()
    offered = " ".join(action.text() for action in cart.window.exports.actions())
    assert all(f"({suffix})" in offered for suffix in (".json", *FORMATS))


def test_every_diagnostic_is_shown_and_the_window_fits_a_small_screen(cart):
    cart.click_tool("diagnostics")
    tabs = cart.window.diagnostics.tabs
    cart.show_tab(tabs, "Linearisation")
    P = cart.find("P, the Hessian of V at the target").model()
    assert [P.index(0, column).data() for column in range(2)] == ["3.4641", "2"]
    for title in ("Local Manifold", "Curves", "Fit", "Coefficients"):
        cart.show_tab(tabs, title)
        assert tabs.currentWidget().findChild(QTableView).model().rowCount() > 0
        cart.window.grab()
    assert cart.window.minimumSizeHint().width() <= 1024 and cart.window.minimumSizeHint().height() <= 680


def test_every_toggle_switches_both_ways(cart):
    named, menu = cart.window.commands.named, cart.window.explore.view.layer_menu
    for action in (
        *menu.toggles.values(),
        *menu.input_maps,
        named["automatic"],
        named["Problem panel"],
        named["Side panel"],
    ):
        before = action.isChecked()
        for expected in (not before, before):
            action.trigger()
            assert action.isChecked() == expected, action.text()
            assert cart.plane.backdrop.layers == menu.layers
    cart.press("Alt+8")
    cart.pick(menu, "Map of the input")
    assert menu.layers & {Layer.SETTLING, Layer.INPUT} == {Layer.INPUT}


def test_experiments_are_read_as_meant_and_are_not_called_verified(cart):
    status = cart.window.status.state
    cart.type("Exact start", "1, 0", enter=True)
    cart.experiment(sample_time="1e-12")
    assert "Cannot simulate" in cart.texts(cart.plane) and cart.cell("Cost") == ""
    cart.experiment(sample_time="100ms", parameters__m="2*m")
    assert cart.cell("Optimal") == "n/a"
    run = cart.explorer.current.runs[DESIGNED]
    assert run.x[np.isclose(run.t, 0.1)][0] == pytest.approx([1 - 0.1**2 / 4, -0.1 / 2])
    assert "Cannot simulate" not in cart.texts(cart.plane)
    assert status.text().startswith("Not verified with m = 2*m, sample time 0.1") and status.property("role") != "good"
    cart.choose("Experiment on show", "Nominal")
    assert status.property("role") == "good"


def test_a_refused_start_and_mere_clicks_do_not_follow_into_the_next_scenario(cart):
    cart.click_plane((0.5, 0.5))
    cart.type("Exact start", "1, 2, 3", enter=True)
    assert "needs one value" in cart.texts(cart.plane) and not cart.window.isWindowModified()
    cart.press("Ctrl+N")
    entry = cart.find("Exact start")
    assert (entry.text(), entry.property("invalid"), cart.read) == ("", False, [])
    assert "needs one value" not in cart.texts(cart.plane)


def test_only_a_long_wait_for_kernels_is_called_compiling(cart, monkeypatch):
    def waiting(scenario, *, progress, cancel):
        progress(Progress(Stage.COMPILE, 0.0, "the kernels for meshes"))
        cancel.wait()
        raise Cancelled

    status, shown = cart.window.status.state, []
    monkeypatch.setattr("separatrix.engine.design", waiting, raising=False)
    cart.session.status_changed.connect(lambda: shown.append(status.text()))
    cart.session._call_it_compiling.setInterval(1)
    cart.press("F5")
    cart.wait(lambda: status.text() == "Compiling: the kernels for meshes…")
    assert shown[0] == "Loading…"


def test_under_the_worst_disturbance_lqr_does_not_beat_the_optimum(open_window, scenario_file):
    text = load_scenario("shaken_pendulum").with_settings(verification_starts=10).text
    user, start = open_window(scenario_file(text)), (-0.621, 1.079)
    user.explorer.launch([start])
    user.wait()
    assert user.cell("Optimal") == "n/a"
    user.experiment(disturbances="worst")
    assert float(user.cell("Optimal")) <= float(user.cell("Cost")) < float(user.cell("LQR cost"))
    run, result = user.explorer.current.runs[LQR], user.session.design
    assert run.u[0] == pytest.approx(result.lqr(start))
    assert run.w[0] == pytest.approx(result.controller.worst_disturbance(start))
    assert result.simulate(start, lqr=True, disturbance="worst").cost == pytest.approx(run.cost)


def test_a_narrow_window_shows_the_start_and_the_time_and_a_picture_states_its_world(
    open_window, scenario_file, tmp_path
):
    user = open_window(scenario_file(CHAIN))
    user.window.resize(1024, 700)
    user.type("Held value of c", "0.25")
    user.experiment(start="-0.1234, -0.5678, -0.9123", disturbances="sin(t)", duration="2")
    table = user.window.explore.starts.table
    assert user.window.width() == 1024 and user.find("Time").width() > 150
    assert table.rowHeight(0) >= 2 * table.fontMetrics().height() and not table.horizontalScrollBar().isVisible()
    assert user.cell("Cost") == "out of time"
    for canvas, facts in (
        (user.plane, ["c = 0.25", "sin(t)"]),
        (user.window.explore.time_plots, ["−0.9123", "sin(t)"]),
    ):
        canvas.save(tmp_path / "plot.svg")
        words = " ".join(" ".join(ElementTree.parse(tmp_path / "plot.svg").getroot().itertext()).split())
        assert [fact for fact in facts if fact in words] == facts


def test_the_theme_follows_the_system(cart):
    def lightness():
        return [widget.grab().toImage().pixelColor(2, 2).lightness() for widget in (cart.plane, cart.window.problem)]

    QApplication.styleHints().colorSchemeChanged.emit(Qt.ColorScheme.Dark)
    assert max(lightness()) < 60
    QApplication.styleHints().colorSchemeChanged.emit(Qt.ColorScheme.Light)
    assert min(lightness()) > 200


def test_the_extension_methods_are_compared_in_the_window(open_window, scenario_file):
    user = open_window(scenario_file(DOUBLE_INTEGRATOR.replace("u/m", "u/m + sin(x1)") + BRIEFLY))
    user.click_tool("diagnostics")
    user.show_tab(user.window.diagnostics.tabs, "Extension Methods")
    user.click(user.window.diagnostics.comparison.button)
    user.wait()
    methods = user.find("Extension methods").model()
    names = [methods.headerData(row, Qt.Orientation.Vertical) for row in range(methods.rowCount())]
    assert "Störmer–Verlet" in names
    assert [chart.key.entries[0][1] for chart in user.window.diagnostics.canvas.charts[1:]] == names
