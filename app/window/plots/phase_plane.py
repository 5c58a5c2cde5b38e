"""The phase plane and what the mouse does on it."""

import numpy as np
from PySide6.QtCore import QPointF, Qt, Signal
from PySide6.QtGui import QMouseEvent
from PySide6.QtWidgets import QApplication

from separatrix.app.document.document import Point
from separatrix.app.exploration.plane import rounded
from separatrix.app.exploration.run_sets import has_failed
from separatrix.app.window.explorer import Explorer
from separatrix.app.window.plots.backdrop import Backdrop
from separatrix.app.window.plots.chart import Canvas, Chart
from separatrix.app.window.plots.legend import Entry
from separatrix.app.window.plots.trajectories import Trajectories

_GRIP = 9  # pixels within which a start can be picked up
_MARGIN = 0.08


class PhasePlane(Canvas):
    """Click to add a start, drag a start to move it, drag elsewhere to pan, scroll to zoom."""

    pointed = Signal(str)

    def __init__(self, explorer: Explorer) -> None:
        super().__init__("Phase plane")
        self.chart = self.add_chart(Chart(" ", " "))
        self.backdrop = Backdrop(self, self.chart, explorer)
        self.trajectories = Trajectories(self, self.chart, explorer)
        self._explorer = explorer
        self._fitted: object = None
        self._fitted_view: object = None
        self._pressed_at: QPointF | None = None
        self._last_at = QPointF()
        self._gripped: int | None = None
        self._moving = self._fit_awaits_runs = False
        self.setMinimumSize(260, 220)
        explorer.plane_changed.connect(self._follow_plane)
        explorer.run_sets_changed.connect(self._fit_to_first_runs)
        explorer.experiments.chosen.connect(self._fit_to_the_experiment)
        explorer.session.design_changed.connect(self._fit_to_the_design)
        self.chart.vb.sigRangeChangedManually.connect(self._leave_view_alone)
        for signal in (self.backdrop.changed, explorer.session.status_changed, explorer.conditions_changed):
            signal.connect(self.update_legend)

    def fit(self) -> None:
        """Show the ranges, every start, and the runs of the design that settle."""
        if (plane := self._explorer.plane) is None:
            return
        left, right, bottom, top = plane.box
        starts = np.array([start.state for start in self._explorer.starts]).reshape(-1, len(plane.states))
        runs = [run_set.main for run_set in self._explorer.run_sets()]
        states = np.vstack([starts, *(run.x for run in runs if not has_failed(run))])
        points = np.vstack([[left, bottom], [right, top], np.clip(plane.project(states), -1e90, 1e90)])
        low, high = np.nanmin(points, axis=0), np.nanmax(points, axis=0)
        narrow = [index is None or plane.states[index].angle for index in (plane.across, plane.up)]
        margin = (high - low) * np.where(narrow, 0.02, _MARGIN)
        across, up = zip(low - margin, high + margin, strict=True)
        self.chart.vb.setRange(xRange=across, yRange=up, padding=0)
        self._fitted_view = self.chart.vb.viewRect()

    def zoom(self, factor: float) -> None:
        self.chart.vb.scaleBy((1 / factor, 1 / factor))

    def pixel_of(self, point: tuple[float, float]) -> QPointF:
        """Where a point of the plane is in the viewport."""
        return QPointF(self.viewportTransform().map(self.chart.vb.mapViewToScene(QPointF(*point))))

    def update_legend(self) -> None:
        conditions = self._explorer.conditions
        note: list[Entry] = [(None, f"Runs with {conditions}")] if conditions else []
        self.chart.key.set_entries([*self.trajectories.legend(), *self.backdrop.legend(), *note])

    def footnote(self) -> str:
        place = self._explorer.plane.describe_slice() if self._explorer.plane else ""
        return place and f"Slice at {place}. Trajectories and curves are projected onto it."

    def mousePressEvent(self, event: QMouseEvent) -> None:
        at = event.position()
        if self._explorer.plane is None or not self.is_on_a_chart(at):
            return
        self._leave_view_alone()
        gripped = self._start_near(at)
        if event.button() == Qt.MouseButton.RightButton:
            if gripped is not None and gripped not in self._explorer.selection:
                self._explorer.select([gripped])
            return
        self._pressed_at, self._last_at, self._moving = at, at, False
        self._gripped = gripped if event.button() == Qt.MouseButton.LeftButton else None

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        self.mousePressEvent(event)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        at = event.position()
        if self._pressed_at is None:
            self._hover(at)
            return
        self._moving |= (at - self._pressed_at).manhattanLength() >= QApplication.startDragDistance() / 2
        if not self._moving:
            return
        if self._gripped is None:
            self.viewport().setCursor(Qt.CursorShape.ClosedHandCursor)
            self.chart.vb.translateBy(self._point_at(self._last_at) - self._point_at(at))
        elif self._gripped < len(self._explorer.starts):
            self._explorer.drag(self._gripped, self._state_at(at, self._explorer.starts[self._gripped].state))
        self._last_at = at

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        explorer, pressed_at, self._pressed_at = self._explorer, self._pressed_at, None
        if pressed_at is None or explorer.plane is None:
            return
        if explorer.dragged is not None:
            explorer.move(explorer.dragged, explorer.starts[explorer.dragged].state)
        elif not self._moving and event.button() == Qt.MouseButton.LeftButton:
            self._click(pressed_at, bool(event.modifiers()))
        self._hover(event.position())

    def leaveEvent(self, event: object) -> None:
        self.pointed.emit("")

    def _click(self, at: QPointF, extending: bool) -> None:
        index, selection = self._start_near(at), self._explorer.selection
        if index is None:
            self._explorer.launch([self._state_at(at)])
        elif not extending:
            self._explorer.select([index])
        else:
            self._explorer.select([i for i in selection if i != index] if index in selection else [*selection, index])

    def _hover(self, at: QPointF) -> None:
        plane, shape, text = self._explorer.plane, Qt.CursorShape.ArrowCursor, ""
        if plane is not None and self.is_on_a_chart(at):
            shape = Qt.CursorShape.CrossCursor if self._start_near(at) is None else Qt.CursorShape.OpenHandCursor
            state, axes = self._state_at(at), [index for index in (plane.across, plane.up) if index is not None]
            text = ",  ".join(f"{plane.states[i].name} = {state[i]:g} {plane.states[i].unit}".strip() for i in axes)
        self.viewport().setCursor(shape)
        self.pointed.emit(text.replace("= -", "= −"))

    def _follow_plane(self) -> None:
        plane = self._explorer.plane
        self.chart.set_captions(*(plane.captions if plane else (" ", " ")))
        fitted = plane and (plane.across, plane.up, plane.box)
        if fitted != self._fitted:
            self._fitted, self._pressed_at = fitted, None
            self.pointed.emit("")
            self.fit()
            self._fit_awaits_runs = True
            self._fit_to_first_runs()

    def _fit_to_first_runs(self) -> None:
        """Once only, so that the view never moves under the user's hand."""
        explorer = self._explorer
        if self._fit_awaits_runs and explorer.session.design and len(explorer.run_sets()) == len(explorer.starts):
            self._fit_awaits_runs = False
            self.fit()

    def _fit_to_the_experiment(self) -> None:
        """Its runs may go anywhere. A view that the user has moved stays."""
        self._fit_awaits_runs |= self._fitted_view == self.chart.vb.viewRect()

    def _fit_to_the_design(self) -> None:
        """Without a target the ranges say only where runs begin, and each law takes them elsewhere."""
        if not self._explorer.session.has_target:
            self._fit_to_the_experiment()

    def _leave_view_alone(self) -> None:
        self._fit_awaits_runs = False

    def _point_at(self, at: QPointF) -> QPointF:
        return QPointF(self.chart.vb.mapSceneToView(self.viewportTransform().inverted()[0].map(at)))

    def _state_at(self, at: QPointF, others: Point | None = None) -> Point:
        assert self._explorer.plane is not None
        point, view = self._point_at(at), self.chart.vb.viewRect()
        return self._explorer.plane.place((rounded(point.x(), view.width()), rounded(point.y(), view.height())), others)

    def _start_near(self, at: QPointF) -> int | None:
        plane, starts = self._explorer.plane, self._explorer.starts
        if plane is None or not starts:
            return None
        point = self._point_at(at)
        offsets = plane.project(np.array([start.state for start in starts])) - [point.x(), point.y()]
        distances = np.nan_to_num(np.hypot(*(offsets / self.chart.vb.viewPixelSize()).T), nan=np.inf)
        return int(distances.argmin()) if distances.min() <= _GRIP else None
