"""What the plots need of pyqtgraph beyond its documentation. A release that fails here is outside the version bound."""

import numpy as np
import pyqtgraph as pg
from pyqtgraph.functions import create_qpolygonf, ndarray_from_qpolygonf
from PySide6.QtCore import QPointF

from separatrix.app.window.plots.chart import TITLE_CELL, Canvas, Chart, grid_of


def test_a_polygon_can_be_filled_through_an_array():
    polygon = create_qpolygonf(2)
    ndarray_from_qpolygonf(polygon)[:] = np.array([[1.0, 2.0], [3.0, 4.0]])
    assert list(polygon) == [QPointF(1, 2), QPointF(3, 4)]


def test_the_legend_takes_the_place_of_the_title_above_the_plot(qtbot):
    qtbot.addWidget(canvas := Canvas("Plots"))
    plain, chart = canvas.addPlot(0, 1), canvas.add_chart(Chart("x", "y"))
    assert isinstance(grid_of(plain).itemAt(*TITLE_CELL), pg.LabelItem) and grid_of(canvas.ci).itemAt(0, 0) is chart
    chart.key.set_entries([(None, "A note")])
    canvas.lay_out()
    key, view = chart.key.sceneBoundingRect(), chart.vb.sceneBoundingRect()
    assert chart.vb is chart.getViewBox() and key.height() > 0 and key.bottom() <= view.top() + 1


def test_an_axis_draws_the_labels_that_fit_its_bounds(qtbot):
    """`Axis.boundingRect` relies on that to keep the labels at both ends."""
    qtbot.addWidget(canvas := Canvas("Plots"))
    chart, drawn = canvas.add_chart(Chart()), []
    canvas.resize(400, 400)
    chart.setRange(xRange=(0, 1), yRange=(0, 1), padding=0)
    axis = chart.getAxis("bottom")
    axis.drawPicture = lambda painter, line, ticks, labels: drawn.extend(text for *_, text in labels)
    canvas.lay_out()
    assert {"0", "1"} <= set(drawn)
