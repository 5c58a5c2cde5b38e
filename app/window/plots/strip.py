"""One of the time plots."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QFontMetricsF, QPainter
from PySide6.QtWidgets import QSizePolicy

from separatrix.app.exploration.lines import extent
from separatrix.app.exploration.matrices import show_number
from separatrix.app.exploration.quantities import Quantity
from separatrix.app.exploration.run_sets import RunSet
from separatrix.app.exploration.variants import Variant
from separatrix.app.window.plots.chart import Chart, grid_of
from separatrix.app.window.plots.legend import Fill
from separatrix.app.window.plots.sketch import CachedSketch, Figure
from separatrix.app.window.plots.strokes import Mark, Stroke, clip_to, draw_label, stroke_of
from separatrix.engine.basics.arrays import Array
from separatrix.engine.specs.bounds import Region

LIMIT = Stroke("text", 1.0, (2, 3), 0.7)
SOFT_LIMIT = Stroke("text", 1.0, (7, 3), 0.5)
TARGET = Stroke("faint", 1.0, opacity=0.6)
SETPOINT = Stroke("muted", 1.2)  # a target that moves
ESTIMATE = Stroke("purple", 1.4)
FORBIDDEN = {True: Fill("muted", 0.16), False: Fill("error", 0.2)}  # by whether its spec is met
RMS_BOUND = {is_met: Stroke(fill.role, 1.0, (5, 3), 0.8) for is_met, fill in FORBIDDEN.items()}
_CURSOR = Stroke("text", 1.0, opacity=0.6)


class _Caption(pg.GraphicsWidget):
    """A strip's name in its corner, since on its side it would not fit a low strip, and what the cursor reads."""

    def __init__(self, view: pg.ViewBox) -> None:
        super().__init__(view)
        self.text, self.at_bottom, self._view = "", False, view
        self.readings: list[tuple[str, str]] = []  # each with the role of its colour
        self.setZValue(1000)

    def boundingRect(self) -> QRectF:
        return QRectF(self._view.rect()) if hasattr(self, "_view") else QRectF()

    def paint(self, painter: QPainter, *_: Any) -> None:
        metrics, area = QFontMetricsF(painter.font()), self.boundingRect().adjusted(2, 2, -2, -2)
        name = metrics.elidedText(" ".join(self.text.split()), Qt.TextElideMode.ElideRight, 0.7 * area.width())
        up = area.bottom() - metrics.height() / 2 if self.at_bottom else area.top() + metrics.height() / 2
        clip_to(painter, self.boundingRect())
        right = area.right()
        for text, role in ((name, "text"), *self.readings[::-1]):
            width = metrics.horizontalAdvance(text) + 6
            draw_label(painter, QPointF(right - width / 2, up), text, role)
            right -= width


class Strip(Chart):
    def __init__(self) -> None:
        super().__init__()
        self.lines, self.caption = CachedSketch(), _Caption(self.vb)
        self.add(self.lines, 5)
        self.setMouseEnabled(x=True, y=False)
        grid_of(self).setContentsMargins(0, 0, 0, 0)
        self.vb.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        self._has_scale = True
        self._shown: tuple[Quantity, RunSet, Sequence[Variant]] | None = None

    def show_quantity(
        self,
        quantity: Quantity,
        run_set: RunSet | None,
        variants: Sequence[Variant],
        end: float,
        regions: Sequence[Region] = (),
        *,
        steady: bool = False,
    ) -> None:
        """The main run is the first of `variants`. With `steady`, the axis changes only if its curve would leave it."""
        self.caption.text = quantity.caption
        if self._has_scale != (run_set is not None):
            self._has_scale = run_set is not None
            self.getAxis("left").setStyle(showValues=run_set is not None)
            self.showGrid(y=run_set is not None)
        if run_set is None:
            self.lines.set_figures([])
            self.caption.at_bottom, self._shown = False, None
            return
        lines = {each: quantity.line(run_set.runs[each], end) for each in variants if each in run_set.runs}
        self._shown, target = (quantity, run_set, list(lines)), quantity.target_line(run_set.main, end)
        self.lines.set_figures(
            [
                *(figure for region in regions for figure in _shaded(region)),
                (target, SETPOINT if run_set.has_moving_target or quantity.tracked else TARGET),
                *((np.array([[-end, limit], [1e3 * end, limit]]), LIMIT) for limit in quantity.limits),
                *((np.array([[-end, limit], [1e3 * end, limit]]), SOFT_LIMIT) for limit in quantity.soft_limits),
                (quantity.line(run_set.main, end, "estimates"), ESTIMATE),
                *((line, stroke_of(variant).but(1.6)) for variant, line in reversed(lines.items())),
            ]
        )
        own = next(iter(lines.values()))
        low, high = extent(np.append(own[own[:, 0] <= 1.05 * end, 1], target[:, 1]))
        if steady and self.vb.viewRange()[1][0] <= low and high <= self.vb.viewRange()[1][1]:
            return
        drawn = [line for line in (*lines.values(), *[target] * quantity.is_controlled) if len(line)]
        late = [line[(0.6 * end < line[:, 0]) & (line[:, 0] < end), 1] for line in drawn]
        final = [np.interp(end, *line[np.isfinite(line[:, 0])].T) for line in drawn]
        self._fit(quantity.span(run_set, list(lines.values()), regions), np.concatenate([*late, final]))

    def show_cursor(self, time: float | None) -> None:
        figures: list[Figure] = []
        readings = []
        if time is not None:
            figures.append((np.array([[time, end] for end in self.vb.viewRange()[1]]), _CURSOR))
        if time is not None and self._shown is not None:
            quantity, run_set, variants = self._shown
            values = [(quantity.value_at(run_set.runs[each], time), stroke_of(each).role) for each in variants]
            for value, role in (*values, (quantity.value_at(run_set.main, time, "estimates"), ESTIMATE.role)):
                if value is not None and np.isfinite(value):
                    readings.append((show_number(float(f"{value:.4g}"), 6), role))  # 26110, and not 2.611e+04
                    figures.insert(1, (np.array([[time, value]]), Mark("dot", role, 3.5)))
        self.sketch.set_figures(figures)
        if readings != self.caption.readings:
            self.caption.readings = readings
            self.caption.update()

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


def _shaded(region: Region) -> list[Figure]:
    fill, edge = FORBIDDEN[region.is_met], region.low if np.isfinite(region.low) else region.high
    if region.line is not None:
        return [(region.line, RMS_BOUND[region.is_met])]
    return [
        (np.array([[region.begin, region.low], [region.end, region.high]]), fill),
        (np.array([[region.begin, edge], [region.end, edge]]), Stroke(fill.role, 1.0, opacity=0.8)),
    ]
