"""A canvas with some of the charts of a frequency response, which share a cursor and their range of frequencies."""

from collections.abc import Sequence

from PySide6.QtCore import QEvent, Qt, Signal
from PySide6.QtGui import QKeyEvent, QMouseEvent

from separatrix.app.exploration.loop_curve import RADIANS, LoopCurve, Unit
from separatrix.app.exploration.matrices import show_number
from separatrix.app.exploration.variants import DESIGNED
from separatrix.app.window.frequency.charts import LoopChart, MagnitudeChart, NyquistChart, PhaseChart, SensitivityChart
from separatrix.app.window.plots.chart import Canvas, grid_of
from separatrix.app.window.plots.legend import Entry
from separatrix.app.window.plots.strokes import stroke_of

# The charts of each layout, in columns.
LAYOUTS: dict[str, tuple[tuple[type[LoopChart], ...], ...]] = {
    "All": ((MagnitudeChart, PhaseChart), (NyquistChart, SensitivityChart)),
    "Bode": ((MagnitudeChart, PhaseChart),),
    "Nyquist": ((NyquistChart,),),
    "Sensitivity": ((SensitivityChart,),),
}


class FrequencyView(Canvas):
    pointed = Signal(str)  # the values under the pointer

    def __init__(self, layout: str) -> None:
        super().__init__("Frequency response")
        self.notes = ""  # for a saved picture
        self.curves: Sequence[LoopCurve] = ()
        self._unit, self._caption = RADIANS, ""
        self.plots: list[LoopChart] = []
        for column, kinds in enumerate(LAYOUTS[layout]):
            grid_of(self.ci).setColumnStretchFactor(column, 4 if column else 5)
            for row, kind in enumerate(kinds):
                self.plots.append(chart := kind())
                self.add_chart(chart, row, column)
        self._by_frequency = [each for each in self.plots if not isinstance(each, NyquistChart)]
        for chart in self._by_frequency:
            chart.vb.sigXRangeChanged.connect(self._share_range)

    def show_curves(self, curves: Sequence[LoopCurve], unit: Unit, caption: str) -> None:
        """`caption` is what the design is called. The view is fitted unless only that has changed."""
        is_new = (list(curves), unit) != (list(self.curves), self._unit)
        self.curves, self._unit, self._caption = curves, unit, caption
        variants: list[Entry] = [(stroke_of(each.variant), self._name(each)) for each in curves]
        for chart in self.plots:
            chart.key.set_entries([*(variants if chart is self.plots[0] else []), *chart.entries()])
        if is_new:
            for chart in self.plots:
                chart.show_curves(curves, unit)
            for chart in self._by_frequency:
                chart.set_captions(
                    "" if isinstance(chart, MagnitudeChart) else f"frequency ({unit.name})", chart.caption
                )
            self._point_at(None)
            self.fit()

    def fit(self) -> None:
        for chart in self.plots if self.curves else ():
            chart.fit()

    def zoom(self, factor: float) -> None:
        for chart in [*self._by_frequency[:1], *(each for each in self.plots if each not in self._by_frequency)]:
            chart.vb.scaleBy(x=1 / factor, y=None if chart in self._by_frequency else 1 / factor)

    def footnote(self) -> str:
        return self.notes

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() == Qt.Key.Key_Home:
            self.fit()
        else:
            super().keyPressEvent(event)

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        self.fit()

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        super().mouseMoveEvent(event)
        at = self.mapToScene(event.position().toPoint())
        chart = next((each for each in self.plots if each.vb.sceneBoundingRect().contains(at)), None)
        self._point_at(chart.frequency_at(chart.vb.mapSceneToView(at)) if chart and self.curves else None, chart)

    def leaveEvent(self, event: QEvent) -> None:
        super().leaveEvent(event)
        self._point_at(None)

    def _name(self, curve: LoopCurve) -> str:
        return self._caption if curve.variant == DESIGNED else curve.variant.name

    def _share_range(self, source: object, span: tuple[float, float]) -> None:
        """pyqtgraph's own link would line the charts up on the screen, and these stand side by side."""
        for chart in self._by_frequency:
            if chart.vb is not source and tuple(chart.vb.viewRange()[0]) != tuple(span):
                chart.vb.setXRange(*span, padding=0)

    def _point_at(self, frequency: float | None, chart: LoopChart | None = None) -> None:
        def values(curve: LoopCurve, frequency: float) -> str:
            first, second = (curve.S, curve.T) if is_sensitivity else (curve.magnitude, curve.phase)
            texts = (show_number(round(curve.at(frequency, each), 1)) for each in (first, second))
            return ("S {} dB, T {} dB" if is_sensitivity else "{} dB, {}°").format(*texts)

        is_sensitivity = isinstance(chart, SensitivityChart)
        for each in self.plots:
            each.point_at(frequency)
        if frequency is None:
            self.pointed.emit("")
        else:
            read = [f"{self._name(each)}: {values(each, frequency)}" for each in self.curves if each.reaches(frequency)]
            self.pointed.emit(" · ".join([self._unit.text(frequency), *read]))
