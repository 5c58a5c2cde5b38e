"""Numbers stay readable where room is short."""

import numpy as np
import pytest
from PySide6.QtCore import QPoint, QPointF, Qt, QTimer
from PySide6.QtGui import QWheelEvent
from PySide6.QtWidgets import QApplication

from separatrix.app.exploration.matrices import facts
from separatrix.app.window.plots.chart import Axis
from separatrix.app.window.tables import MatrixTable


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
