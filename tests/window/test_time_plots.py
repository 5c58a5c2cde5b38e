"""The layout with the time plots first, the choice of signals, the time cursor and the bounds of specs."""

from xml.etree import ElementTree

import numpy as np
import pytest
from PySide6.QtCore import QPointF, Qt
from PySide6.QtTest import QTest
from scipy.linalg import expm
from support.small_plants import DOUBLE_INTEGRATOR

from separatrix import scenarios
from separatrix.app.exploration.signal_list import quantities_of
from separatrix.app.handout import figures
from separatrix.app.window.plots.strip import FORBIDDEN
from separatrix.app.window.plots.strokes import Mark
from separatrix.app.window.theme import THEME
from separatrix.engine import parse_scenario

LEFT = Qt.MouseButton.LeftButton
LOOP = np.array([[0, 1], [-1, -(3**0.5)]])  # the cart under its LQR
WITH_A_SET_POINT = """
setpoints.r = { value = 0.2, range = [-0.8, 0.8] }
states.x = { rate = "u - x", range = [-1, 1], target = "r" }
inputs.u = {}
cost = { Q = 1, R = 1 }
"""


def plotted(user):
    return [strip.caption.text for strip in user.window.explore.time_plots.strips]


def pixel_of(user, strip, time, value=0.0):
    plots = user.window.explore.time_plots
    return plots.mapFromScene(plots.strips[strip].vb.mapViewToScene(QPointF(time, value)))


def legend(user):
    return [text for _, text in user.window.explore.time_plots.key.entries]


def test_the_kite_opens_on_its_experiment_and_the_users_choices_come_back(open_window, scenario_file, never_designing):
    user = open_window(scenario_file(scenarios.text("kite")))
    view, plots = user.window.explore.view, user.window.explore.time_plots
    assert plots.width() > 1.5 * user.plane.width() and user.plane.isVisible()
    assert user.explorer.experiments.name == "published" and not user.window.isWindowModified()
    assert plotted(user) == ["height", "pull", "th", "ph", "ps", "s", "cost so far"]
    run, (*bounds, (line, _)) = user.explorer.current.main, plots.strips[0].lines.figures
    heights = 400 * np.sin(run.x[:, 0]) * np.cos(run.x[:, 1])
    assert line[:-1, 1] == pytest.approx(np.interp(line[:-1, 0], run.t, heights))
    assert sorted(points[0, 1] for points, _ in bounds if len(points)) == [90, 100]
    assert not any(
        one.geometry().intersects(other.geometry()) for one in plots.strips[:4] for other in plots.strips[4:]
    )

    for entry in ("airspeed", "pull", "th"):
        user.pick(view.signal_menu, entry)
        assert view.signal_menu.isVisible()
    view.signal_menu.close()
    user.click("Phase Plane First")
    assert user.find("Phase plane").width() > 1.5 * plots.width() and plots.isVisible()
    user.session.open_text(DOUBLE_INTEGRATOR.replace("x1", "th"))
    user.wait()
    assert plotted(user)[0] == "th (m)"
    user.window.close()

    again = open_window(scenario_file(scenarios.text("kite")))
    assert plotted(again) == ["height", "ph", "ps", "airspeed", "s", "cost so far"]
    assert again.window.explore.view.main_plot is again.plane


def test_without_any_start_an_example_is_shown_and_stays_out_of_the_file(open_window, scenario_file, never_designing):
    user = open_window(scenario_file(WITH_A_SET_POINT))
    assert user.explorer.current.start == (-0.3,) and plotted(user) == ["x", "u", "cost so far"]
    assert not user.window.isWindowModified()
    user.explorer.launch([(0.9,)])
    assert (
        [start.state for start in user.explorer.starts]
        == [(0.9,)]
        == [*parse_scenario(user.session.document.text).starts]
    )


@pytest.mark.parametrize(
    ("constraint", "name", "limits"),
    [("abs(x2) <= 2*m", "x2", (-2, 2)), ("-3 ≤ x1 + x2", "x1 + x2", (-3,)), ("x1 <= x2 + 4", "x1 − (x2 + 4)", (0,))],
)
def test_a_constraint_is_plotted_with_its_bound(constraint, name, limits):
    listed = quantities_of(parse_scenario(f'{DOUBLE_INTEGRATOR}[constraints]\nrule = "{constraint}"'))
    assert {each.name: each.limits for each in listed if each.limits and each.is_usual} == {name: limits}


def test_dragging_in_the_time_plots_moves_the_cursor_the_values_and_the_dot_in_the_plane(cart):
    for layout, start in (("Time Plots First", (0.8, -0.5)), ("Phase Plane First", (-0.6, 0.1))):
        cart.click(layout)
        cart.wait()
        cart.click_plane(start)
        drag_the_cursor_and_read(cart)


def drag_the_cursor_and_read(cart):
    cart.wait()
    plots, playback = cart.window.explore.time_plots, cart.explorer.playback
    QTest.mousePress(plots.viewport(), LEFT, pos=pixel_of(cart, 0, 3))
    QTest.mouseMove(plots.viewport(), pixel_of(cart, 1, 1))
    QTest.mouseRelease(plots.viewport(), LEFT, pos=pixel_of(cart, 1, 1))
    QTest.mouseMove(plots.viewport(), pixel_of(cart, 1, 2))  # which leaves a paused cursor alone
    cart.wait()
    assert not playback.playing and playback.time == pytest.approx(1, abs=0.03)
    x = expm(LOOP * playback.time) @ cart.explorer.current.start
    values = [float(strip.caption.readings[-1][0].replace("−", "-")) for strip in plots.strips[:2]]
    dot = [points for points, style in cart.plane.chart.sketch.figures if style == Mark("dot", "blue", 5.5)]
    assert values == pytest.approx(x, abs=1e-3) and dot[0][0] == pytest.approx(x, abs=1e-3)
    assert {strip.sketch.figures[0][0][0, 0] for strip in plots.strips} == {playback.time}


def test_specs_shade_what_they_forbid_on_the_experiments_own_run(cart, tmp_path):
    def colour_at(*place):
        return np.array(plots.viewport().grab().toImage().pixelColor(pixel_of(cart, *place)).getRgb()[:3])

    def shade(is_met):
        fill = FORBIDDEN[is_met]
        ink, ground = (np.array(THEME.colour(role).getRgb()[:3]) for role in (fill.role, "base"))
        return pytest.approx(ground + fill.opacity * (ink - ground), abs=3)

    plots, design = cart.window.explore.time_plots, cart.session.design
    cart.click("Time Plots First")
    cart.session.document.set(("experiments", "home"), {"start": [1, 0], "settling_time": {"x1": 9}, "peak_input": 0.6})
    cart.explorer.experiments.choose("home")
    cart.wait()
    assert colour_at(0, 9.7, 0.63) == shade(True) and colour_at(2, 3.3, -0.83) == shade(False)
    assert colour_at(0, 8.5, 0.63) != shade(True) and plots.strips[2].vb.viewRange()[1][1] > 0.6
    plots.save(tmp_path / "plots.svg")
    assert "Out of spec" in "".join(ElementTree.parse(tmp_path / "plots.svg").getroot().itertext())
    page = figures.time_plots(cart.explorer.current, cart.explorer.forbidden_regions())
    assert page.count("line missed") == page.count("line met") == 3  # both sides, and the legend

    cart.session.document.set(("experiments", "home", "peak_input"), 1.5)
    cart.wait()
    assert (
        "Out of spec, avoided" in legend(cart) and "Out of spec" not in legend(cart) and cart.session.design is design
    )
    cart.click_plane((0.5, 0.5))
    cart.wait()
    assert "Out of spec, avoided" not in legend(cart)


def test_a_design_that_ran_on_its_own_model_is_said_to(cart):
    cart.click_tool("keep")
    lagged = DOUBLE_INTEGRATOR.replace("u/m", "f/m").replace(
        "[inputs]", 'f = { rate = "u - f", range = [-2, 2] }\n[inputs]'
    )
    cart.session.document.set_text(lagged)
    cart.wait()
    cart.explorer.launch([(1.0, 0.0, 0.0)])
    cart.wait()
    assert "own model, because today's plant has other states" in cart.texts(cart.window.explore.designs)
    assert "Design 1 (own model)" in legend(cart) and cart.figure("The whole run", "Cost", 2) == "—"
    assert cart.number("x1 (m)", "Largest error", 2) == 1 and cart.figure("f", "Largest error", 2) == "—"
