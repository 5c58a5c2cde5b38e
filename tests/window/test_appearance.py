"""The theme, the layout and the toggles, and text that stays readable where room is short."""

from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest
from PySide6.QtCore import QPoint, QPointF, Qt, QTimer
from PySide6.QtGui import QTextDocument, QWheelEvent
from PySide6.QtWidgets import QApplication, QLabel, QMessageBox
from support.small_plants import CHAIN, DOUBLE_INTEGRATOR

from separatrix.app.exploration.layers import Layer
from separatrix.app.exploration.matrices import facts
from separatrix.app.window.plots.chart import Axis
from separatrix.app.window.tables import MatrixTable


def test_the_theme_follows_the_system(cart):
    def lightness():
        return [widget.grab().toImage().pixelColor(2, 2).lightness() for widget in (cart.plane, cart.window.problem)]

    QApplication.styleHints().colorSchemeChanged.emit(Qt.ColorScheme.Dark)
    assert max(lightness()) < 60
    QApplication.styleHints().colorSchemeChanged.emit(Qt.ColorScheme.Light)
    assert min(lightness()) > 200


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


def test_a_narrow_window_shows_the_start_and_the_time_and_a_picture_states_its_world(
    open_window, scenario_file, tmp_path
):
    user = open_window(scenario_file(CHAIN))
    user.window.resize(1024, 700)
    user.type("Fixed value of c", "0.25")
    user.experiment(start="-0.1234, -0.5678, -0.9123", disturbances="sin(t)", duration="2")
    table = user.window.explore.starts.table
    assert user.window.width() == 1024 and user.find("Time").width() > 150
    assert table.rowHeight(0) >= 2 * table.fontMetrics().height() and not table.horizontalScrollBar().isVisible()
    assert user.cell("Cost") == "out of time"
    for canvas, stated in (
        (user.plane, ["c = 0.25", "sin(t)"]),
        (user.window.explore.time_plots, ["−0.9123", "sin(t)"]),
    ):
        canvas.save(tmp_path / "plot.svg")
        words = " ".join(" ".join(ElementTree.parse(tmp_path / "plot.svg").getroot().itertext()).split())
        assert [fact for fact in stated if fact in words] == stated


def test_the_layout_is_remembered(open_window, scenario_file):
    first = open_window(scenario_file(DOUBLE_INTEGRATOR))
    first.window.centralWidget().moveSplitter(420, 1)
    first.pick(first.window.explore.view.layer_menu, "Nullclines")
    first.press("F10")
    first.window.close()
    second = open_window(scenario_file(DOUBLE_INTEGRATOR))
    assert second.window.problem.width() == 420 and not second.window.explore.side.isVisible()
    assert "NULLCLINES" in second.window.explore.view.layer_menu.chosen()


@pytest.mark.parametrize("pixels", [30, 43, 70, 300])
def test_an_axis_always_has_two_labels(pixels, qapp):
    axis = Axis("left")
    for low, high in np.random.default_rng(0).uniform([-1, 0], [0, 1], (200, 2)) * 0.03:
        ((_, values),) = axis.tickValues(low, high, pixels)
        assert sum(low <= value <= high for value in values) >= 2


def test_a_long_name_leaves_its_number_in_sight(qtbot):
    table = MatrixTable(facts("Curves", {"reached the horizon by another scheme, after the check cut it short": 67}))
    qtbot.addWidget(table)
    table.resize(360, 100)
    table.show()
    assert table.width() == 360
    assert table.viewport().rect().contains(table.visualRect(table.model().index(0, 0)))


def test_many_time_plots_repeat_the_times_and_scroll_with_the_wheel(open_window, scenario_file):
    states = "".join(f'x{i} = {{ rate = "u - x{i}", range = [-1, 1] }}\n' for i in range(12))
    user = open_window(scenario_file(f"[states]\n{states}[inputs]\nu = {{}}\n[cost]\nQ = 1\nR = 1\n"), wait=False)
    user.session.checked.connect(lambda: QTimer.singleShot(0, user.session.cancel_design))
    plots = user.window.explore.time_plots
    user.wait(lambda: len(plots.strips) == 14)
    QApplication.processEvents()
    in_sight = [strip for strip in plots.strips if strip.geometry().bottom() < plots.parentWidget().height()]
    assert min(strip.vb.height() for strip in plots.strips) >= 55
    assert any(strip.getAxis("bottom").style["showValues"] for strip in in_sight)
    at, none = QPointF(150, 100), Qt.KeyboardModifier.NoModifier
    turn = QWheelEvent(
        at, at, QPoint(), QPoint(0, -120), Qt.MouseButton.NoButton, none, Qt.ScrollPhase.NoScrollPhase, False
    )
    plots.wheelEvent(turn)
    assert not turn.isAccepted()  # and so Qt offers it to the scroll area


def test_the_response_figures_of_many_designs_are_all_in_sight(cart):
    design, panel = cart.session.design, cart.window.explore.response
    cart.type("Initial condition", "0.001, 0", enter=True)
    for count, name in enumerate(("Design 1", "Gentle tuning", "A_name_that_is_one_long_word"), 3):
        cart.session.kept.keep(replace(design), design.scenario.text, name)
        cart.wait()
        assert cart.figure("The whole run", "Cost", count - 1) == cart.figure("The whole run", "Cost")
        for label in (each for each in panel.findChildren(QLabel) if each.isVisible()):
            words = label.text().split() if label.wordWrap() else [label.text()]
            assert max(map(label.fontMetrics().horizontalAdvance, words)) <= label.width(), label.text()
            assert label.mapTo(panel.parentWidget(), label.rect().topRight()).x() < panel.parentWidget().width()


def test_a_rounding_error_about_zero_is_shown_as_zero(open_window, scenario_file, never_designing):
    tiny = '"0.1*3 - 0.3"'
    text = (
        f"[setpoints]\nr = {{ value = {tiny}, range = [-1, 1] }}\n[inputs]\nu = {{}}\n[cost]\nQ = 1\nR = 1\n[states]\n"
    )
    states = (f'{name} = {{ rate = "u - {name}", range = [-1, 1], target = {tiny} }}\n' for name in "abc")
    user = open_window(scenario_file(text + "".join(states)))
    assert user.session.plant.setpoints[0].value and user.session.plant.states[2].target
    assert user.find("Fixed value of c").text() == "0" and "e−17" not in user.texts()
