"""The extension methods side by side: H along one curve, and the domain that each reaches."""

from __future__ import annotations

import os
from itertools import cycle
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from PySide6.QtWidgets import QApplication

from separatrix.app.exploration.diagnosis import drift, logarithm
from separatrix.app.exploration.lines import extent, join
from separatrix.app.exploration.plane import Plane
from separatrix.app.window.plots.chart import Canvas, Chart
from separatrix.app.window.plots.legend import Legend
from separatrix.app.window.plots.sketch import Figure
from separatrix.app.window.plots.strokes import Stroke
from separatrix.app.window.theme import THEME
from separatrix.app.window.widgets import destroy
from separatrix.engine.basics.arrays import Array

if TYPE_CHECKING:
    from separatrix.engine.comparison import Comparison
    from separatrix.engine.scenario import Scenario

_STROKES = (
    Stroke("blue", 2.0),
    Stroke("green", 2.0, (9, 3)),
    Stroke("vermilion", 2.0, (4, 3)),
    Stroke("orange", 2.0, (9, 3, 2, 3)),
    Stroke("purple", 2.0, (2, 2.5)),
    Stroke("sky", 2.0),
    Stroke("text", 1.4),
)
_TOLERANCE = Stroke("muted", 1.0, (3, 3))
_PER_ROW = 4


class ComparisonFigure(Canvas):
    def __init__(self, comparison: Comparison, scenario: Scenario) -> None:
        super().__init__("Comparison of extension methods")
        strokes = dict(zip((method.name for method in comparison.methods), cycle(_STROKES), strict=False))
        self._add_drift(comparison, strokes)
        self._add_domains(comparison, Plane.of(scenario.states), strokes)
        self.ci.setSpacing(10)
        self.setMinimumHeight(360 + 230 * -(-len(strokes) // _PER_ROW))

    def _add_drift(self, comparison: Comparison, strokes: dict[str, Stroke]) -> None:
        chart = Chart("time along one curve", "largest |H| so far", logarithmic=True)
        figures: list[Figure] = [(drift(m.t, m.hamiltonian), strokes[m.name]) for m in comparison.methods]
        times = extent(np.concatenate([line[:, 0] for line, _ in figures]))
        level = float(logarithm([comparison.tolerance])[0])
        # A method that diverges must not flatten the others.
        figures = [(np.minimum(line, [np.inf, level + 8]), stroke) for line, stroke in figures]
        chart.show_figures([(np.array([[time, level] for time in times]), _TOLERANCE), *figures], padding=0.03)
        chart.key.set_entries([*((stroke, name) for name, stroke in strokes.items()), (_TOLERANCE, "Tolerance")])
        self.add_chart(chart, 0, 0, _PER_ROW)
        chart.setMinimumHeight(320)
        heading = Legend()
        heading.set_entries([(None, "The domain that each method reaches under the tolerance, beside the ranges")])
        self.addItem(heading, 1, 0, colspan=_PER_ROW)

    def _add_domains(self, comparison: Comparison, plane: Plane, strokes: dict[str, Stroke]) -> None:
        reaches = {method.name: join(_trace(plane, x) for x in method.reach) for method in comparison.methods}
        left, right, bottom, top = plane.box
        everything = np.vstack([[left, bottom], [right, top], *reaches.values()])
        widest = [2 * left - right, 2 * bottom - top], [2 * right - left, 2 * top - bottom]
        across, up = (extent(part) for part in np.clip(everything, *widest).T)
        captions = ("share of the curve", plane.captions[1]) if plane.across is None else plane.captions
        for place, (name, reach) in enumerate(reaches.items()):
            chart = self.add_chart(Chart(*captions), 2 + place // _PER_ROW, place % _PER_ROW)
            chart.sketch.set_figures([(reach, Stroke(strokes[name].role, 0, opacity=0.7)), (plane.outline, _TOLERANCE)])
            chart.vb.setRange(xRange=across, yRange=up, padding=0.03)
            chart.key.set_entries([(None, name)])


def save_comparison_figure(comparison: Comparison, scenario: Scenario, path: str | os.PathLike[str]) -> None:
    """Write the figure as PNG or SVG. No display is needed."""
    if QApplication.instance() is None:
        QApplication(["separatrix", "-platform", "offscreen"])
    if not THEME.choice:
        THEME.choose("Light")
    figure = ComparisonFigure(comparison, scenario)
    try:
        figure.resize(1200, figure.minimumHeight() + 40)
        figure.lay_out()
        figure.save(Path(path))
    finally:
        destroy(figure)


def _trace(plane: Plane, x: Array) -> Array:
    return plane.trace(x, np.linspace(0, 1, len(x)))
