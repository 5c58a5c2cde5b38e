"""Starting the window."""

import os
import signal
import sys
import threading

from PySide6.QtCore import QCoreApplication, QTimer
from PySide6.QtWidgets import QApplication

from separatrix.app.window.main_window import MainWindow
from separatrix.app.window.safety import Collector, ErrorReporter
from separatrix.app.window.widgets import destroy
from separatrix.engine.startup import children


def prepare_application() -> QCoreApplication:
    application = QApplication.instance() or QApplication(["separatrix"])
    application.setApplicationName("Separatrix")
    sys.setswitchinterval(0.001)  # so that Python code in the background holds up a frame only briefly
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    Collector(application)
    return application


def run_window(path: str | None) -> int:
    """Show a file or a shipped scenario, or else the paper's plant."""
    application = prepare_application()
    window = MainWindow()
    sys.excepthook = ErrorReporter(window, window.recovery).report
    _close_on_interrupt(window)
    window.show()
    QTimer.singleShot(0, window, lambda: window.start(path))
    status = application.exec()
    if not window.wait_for_workers(0.5) or threading.active_count() > 1:
        children.end_all()
        os._exit(status)  # a kernel is still compiling, and Python cannot be shut down safely under it
    destroy(window)
    return status


def _close_on_interrupt(window: MainWindow) -> None:
    """Ctrl-C in the terminal closes the window, which asks about unsaved work. A second one ends the process."""

    def interrupted(*_: object) -> None:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
        QTimer.singleShot(0, window, close)

    def close() -> None:
        if not window.close():
            signal.signal(signal.SIGINT, interrupted)

    signal.signal(signal.SIGINT, interrupted)
