"""Take the pictures of the window for the docs: python scripts/screenshot.py [FOLDER [NAME ...]]

Run it with a Python that has Separatrix installed. It needs no display.
"""

import os
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np
from PySide6.QtCore import QEventLoop, QPointF, QTimer

from separatrix.app.window.launch import prepare_application
from separatrix.app.window.main_window import MainWindow
from separatrix.app.window.theme import THEME
from separatrix.app.window.widgets import destroy
from separatrix.scenarios import text

SIZE = (1366, 768)

TANK = """\
name = "Tank"
[parameters]
c = 0.5
area = 1
[setpoints]
level = { value = 1, range = [0.6, 1.6], unit = "m" }
[states]
h = { rate = "(q - c*sqrt(h))/area", range = [0.2, 2], target = "level", unit = "m" }
[inputs]
q = { limits = [0, 0.9] }
[cost]
running = "(h - level)^2 + (q - target(q))^2"
[experiments."step and leak"]
duration = 30
setpoints = { level = "1 + 0.5*step(t - 2)" }
loads = { h = "-0.1*step(t - 15)" }
"""

SERVO = """\
name = "Servo"
[parameters]
effort = 1
damping = 0.01
[setpoints]
r = { range = [-1, 1], unit = "rad" }
[states]
q = { rate = "w", range = [-2, 2], target = "r", unit = "rad" }
w = { rate = "4*u - w", range = [-4, 4], unit = "rad/s" }
[inputs]
u = {}
[cost]
running = "(q - r)^2 + damping*w^2 + effort*u^2"
[hardware]
sample_time = 0.02
[experiments.step]
duration = 3
setpoints = { r = "0.5*step(t - 0.3)" }
overshoot = { q = 2 }
settling_time = { q = 0.8 }
peak_input = { u = 5 }
phase_margin = { u = 55 }
[tune]
effort = [1e-3, 10]
damping = [1e-3, 1]
"""


class Picture(NamedTuple):
    scenario: str  # its text
    layers: list[str]
    starts: list[tuple[float, ...]]
    side: str = "Time Plots"
    theme: str = "Light"
    experiment: str = ""
    designed: bool = True
    page: str = "explore"
    tuned: bool = False  # beside the design from before Tune


PICTURES = {
    "window.png": Picture(text("exponential"), ["LQR", "CURVES"], [(-4.0, -3.5), (-2.0, 3.0)]),
    "window-plant.png": Picture(text("pendulum"), ["LQR"], [(1.5, 0.0)], designed=False),
    "window-experiment.png": Picture(TANK, ["LQR"], [], "Response", experiment="step and leak"),
    "window-limits.png": Picture(text("buck"), ["LQR", "FAILURES"], [(0.5, 3.2), (0.3, 0.6)]),
    "window-dark.png": Picture(
        text("pendulum"), ["LQR", "VALUE", "FLOW"], [(-1.0, 2.5), (3.14, 0.0)], "Report", "Dark"
    ),
    "window-mpc.png": Picture(text("wood_berry"), ["LQR"], [(-1.5, -1.5, 0.0, 0.0), (1.0, -1.0, 0.0, 0.0)]),
    "window-specs.png": Picture(SERVO, [], [], "Response", experiment="step", tuned=True),
    "window-frequency.png": Picture(SERVO, [], [], experiment="step", page="frequency", tuned=True),
    "manifold.png": Picture(text("paper"), [], [], page="manifold"),
}


def wait_until_at_rest(window: MainWindow) -> None:
    """Two quiet looks in a row, because plots are redrawn a moment after their data arrives."""
    quiet_looks = 0
    while quiet_looks < 2:
        loop = QEventLoop()
        QTimer.singleShot(200, loop.quit)
        loop.exec()
        window.explorer.playback.finish()
        quiet_looks = 0 if window.busy else quiet_looks + 1


def point_at_a_curve(window: MainWindow) -> None:
    """At one that was redone, so that the picture shows all that is told of a curve."""
    view, design = window.manifold.view, window.session.design
    assert design is not None
    curve = min((each for each in design.curves if each.first_cut), key=lambda each: abs(each.x[:, 0].max() - 2.2))
    index = curve.x[:, 0].argmax()
    view.point_at(QPointF(*view.pixels(np.append(curve.x[index], curve.costate[index, 0])[None])[0]))


def main() -> None:
    folder = Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parent.parent / "docs" / "images"
    folder.mkdir(parents=True, exist_ok=True)
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    with tempfile.TemporaryDirectory() as settings:
        os.environ["SEPARATRIX_SETTINGS"] = settings
        prepare_application()
        window = MainWindow()
        window.resize(*SIZE)
        window.show()
        for name in sys.argv[2:] or PICTURES:
            picture = PICTURES[name]
            window.commands.named[picture.page].trigger()
            THEME.choose(picture.theme)
            window.session.automatic = picture.designed
            window.session.open_text(picture.scenario)
            if not picture.designed:
                window.session.cancel_design()
            window.explore.view.layer_menu.choose(picture.layers)
            window.explore.show_side(picture.side)
            wait_until_at_rest(window)
            if picture.experiment:
                window.explorer.experiments.choose(picture.experiment)
                window.problem.show_experiments()
            if picture.tuned:
                window.session.keep()
                window.commands.named["tune"].trigger()
            for start in picture.starts:
                window.explorer.launch([start])
            wait_until_at_rest(window)
            if not window.session.has_target:  # such runs often leave the ranges
                window.explore.view.plane.fit()
                wait_until_at_rest(window)
            if picture.page == "manifold":
                window.explorer.select([])
                wait_until_at_rest(window)
                point_at_a_curve(window)
                wait_until_at_rest(window)
            if (picture.designed and window.session.design is None) or not window.grab().save(str(folder / name)):
                sys.exit(f"{folder / name} could not be made.")
            print(folder / name)
        destroy(window)


if __name__ == "__main__":
    main()
