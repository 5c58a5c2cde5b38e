"""The four charts of a loop's frequency response: magnitude, phase, Nyquist and sensitivity."""

from collections.abc import Sequence

import numpy as np
from PySide6.QtCore import QPointF

from separatrix.app.exploration.lines import NO_LINE
from separatrix.app.exploration.loop_curve import Gap, LoopCurve, Unit, frequency_span, magnitude_span, phase_span
from separatrix.app.exploration.matrices import show_number
from separatrix.app.exploration.variants import DESIGNED
from separatrix.app.window.frequency.notes import Note, Notes
from separatrix.app.window.plots.chart import Chart
from separatrix.app.window.plots.legend import Entry
from separatrix.app.window.plots.sketch import Figure, Sketch
from separatrix.app.window.plots.strokes import Mark, Stroke, stroke_of
from separatrix.engine.basics.arrays import Array

_LEVEL, _GUIDE, _MARGIN = Stroke("faint", 1.0), Stroke("faint", 1.0, (3, 3)), Stroke("text", 1.6)
_FAINT = 0.4  # the opacity of T, and of a Nyquist curve's negative frequencies
_FAR = 1e3  # beyond any view, along either axis
_FARTHEST_CROSSING = 8.0  # of the real axis, that a Nyquist plot still makes room for
_LEAST_SENSITIVITY = -40.0  # dB


class LoopChart(Chart):
    """A kind of chart says what it draws of a curve, and what its view holds. Only the design's margins are marked."""

    caption = ""
    critical: Array = NO_LINE  # points that no label may hide

    def __init__(self) -> None:
        super().__init__("", self.caption)
        self.curves: Sequence[LoopCurve] = ()
        self.notes, self._cursor = Notes(), Sketch()
        self.add(self.notes, 20)
        self.add(self._cursor, 15)
        self.getAxis("left").setWidth(54)

    def show_curves(self, curves: Sequence[LoopCurve], unit: Unit) -> None:
        self.curves, self.unit = curves, unit
        lines = [figure for each in curves for figure in self.lines(each)]
        self.sketch.set_figures([*self.guides(), *lines])
        own = [self.marks(each) for each in curves if each.variant == DESIGNED and each.margin]
        marks, self.notes.notes = own[0] if own else ([], [])
        self.notes.avoided = np.vstack([self.critical, *(points for points, _ in (*lines, *marks))])
        self.notes.set_figures([(NO_LINE, _MARGIN), *marks])  # a sketch without figures is never painted

    def point_at(self, frequency: float | None) -> None:
        dots: list[Figure] = [
            (self.points(each, frequency), Mark("dot", stroke_of(each.variant).role, 3.5))
            for each in self.curves
            if frequency and each.reaches(frequency)
        ]
        self._cursor.set_figures([*self.cursor_line(frequency), *dots] if frequency else [])

    def entries(self) -> list[Entry]:
        """For the legend, beside the variants."""
        return []

    def guides(self) -> list[Figure]:
        raise NotImplementedError

    def lines(self, curve: LoopCurve) -> list[Figure]:
        raise NotImplementedError

    def marks(self, curve: LoopCurve) -> tuple[list[Figure], list[Note]]:
        raise NotImplementedError

    def points(self, curve: LoopCurve, frequency: float) -> Array:
        raise NotImplementedError

    def cursor_line(self, frequency: float) -> list[Figure]:
        return []

    def frequency_at(self, point: QPointF) -> float | None:
        raise NotImplementedError

    def fit(self) -> None:
        raise NotImplementedError


class _AgainstFrequency(LoopChart):
    level = 0.0  # the critical one

    def __init__(self) -> None:
        super().__init__()
        self.getAxis("bottom").decades = True
        self.vb.setLimits(xMin=-30, xMax=30, minXRange=0.4, maxXRange=20)

    def values(self, curve: LoopCurve) -> list[Array]:
        """The first is drawn in full, and any second faintly."""
        raise NotImplementedError

    def span(self) -> tuple[float, float]:
        raise NotImplementedError

    def guides(self) -> list[Figure]:
        return [(np.array([[-_FAR, self.level], [_FAR, self.level]]), _LEVEL)]

    def lines(self, curve: LoopCurve) -> list[Figure]:
        stroke = stroke_of(curve.variant)
        strokes = stroke, stroke.but(stroke.width, _FAINT)
        return [
            (curve.line(values, self.unit), each) for values, each in zip(self.values(curve), strokes, strict=False)
        ]

    def points(self, curve: LoopCurve, frequency: float) -> Array:
        return np.array([[self.unit.place(frequency), curve.at(frequency, each)] for each in self.values(curve)])

    def cursor_line(self, frequency: float) -> list[Figure]:
        return [(self._upright(frequency), _LEVEL)]

    def frequency_at(self, point: QPointF) -> float | None:
        return float(10 ** point.x() / self.unit.per_radian)

    def fit(self) -> None:
        self.vb.setXRange(*frequency_span(self.curves, self.unit), padding=0.01)
        self.vb.setYRange(*self.span(), padding=0.07)

    def _upright(self, frequency: float) -> Array:
        return np.array([[self.unit.place(frequency), end] for end in (-10 * _FAR, 10 * _FAR)])

    def _gaps(self, own: Sequence[Gap], others: Sequence[Gap]) -> tuple[list[Figure], list[Note]]:
        """The other chart's margins are dashed lines, which lead the eye to where this curve crosses its level."""
        figures: list[Figure] = [(self._upright(gap.frequency), _GUIDE) for gap in (*own, *others)]
        figures += [(gap.line(self.unit), _MARGIN) for gap in own]
        figures += [(gap.line(self.unit)[1:], Mark("dot", "text", 3.5)) for gap in own]
        return figures, [Note(gap.line(self.unit), gap.text) for gap in own]


class MagnitudeChart(_AgainstFrequency):
    caption = "magnitude (dB)"

    def values(self, curve: LoopCurve) -> list[Array]:
        return [curve.magnitude]

    def span(self) -> tuple[float, float]:
        return magnitude_span(self.curves)

    def marks(self, curve: LoopCurve) -> tuple[list[Figure], list[Note]]:
        return self._gaps(curve.gain_gaps(self.unit), curve.phase_gaps(self.unit))


class PhaseChart(_AgainstFrequency):
    caption, level = "phase (°)", -180.0

    def __init__(self) -> None:
        super().__init__()
        self.getAxis("left").degrees = True

    def values(self, curve: LoopCurve) -> list[Array]:
        return [curve.phase]

    def span(self) -> tuple[float, float]:
        return phase_span(self.curves)

    def marks(self, curve: LoopCurve) -> tuple[list[Figure], list[Note]]:
        return self._gaps(curve.phase_gaps(self.unit), curve.gain_gaps(self.unit))


class SensitivityChart(_AgainstFrequency):
    caption = "S and T (dB)"

    def entries(self) -> list[Entry]:
        stroke = stroke_of(DESIGNED)
        return [(stroke, "S = 1/(1 + L)"), (stroke.but(stroke.width, _FAINT), "T = L/(1 + L)")]

    def values(self, curve: LoopCurve) -> list[Array]:
        return [curve.S, curve.T]

    def span(self) -> tuple[float, float]:
        values = np.concatenate([line for each in self.curves for line in self.values(each)])
        low, high = max(float(values.min()), _LEAST_SENSITIVITY), float(values.max())
        return low, high + 0.15 * (high - low)  # with room for the peak's label

    def marks(self, curve: LoopCurve) -> tuple[list[Figure], list[Note]]:
        frequency, size = curve.peak
        if size <= 0:
            return [], []
        point = np.array([self.unit.place(frequency), size])
        text = f"Peak of S {show_number(size, 3)} dB at {self.unit.text(frequency)}"
        return [(point[None], Mark("dot", "text", 3.5))], [Note(point[None], text)]


class NyquistChart(LoopChart):
    caption, critical = "imaginary part", np.array([[-1.0, 0.0]])

    def __init__(self) -> None:
        super().__init__()
        self.set_captions("real part", self.caption)
        self.vb.setAspectLocked(True)

    def entries(self) -> list[Entry]:
        return [(_GUIDE, "Unit circle"), (Mark("cross", "error"), "−1"), (None, "Paler: negative frequencies")]

    def show_curves(self, curves: Sequence[LoopCurve], unit: Unit) -> None:
        self.notes.directed = [(_plane(each.L), Stroke(stroke_of(each.variant).role, 2.0)) for each in curves[:1]]
        super().show_curves(curves, unit)

    def guides(self) -> list[Figure]:
        axes = [(_plane(_FAR * direction * np.array([-1, 1])), _LEVEL) for direction in (1, 1j)]
        return [*axes, (_arc(0, 2 * np.pi), _GUIDE), (self.critical, Mark("cross", "error", 5))]

    def lines(self, curve: LoopCurve) -> list[Figure]:
        stroke = stroke_of(curve.variant)
        return [(_plane(curve.L.conj()), stroke.but(1.2, _FAINT)), (_plane(curve.L), stroke)]

    def marks(self, curve: LoopCurve) -> tuple[list[Figure], list[Note]]:
        figures, notes = list[Figure](), list[Note]()
        for gap in curve.phase_gaps(self.unit):
            arc = _arc(-np.pi, np.radians(gap.value))
            figures += [(arc, _MARGIN), (arc[-1:], Mark("dot", "text", 3.5))]
            notes.append(Note(arc[[len(arc) // 2]], f"{show_number(abs(gap.value + 180), 3)}°"))
        for gap in curve.gain_gaps(self.unit):
            point = np.array([-(10 ** (gap.value / 20)), 0.0])
            figures.append((point[None], Mark("dot", "text", 3.5)))
            notes.append(Note(point[None], f"{-gap.value:+.3g} dB".replace("-", "−")))
        return figures, notes

    def points(self, curve: LoopCurve, frequency: float) -> Array:
        size, angle = curve.at(frequency, curve.magnitude), curve.at(frequency, curve.phase)
        return _plane(np.array([10 ** (size / 20) * np.exp(1j * np.radians(angle))]))

    def frequency_at(self, point: QPointF) -> float | None:
        """Of the nearest point of any curve, or of its mirror image."""
        frequencies, L = (np.concatenate([getattr(each, key) for each in self.curves]) for key in ("frequencies", "L"))
        distances = np.minimum(*(np.abs(each - complex(point.x(), point.y())) for each in (L, L.conj())))
        return float(frequencies[distances.argmin()])

    def fit(self) -> None:
        crossings = [10 ** (gap.value / 20) for each in self.curves for gap in each.gain_gaps(self.unit)]
        left = max([1.8, *(1.15 * each for each in crossings if each < _FARTHEST_CROSSING)])
        self.vb.setRange(xRange=(-left, 1.2), yRange=(-1.35, 1.35), padding=0.02)


def _plane(values: np.ndarray) -> Array:
    return np.column_stack([np.real(values), np.imag(values)]).astype(float)


def _arc(first: float, last: float) -> Array:
    return _plane(np.exp(1j * np.linspace(first, last, 121)))
