import os
import subprocess
import sys
import threading
from types import SimpleNamespace

import pytest

from separatrix.app.window import launch
from separatrix.app.window.widgets import destroy
from separatrix.engine.startup import children


def test_closing_while_kernels_compile_leaves_no_process(qapp, monkeypatch):
    window = launch.MainWindow()
    monkeypatch.setattr(launch, "MainWindow", lambda: window)
    monkeypatch.setattr(launch, "prepare_application", lambda: SimpleNamespace(exec=lambda: 0))
    monkeypatch.setattr(sys, "excepthook", sys.excepthook)
    monkeypatch.setattr(threading, "active_count", lambda: 2)
    monkeypatch.setattr(os, "_exit", sys.exit)
    with subprocess.Popen([sys.executable, "-c", "input()"], stdin=subprocess.PIPE) as compiler:
        children.adopt(compiler)
        with pytest.raises(SystemExit):
            launch.run_window(None)
        destroy(window)
        assert compiler.wait(10) != 0
