"""Opening and saving, and what becomes of the user's work when something goes wrong."""

import sys

import pytest
from PySide6.QtCore import QMimeData, QPointF, Qt, QUrl
from PySide6.QtGui import QDragEnterEvent, QDropEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QMessageBox
from support.small_plants import DOUBLE_INTEGRATOR, cart_cost

from separatrix.app.project.file import read_project
from separatrix.app.window.safety import ErrorReporter

Button = QMessageBox.StandardButton


@pytest.mark.usefixtures("never_designing")
def test_the_gallery_opens_a_shipped_scenario(open_window, scenario_file):
    def choose_the_next(gallery):
        QTest.keyClick(gallery.list, Qt.Key.Key_Down)
        chosen.append(gallery.list.currentItem().text(0))
        QTest.keyClick(gallery.list, Qt.Key.Key_Return)

    user, chosen = open_window(scenario_file(DOUBLE_INTEGRATOR)), []
    user.will(choose_the_next)
    user.click_tool("gallery")
    assert [user.find("name").text()] == chosen != ["Cart"]


def test_a_dropped_controller_file_restores_its_design_and_starts(open_window, scenario_file, tmp_path, monkeypatch):
    user = open_window(scenario_file(DOUBLE_INTEGRATOR))
    user.type("Initial condition", "1/2, -0.25", enter=True)
    user.will(tmp_path / "cart.json")
    user.press("Ctrl+E")

    monkeypatch.setattr("separatrix.engine.design", None, raising=False)  # restoring must not design
    data, copy = QMimeData(), Qt.DropAction.CopyAction
    data.setUrls([QUrl.fromLocalFile(tmp_path / "cart.json")])
    dragged = (data, Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier)
    user.will(Button.Discard)
    QApplication.sendEvent(user.window, QDragEnterEvent(QPointF(9, 9), copy, *dragged))
    QApplication.sendEvent(user.window, QDropEvent(QPointF(9, 9), copy, *dragged))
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
    (tmp_path / "plant.toml").unlink()
    (tmp_path / "plant.toml").mkdir()
    user.will(Button.Ok)
    user.press("Ctrl+S")
    assert "not saved" in user.read[-1] and user.window.isWindowModified()


def test_an_unexpected_exception_shows_a_message_and_keeps_the_work(open_window, scenario_file, tmp_path, monkeypatch):
    def broken(*_, **__):
        raise ZeroDivisionError("deep inside")

    user = open_window(scenario_file(DOUBLE_INTEGRATOR))
    monkeypatch.setattr(sys, "excepthook", ErrorReporter(user.window, user.window.recovery).report)
    monkeypatch.setattr("separatrix.engine.design", broken, raising=False)
    user.will(Button.Ok)
    user.type("parameters.m", "7")
    user.wait(lambda: bool(user.read))
    assert "deep inside" in user.read[0]
    assert user.window.isVisible() and user.session.stale and not user.session.designing
    user.wait(lambda: any((tmp_path / "settings").rglob("*.separatrix")))
    (copy,) = (tmp_path / "settings").rglob("*.separatrix")
    assert "offers it back" in user.read[0] and "m = 7  # kilograms" in read_project(copy)[0].text
