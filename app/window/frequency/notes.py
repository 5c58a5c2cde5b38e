"""Labels that keep clear of a chart's curves, and arrowheads along them. Both keep their size at any zoom."""

from typing import NamedTuple

import numpy as np
from PySide6.QtCore import QPointF, QRectF
from PySide6.QtGui import QFontMetricsF, QPainter, QTransform

from separatrix.app.exploration.lines import NO_LINE
from separatrix.app.window.plots.sketch import Sketch
from separatrix.app.window.plots.strokes import Stroke, draw_label, draw_line, to_pixels
from separatrix.engine.basics.arrays import Array

_BESIDE, _ARROW = 6, 7  # pixels
# To the right of a point and above it, in the order in which they are preferred.
_SIDES = ((1, 1), (-1, 1), (1, -1), (-1, -1), (0, 1), (0, -1), (1, 3), (-1, 3), (1, -3), (-1, -3))


class Note(NamedTuple):
    points: Array  # (k, 2): it stands beside one of these
    text: str


class Notes(Sketch):
    def __init__(self) -> None:
        super().__init__()
        self.notes: list[Note] = []
        self.directed: list[tuple[Array, Stroke]] = []
        self.avoided = NO_LINE

    def _paint_in_pixels(self, painter: QPainter, transform: QTransform, area: QRectF) -> None:
        super()._paint_in_pixels(painter, transform, area)
        for line, stroke in self.directed:
            for head in _arrowheads(to_pixels(line, transform), area):
                draw_line(painter, head, stroke, area)
        metrics, taken, avoided = QFontMetricsF(painter.font()), list[QRectF](), to_pixels(self.avoided, transform)

        def crowding(box: QRectF) -> tuple[bool, int]:
            return any(map(box.intersects, taken)), int(_within(avoided, box.adjusted(-3, -1, 3, 1)).sum())

        for points, text in self.notes:
            pixels, size = to_pixels(points, transform), (metrics.horizontalAdvance(text) + 6, metrics.height())
            in_sight = pixels[_within(pixels, area.adjusted(-1, -1, 1, 1))]
            if boxes := [_beside(point, side, size, area) for side in _SIDES for point in in_sight]:
                taken.append(box := min(boxes, key=crowding))
                draw_label(painter, box.center(), text)


def _within(pixels: Array, box: QRectF) -> np.ndarray:
    x, y = pixels.T
    return np.asarray((box.left() < x) & (x < box.right()) & (box.top() < y) & (y < box.bottom()))


def _beside(point: Array, side: tuple[int, int], size: tuple[float, float], area: QRectF) -> QRectF:
    (width, height), (right, up) = size, side
    box = QRectF(0, 0, width, height)
    box.moveCenter(QPointF(point[0] + right * (width / 2 + _BESIDE), point[1] - up * (height + _BESIDE) / 2))
    box.moveLeft(min(max(box.left(), area.left()), area.right() - width))
    box.moveTop(min(max(box.top(), area.top()), area.bottom() - height))
    return box


def _arrowheads(pixels: Array, area: QRectF) -> list[Array]:
    """Two, along the part of the line that is in sight."""
    steps = np.diff(pixels, axis=0)
    lengths = np.hypot(*steps.T) * _within(pixels[:-1], area)
    if not (whole := lengths.sum()) > 6 * _ARROW:
        return []
    heads = []
    for at in np.searchsorted(lengths.cumsum(), [0.2 * whole, 0.6 * whole]):
        ahead = _ARROW * steps[at] / lengths[at]
        aside = 0.6 * ahead[::-1] * [1, -1]
        heads.append(pixels[at] + np.array([aside - ahead, 0 * ahead, -aside - ahead]))
    return heads
