"""Putting work off until a burst of changes is over."""

from collections.abc import Callable

from PySide6.QtCore import QObject, QTimer


class Delay(QTimer):
    def __init__(self, parent: QObject, milliseconds: int, action: Callable[[], object]) -> None:
        super().__init__(parent, singleShot=True, interval=milliseconds)
        self.timeout.connect(action)

    def restart(self) -> None:
        """Act once the calls have stopped for the interval."""
        self.start()

    def ensure(self) -> None:
        """Act within the interval, however many calls follow."""
        if not self.isActive():
            self.start()
