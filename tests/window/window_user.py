"""Somebody at the window, who has a mouse, a keyboard and eyes."""

import os
import time
from unittest.mock import patch

import numpy as np
from PySide6.QtCore import QEvent, QObject, QPoint, Qt, QTimer, QTimerEvent
from PySide6.QtGui import QImage, QKeySequence
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QCheckBox, QDialog, QFileDialog, QLabel, QLineEdit, QMessageBox, QWidget

from separatrix.app.window.main_window import MainWindow
from separatrix.app.window.theme import THEME
from separatrix.app.window.widgets import WrappingButton, destroy

LEFT = Qt.MouseButton.LeftButton
ENTER = object()  # as a reply to a dialog: whatever it offers by default
_KEYSTROKES = 2  # at the end of a text; what comes before them is pasted
PATIENCE = 180_000  # milliseconds; the first design compiles the kernels
_NEVER = 2**31 - 1  # milliseconds


class _HeldFrames(QObject):
    """Keeps a window from painting. Qt remembers what has changed, and paints all of it in one frame afterwards."""

    def __init__(self, window):
        super().__init__()
        self._window, self._is_due = window, False

    def __enter__(self):
        self._window.installEventFilter(self)

    def eventFilter(self, _, event):
        is_frame = event.type() == QEvent.Type.UpdateRequest
        self._is_due |= is_frame
        return is_frame

    def __exit__(self, *_):
        self._window.removeEventFilter(self)
        if self._is_due:
            QApplication.sendEvent(self._window, QEvent(QEvent.Type.UpdateRequest))


def _window_styled_last():
    """Built in less than half the time, since Qt styles a widget again whenever one of its parents gets a parent."""
    THEME.choose("System")
    QApplication.instance().setStyleSheet("")
    with patch.object(THEME, "choose") as choose:
        window = MainWindow()
    THEME.choose(*choose.call_args.args)
    return window


class User:
    def __init__(self, qtbot, name, *, to_the_pixel):
        self.qtbot, self.window = qtbot, MainWindow() if to_the_pixel else _window_styled_last()
        self.session, self.explorer = self.window.session, self.window.explorer
        self.plane = self.window.explore.view.plane
        self._frames = self.explorer.playback.findChild(QTimer)
        self._frames.setInterval(_NEVER)  # the animation moves only in `watch`, however slow the machine
        self.read = []  # the text of each message box answered
        self._replies = []
        self._dialogs = QTimer(interval=10, timeout=self._reply)
        self._dialogs.start()
        self.window.resize(1366, 700)
        self.window.show()
        self.activate()
        self.window.start(name)

    def leave(self):
        self.will(*[QMessageBox.StandardButton.Discard] * 2)  # the scenario, and the kept designs
        self.window.close()
        self._dialogs.stop()
        stopped = self.window.wait_for_workers(PATIENCE / 1000)
        destroy(self.window)
        return stopped

    def wait(self, condition=None):
        """Until the condition holds, or else until the window is at rest, of which only the last frame is painted."""
        if condition:
            self.qtbot.waitUntil(condition, timeout=PATIENCE)
        while not condition and self.window.busy:
            with _HeldFrames(self.window):
                self.wait(lambda: not self.window.busy)

    def watch(self, seconds):
        """Let the animation show the frame that is due after so long."""
        playback = self.explorer.playback
        with patch.object(time, "perf_counter", return_value=playback._last_tick + seconds):
            QApplication.sendEvent(self._frames, QTimerEvent(self._frames.timerId()))

    def activate(self):
        QApplication.processEvents()
        self.window.activateWindow()
        QApplication.processEvents()
        assert QTest.qWaitForWindowActive(self.window)

    def find(self, name):
        """The visible widget that a screen reader would call this."""
        QApplication.processEvents()
        (widget,) = [w for w in self.window.findChildren(QWidget) if w.accessibleName() == name and w.isVisible()]
        return widget

    def click(self, widget):
        widget = self.find(widget) if isinstance(widget, str) else widget
        at = QPoint(8, widget.height() // 2) if isinstance(widget, QCheckBox) else QPoint()
        QTest.mouseClick(widget.viewport() if hasattr(widget, "viewport") else widget, LEFT, pos=at)

    def click_tool(self, name):
        commands = self.window.commands
        self.click(commands.tool_bar.widgetForAction(commands.named[name]))

    def show_tab(self, tabs, title):
        index = [tabs.tabText(index) for index in range(tabs.count())].index(title)
        QTest.mouseClick(tabs.tabBar(), LEFT, pos=tabs.tabBar().tabRect(index).center())

    def pick(self, menu, text):
        """Open a menu and click the entry that starts with this text."""
        menu.popup(QPoint(50, 50))
        action = next(action for action in menu.actions() if action.text().startswith(text))
        QTest.mouseClick(menu, LEFT, pos=menu.actionGeometry(action).center())

    def choose(self, name, text):
        choice = self.find(name)
        assert choice.findText(text) >= 0
        while choice.currentText() != text:
            down = choice.findText(text) > choice.currentIndex()
            QTest.keyClick(choice, Qt.Key.Key_Down if down else Qt.Key.Key_Up)

    def type(self, name, text, *, enter=False):
        field = self.find(name)
        field.setFocus()
        QTest.keySequence(field, QKeySequence("Ctrl+A"))
        if len(text) > _KEYSTROKES:
            QApplication.clipboard().setText(text[:-_KEYSTROKES])
            QTest.keySequence(field, QKeySequence("Ctrl+V"))
        QTest.keyClicks(field, text[-_KEYSTROKES:])
        if enter:
            QTest.keyClick(field, Qt.Key.Key_Return)

    def press(self, keys):
        self.activate()
        QTest.keySequence(QApplication.focusWidget() or self.window, QKeySequence(keys))

    def click_plane(self, point, modifier=Qt.KeyboardModifier.NoModifier):
        QTest.mouseClick(self.plane.viewport(), LEFT, modifier, self.plane.pixel_of(point).toPoint())

    def drag(self, begin, end, *, release=True):
        viewport, (first, last) = self.plane.viewport(), (self.plane.pixel_of(p).toPoint() for p in (begin, end))
        QTest.mousePress(viewport, LEFT, pos=first)
        for share in (0.5, 1.0):
            QTest.mouseMove(viewport, first + (last - first) * share)
        if release:
            self.release(end)

    def release(self, point):
        QTest.mouseRelease(self.plane.viewport(), LEFT, pos=self.plane.pixel_of(point).toPoint())

    def will(self, *replies):
        """Answer the coming dialogs: with ENTER, a message box's button, a file's path, or a function of the dialog."""
        self._replies = list(replies)

    def cell(self, column, row=-1):
        model = self.window.explore.starts.table.model()
        return model.index(row % model.rowCount(), list(model.columns).index(column)).data()

    def figure(self, table, row, column=0):
        """From the Response tab."""
        self.show_tab(self.window.explore.side, "Response")
        self.wait()
        (found,) = [each for each in self.window.explore.response.tables if each.title == table]
        text = found.cells[list(found.rows).index(row)][column]
        assert text in self.texts(self.window.explore.response)
        return text

    def number(self, *place):
        return float(self.figure(*place).replace("−", "-").removesuffix(" %"))

    def experiment(self, **typed):
        """Type into the chosen experiment, which is a new one at first. A double underscore stands for a dot."""
        self.show_tab(self.window.problem.tabs, "Experiments")
        if not self.explorer.experiments.name:
            self.click("New experiment")
        for key, text in typed.items():
            self.type(f"experiments.{self.explorer.experiments.name}.{key.replace('__', '.')}", text)
        self.wait()

    def look(self, name):
        """With SEPARATRIX_PICTURES naming a folder, leave a picture in each theme there, for a person to judge."""
        if folder := os.environ.get("SEPARATRIX_PICTURES"):
            self.window.resize(1366, 768)
            for theme in ("Dark", "Light"):
                THEME.choose(theme)
                self.explorer.playback.finish()
                self.qtbot.wait(500)
                self.window.grab().save(f"{folder}/{name}-{theme.lower()}.png")

    def fix(self, words):
        """Click the one button that offers these words."""
        (button,) = [
            b for b in self.window.findChildren(WrappingButton) if b.isVisible() and words in b.accessibleName()
        ]
        self.click(button)

    def texts(self, widget=None):
        QApplication.processEvents()
        labels = (widget or self.window).findChildren(QLabel)
        return "\n".join(label.text() for label in labels if label.isVisible()).replace("\N{NO-BREAK SPACE}", " ")

    def sees(self, role, points):
        """The share of the points of the plane that have a pixel of this colour within two pixels."""
        image = self.plane.viewport().grab().toImage().convertToFormat(QImage.Format.Format_RGBA8888)
        pixels = np.array(image.constBits()).reshape(image.height(), image.width(), 4)[..., :3].astype(int)
        alike = np.abs(pixels - THEME.colour(role).getRgb()[:3]).max(axis=2) < 45
        spots = [(self.plane.pixel_of(point) * image.devicePixelRatio()).toPoint() for point in points]
        return np.mean([alike[spot.y() - 2 : spot.y() + 3, spot.x() - 2 : spot.x() + 3].any() for spot in spots])

    def _reply(self):
        dialog = QApplication.activeModalWidget()
        if not isinstance(dialog, QDialog) or dialog.parent() is not self.window:
            return
        if isinstance(dialog, QMessageBox):
            self.read.append(dialog.text())
        if not self._replies:
            dialog.reject()
            raise AssertionError(f"Nobody expected this dialog: {dialog.windowTitle()} {self.read[-1:]}")
        reply = self._replies.pop(0)
        if isinstance(reply, QMessageBox.StandardButton) and not dialog.button(reply):
            dialog.reject()
            raise AssertionError(f"This dialog has no {reply}: {self.read[-1]}")
        if reply is ENTER:
            QTest.keyClick(dialog.findChild(QLineEdit, "fileNameEdit") or dialog, Qt.Key.Key_Return)
        elif isinstance(dialog, QMessageBox):
            QTest.mouseClick(dialog.button(reply), LEFT)
        elif isinstance(dialog, QFileDialog):
            name = dialog.findChild(QLineEdit, "fileNameEdit")
            name.setText(str(reply))
            QTest.keyClick(name, Qt.Key.Key_Return)
        else:
            reply(dialog)
