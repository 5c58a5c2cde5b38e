"""Each state, input and disturbance, and the cost, against one time axis."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QFontMetricsF, QPainter, QShowEvent, QWheelEvent
from PySide6.QtWidgets import QSizePolicy

from separatrix.app.exploration.lines import simplify
from separatrix.app.exploration.plane import caption, show_point, turn_centre
from separatrix.app.exploration.races import Contender, Race
from separatrix.app.window.explorer import Explorer
from separatrix.app.window.plots.chart import Canvas, Chart, extent
from separatrix.app.window.plots.legend import Entry, Legend
from separatrix.app.window.plots.sketch import CachedSketch, Figure
from separatrix.app.window.plots.strokes import CONTENDER_STROKES, Stroke, clip_to, draw_label
from separatrix.app.window.timers import Delay
from separatrix.engine.basics.arrays import Array

if TYPE_CHECKING:
    from separatrix.engine.scenario import Scenario
    from separatrix.engine.simulation import Run

_LIMIT = Stroke("text", 1.0, (2, 3), 0.7)
_TARGET = Stroke("faint", 1.0, opacity=0.6)
_CURSOR = Stroke("text", 1.0, opacity=0.6)
_LEAST_HEIGHT = 43
_AXIS_HEIGHT = 38
_GAP = 6
_LABEL_WIDTH = 46

# More strips than a small screen holds must be scrolled anyway. They are taller then, and every few repeat the times.
_MOST_IN_SIGHT = 10
_SCROLLED_HEIGHT = 62
_TIMES_EVERY = 4
_TIMES_HEIGHT = 20


@dataclass(frozen=True)
class _Quantity:
    caption: str
    field: str  # of a run
    column: int = 0
    target: float = 0.0
    limits: tuple[float, ...] = ()
    turn_centre: float | None = None

    def line(self, run: Run, duration: float) -> Array:
        values = getattr(run, self.field).reshape(len(run.t), -1)[:, self.column]
        low, high = extent(values[run.t <= duration])
        turns = [] if self.turn_centre is None else [(1, self.turn_centre)]
        return simplify(np.column_stack([run.t, values]), np.array([duration, 4 * (high - low)]), turns)


def _quantities(scenario: Scenario) -> list[_Quantity]:
    return [
        *(
            _Quantity(caption(s), "x", i, s.target, _finite(*s.limits), turn_centre(s))
            for i, s in enumerate(scenario.states)
        ),
        *(_Quantity(caption(u), "u", i, u.target, _finite(u.low, u.high)) for i, u in enumerate(scenario.inputs)),
        *(_Quantity(caption(w), "w", i) for i, w in enumerate(scenario.disturbances)),
        _Quantity("cost so far", "accumulated_cost"),
    ]


def _finite(*limits: float) -> tuple[float, ...]:
    return tuple(limit for limit in limits if np.isfinite(limit))


class _Caption(pg.GraphicsWidget):
    """A strip's name, in its corner: turned on its side it would not fit a low strip."""

    def __init__(self, view: pg.ViewBox) -> None:
        super().__init__(view)
        self.text, self.at_bottom, self._view = "", False, view
        self.setZValue(1000)

    def boundingRect(self) -> QRectF:
        return QRectF(self._view.rect()) if hasattr(self, "_view") else QRectF()

    def paint(self, painter: QPainter, *_: Any) -> None:
        metrics, area = QFontMetricsF(painter.font()), self.boundingRect().adjusted(2, 2, -2, -2)
        text = metrics.elidedText(" ".join(self.text.split()), Qt.TextElideMode.ElideRight, 0.7 * area.width())
        up = area.bottom() - metrics.height() / 2 if self.at_bottom else area.top() + metrics.height() / 2
        clip_to(painter, self.boundingRect())
        draw_label(painter, QPointF(area.right() - metrics.horizontalAdvance(text) / 2 - 3, up), text)


class _Strip(Chart):
    def __init__(self) -> None:
        super().__init__()
        self.lines, self.caption = CachedSketch(), _Caption(self.vb)
        self.add(self.lines, 5)
        self.setMouseEnabled(x=True, y=False)
        self.layout.setContentsMargins(0, 0, 0, 0)
        self.vb.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)

    def show_quantity(
        self, quantity: _Quantity, race: Race | None, contenders: list[Contender], *, steady: bool
    ) -> None:
        """With `steady`, the axis changes only if the design's curve would leave it."""
        self.caption.text = quantity.caption
        if self.getAxis("left").style["showValues"] != (race is not None):
            self.getAxis("left").setStyle(showValues=race is not None)
            self.showGrid(y=race is not None)
        if race is None:
            self.lines.set_figures([])
            self.caption.at_bottom = False
            return
        lines = {
            contender: quantity.line(race.runs[contender], race.duration)
            for contender in contenders
            if contender in race.runs
        }
        ends = (-race.duration, 1e3 * race.duration)
        levels = [(quantity.target, _TARGET), *((limit, _LIMIT) for limit in quantity.limits)]
        figures: list[Figure] = [(np.array([[end, level] for end in ends]), stroke) for level, stroke in levels]
        self.lines.set_figures(
            figures + [(line, CONTENDER_STROKES[contender].but(1.6)) for contender, line in lines.items()]
        )
        seen = {contender: line[line[:, 0] <= 1.05 * race.duration, 1] for contender, line in lines.items()}
        low, high = extent(np.append(seen[Contender.DESIGNED], quantity.target))
        if steady and self.vb.viewRange()[1][0] <= low and high <= self.vb.viewRange()[1][1]:
            return
        # A rival that runs away must not flatten the design's own curve.
        values = np.clip(np.concatenate([*seen.values(), quantity.limits]), 3 * low - 2 * high, 3 * high - 2 * low)
        late = [line[(0.6 * race.duration < line[:, 0]) & (line[:, 0] < race.duration), 1] for line in lines.values()]
        final = [np.interp(race.duration, *line[np.isfinite(line[:, 0])].T) for line in lines.values() if len(line)]
        self._fit(extent(np.append(values, quantity.target)), np.concatenate([*late, final]))

    def _fit(self, span: tuple[float, float], late: Array) -> None:
        """Put the name in the corner that the curves' late values leave freer, and make room for it there."""
        margin = (span[1] - span[0]) * max(0.08, 5 / max(self.vb.height(), 25))  # keeps labels off the next strip's
        low, high = span[0] - margin, span[1] + margin
        late = np.clip(late[np.isfinite(late)], low, high)
        floor, ceiling = (late.min(), late.max()) if len(late) else span
        share = min(20 / max(self.vb.height(), 1), 0.45)
        self.caption.at_bottom = bool(floor - low > high - ceiling)
        if self.caption.at_bottom:
            low = min(low, (floor - share * high) / (1 - share))
        else:
            high = max(high, (ceiling - share * low) / (1 - share))
        self.setYRange(low, high, padding=0)


class TimePlots(Canvas):
    def __init__(self, explorer: Explorer) -> None:
        super().__init__("Time plots")
        self.show_lqr = True
        self.strips: list[_Strip] = []
        self._axis_heights: list[int] = []
        self._explorer = explorer
        self._redraw_soon = Delay(self, 70, self.redraw)  # the phase plane goes first
        self._move_cursor_soon = Delay(self, 50, self._move_cursor)
        self._key = Legend()
        self.addItem(self._key, 0, 0)
        self.sigDeviceRangeChanged.connect(self._share_height)
        self.ci.setSpacing(_GAP)
        self.ci.setContentsMargins(8, 8, 14, 4)
        self._follow_soon = Delay(self, 12, self._follow_drag)
        self._turn = self._strips_behind = 0
        explorer.focus_changed.connect(self._on_focus)
        explorer.session.checked.connect(self._redraw_soon.ensure)
        explorer.playback.moved.connect(self._move_cursor_soon.ensure)

    @property
    def busy(self) -> bool:
        return self._redraw_soon.isActive()

    def showEvent(self, event: QShowEvent) -> None:
        self.redraw()

    def wheelEvent(self, event: QWheelEvent) -> None:
        """Where some strips are out of sight the wheel scrolls to them, and zooms only with Ctrl."""
        if self.height() > self.parentWidget().height() and not event.modifiers():
            event.ignore()
        else:
            super().wheelEvent(event)

    def redraw(self) -> None:
        race = self._explorer.current
        scenario = race.scenario if race else self._explorer.session.scenario
        quantities = _quantities(scenario) if scenario else []
        self._arrange(len(quantities))
        self._key.set_entries(self._legend(race, quantities))
        self._share_height()
        self.ci.layout.activate()
        for strip, quantity in zip(self.strips, quantities, strict=True):
            strip.show_quantity(quantity, race, self._contenders(), steady=False)
        if self.strips:
            self.strips[0].setXRange(0, race.duration if race else 1, padding=0.01)
        self._fit_labels()
        self.viewport().update()

    def _on_focus(self) -> None:
        if self._explorer.dragged is None:
            self._redraw_soon.ensure()
        else:
            self._strips_behind = len(self.strips)
            self._follow_soon.ensure()

    def _follow_drag(self) -> None:
        """One strip at a time, since all at once would cost the phase plane a frame."""
        race = self._explorer.current
        quantities = _quantities(race.scenario) if race else []
        if self._explorer.dragged is None or not quantities or len(quantities) != len(self.strips):
            return
        self._turn, self._strips_behind = (self._turn + 1) % len(quantities), self._strips_behind - 1
        self.strips[self._turn].show_quantity(quantities[self._turn], race, self._contenders(), steady=True)
        if self._turn == 0 or self._strips_behind == 0:
            self._key.set_entries(self._legend(race, quantities))
        if self._strips_behind > 0:
            self._follow_soon.ensure()

    def _contenders(self) -> list[Contender]:
        return [
            contender
            for contender in (Contender.KEPT, Contender.LQR, Contender.DESIGNED)
            if self.show_lqr or contender is not Contender.LQR
        ]

    def _legend(self, race: Race | None, quantities: list[_Quantity]) -> list[Entry]:
        if race is None:
            return [(None, "Click in the phase plane to simulate")]
        entries: list[Entry] = [
            (CONTENDER_STROKES[contender], contender.value)
            for contender in self._contenders()[::-1]
            if contender in race.runs or contender is Contender.LQR
        ]
        entries[0] = (entries[0][0], self._explorer.session.design_caption)
        if any(quantity.limits for quantity in quantities):
            entries.append((_LIMIT, "Limits"))
        conditions = self._explorer.conditions.describe()
        return [*entries, (None, f"from ({show_point(race.start)})" + (conditions and f" with {conditions}"))]

    def _arrange(self, count: int) -> None:
        """Strips are used again, never destroyed."""
        if count == len(self.strips):
            return
        for strip in self.strips:
            self.ci.layout.removeItem(strip)
            strip.hide()
        while len(self.charts) < count:
            strip = _Strip()
            strip.setParentItem(self.ci)
            strip.vb.sigXRangeChanged.connect(self._link)
            self.charts.append(strip)
        self.strips = [chart for chart in self.charts[:count] if isinstance(chart, _Strip)]
        scrolled = count > _MOST_IN_SIGHT
        repeats = range(_TIMES_EVERY - 1, count, _TIMES_EVERY) if scrolled else ()
        self._axis_heights = [_AXIS_HEIGHT if i == count - 1 else _TIMES_HEIGHT * (i in repeats) for i in range(count)]
        for index, (strip, height) in enumerate(zip(self.strips, self._axis_heights, strict=True)):
            self.ci.layout.addItem(strip, index + 1, 0)
            strip.getAxis("bottom").setStyle(showValues=height > 0)
            strip.set_captions("time" if index == count - 1 else "", "")
            strip.getAxis("bottom").setHeight(height)
            strip.show()
        least = _SCROLLED_HEIGHT if scrolled else _LEAST_HEIGHT
        self.setMinimumHeight(count * (least + _GAP) + sum(self._axis_heights) + 40)

    def _share_height(self) -> None:
        """Equal shares for the strips, with a time axis on top of its strip's."""
        spare = self.height() - self._key.maximumHeight() - sum(self._axis_heights) - 14
        for strip, axis_height in zip(self.strips, self._axis_heights, strict=True):
            height = int(spare / len(self.strips)) - _GAP + axis_height
            strip.setMinimumHeight(height)
            strip.setMaximumHeight(height)

    def _fit_labels(self) -> None:
        """One width for all the strips, so that their times line up."""
        axes = {strip.getAxis("left"): strip.vb.height() for strip in self.strips}
        width = max([_LABEL_WIDTH, *(round(axis.label_width(height)) + 8 for axis, height in axes.items())])
        for axis in axes:
            if axis.fixedWidth != width:
                axis.setWidth(width)

    def _link(self, _: pg.ViewBox, span: tuple[float, float]) -> None:
        for strip in self.strips:
            if tuple(strip.vb.viewRange()[0]) != tuple(span):
                strip.setXRange(*span, padding=0)

    def _move_cursor(self) -> None:
        time = self._explorer.playback.time
        for strip in self.strips:
            span = strip.vb.viewRange()[1]
            strip.sketch.set_figures([] if time is None else [(np.array([[time, end] for end in span]), _CURSOR)])
