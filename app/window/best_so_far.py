"""Turning the laws that a running design offers into designs that can be clicked."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

from PySide6.QtCore import QObject, Signal

from separatrix.app.window.timers import Delay
from separatrix.app.window.worker import Worker

if TYPE_CHECKING:
    from separatrix.engine.delivery.result import Design

# Milliseconds. Building takes processor time from the design, and a law that is soon replaced would only flicker.
_PATIENCE = 700


class BestSoFar(QObject):
    built = Signal(object, str)  # a provisional Design, and the problem that it is for

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._offer: tuple[Callable[[], Design], str] | None = None
        self._worker = Worker(self)
        self._build_soon = Delay(self, _PATIENCE, self._build)

    @property
    def busy(self) -> bool:
        return self._build_soon.isActive() or self._worker.busy

    def offer(self, build: Callable[[], Design], problem: str) -> None:
        """Only the latest offer is built."""
        self._offer = build, problem
        self._build_soon.ensure()

    def withdraw(self) -> None:
        self._offer = None
        self._build_soon.stop()
        self._worker.cancel()

    def _build(self) -> None:
        assert self._offer is not None
        (build, problem), self._offer = self._offer, None
        self._worker.submit(lambda ticket: ticket.post(self.built.emit, build(), problem), let_finish=True)
