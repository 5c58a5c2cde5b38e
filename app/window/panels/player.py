"""The play button, the time slider and the clock."""

from PySide6.QtCore import Qt
from PySide6.QtGui import QAction, QKeySequence
from PySide6.QtWidgets import QWidget

from separatrix.app.exploration.matrices import show_number
from separatrix.app.window.icons import icon
from separatrix.app.window.playback import Playback
from separatrix.app.window.widgets import label, row, slider, tool_button

_STEPS = 1000
_USEFUL_LENGTH = 150  # pixels of the slider


class Player(QWidget):
    def __init__(self, playback: Playback) -> None:
        super().__init__()
        self._playback = playback
        self.play = QAction(
            icon("play"), "&Play", self, shortcut=QKeySequence("Space"), toolTip="Play or pause (Space)"
        )
        self.play.triggered.connect(playback.toggle)
        self.play.setShortcutContext(Qt.ShortcutContext.WidgetShortcut)  # elsewhere, Space presses buttons
        button = tool_button("play", "Play or pause")
        button.setDefaultAction(self.play)
        self.slider = slider("Time", _STEPS)
        self.slider.setMinimumWidth(_USEFUL_LENGTH)
        self.slider.addAction(self.play)
        self.slider.valueChanged.connect(lambda position: playback.seek(position / _STEPS))
        self.clock = label(role="muted")
        self.clock.setMinimumWidth(self.fontMetrics().horizontalAdvance("t = 0.008888"))
        self.setLayout(row(button, self.slider, self.clock))
        playback.moved.connect(self._show_time)
        self._show_time()

    def _show_time(self) -> None:
        playback = self._playback
        self.slider.blockSignals(True)
        self.slider.setValue(round(playback.share * _STEPS))
        self.slider.blockSignals(False)
        self.slider.setEnabled(playback.duration > 0)
        self.clock.setText(f"t = {show_number(playback.share * playback.duration)}")
        if self.play.text() != (text := "&Pause" if playback.playing else "&Play"):
            self.play.setText(text)
            self.play.setIcon(icon("pause" if playback.playing else "play"))
