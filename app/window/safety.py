"""What keeps the window alive when something unforeseen happens."""

import gc
import sys
import traceback
from contextlib import suppress
from types import TracebackType

from PySide6.QtCore import QObject, Qt, QTimer, Signal
from PySide6.QtWidgets import QMessageBox, QWidget

from separatrix.app.window.dialogs import Icon, message_box
from separatrix.app.window.recovery import Recovery

# Thresholds of the three generations, as for `gc.set_threshold`. They are high, since a search holds up a frame.
_YOUNG, _MIDDLE, _OLD = 5000, 10, 20


class ErrorReporter(QObject):
    """Its `report` is fit to be `sys.excepthook`. It shows one message at a time, and the window stays open."""

    _caught = Signal(str, str)

    def __init__(self, window: QWidget, recovery: Recovery) -> None:
        super().__init__(window)
        self._window, self._recovery = window, recovery
        self.box: QMessageBox | None = None
        self._caught.connect(self._show, Qt.ConnectionType.QueuedConnection)

    def report(self, kind: type[BaseException], error: BaseException, trace: TracebackType | None) -> None:
        details = "".join(traceback.format_exception(kind, error, trace))
        if sys.stderr is not None:
            sys.stderr.write(details)
        self._caught.emit(f"{kind.__name__}: {error}"[:400], details)

    def _show(self, summary: str, details: str) -> None:
        if self.box is not None and self.box.isVisible():
            return
        work = "Your work is still open."
        with suppress(Exception):  # the work may be the very thing that is broken
            self._recovery.update()
            work += " If Separatrix has to be stopped, the next start offers it back." * self._recovery.has_copy
        text = f"Separatrix met an unexpected error.\n\n{summary}\n\n{work}"
        self.box = message_box(self._window, Icon.Critical, text)
        self.box.setDetailedText(details)
        self.box.open()


class Collector(QTimer):
    """Collects garbage on the GUI thread only: a Qt object that is freed by another thread can crash the process."""

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent, interval=500)
        self.timeout.connect(self._collect)
        gc.disable()
        self.start()

    def _collect(self) -> None:
        young, middle, old = gc.get_count()
        if young > _YOUNG:
            gc.collect(2 if old > _OLD else 1 if middle > _MIDDLE else 0)
