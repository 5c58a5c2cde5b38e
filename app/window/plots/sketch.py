"""Plot items that hold many lines, marks and labels at once."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QMarginsF, QPointF, QRectF, Qt
from PySide6.QtGui import QImage, QPaintEngine, QPainter, QTransform

from separatrix.app.window.plots.legend import Fill
from separatrix.app.window.plots.strokes import Mark, Stroke, clip_to, draw_label, draw_line, draw_marks, to_pixels
from separatrix.app.window.theme import THEME
from separatrix.app.window.timers import Delay
from separatrix.engine.basics.arrays import Array

# (k, 2) points, and whether they are a line, marks, two corners of a box, or the place of a label.
Figure = tuple[Array, Stroke | Mark | Fill | str]


class Sketch(pg.GraphicsObject):
    def __init__(self) -> None:
        super().__init__()
        self.figures: list[Figure] = []

    def set_figures(self, figures: Sequence[Figure]) -> None:
        if figures or self.figures:
            self.figures = list(figures)
            self.update()

    def boundingRect(self) -> QRectF:
        view = self.getViewBox()
        return QRectF(view.viewRect()) if isinstance(view, pg.ViewBox) else QRectF()

    def viewRangeChanged(self, *_: Any) -> None:
        self.prepareGeometryChange()

    def paint(self, painter: QPainter, *_: Any) -> None:
        if self.figures:
            transform = painter.worldTransform()
            area = transform.mapRect(self.boundingRect())
            painter.setWorldTransform(QTransform())
            clip_to(painter, area)
            self._paint_in_pixels(painter, transform, area)
            painter.setWorldTransform(transform)

    def _paint_in_pixels(self, painter: QPainter, transform: QTransform, area: QRectF) -> None:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        for points, style in self.figures:
            pixels = to_pixels(points, transform)
            if isinstance(style, Stroke):
                draw_line(painter, pixels, style, area)
            elif isinstance(style, Mark):
                draw_marks(painter, pixels, style)
            elif isinstance(style, Fill):
                first, last = np.clip(pixels, area.topLeft().toTuple(), area.bottomRight().toTuple())
                box = QRectF(QPointF(*first), QPointF(*last)).normalized()
                painter.fillRect(box, THEME.colour(style.role, style.opacity))
            elif np.all(np.abs(pixels) < 1e6):
                draw_label(painter, QPointF(*pixels[0]), style)


class CachedSketch(Sketch):
    """Drawn once into a picture larger than the view. Panning and zooming move the picture until it is redrawn."""

    def __init__(self) -> None:
        super().__init__()
        self.cached = True  # exports turn this off
        self._picture: tuple[QImage, QRectF] | None = None  # with the part of the plane that it shows
        self._redraw_soon = Delay(self, 150, self.invalidate)
        THEME.changed.connect(self.invalidate)

    def set_figures(self, figures: Sequence[Figure]) -> None:
        self._picture = None
        super().set_figures(figures)

    def invalidate(self) -> None:
        self._picture = None
        self.update()

    def _paint_in_pixels(self, painter: QPainter, transform: QTransform, area: QRectF) -> None:
        if not self.cached or painter.paintEngine().type() != QPaintEngine.Type.Raster:
            super()._paint_in_pixels(painter, transform, area)
            return
        if self._picture is None:
            self._picture = self._draw_picture(painter, transform, area)
        image, shown = self._picture
        place = transform.mapRect(shown)
        drawn = image.deviceIndependentSize()
        same_scale = abs(place.width() - drawn.width()) + abs(place.height() - drawn.height()) < 0.5
        if same_scale:
            painter.drawImage(place.topLeft(), image)
        else:
            painter.drawImage(place, image)
        if not (same_scale and place.contains(area)):
            self._redraw_soon.ensure()

    def _draw_picture(self, screen: QPainter, transform: QTransform, area: QRectF) -> tuple[QImage, QRectF]:
        margin, ratio = 0.25 * max(area.width(), area.height()), screen.device().devicePixelRatioF()
        wide = QRectF((area + QMarginsF(margin, margin, margin, margin)).toAlignedRect())
        image = QImage((wide.size() * ratio).toSize(), QImage.Format.Format_ARGB32_Premultiplied)
        image.setDevicePixelRatio(ratio)
        image.fill(Qt.GlobalColor.transparent)
        with QPainter(image) as painter:
            painter.setFont(screen.font())
            painter.translate(-wide.topLeft())
            super()._paint_in_pixels(painter, transform, wide)
        return image, transform.inverted()[0].mapRect(wide)
