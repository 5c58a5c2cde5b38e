"""Strips that share one range of time, in one column or two, under a legend."""

from collections.abc import Sequence

import pyqtgraph as pg
from PySide6.QtCore import QPointF, QRectF, Signal

from separatrix.app.exploration.quantities import Quantity
from separatrix.app.window.plots.chart import Canvas, grid_of
from separatrix.app.window.plots.legend import Legend
from separatrix.app.window.plots.strip import Strip

_LEFT, _TOP, _RIGHT, _BOTTOM = 8, 8, 14, 4
_LEAST_HEIGHT = 43
_AXIS_HEIGHT = 38
_GAP = 6
_LABEL_WIDTH = 46
_LEGEND_HEIGHT = 40  # as a rule. Its true height depends on the width, and so on the scroll bar that it would decide.
_CONTROLLED_SHARE = 2.5  # of the height that is to spare, beside 1 for each other strip

# Strips that would be lower than this go into two columns, if each is then as wide as the side panel.
_GOOD_HEIGHT = 66
_TWO_COLUMNS = 600

# More strips than a small screen holds must be scrolled anyway. They are taller then, and every few repeat the times.
_MOST_IN_SIGHT = 10
_SCROLLED_HEIGHT = 62
_TIMES_EVERY = 4
_TIMES_HEIGHT = 20


class Stack(Canvas):
    columns_changed = Signal()
    zoomed = Signal()  # or panned, by the user

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.strips: list[Strip] = []
        self.key = Legend()
        self.key.setParentItem(self.ci)
        self._columns: list[dict[Strip, int]] = []  # with the height of each strip's time axis
        self._outputs = 0  # they come first, and have a column to themselves if they are half of all
        self._shares: dict[Strip, float] = {}
        self.sigDeviceRangeChanged.connect(self._follow_size)

    def arrange(self, quantities: Sequence[Quantity]) -> None:
        """Have a strip for each."""
        self._outputs = sum(each.is_output for each in quantities)
        if (sizes := self._column_sizes(len(quantities))) != [len(column) for column in self._columns]:
            self._fill_columns(sizes)
        shares = (_CONTROLLED_SHARE if each.is_controlled else 1.0 for each in quantities)
        self._shares = dict(zip(self.strips, shares, strict=True))
        self._place()

    def view_at(self, at: QPointF) -> pg.ViewBox | None:
        """Of the column under this point of the viewport."""
        across, views = self.mapToScene(at.toPoint()).x(), (next(iter(column)).vb for column in self._columns)
        return next((view for view in views if 0 <= across - view.sceneBoundingRect().left() <= view.width()), None)

    def fit_labels(self) -> None:
        """One width for all the strips of a column, so that their times line up."""
        for column in self._columns:
            needed = (each.getAxis("left").label_width(each.vb.viewRange()[1], each.vb.height()) for each in column)
            width = max([_LABEL_WIDTH, *(round(each) + 8 for each in needed)])
            for axis in (strip.getAxis("left") for strip in column):
                if axis.maximumWidth() != width:
                    axis.setWidth(width)

    def _column_sizes(self, count: int) -> list[int]:
        room = (self.parentWidget() or self).height() - _LEGEND_HEIGHT - _AXIS_HEIGHT
        if count < 4 or count * (_GOOD_HEIGHT + _GAP) <= room or self.width() < _TWO_COLUMNS:
            return [count] * bool(count)
        left = self._outputs if abs(2 * self._outputs - count) <= 1 else (count + 1) // 2
        return [left, count - left]

    def _fill_columns(self, sizes: list[int]) -> None:
        """Strips are used again, never destroyed."""
        span = self.charts[0].vb.viewRange()[0] if self.charts else (0, 1)
        while len(self.charts) < sum(sizes):
            strip = Strip()
            strip.setParentItem(self.ci)
            strip.vb.sigXRangeChanged.connect(self._link)
            strip.vb.sigRangeChangedManually.connect(self.zoomed)
            self.charts.append(strip)
        self.strips = [chart for chart in self.charts[: sum(sizes)] if isinstance(chart, Strip)]
        for chart in self.charts:
            chart.setVisible(chart in self.strips)
        self._columns, unplaced, scrolled = [], iter(self.strips), max(sizes, default=0) > _MOST_IN_SIGHT
        for size in sizes:
            repeats = range(_TIMES_EVERY - 1, size, _TIMES_EVERY) if scrolled else ()
            heights = [_AXIS_HEIGHT if i == size - 1 else _TIMES_HEIGHT * (i in repeats) for i in range(size)]
            self._columns.append({next(unplaced): height for height in heights})
        for strip, height in (pair for column in self._columns for pair in column.items()):
            strip.getAxis("bottom").setStyle(showValues=height > 0)
            strip.set_captions("time" if height == _AXIS_HEIGHT else "", "")
            strip.getAxis("bottom").setHeight(height)
        self._link(None, span)
        least = (_SCROLLED_HEIGHT if scrolled else _LEAST_HEIGHT) + _GAP
        heights = [len(column) * least + sum(column.values()) for column in self._columns]
        self.setMinimumHeight(max(heights, default=0) + _LEGEND_HEIGHT)

    def _follow_size(self) -> None:
        self._place()
        if len(self._column_sizes(len(self.strips))) != len(self._columns):
            self.columns_changed.emit()

    def _place(self) -> None:
        """A time axis comes on top of its strip's share."""
        width = self.width() - _LEFT - _RIGHT
        self.key.setGeometry(QRectF(_LEFT, _TOP, width, self.key.size().height()))
        first = _TOP + self.key.size().height() + _GAP
        pitch = (width + _GAP) / max(len(self._columns), 1)
        for number, column in enumerate(self._columns):
            room = self.height() - first - _BOTTOM + _GAP - sum(column.values())
            least, shares = min(_GOOD_HEIGHT, room / len(column)), [self._shares.get(each, 1.0) for each in column]
            left, top = _LEFT + round(number * pitch), first
            for (strip, axis_height), share in zip(column.items(), shares, strict=True):
                step = least + (room - least * len(column)) * share / sum(shares) + axis_height
                strip.setGeometry(QRectF(left, round(top), pitch - _GAP, round(step) - _GAP))
                grid_of(strip).activate()
                top += step

    def _link(self, _: pg.ViewBox | None, span: tuple[float, float]) -> None:
        for strip in self.strips:
            if tuple(strip.vb.viewRange()[0]) != tuple(span):
                strip.setXRange(*span, padding=0)
