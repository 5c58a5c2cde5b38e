"""The chosen signals against one time axis, with a cursor at the time of the playback."""

from collections.abc import Sequence

import pyqtgraph as pg
from PySide6.QtCore import QEvent, QPointF, Qt
from PySide6.QtGui import QMouseEvent, QShowEvent, QWheelEvent

from separatrix.app.document.document import Point
from separatrix.app.exploration.matrices import show_number
from separatrix.app.exploration.quantities import Quantity, costates_of, time_to_show
from separatrix.app.exploration.run_sets import RunSet
from separatrix.app.exploration.signal_list import quantities_of
from separatrix.app.exploration.variants import BASELINES, Variant
from separatrix.app.window.explorer import Explorer
from separatrix.app.window.plots.legend import Entry
from separatrix.app.window.plots.stack import Stack
from separatrix.app.window.plots.strip import ESTIMATE, FORBIDDEN, LIMIT, RMS_BOUND, SETPOINT, SOFT_LIMIT
from separatrix.app.window.plots.strokes import stroke_of
from separatrix.app.window.timers import Delay
from separatrix.engine.specs.bounds import Region


class TimePlots(Stack):
    """Click or drag to move the playback, drag with Shift to pan, scroll to zoom."""

    def __init__(self, explorer: Explorer) -> None:
        super().__init__("Time plots")
        self.show_baseline = True
        self.is_main = False
        self.drawn_start: Point | None = None
        self.chosen: dict[str, bool] = {}  # by name, where the user has said whether a signal is plotted
        self._explorer, session = explorer, explorer.session
        self._redraw_soon = Delay(self, 70, self.redraw)  # the phase plane goes first
        self._redraw_next = Delay(self, 0, self.redraw)
        self._move_cursor_soon = Delay(self, 40, self._move_cursor)
        self._follow_soon = Delay(self, 12, self._follow_drag)
        self._turn = self._strips_behind = 0
        self._pointed: float | None = None  # the time under the pointer
        self._seeking: pg.ViewBox | None = None  # in which the button was pressed
        self._end, self._is_zoomed = 1.0, False
        explorer.focus_changed.connect(self._on_focus)
        for signal in (session.checked, session.kept.changed, self.columns_changed):
            signal.connect(self._redraw_soon.ensure)
        self.zoomed.connect(self._keep_zoom)
        for signal in (session.opened, explorer.experiments.chosen):
            signal.connect(self.fit)
        explorer.playback.moved.connect(self._follow_playback)

    @property
    def busy(self) -> bool:
        pointing = self._pointed is not None and self._move_cursor_soon.isActive()
        return self._redraw_soon.isActive() or self._redraw_next.isActive() or pointing

    def offered(self) -> list[Quantity]:
        run_set, session = self._explorer.current, self._explorer.session
        if (scenario := run_set.scenario if run_set else session.plant) is None:
            return []
        return quantities_of(scenario, run_set, {spec.signal for spec in self._explorer.specs})

    def shows(self, quantity: Quantity) -> bool:
        return bool(self.chosen.get(quantity.name, quantity.is_usual))

    def fit(self) -> None:
        self._is_zoomed = False
        if self.strips:
            self.strips[0].setXRange(0, self._end, padding=0.01)

    def zoom(self, factor: float) -> None:
        """About the cursor, if there is one."""
        if self.strips:
            time = self._explorer.playback.time
            self.strips[0].vb.scaleBy(x=1 / factor, center=None if time is None else QPointF(time, 0))
            self._keep_zoom()

    def showEvent(self, event: QShowEvent) -> None:
        self.redraw()
        self.updateGeometry()  # the scroll area is not told of a height that changed out of sight

    def wheelEvent(self, event: QWheelEvent) -> None:
        """Where some strips are out of sight the wheel scrolls to them, and zooms only with Ctrl."""
        if self.height() > self.parentWidget().height() and not event.modifiers():
            event.ignore()
        else:
            super().wheelEvent(event)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if event.button() == Qt.MouseButton.LeftButton and not event.modifiers():
            self._seeking = self.view_at(event.position())
            self._seek(event.position())
        else:
            super().mousePressEvent(event)

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        self.mousePressEvent(event)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        view = self.view_at(event.position()) if self._explorer.current else None
        self._pointed = None if view is None else self._time_at(event.position(), view)
        if self._seeking is not None:
            self._seek(event.position())
        else:
            super().mouseMoveEvent(event)
            self._move_cursor_soon.ensure()

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        if self._seeking is None:
            super().mouseReleaseEvent(event)
        self._seeking = None

    def leaveEvent(self, event: QEvent) -> None:
        super().leaveEvent(event)
        self._pointed = None
        self._move_cursor_soon.ensure()

    def redraw(self) -> None:
        run_set = self._explorer.current
        quantities = self._quantities(run_set)
        names = {each.name for each in quantities}
        regions = [region for region in self._explorer.forbidden_regions() if region.signal in names]
        self.key.set_entries(self._legend(run_set, quantities, regions))
        self.arrange(quantities)
        self._end = time_to_show(run_set, regions) if run_set else 1.0
        for strip, quantity in zip(self.strips, quantities, strict=True):
            own = [region for region in regions if region.signal == quantity.name]
            strip.show_quantity(quantity, run_set, self._variants(run_set), self._end, own)
        if run_set and self.drawn_start != run_set.start:
            self.drawn_start, self._is_zoomed = run_set.start, False
        if not self._is_zoomed:
            self.fit()
        self.fit_labels()
        self._move_cursor()
        self.viewport().update()

    def _keep_zoom(self) -> None:
        """Until another start is shown, so that one tuning after another can be looked at closely."""
        self._is_zoomed = True

    def _on_focus(self) -> None:
        current = self._explorer.current
        if self._explorer.dragged is not None:
            self._strips_behind = len(self.strips)
            self._follow_soon.ensure()
        elif self.is_main and current and current.start != self.drawn_start:
            self._redraw_next.ensure()
        else:
            self._redraw_soon.ensure()

    def _follow_drag(self) -> None:
        """One strip at a time, since all at once would cost the phase plane a frame."""
        run_set = self._explorer.current
        quantities = self._quantities(run_set)
        if self._explorer.dragged is None or not run_set or not quantities or len(quantities) != len(self.strips):
            return
        self._turn, self._strips_behind = (self._turn + 1) % len(quantities), self._strips_behind - 1
        strip, quantity = self.strips[self._turn], quantities[self._turn]
        strip.show_quantity(quantity, run_set, self._variants(run_set), run_set.duration, steady=True)
        if self._turn == 0 or self._strips_behind == 0:
            self.key.set_entries(self._legend(run_set, quantities))
        if self._strips_behind > 0:
            self._follow_soon.ensure()

    def _quantities(self, run_set: RunSet | None) -> list[Quantity]:
        session, shown = self._explorer.session, [each for each in self.offered() if self.shows(each)]
        scenario = run_set.scenario if run_set else session.plant
        with_costates = self._explorer.with_costates and session.design is not None and session.has_target
        return shown + (costates_of(scenario, run_set) if scenario and with_costates else [])

    def _variants(self, run_set: RunSet | None) -> list[Variant]:
        """The main run is drawn even if it is LQR."""
        setup = self._explorer.simulator.setup
        variants = (list(run_set.runs) if run_set.has_baselines or not setup else setup.variants) if run_set else []
        return [each for each in variants if self.show_baseline or each not in BASELINES or each == variants[0]]

    def _legend(
        self, run_set: RunSet | None, quantities: list[Quantity], regions: Sequence[Region] = ()
    ) -> list[Entry]:
        if run_set is None:
            return [] if self._explorer.selection else [(None, "Click in the phase plane to simulate")]
        if not quantities:
            return [(None, "Choose what to plot under Signals")]
        entries: list[Entry] = [(stroke_of(each), self._explorer.caption(each)) for each in self._variants(run_set)]
        areas = {region.is_met for region in regions if region.line is None}
        lines = {region.is_met for region in regions if region.line is not None}
        others: list[tuple[bool, Entry]] = [
            (run_set.main.estimates is not None, (ESTIMATE, "Estimate")),
            (run_set.has_moving_target, (SETPOINT, "Target")),
            (any(quantity.tracked for quantity in quantities), (SETPOINT, "Set-point")),
            (any(quantity.limits for quantity in quantities), (LIMIT, "Limits")),
            (any(quantity.soft_limits for quantity in quantities), (SOFT_LIMIT, "Soft limit")),
            (True in areas, (FORBIDDEN[True], "Out of spec, avoided")),
            (False in areas, (FORBIDDEN[False], "Out of spec")),
            (True in lines, (RMS_BOUND[True], "RMS bound, met")),
            (False in lines, (RMS_BOUND[False], "RMS bound, not met")),
        ]
        conditions = self._explorer.conditions
        start = f"from ({run_set.caption})" + (conditions and f" with {conditions}")
        return [*entries, *(entry for shown, entry in others if shown), (None, start)]

    def _time_at(self, at: QPointF, view: pg.ViewBox) -> float:
        return max(float(view.mapSceneToView(self.mapToScene(at.toPoint())).x()), 0.0)

    def _seek(self, at: QPointF) -> None:
        playback = self._explorer.playback
        if self._seeking is not None and self._explorer.current and playback.duration:
            playback.seek(min(self._time_at(at, self._seeking) / playback.duration, 1.0))

    def _follow_playback(self) -> None:
        """Under a hand the cursor moves at once. While it plays, every other frame is enough."""
        if self._explorer.playback.playing:
            self._move_cursor_soon.ensure()
        else:
            self._move_cursor()

    def _move_cursor(self) -> None:
        """It stands at the time of the playback. While runs are shown whole, it follows the pointer."""
        time = self._explorer.playback.time
        time = self._pointed if time is None else time
        for strip in self.strips:
            strip.show_cursor(time)
        if self.strips and time is not None and self._explorer.current:
            self.strips[0].caption.readings.insert(0, (f"t = {show_number(time)}", "muted"))
