"""How lines and marks look, and drawing them in pixels so that they look the same at any zoom and in any export."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from pyqtgraph.functions import create_qpolygonf, ndarray_from_qpolygonf
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QFontMetricsF, QPaintEngine, QPainter, QPen, QTransform

from separatrix.app.exploration.lines import cropped, pieces
from separatrix.app.exploration.variants import BASELINES, DESIGNED, NO_CONTROL, Variant
from separatrix.app.window.theme import THEME
from separatrix.engine.basics.arrays import Array

_PRINTED_HAIRLINE = 0.8  # pixels; a PDF's own would be too thin to see
_FAR = 1e6  # pixels; Qt's rasteriser misdraws what lies much further out


@dataclass(frozen=True)
class Stroke:
    role: str
    width: float = 1.6  # 0 is a hairline, which Qt draws many times faster
    dashes: tuple[float, ...] = ()  # in pixels
    opacity: float = 1.0

    def pen(self) -> QPen:
        pen = QPen(THEME.colour(self.role, self.opacity), self.width)
        pen.setCapStyle(Qt.PenCapStyle.FlatCap)
        if self.dashes:
            pen.setDashPattern([length / (self.width or 1) for length in self.dashes])
        return pen

    def but(self, width: float, opacity: float = 1.0) -> "Stroke":
        return replace(self, width=width, opacity=opacity)


@dataclass(frozen=True)
class Mark:
    shape: Literal["dot", "diamond", "cross", "target", "triangle", "square"]
    role: str
    radius: float = 4.0
    filled: bool = True


# The variants differ in their dashes as well as their colours.
_VARIANT_STROKES = {
    DESIGNED: Stroke("blue", 2.2),
    **dict.fromkeys(BASELINES, Stroke("orange", 1.8, (7, 4))),
    NO_CONTROL: Stroke("muted", 1.8),
}
_KEPT_STROKES = (
    Stroke("green", 1.8, (12, 2.5)),
    Stroke("text", 1.8, (3, 2)),
    Stroke("purple", 1.8, (8, 2.5, 2, 2.5)),
    Stroke("vermilion", 1.8, (2, 2)),  # late, since it is near the baseline's orange
    Stroke("sky", 1.8, (2, 2, 2, 6)),
)


def stroke_of(variant: Variant) -> Stroke:
    if variant.kept is None:
        return _VARIANT_STROKES[variant]
    return _KEPT_STROKES[variant.kept % len(_KEPT_STROKES)]


def clip_to(painter: QPainter, area: QRectF) -> None:
    """Qt's SVG writer never lifts a clip, so an item that sets none would be hidden by the previous item's."""
    painter.setClipRect(area, Qt.ClipOperation.IntersectClip)


def to_pixels(points: Array, transform: QTransform) -> Array:
    with np.errstate(all="ignore"):
        return np.asarray(points * [transform.m11(), transform.m22()] + [transform.dx(), transform.dy()])


def draw_line(painter: QPainter, pixels: Array, stroke: Stroke, area: QRectF) -> None:
    if stroke.width == 0 and painter.paintEngine().type() is QPaintEngine.Type.Pdf:
        stroke = stroke.but(_PRINTED_HAIRLINE, stroke.opacity)
    elif stroke.width == 0:  # a hairline is the thinner, the finer the screen
        stroke = stroke.but(0, min(stroke.opacity * painter.device().devicePixelRatioF(), 1.0))
    painter.setPen(stroke.pen())
    pixels = _within_reach(pixels, area)
    if stroke.dashes and (np.abs(pixels) > 2 * (area.right() + area.bottom())).any():
        # Qt draws a line solid if it would have over 10,000 dashes, in sight or not.
        pixels = cropped(pixels, np.array(area.topLeft().toTuple()) - 4, np.array(area.bottomRight().toTuple()) + 4)
    for piece in pieces(pixels):
        polygon = create_qpolygonf(len(piece))
        ndarray_from_qpolygonf(polygon)[:] = piece
        painter.drawPolyline(polygon)


def draw_marks(painter: QPainter, pixels: Array, mark: Mark) -> None:
    colour, r = THEME.colour(mark.role), mark.radius
    solid = mark.filled and mark.shape in ("dot", "diamond", "square")
    painter.setPen(QPen(THEME.colour("base"), 1.0) if solid else QPen(colour, 1.5))
    painter.setBrush(colour if solid else THEME.colour("base", 0.6))
    for x, y in pixels[(np.abs(pixels) < _FAR).all(axis=1)].tolist():
        if mark.shape == "diamond":
            corners = ((-1.3, 0), (0, -1.3), (1.3, 0), (0, 1.3))
            painter.drawPolygon([QPointF(x + r * across, y + r * up) for across, up in corners])
        elif mark.shape == "triangle":
            painter.drawPolygon([QPointF(x, y - 1.3 * r), QPointF(x + 1.2 * r, y + r), QPointF(x - 1.2 * r, y + r)])
        elif mark.shape == "square":
            painter.drawRect(QRectF(x - r, y - r, 2 * r, 2 * r))
        elif mark.shape == "cross":
            painter.drawLines([QLineF(x - r, y - r, x + r, y + r), QLineF(x - r, y + r, x + r, y - r)])
        else:
            painter.drawEllipse(QPointF(x, y), r, r)
        if mark.shape == "target":
            painter.drawLines([QLineF(x - 1.8 * r, y, x + 1.8 * r, y), QLineF(x, y - 1.8 * r, x, y + 1.8 * r)])


def draw_label(painter: QPainter, centre: QPointF, text: str, role: str = "text") -> None:
    """Text on a ground of its own."""
    metrics = QFontMetricsF(painter.font())
    box = QRectF(0, 0, metrics.horizontalAdvance(text) + 6, metrics.height() - 2)
    box.moveCenter(centre)
    painter.fillRect(box, THEME.colour("base", 0.85))
    painter.setPen(THEME.colour(role))
    painter.drawText(QPointF(box.left() + 3, centre.y() + metrics.capHeight() / 2), text)


def _within_reach(pixels: Array, area: QRectF) -> Array:
    """Drop the points that lie, with both neighbours, beyond one side of the area. Pull in those far out."""
    if len(pixels) < 3:
        return np.clip(pixels, -_FAR, _FAR)
    if not (np.abs(pixels) > 2 * (area.right() + area.bottom())).any():
        return pixels
    x, y = pixels.T
    sides = (x < area.left() - 4) + 2 * (x > area.right() + 4) + 4 * (y < area.top() - 4) + 8 * (y > area.bottom() + 4)
    with np.errstate(all="ignore"):
        near = pixels / np.maximum(np.maximum(np.abs(x), np.abs(y)) / _FAR, 1.0)[:, None]
    near[1:-1][(sides[:-2] & sides[1:-1] & sides[2:]) > 0] = np.nan
    return np.asarray(near)
