"""The clock of the animation."""

import time

from PySide6.QtCore import QObject, QTimer, Signal

_SECONDS_TO_PLAY = 3.0


class Playback(QObject):
    moved = Signal()

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.duration = 0.0
        self.share = 1.0
        self._last_tick = 0.0
        self._timer = QTimer(self, interval=20)
        self._timer.timeout.connect(self._tick)

    @property
    def playing(self) -> bool:
        return self._timer.isActive()

    @property
    def time(self) -> float | None:
        """The simulated time on show, or None when runs are shown whole."""
        return self.share * self.duration if self.share < 1 else None

    def set_duration(self, duration: float) -> None:
        if duration != self.duration:
            if self.time is not None and self.duration and duration:
                self.share = min(self.time / duration, 1.0)
            self.duration = duration
            self.moved.emit()

    def toggle(self) -> None:
        if self.playing:
            self.seek(self.share)
        else:
            self._play(self.share if self.share < 1 else 0.0)

    def restart(self) -> None:
        self._play(0.0)

    def finish(self) -> None:
        if self.share < 1:
            self.seek(1.0)

    def seek(self, share: float) -> None:
        self._timer.stop()
        self.share = share
        self.moved.emit()

    def _play(self, share: float) -> None:
        self.share, self._last_tick = share, time.perf_counter()
        self._timer.start()
        self.moved.emit()

    def _tick(self) -> None:
        before, self._last_tick = self._last_tick, time.perf_counter()
        self.share = min(self.share + (self._last_tick - before) / _SECONDS_TO_PLAY, 1.0)
        if self.share == 1:
            self._timer.stop()
        self.moved.emit()
