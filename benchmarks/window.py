"""How soon the window appears and draws a click, and how it keeps up with dragging, panning and turning.

A click is timed in both layouts. With the time plots first, it is made in the phase plane beside them.

The goals are 2 s, 50 ms and 30 frames a second. The peers are the plain way to do the same with pyqtgraph and SciPy.
Without a display, Qt draws offscreen, which leaves out only the copy to the screen.
"""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial

import numpy as np
import pyqtgraph as pg
from harness.tables import Reading, print_readings
from harness.timing import seconds_for
from PySide6.QtCore import QEvent, QEventLoop, QObject, QPoint, Qt, QTimer
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QWidget
from scipy.integrate import solve_ivp

from separatrix.app.exploration.camera import Camera
from separatrix.app.window.launch import prepare_application
from separatrix.app.window.main_window import MainWindow
from separatrix.app.window.panels.run_view import PLANE, TIME
from separatrix.app.window.widgets import destroy
from separatrix.scenarios import text

TRAJECTORIES = 200
SECONDS_OF_MOTION = 3.0
FRAME = 1 / 30
LEFT = Qt.MouseButton.LeftButton

_REPORT_FIRST_PAINT = """
import os
from PySide6.QtWidgets import QGraphicsView
paint = QGraphicsView.paintEvent
QGraphicsView.paintEvent = lambda view, event: (paint(view, event), os._exit(0))
"""
_OUR_START = "from separatrix.app.cli import main; main([])"
_BARE_START = "import pyqtgraph; pyqtgraph.plot([0, 1]); pyqtgraph.exec()"


class Frames(QObject):
    """Records when a widget has finished each paint, with what `state` said was on show."""

    def __init__(self, widget: QWidget, state: Callable[[], object]) -> None:
        super().__init__(widget)
        self._widget, self._state = widget, state
        self.shown: list[tuple[float, object]] = []
        widget.installEventFilter(self)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.Paint:
            state = self._state()
            QTimer.singleShot(0, self, lambda: self.shown.append((time.perf_counter(), state)))
        return False

    def intervals(self) -> np.ndarray:
        """Between the frames that showed something new."""
        self._widget.removeEventFilter(self)
        pairs = zip(self.shown[1:], self.shown, strict=False)
        return np.diff([moment for (moment, state), (_, before) in pairs if state != before])


def measure() -> list[Reading]:
    if sys.platform == "linux" and not (os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")):
        os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    with tempfile.TemporaryDirectory() as settings:
        os.environ["SEPARATRIX_SETTINGS"] = settings
        prepare_application()
        window = _crowded_window()
        peer, redraw = _plain_plot(window)
        starts = _start(_OUR_START), _start(_BARE_START)
        peer_run = np.median([seconds_for(redraw) for _ in range(5)])
        plain = f"solve_ivp, then pyqtgraph with {TRAJECTORIES} trajectories"
        rows = [
            _row("window appears", "a bare pyqtgraph window", *starts, goal=2.0),
            _row("click to first drawing", plain, _clicks(window, 2.2), [peer_run], goal=0.05),
            _row("click, with p and H plotted", plain, _clicks_with_costates(window), [peer_run], goal=0.05),
            _row("frame, dragging a start", plain, _dragging(window), [peer_run], goal=FRAME),
            _row("frame, panning", "pyqtgraph, an item a run", _panning(window), _plain_panning(peer), goal=FRAME),
        ]
        rows += _with_time_plots_first(window, plain, [peer_run])
        turning = _turning(window)
        rows.append(
            _row(
                "frame, turning the manifold",
                "pyqtgraph, an item a curve",
                turning,
                _plain_turning(window, peer),
                goal=FRAME,
            )
        )
        window.session.document.reset("")
        window.close()
        window.wait_for_workers(10)
        for widget in (window, peer):
            destroy(widget)
    return rows


def _row(work: str, peer: str, ours: list[float], theirs: list[float], goal: float) -> Reading:
    """Judged by the 95th percentile, since it is the slow frames that are felt."""
    spread = f"median {np.median(ours) * 1e3:.0f} ms, worst of {len(ours)} {max(ours) * 1e3:.0f} ms"
    note = f"{spread}; {peer}: {np.quantile(theirs, 0.95) * 1e3:.0f} ms"
    return Reading(f"{work}, 95th percentile", 1e3 * np.quantile(ours, 0.95), round(1e3 * goal, 1), "ms", note)


def _run_events(seconds: float) -> None:
    loop = QEventLoop()
    QTimer.singleShot(round(seconds * 1000), loop.quit)
    loop.exec()


def _rest(window: MainWindow) -> None:
    while window.busy:
        _run_events(0.05)
    _run_events(0.2)


def _start(program: str) -> list[float]:
    command = [sys.executable, "-c", _REPORT_FIRST_PAINT + program]
    return [seconds_for(lambda: subprocess.run(command, check=True, timeout=60)) for _ in range(6)][1:]


def _crowded_window() -> MainWindow:
    window = MainWindow()
    window.resize(1366, 768)
    window.show()
    window.start(None)
    _rest(window)
    window.explorer.launch(window.explorer.plane.grid(20, TRAJECTORIES // 20))
    _rest(window)
    window.explorer.select([TRAJECTORIES // 2])
    _rest(window)
    return window


def _clicks(window: MainWindow, up: float, frames: Frames | None = None) -> list[float]:
    """From the button's release to the end of the first paint that holds the new trajectory, by default the plane's."""
    plane, explorer, delays = window.explore.view.plane, window.explorer, []
    frames = frames or Frames(plane.viewport(), lambda: explorer.current and explorer.current.start)
    # Between the grid's rows, and far enough apart in a narrow plane not to hit the last one's dot.
    for across in np.linspace(-4.55, 3.55, 19 if window.explore.view.first == PLANE else 10):
        count, began = len(explorer.starts), time.perf_counter()
        QTest.mouseClick(plane.viewport(), LEFT, pos=plane.pixel_of((across, up)).toPoint())
        assert len(explorer.starts) == count + 1, f"the click at {across:.3g}, {up} made no new run"
        start = explorer.starts[explorer.selection[-1]].state
        _run_events(0.5)
        delays.append(next(moment for moment, state in frames.shown if state == start and moment > began) - began)
    explorer.playback.finish()
    _rest(window)
    return delays


def _clicks_with_costates(window: MainWindow) -> list[float]:
    window.explore.costates.setChecked(True)
    _rest(window)
    delays = _clicks(window, -2.3)
    window.explore.costates.setChecked(False)
    _rest(window)
    return delays


def _with_time_plots_first(window: MainWindow, peer: str, theirs: list[float]) -> list[Reading]:
    view, plots, playback = window.explore.view, window.explore.time_plots, window.explorer.playback
    view.layouts[TIME].trigger()
    _rest(window)
    view.plane.fit()  # it has been panned
    _rest(window)
    in_the_plane = _clicks(window, 0.4)
    against_time = _clicks(window, -1.4, Frames(plots.viewport(), lambda: plots.drawn_start))
    origin, frames = plots.rect().center() + QPoint(130, 0), Frames(plots.viewport(), lambda: playback.share)
    QTest.mousePress(plots.viewport(), LEFT, pos=origin)
    _sweep(lambda offset: QTest.mouseMove(plots.viewport(), origin + offset))
    QTest.mouseRelease(plots.viewport(), LEFT, pos=origin)
    seeking = list(frames.intervals())
    view.layouts[PLANE].trigger()
    playback.finish()
    return [
        _row("time plots first: click to the plane", peer, in_the_plane, theirs, goal=0.05),
        _row("time plots first: click to the time plots", peer, against_time, theirs, goal=0.05),
        _row("frame, dragging the time cursor", peer, seeking, theirs, goal=FRAME),
    ]


def _sweep(move: Callable[[QPoint], None]) -> None:
    """Circle a pointer that reports 125 times a second, as a mouse does."""

    def step() -> None:
        angle = 3 * (time.perf_counter() - began)
        move(QPoint(round(130 * (np.cos(angle) - 1)), round(110 * np.sin(angle))))

    began, timer = time.perf_counter(), QTimer(interval=8, timerType=Qt.TimerType.PreciseTimer)
    timer.timeout.connect(step)
    timer.start()
    _run_events(SECONDS_OF_MOTION)
    timer.stop()


def _drag_from(window: MainWindow, point: tuple[float, ...], state: Callable[[], object]) -> list[float]:
    plane = window.explore.view.plane
    viewport, origin = plane.viewport(), plane.pixel_of(point).toPoint()
    frames = Frames(viewport, state)
    QTest.mousePress(viewport, LEFT, pos=origin)
    _sweep(lambda offset: QTest.mouseMove(viewport, origin + offset))
    intervals = list(frames.intervals())
    QTest.mouseRelease(viewport, LEFT, pos=origin)
    _rest(window)
    return intervals


def _dragging(window: MainWindow) -> list[float]:
    explorer = window.explorer
    start = min((start.state for start in explorer.starts), key=lambda state: abs(state[0] - 2) + abs(state[1]))
    return _drag_from(window, start, lambda: explorer.current and explorer.current.start)


def _panning(window: MainWindow) -> list[float]:
    return _drag_from(window, (4.5, 0.0), window.explore.view.plane.chart.vb.viewRect)


def _turning(window: MainWindow) -> list[float]:
    """The paper's 200 curves, with the law's surface, the tangent plane and a run."""
    window.session.open_text(text("paper"))
    window.commands.named["manifold"].trigger()
    _rest(window)
    view = window.manifold.view
    assert len(view.drawn.numbers) == 200 and view.drawn.faces
    viewport, origin = view.viewport(), view.rect().center()
    frames = Frames(viewport, lambda: view.space.camera)
    QTest.mousePress(viewport, LEFT, pos=origin)
    _sweep(lambda offset: QTest.mouseMove(viewport, origin + offset))
    QTest.mouseRelease(viewport, LEFT, pos=origin)
    return list(frames.intervals())


def _plain_turning(window: MainWindow, plot: pg.PlotWidget) -> list[float]:
    """The curves alone, projected anew for each frame."""
    curves = [np.column_stack([curve.x, curve.costate[:, 0]]) for curve in window.session.design.curves]
    plot.clear()
    items = [plot.plot(antialias=True) for _ in curves]
    plot.resize(window.manifold.view.size())
    plot.setRange(xRange=(-8, 8), yRange=(-12, 12))

    def frame(azimuth: float) -> None:
        projection = Camera(azimuth).frame[:2]
        for item, points in zip(items, curves, strict=True):
            item.setData(*(projection @ points.T))
        plot.grab()

    return [seconds_for(partial(frame, azimuth)) for azimuth in range(0, 100, 10)]


def _plain_plot(window: MainWindow) -> tuple[pg.PlotWidget, Callable[[], None]]:
    """The same runs as ordinary curve items, and a function that simulates and draws one more."""
    plot, controller = pg.PlotWidget(antialias=True), window.session.design.controller
    for run_set in window.explorer.run_sets():
        for run in run_set.runs.values():
            plot.addItem(pg.PlotCurveItem(*run.x.T, antialias=True))
    newest = plot.plot(antialias=True)
    plot.setRange(window.explore.view.plane.chart.vb.viewRect(), padding=0)
    plot.resize(window.explore.view.plane.size())

    def rates(_: float, x: np.ndarray) -> np.ndarray:
        return np.array([np.exp(x[1]) - 1, -x[0] - x[0] ** 3 / 3]) + controller(x)

    def redraw() -> None:
        newest.setData(*solve_ivp(rates, (0, 15), [2.0, 2.2], rtol=1e-8, atol=1e-8).y)
        plot.grab()

    return plot, redraw


def _plain_panning(plot: pg.PlotWidget) -> list[float]:
    plot.show()
    QApplication.processEvents()
    home, frames = plot.viewRect(), Frames(plot.viewport(), plot.viewRect)
    _sweep(lambda offset: plot.setRange(home.translated(offset.x() / 60, offset.y() / 40), padding=0))
    plot.hide()
    return list(frames.intervals())


if __name__ == "__main__":
    print_readings(measure())
