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
        self._pace: float | None = None  # simulated time in a second, while the run grows under a hand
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
        self._pace = None
        self._play(0.0)

    def go_on_from(self, time: float, usual_duration: float) -> float:
        """Play on at a pace that no longer depends on how long the run is. Gives the time that a second covers."""
        if self._pace is None or not self.playing:
            self._pace = (self.duration if self.playing else usual_duration) / _SECONDS_TO_PLAY
        self.duration = max(self.duration, time + self._pace)
        self._play(time / self.duration)
        return self._pace

    def finish(self) -> None:
        if self.share < 1:
            self.seek(1.0)

    def seek(self, share: float) -> None:
        self._timer.stop()
        self.share, self._pace = share, None
        self.moved.emit()

    def _play(self, share: float) -> None:
        self.share, self._last_tick = share, time.perf_counter()
        self._timer.start()
        self.moved.emit()

    def _tick(self) -> None:
        before, self._last_tick = self._last_tick, time.perf_counter()
        seconds = self.duration / self._pace if self._pace and self.duration else _SECONDS_TO_PLAY
        self.share = min(self.share + (self._last_tick - before) / seconds, 1.0)
        if self.share == 1:
            self._pace = None
            self._timer.stop()
        self.moved.emit()
