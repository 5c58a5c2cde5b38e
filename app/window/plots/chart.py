"""pyqtgraph's plot and canvas in the window's style, and saving a canvas as a picture."""

import html
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QBuffer, QCoreApplication, QEvent, QMarginsF, QPointF, QRect, QRectF, QSize, QSizeF, Qt
from PySide6.QtGui import QFontMetricsF, QImage, QPageSize, QPainter, QPdfWriter
from PySide6.QtSvg import QSvgGenerator
from PySide6.QtWidgets import QFrame, QGraphicsGridLayout, QGraphicsWidget, QSizePolicy

from separatrix.app.exploration.lines import extent
from separatrix.app.exploration.ticks import decade_label, decade_ticks, degree_step
from separatrix.app.window.plots.legend import Legend
from separatrix.app.window.plots.sketch import CachedSketch, Figure, Sketch
from separatrix.app.window.plots.strokes import clip_to
from separatrix.app.window.theme import THEME
from separatrix.controllers.atomic import write_atomically
from separatrix.engine.basics.errors import InputError

PICTURE_FORMATS = {".png": "PNG image", ".svg": "SVG drawing", ".pdf": "PDF drawing"}
TITLE_CELL = (0, 1)  # of a plot's grid, where the legend goes. pyqtgraph promises no such place.

_PNG_SCALE = 2
_METRES_PER_INCH = 0.0254
_FOOTNOTE_MARGIN = 10
_ROUND = (1, 2, 5, 10, 20)
_FINE = (1, 1.5, 2, 3, 4, 5, 6, 8, 10, 20)  # steps for a low strip
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def grid_of(item: QGraphicsWidget) -> QGraphicsGridLayout:
    """pyqtgraph hides Qt's `layout()` behind an attribute of the same name."""
    grid = QGraphicsWidget.layout(item)
    assert isinstance(grid, QGraphicsGridLayout)
    return grid


class Axis(pg.AxisItem):
    """One level of round ticks, all labelled, in the plant's own units."""

    def __init__(self, side: str) -> None:
        self._side = side  # pyqtgraph asks for the bounds while it builds the axis
        super().__init__(side)
        self.powers_of_ten = False  # the values are logarithms
        self.decades = False  # they are logarithms too, with a line at each of 1 to 9 times a power of ten
        self.degrees = False
        self.whole = False
        self.alike = False  # if one label has an exponent, all have
        self._caption = ""
        self.enableAutoSIPrefix(False)
        self.setStyle(tickLength=0, tickAlpha=255, textFillLimits=[(0, 1.0)], hideOverlappingLabels=False)

    def set_caption(self, text: str) -> None:
        self._caption = text
        self.setLabel(html.escape(" ".join(text.split())), color=THEME.colour("text").name())

    def restyle(self) -> None:
        self.setPen(THEME.colour("faint"))
        self.setTickPen(THEME.colour("grid"))
        self.setTextPen(THEME.colour("muted"))
        self.set_caption(self._caption)

    def boundingRect(self) -> QRectF:
        """Room for the labels at both ends, which pyqtgraph would leave out."""
        across, up = (12, 2) if self._side == "bottom" else (0, 4)
        return QRectF(super().boundingRect().adjusted(-across, -up, across, up))

    def paint(self, painter: QPainter, *rest: Any) -> None:
        clip_to(painter, self.boundingRect())
        super().paint(painter, *rest)

    def tickSpacing(self, low: float, high: float, size: float) -> list[tuple[float, float]]:
        # Pixels between ticks. A short axis must crowd them to have any.
        if self._side == "bottom":
            room = float(np.clip(size / 9, 44, 80))
        else:
            room = float(np.interp(size, (45, 70, 330), (14, 17, 36)))
        least = abs(high - low) * room / max(size, 1)
        if not 0 < least < np.inf:
            return []
        if self.degrees and least > 10:
            return [(degree_step(least), 0)]
        decade = 10.0 ** np.floor(np.log10(least))
        step = next(decade * factor for factor in (_FINE if size < 66 else _ROUND) if decade * factor >= least)
        # One label alone gives no scale.
        finer = [unit * factor for unit in (decade, decade / 10) for factor in _FINE[::-1] if unit * factor < step]
        step = next((each for each in (step, *finer) if np.floor(high / each) > np.ceil(low / each)), step)
        return [(max(step, 1) if self.powers_of_ten or self.whole else step, 0)]

    def tickValues(self, low: float, high: float, size: float) -> list[tuple[float, list[float]]]:
        if not self.decades:
            return list(super().tickValues(low, high, size))
        return [(size / max(high - low, 1e-9), decade_ticks(low, high))]

    def label_width(self, span: Sequence[float], size: float) -> float:
        """Of the widest label, on an axis of this range and length."""
        ticks = self.tickValues(span[0], span[1], size)
        texts = [text for spacing, values in ticks for text in self.tickStrings(values, 1, spacing)]
        return max(map(QFontMetricsF(self.font()).horizontalAdvance, texts), default=0)

    def tickStrings(self, values: list[float], scale: float, spacing: float) -> list[str]:
        if self.decades:
            return [decade_label(value, spacing) for value in values]
        if self.powers_of_ten:
            return ["10" + str(round(value)).translate(_SUPERSCRIPTS) for value in values]
        texts = [f"{round(value / spacing) * spacing + 0.0:.6g}" for value in values]
        if self.alike and any("e" in text for text in texts):
            texts = [np.format_float_scientific(float(text), trim="-") if float(text) else text for text in texts]
        return [text.replace("e-0", "e-").replace("e+0", "e").replace("-", "−") for text in texts]


class Chart(pg.PlotItem):
    def __init__(self, across: str = "", up: str = "", *, logarithmic: bool = False) -> None:
        """With `logarithmic`, the vertical coordinate is log10 of what the axis shows."""
        super().__init__(axisItems={side: Axis(side) for side in ("left", "bottom")}, enableMenu=False)
        self.key = Legend()
        self.sketch = Sketch()
        grid = grid_of(self)
        if (title := grid.itemAt(*TITLE_CELL)) is not None:
            grid.removeItem(title)
        grid.addItem(self.key, *TITLE_CELL)
        grid.setRowMaximumHeight(TITLE_CELL[0], 1000)
        self.hideButtons()
        self.vb.disableAutoRange()
        self.vb.setLimits(xMin=-1e100, xMax=1e100, yMin=-1e100, yMax=1e100)
        self.showGrid(x=True, y=True)
        self.vb.setZValue(1)  # above the axes, which draw the grid
        self.add(self.sketch, 10)
        self.getAxis("left").setWidth(62 if up else 46)
        self.getAxis("left").powers_of_ten = logarithmic
        self.set_captions(across, up)
        self.restyle()

    def add(self, item: Any, height: float) -> None:
        item.setZValue(self.vb.zValue() + 1 + height)
        self.vb.addItem(item, ignoreBounds=True)

    def set_captions(self, across: str, up: str) -> None:
        for side, text in (("bottom", across), ("left", up)):
            self.getAxis(side).set_caption(text)

    def show_figures(self, figures: Sequence[Figure], padding: float = 0.06) -> None:
        """Draw them, with the view fitted to them."""
        self.sketch.set_figures(figures)
        points = np.concatenate([np.empty((0, 2)), *(points for points, _ in figures)])
        self.vb.setRange(xRange=extent(points[:, 0]), yRange=extent(points[:, 1]), padding=padding)

    def restyle(self) -> None:
        for side in ("left", "bottom"):
            self.getAxis(side).restyle()


class Canvas(pg.GraphicsLayoutWidget):
    """Charts in a grid."""

    def __init__(self, name: str) -> None:
        super().__init__()
        self.charts: list[Chart] = []
        self.setAccessibleName(name)
        self.setAcceptDrops(False)  # a dropped file is for the window
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)
        self.ci.setContentsMargins(4, 8, 14, 6)
        self.restyle()
        THEME.changed.connect(self.restyle)

    def sizeHint(self) -> QSize:
        """It fills the room there is, and asks for no more than it needs."""
        return QSize(self.minimumSize())

    def add_chart(self, chart: Chart, row: int = 0, column: int = 0, span: int = 1) -> Chart:
        self.addItem(chart, row, column, colspan=span)
        self.charts.append(chart)
        return chart

    def is_on_a_chart(self, at: QPointF) -> bool:
        return any(chart.vb.sceneBoundingRect().contains(self.mapToScene(at.toPoint())) for chart in self.charts)

    def restyle(self) -> None:
        self.setBackground(THEME.colour("base"))
        for chart in self.charts:
            chart.restyle()

    def lay_out(self) -> None:
        """Arrange a canvas that has never been on the screen."""
        self.setAttribute(Qt.WidgetAttribute.WA_DontShowOnScreen)
        self.show()
        for _ in range(3):  # legends find their height from their width, and axes their room from their labels
            self.grab()
            QCoreApplication.sendPostedEvents(None, QEvent.Type.LayoutRequest)

    def footnote(self) -> str:
        """What the window shows around the plot, and a picture of it must say for itself."""
        return ""

    def save(self, path: Path) -> None:
        if path.suffix.lower() not in PICTURE_FORMATS:
            raise InputError("A picture's name must end in .png, .svg or .pdf.", source=str(path))
        write_atomically(path, self.picture(path.suffix))

    def picture(self, suffix: str, scale: float = _PNG_SCALE) -> bytes:
        """The contents of its file. A PNG has `scale` dots for each pixel of the screen."""
        output = QBuffer()
        output.open(QBuffer.OpenModeFlag.WriteOnly)
        note = self._footnote_area()
        size = self.size() + QSize(0, note.height())
        if suffix.lower() == ".svg":
            drawing = QSvgGenerator(QSvgGenerator.SvgVersion.Svg11)
            drawing.setOutputDevice(output)
            drawing.setTitle(self.accessibleName())
            drawing.setDescription("")
            drawing.setResolution(self.logicalDpiX())
            drawing.setSize(size)
            drawing.setViewBox(QRect(0, 0, size.width(), size.height()))
            self._render(drawing, note)
        elif suffix.lower() == ".pdf":
            page = QPdfWriter(output)
            page.setTitle(self.accessibleName())
            page.setResolution(self.logicalDpiX())
            inches = QSizeF(size) / self.logicalDpiX()
            page.setPageSize(QPageSize(inches, QPageSize.Unit.Inch, "", QPageSize.SizeMatchPolicy.ExactMatch))
            page.setPageMargins(QMarginsF())
            self._render(page, note)
        else:
            image = QImage(size * scale, QImage.Format.Format_RGB32)
            image.setDevicePixelRatio(scale)
            self._render(image, note)
            dots = round(scale * self.logicalDpiX() / _METRES_PER_INCH)  # only now, or the fonts would grow by it
            image.setDotsPerMeterX(dots)
            image.setDotsPerMeterY(dots)
            image.save(output, "PNG")  # type: ignore[call-overload]
        return bytes(output.data().data())

    def _footnote_area(self) -> QRect:
        area = QRect(_FOOTNOTE_MARGIN, self.height(), self.width() - 2 * _FOOTNOTE_MARGIN, 0)
        if text := self.footnote():
            area.setHeight(
                self.fontMetrics().boundingRect(area, Qt.TextFlag.TextWordWrap, text).height() + _FOOTNOTE_MARGIN
            )
        return area

    def _render(self, device: QImage | QSvgGenerator | QPdfWriter, note: QRect) -> None:
        cached = [item for item in self.scene().items() if isinstance(item, CachedSketch)]
        for item in cached:
            item.cached = False
        try:
            with QPainter(device) as painter:
                painter.setFont(self.font())
                painter.fillRect(self.rect().adjusted(0, 0, 0, note.height()), THEME.colour("base"))
                painter.setPen(THEME.colour("text"))
                painter.drawText(note, Qt.TextFlag.TextWordWrap, self.footnote())
                self.render(painter, QRectF(self.rect()), self.rect(), Qt.AspectRatioMode.IgnoreAspectRatio)
        finally:
            for item in cached:
                item.cached = True
