"""The paper's figures in the window."""

from PySide6.QtCore import QPoint, QPointF, QRect, Qt
from PySide6.QtGui import QImage, QWheelEvent
from PySide6.QtWidgets import QApplication, QFileDialog, QMessageBox

from separatrix.app.window.theme import THEME


def test_the_figures_fit_the_screen_follow_their_choices_and_are_saved_on_white(cart, tmp_path, monkeypatch):
    diagnostics = cart.window.diagnostics
    cart.click_tool("diagnostics")
    cart.show_tab(diagnostics.tabs, "Paper's Figures")
    page = diagnostics.lasting["Paper's Figures"]
    cart.type("Figures curves", "8")
    cart.choose("Method 3", "No further method")
    cart.type("Method 1 step", "0.02")
    cart.wait()
    cart.click(page.button)
    cart.wait(lambda: diagnostics.canvas is not None and not cart.window.busy)
    headings = [chart.key.entries[0][1] for chart in diagnostics.canvas.charts]
    assert "h = −0.02" in headings[0] and "RK45" in headings[1] and len(headings) == 2
    assert "the paper finds" in cart.texts(page) and cart.find("Figures plane").placeholderText() == "x1, x2"

    for view in range(3):
        page.views.setCurrentIndex(view)
        QApplication.processEvents()
        canvas, view_box = diagnostics.canvas, diagnostics.canvas.charts[0].vb
        assert canvas.viewport().visibleRegion().boundingRect() == canvas.rect() and canvas.height() > 300
        assert QRect(0, 0, 1366, 700).contains(canvas.mapTo(cart.window, canvas.rect().bottomRight()))
        before, at = view_box.viewRange(), QPointF(canvas.mapFromScene(view_box.sceneBoundingRect().center()))
        rest = Qt.MouseButton.NoButton, Qt.KeyboardModifier.NoModifier, Qt.ScrollPhase.NoScrollPhase, False
        wheel = QWheelEvent(at, canvas.mapToGlobal(at), QPoint(), QPoint(0, 120), *rest)
        QApplication.sendEvent(canvas.viewport(), wheel)
        assert view_box.viewRange() == before

    monkeypatch.setattr(QFileDialog, "getExistingDirectory", lambda *_: str(tmp_path))
    monkeypatch.setattr("separatrix.app.window.comparison_figure._PRINT_SCALE", 1)
    monkeypatch.setattr(THEME, "dark", True)
    (tmp_path / "domains.csv").write_text("mine")
    cart.will(QMessageBox.StandardButton.No)
    cart.pick(cart.find("Save the figures").menu(), "As PNG")
    assert [path.read_text() for path in tmp_path.glob("*.*")] == ["mine"]
    cart.will(QMessageBox.StandardButton.Yes, QMessageBox.StandardButton.Ok)
    cart.pick(cart.find("Save the figures").menu(), "As PNG")
    assert len(list(tmp_path.glob("*.*"))) == 6 and THEME.dark
    assert QImage(str(tmp_path / "domains.png")).pixelColor(1, 1).name() == "#ffffff"

    cart.type("Method 2 rtol", "7", enter=True)
    cart.wait()
    assert "RK45, rtol: Give a number" in cart.texts(page) and cart.find("Method 2 rtol").property("invalid")
    assert diagnostics.canvas is None and not cart.find("Save the figures").isEnabled()
