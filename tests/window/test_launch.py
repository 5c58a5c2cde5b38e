"""The process that shows the window: how it begins and how it ends."""

import os
import signal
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
    monkeypatch.setattr(signal, "signal", lambda *_: None)
    monkeypatch.setattr(threading, "active_count", lambda: 2)
    monkeypatch.setattr(os, "_exit", sys.exit)
    monkeypatch.setattr(children, "_children", [])  # the real compiler, if there is one, is still wanted
    with subprocess.Popen([sys.executable, "-c", "input()"], stdin=subprocess.PIPE) as compiler:
        children.adopt(compiler)
        with pytest.raises(SystemExit):
            launch.run_window(None)
        destroy(window)
        assert compiler.wait(10) != 0


def test_the_window_is_up_before_the_heavy_libraries_are_imported(tmp_path, monkeypatch):
    monkeypatch.setenv("SEPARATRIX_SETTINGS", str(tmp_path))
    program = """
import os, sys
from separatrix.app.window import launch
def start(window, path):
    print(window.isVisible(), [name for name in ("numba", "casadi", "control", "scipy") if name in sys.modules])
    window.close()
launch.MainWindow.start = start
sys.exit(launch.run_window(None))
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, timeout=120)
    assert (done.stdout.strip(), done.returncode) == ("True []", 0), done.stderr
