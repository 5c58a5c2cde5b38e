"""A legend above a plot, where it hides no data. It flows onto as many lines as it needs."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QFontMetricsF, QLinearGradient, QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from separatrix.app.window.plots.strokes import Mark, Stroke, clip_to, draw_line, draw_marks
from separatrix.app.window.theme import THEME


@dataclass(frozen=True)
class Fill:
    role: str
    opacity: float


@dataclass(frozen=True)
class ColourBar:
    """Two hues that fade toward the middle. Its entry's text stands to its left, and `end` to its right."""

    colours: tuple[QColor, ...]
    end: str


Entry = tuple[Stroke | Mark | Fill | ColourBar | None, str]

_SWATCH = {Stroke: 22, Mark: 12, Fill: 12, ColourBar: 90}
_GAP = 5
_FOOT = 6
_WRAPPED = Qt.TextFlag.TextWordWrap | Qt.TextFlag.TextDontClip


class Legend(pg.GraphicsWidget):
    def __init__(self) -> None:
        super().__init__()
        self.entries: list[Entry] = []
        self._places: list[QRectF] = []
        self.setFlag(self.GraphicsItemFlag.ItemUsesExtendedStyleOption)

    def set_entries(self, entries: Sequence[Entry]) -> None:
        if list(entries) != self.entries:
            self.entries = list(entries)
            self._arrange()

    def resizeEvent(self, event: Any) -> None:
        self._arrange()

    def paint(self, painter: QPainter, option: Any, *_: Any) -> None:
        if option.exposedRect.top() >= self.size().height() - _FOOT:
            return  # only the plot below has changed
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setFont(self.font())
        clip_to(painter, self.boundingRect().adjusted(-2, -2, 2, 2))
        for (swatch, text), place in zip(self.entries, self._places, strict=True):
            if swatch is None:
                painter.setPen(THEME.colour("text"))
                painter.drawText(place, _WRAPPED, text)
                continue
            left = place.left()
            if isinstance(swatch, ColourBar):
                left, text = self._write(painter, text, left, place) + _GAP, swatch.end
            _draw_swatch(painter, swatch, QRectF(left, place.center().y() - 5, _SWATCH[type(swatch)], 10))
            self._write(painter, text, left + _SWATCH[type(swatch)] + _GAP, place)

    def _write(self, painter: QPainter, text: str, left: float, place: QRectF) -> float:
        metrics = QFontMetricsF(self.font())
        text = metrics.elidedText(text, Qt.TextElideMode.ElideRight, self.size().width() - left + 2)
        painter.setPen(THEME.colour("text"))
        painter.drawText(QPointF(left, place.center().y() + metrics.capHeight() / 2), text)
        return left + metrics.horizontalAdvance(text)

    def _arrange(self) -> None:
        metrics, x, y = QFontMetricsF(self.font()), 0.0, 0.0
        self._places = []
        for swatch, text in self.entries:
            words = f"{text}  {swatch.end}" if isinstance(swatch, ColourBar) else text
            width = (0 if swatch is None else _SWATCH[type(swatch)] + _GAP) + metrics.horizontalAdvance(words)
            if x > 0 and x + width > self.size().width():
                x, y = 0.0, self._places[-1].bottom() + 1
            place = QRectF(x, y, self.size().width() - x, metrics.height())
            if swatch is None:  # a note is never cut short
                place.setHeight(metrics.boundingRect(place, _WRAPPED, text).height())
            self._places.append(place)
            x += width + 13
        height = self._places[-1].bottom() + _FOOT if self._places else 0
        self.setMinimumHeight(height)
        self.setMaximumHeight(height)
        self.resize(self.size().width(), height)  # where no layout does it
        self.update()


class LineSample(QWidget):
    """As in a legend, for a table."""

    def __init__(self, stroke: Stroke) -> None:
        super().__init__()
        self.stroke = stroke
        self.setFixedSize(30, 8)

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            draw_line(painter, np.array([[0, 4], [self.width(), 4]]), self.stroke.but(2.5), QRectF(self.rect()))


def _draw_swatch(painter: QPainter, swatch: Stroke | Mark | Fill | ColourBar, box: QRectF) -> None:
    middle = box.center().y()
    if isinstance(swatch, Stroke):
        stroke = swatch.but(max(swatch.width, 1.2), max(swatch.opacity, 0.6))
        draw_line(painter, np.array([[box.left(), middle], [box.right(), middle]]), stroke, box)
    elif isinstance(swatch, Mark):
        draw_marks(painter, np.array([[box.center().x(), middle]]), swatch)
    elif isinstance(swatch, Fill):
        painter.setPen(THEME.colour("border"))
        painter.setBrush(THEME.colour(swatch.role, swatch.opacity))
        painter.drawRect(box)
    elif isinstance(swatch, ColourBar):
        gradient = QLinearGradient(box.topLeft(), box.topRight())
        for place, colour in zip((0, 0.499, 0.501, 1), swatch.colours, strict=True):
            gradient.setColorAt(place, colour)
        painter.setPen(THEME.colour("border"))
        painter.setBrush(gradient)
        painter.drawRect(box)
