"""The figure of `separatrix compare`, drawn by a process that has no display."""

import os
import subprocess
import sys
from xml.etree import ElementTree

PROGRAM = """
import sys
import numpy as np
from separatrix.app.window.comparison_figure import save_comparison_figure
from separatrix.engine import load_scenario
from separatrix.engine.comparison.results import Comparison, MethodResult

t = np.linspace(-3, 0, 50)
spiral = np.column_stack([t * np.cos(t), t * np.sin(t)])
methods = [
    MethodResult("Steady", "", t, 1e-9 * np.exp(-t), 1, 1.0, [spiral], -3.0, 1.0),
    MethodResult("Broken <b>", "", t, np.where(t < -1, np.inf, 0.0), 1, 1.0, [spiral[:0]], 0.0, 0.0),
]
save_comparison_figure(Comparison(tuple(methods), 1e-4, 3.0, 3.0), load_scenario("paper"), sys.argv[1])
"""


def test_the_figure_needs_no_display_and_the_process_ends_cleanly(tmp_path):
    blind = {k: v for k, v in os.environ.items() if k not in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")}
    command = [sys.executable, "-c", PROGRAM, tmp_path / "figure.svg"]
    done = subprocess.run(command, env=blind, capture_output=True, text=True, timeout=120)
    assert (done.returncode, done.stderr) == (0, "")
    words = [text.strip() for text in ElementTree.parse(tmp_path / "figure.svg").getroot().itertext()]
    assert words.count("Steady") == words.count("Broken <b>") == 2
