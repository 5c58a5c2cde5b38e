"""Step 4: where the law misses its curves, and where it misses the Hamilton–Jacobi equation."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QRectF

from separatrix.app.exploration import diagnosis
from separatrix.app.exploration.fit_maps import FitMaps, fit_maps
from separatrix.app.exploration.plane import cell_middles
from separatrix.app.window.diagnostics.step import Axes, DesignStep
from separatrix.app.window.forms.settings_form import GROUPS
from separatrix.app.window.plots.chart import Canvas, Chart
from separatrix.app.window.plots.legend import Fill, Legend
from separatrix.app.window.plots.strokes import Mark, Stroke
from separatrix.app.window.session import Session
from separatrix.app.window.tables import titled
from separatrix.app.window.theme import THEME
from separatrix.app.window.widgets import STRETCH, Part, column, holder, label, row
from separatrix.engine.basics.progress import Monitor

if TYPE_CHECKING:
    from separatrix.engine.delivery.result import Design

_INTRODUCTION = (
    "The law p(x) is fitted to the costates on the curves. Its error is known only there. The residual |H(x, p(x))| "
    "of the Hamilton–Jacobi equation is known everywhere, and is shown relative to |p′x′| + |running cost|. Where "
    "the manifold folds, a curve on a costlier sheet differs from the law by design."
)
_TITLES = ("Relative error of the costate", "Hamilton–Jacobi residual")
# The scale is the same for every design, so that the effect of a setting can be seen.
_LEVELS = (1e-4, 1e-3, 3e-3, 0.01, 0.03, 0.1)
_LEAST_PLOTTED = 1e-15  # rounding, so that an exact law gives a level line
_CLASSES = {
    Fill("blue", 0.9): "to 0.01 %",
    Fill("blue", 0.55): "0.1 %",
    Fill("blue", 0.25): "0.3 %",
    Fill("orange", 0.25): "1 %",
    Fill("orange", 0.55): "3 %",
    Fill("orange", 0.9): "10 %",
    Fill("vermilion", 1.0): "more",
    Fill("base", 0.0): "no data",
}


class FitStep(DesignStep[FitMaps]):
    def __init__(self, session: Session) -> None:
        self.maps: FitMaps | None = None
        axes, canvas, self._legend = Axes("the fit"), Canvas("Errors of the fit"), Legend()
        self._charts = [canvas.add_chart(Chart("x", "x"), 0, place) for place in range(2)]
        self._images = [pg.ImageItem(axisOrder="row-major") for _ in self._charts]
        canvas.addItem(self._legend, 1, 0, colspan=2)
        for chart, image, title in zip(self._charts, self._images, _TITLES, strict=True):
            chart.add(image, 0)
            chart.key.set_entries([(None, title)])
            chart.vb.setMouseEnabled(False, False)
        picture = holder(column(row(axes, STRETCH), canvas))
        super().__init__(session, _INTRODUCTION, ["accuracy", *GROUPS["Law"]], picture, axes)
        THEME.changed.connect(self._plot)

    def work(self, source: Design) -> Callable[[Monitor], FitMaps]:
        plane = self.plane(source)
        return lambda _: fit_maps(source, plane)

    def draw(self, source: Design, result: FitMaps) -> Sequence[Part]:
        self.maps = result
        self._plot()
        notes = [label(text, "muted", wrap=True) for text in diagnosis.fit_notes(source)]
        law = label(f"The law: {diagnosis.law_in_words(source)}.", wrap=True)
        return [law, *map(titled, diagnosis.fit(source)), *notes]

    def _plot(self) -> None:
        if (maps := self.maps) is None:
            return
        plane, colours = maps.plane, [THEME.colour(fill.role, fill.opacity).getRgb() for fill in _CLASSES]
        left, right, bottom, top = plane.box
        is_line = plane.across is None
        self._legend.set_entries([] if is_line else list(_CLASSES.items()))
        for chart, image, values in zip(self._charts, self._images, (maps.costate, maps.residual), strict=True):
            image.setVisible(not is_line)
            chart.getAxis("left").powers_of_ten = is_line
            if is_line:
                x = cell_middles(plane.box, 1, len(values))[:, 1]
                line = np.column_stack([x, diagnosis.logarithm(np.maximum(values[:, 0], _LEAST_PLOTTED))])
                chart.set_captions(plane.captions[1], "relative size")
                chart.show_figures([(line, Mark("dot", "blue", 3) if values is maps.costate else Stroke("blue"))])
            else:
                classes = np.where(np.isnan(values), -1, np.digitize(values, _LEVELS))
                image.setImage(np.array(colours, dtype=np.uint8)[classes], autoLevels=False)
                image.setRect(QRectF(left, bottom, right - left, top - bottom))
                chart.set_captions(*plane.captions)
                chart.show_figures([(plane.outline, Stroke("muted", 1.0))], padding=0.01)
