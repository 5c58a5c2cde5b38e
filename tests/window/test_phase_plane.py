"""The phase plane: its starts, its layers and its playback."""

import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QMessageBox
from support.small_plants import BRIEFLY, CHAIN, DOUBLE_INTEGRATOR, WEAK_MOTOR, cart_cost

from separatrix.app.exploration.layers import Layer
from separatrix.app.exploration.run_sets import state_at
from separatrix.app.exploration.variants import DESIGNED, LQR


def test_the_trajectory_follows_a_dragged_start_and_the_drag_is_one_step_to_undo(cart):
    cart.type("Initial condition", "0.5, 0.5", enter=True)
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
    cart.watch(1.5)
    cart.plane.setFocus()
    cart.press("Space")
    assert (playback.playing, playback.share) == (False, pytest.approx(0.5))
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


def test_a_third_state_is_fixed_by_its_slider_and_a_disturbance_drives_the_run(open_window, scenario_file):
    user = open_window(scenario_file(CHAIN))
    user.choose("Vertical axis", "c")
    QTest.keyClick(user.find("Slider for b"), Qt.Key.Key_End)
    user.click_plane((0.5, -1.5))
    user.wait()
    assert user.explorer.current.start == pytest.approx((0.5, 1, -1.5), abs=0.03)
    user.experiment(disturbances="sin(t)")
    run = user.explorer.current.runs[DESIGNED]
    assert run.w[:, 0] == pytest.approx(np.sin(run.t), abs=1e-6)


def test_where_the_plant_cannot_be_stabilised_the_window_says_so(open_window, scenario_file):
    user = open_window(scenario_file(WEAK_MOTOR))
    user.click_plane((1, 2.5))
    user.wait()
    assert "the law extrapolates here" in user.texts(user.plane)
    assert (user.cell("Cost"), user.cell("Ended")) == ("—", "escaped")

    user.pick(user.window.explore.view.layer_menu, "Map of where")
    user.show_tab(user.window.explore.side, "Report")
    assert "fell short" in user.texts(user.window.explore.report)
    user.click("Worst run")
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
    assert -1 < state.low < -0.5 and 0.5 < state.high < 1 and not user.session.design.report.infeasible


def test_runs_that_are_not_finite_leave_the_view_usable(open_window, scenario_file):
    user = open_window(scenario_file(DOUBLE_INTEGRATOR.replace("u/m", "u + sqrt(4 + x1) - 2") + BRIEFLY))
    view = user.plane.chart.vb.viewRect()
    user.type("Initial condition", "0/0, 1", enter=True)
    assert user.find("Initial condition").property("invalid") and not user.explorer.starts
    for start in ("-5, 0", "-3.9, -30", "1e300, 1e300"):
        user.type("Initial condition", start, enter=True)
        user.wait()
        assert user.cell("Ended") in ("not finite", "escaped")
        user.window.grab()
    assert user.plane.chart.vb.viewRect() == view
    user.click_plane((0.5, 0.5))
    user.wait()
    assert user.cell("Ended") == "settled"


def test_a_refused_start_and_mere_clicks_do_not_follow_into_the_next_scenario(cart):
    cart.click_plane((0.5, 0.5))
    cart.type("Initial condition", "1, 2, 3", enter=True)
    assert "needs one value" in cart.texts(cart.plane) and not cart.window.isWindowModified()
    cart.press("Ctrl+N")
    entry = cart.find("Initial condition")
    assert (entry.text(), entry.property("invalid"), cart.read) == ("", False, [])
    assert "needs one value" not in cart.texts(cart.plane)


def test_limits_are_drawn_and_a_run_that_breaks_one_is_marked(cart_at_a_wall):
    user = cart_at_a_wall
    user.plane.zoom(0.5)
    user.type("Initial condition", "0.9, 0.9", enter=True)
    user.wait()
    assert user.sees("vermilion", [(1, -1.5), (1, 1.5), (-0.6, -1.6), (-1.6, -0.6)]) == 1
    drawing = user.plane.backdrop.drawings[Layer.LIMITS]
    x, v = np.meshgrid(*(np.linspace(*ends, len(drawing.image)) for ends in np.reshape(drawing.bounds, (2, 2))))
    assert np.mean(drawing.image == ((x > 1) | (x < -2) | (x + v < -2.2))) > 0.99

    run_set = user.explorer.current
    assert user.cell("Ended") == user.cell("LQR ended") == "broke a limit"
    assert "Broke the limit x <= 1" in user.texts(user.plane)
    for variant in (DESIGNED, LQR):
        assert state_at(run_set.runs[variant], run_set.breaches[variant])[0] == pytest.approx(1, abs=0.01)
    levels = [points[0, 1] for points, stroke in user.window.explore.time_plots.strips[0].lines.figures[1:3]]
    assert levels == [-2, 1]
