"""The layers behind the trajectories: asking for them in the background, and painting them."""

from collections.abc import Collection

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QObject, QRectF, Signal
from PySide6.QtGui import QColor

from separatrix.app.exploration.failures import Failure
from separatrix.app.exploration.layers import NEED_A_TARGET, PLANT_DRAWERS, Drawing, Layer, View, draw
from separatrix.app.exploration.limits import rows_on_states_alone, soft_excesses
from separatrix.app.exploration.matrices import show_number
from separatrix.app.exploration.plane import caption
from separatrix.app.operating_point import idle_inputs
from separatrix.app.window.explorer import Explorer
from separatrix.app.window.plots.chart import Chart
from separatrix.app.window.plots.legend import ColourBar, Entry, Fill
from separatrix.app.window.plots.sketch import CachedSketch, Figure
from separatrix.app.window.plots.strokes import Mark, Stroke
from separatrix.app.window.theme import THEME
from separatrix.app.window.timers import Delay
from separatrix.app.window.worker import Ticket, Worker
from separatrix.engine.basics.arrays import Array

MAPS = (Layer.INPUT, Layer.SETTLING)

_FAILURES = {
    Failure.INFEASIBLE: Mark("cross", "faint", 2.0),
    Failure.LOST: Mark("cross", "vermilion", 3.0),
    Failure.UNEXPLAINED: Mark("cross", "purple", 2.5),
}
_PLANT: dict[Stroke | Mark, str] = {
    Stroke("green", 1.4): "Into a saddle",
    Stroke("green", 1.2, (5, 3)): "Out of it",
    Mark("square", "green", 5.0): "Stable equilibrium",
    Mark("square", "green", 4.5, filled=False): "Other equilibrium",
    Mark("square", "green", 2.5): "Continuum of equilibria",
}
_STROKES: dict[Layer, list[Stroke | Mark]] = {
    Layer.LIMITS: [Stroke("vermilion", 1.6), Stroke("vermilion", 1.2, (4, 4))],
    Layer.PLANT: [Stroke("green", 1.0, opacity=0.5), *_PLANT],
    Layer.FAILURES: [_FAILURES[failure] for failure in Failure],
    Layer.CURVES: [Stroke("muted", 0, opacity=0.24)],
    Layer.FLOW: [Stroke("muted", 1.0, opacity=0.75)],
    Layer.VALUE: [Stroke("text", 1.0, opacity=0.55)],
    Layer.NULLCLINES: [Stroke("purple", 1.8), Stroke("purple", 1.8, (9, 3, 2, 3))],
}
_UNCOVERED = Fill("muted", 0.12)
_FORBIDDEN = Fill("vermilion", 0.13)
_CLEAR = Fill("base", 0.0)
_ENTRIES: dict[Layer, Entry] = {
    Layer.CURVES: (_STROKES[Layer.CURVES][0], "Manifold"),
    Layer.COVERAGE: (_UNCOVERED, "The law extrapolates here"),
    Layer.FLOW: (None, "→ Flow"),
    Layer.VALUE: (_STROKES[Layer.VALUE][0], "Cost to go V"),
}
_SETTLING: list[tuple[Fill, str]] = [
    (Fill("muted", 0.5), "Neither settles"),
    (Fill("sky", 0.5), "Only this design"),
    (Fill("orange", 0.4), "Only LQR"),
    (Fill("green", 0.1), "Both settle"),
]


class Backdrop(QObject):
    changed = Signal()

    def __init__(self, parent: QObject, chart: Chart, explorer: Explorer) -> None:
        super().__init__(parent)
        self.layers: set[Layer] = set()
        self.input = 0
        self.drawings: dict[Layer, Drawing] = {}
        self._chart, self._explorer = chart, explorer
        self._views: dict[Layer, View] = {}  # for which each layer is finished
        self._plant: object = None
        self._lines = CachedSketch()
        self._map, self._shade, self._forbidden = (pg.ImageItem(axisOrder="row-major") for _ in range(3))
        for height, item in enumerate((self._map, self._shade, self._forbidden, self._lines)):
            chart.add(item, height)
        self._worker = Worker(self)
        self._request_soon = Delay(self, 120, self._request)
        self._request_now = Delay(self, 0, self._request)
        chart.vb.sigRangeChanged.connect(self._request_soon.restart)
        chart.vb.sigResized.connect(self._request_soon.restart)
        explorer.plane_changed.connect(self._follow_plane)
        explorer.session.design_changed.connect(self._follow_design)
        explorer.session.checked.connect(self._follow_plant)
        THEME.changed.connect(self._paint)

    @property
    def busy(self) -> bool:
        return self._worker.busy or self._request_soon.isActive() or self._request_now.isActive()

    def choose(self, layers: Collection[Layer], shown_input: int = 0) -> None:
        self.layers, self.input = set(layers), shown_input
        self._keep_only(self._wanted())

    def legend(self) -> list[Entry]:
        plane, entries = self._explorer.plane, list[Entry]()
        if plane is None:
            return entries
        if limits := self.drawings.get(Layer.LIMITS):
            entries += [(_FORBIDDEN, "Beyond a limit")] * (limits.image is not None)
            entries += [(_STROKES[Layer.LIMITS][1], "Soft limit")] * bool(len(limits.lines[1]))
        if plant := self.drawings.get(Layer.PLANT):
            entries += [entry for entry, points in zip(_PLANT.items(), plant.lines[1:], strict=True) if len(points)]
            entries.append((_STROKES[Layer.PLANT][0], "Flow with no control"))
        if self._explorer.session.design is None:
            return entries
        if failed := self.drawings.get(Layer.FAILURES):
            shown = (failure for failure, points in zip(Failure, failed.lines, strict=True) if len(points))
            entries += [(_FAILURES[failure], failure.value + ", projected" * bool(plane.hidden)) for failure in shown]
        entries += [entry for layer, entry in _ENTRIES.items() if layer in self._wanted()]
        if Layer.NULLCLINES in self.layers:
            names = [f"{plane.states[index].name}′ = 0" for index in (plane.across, plane.up) if index is not None]
            entries += zip(_STROKES[Layer.NULLCLINES], names, strict=False)
        if Layer.SETTLING in self._wanted():
            best_first = [_SETTLING[index] for index in (3, 1, 2, 0)]
            entries += best_first if Layer.SETTLING in self.drawings else [(None, "Simulating the map…")]
        if Layer.INPUT in self.drawings:
            entries.append(self._input_legend())
        return entries

    def _follow_plane(self) -> None:
        """While a slider moves, the old slice stays on show until the new one is ready."""
        plane, old = self._explorer.plane, next(iter(self._views.values()), None)
        if (
            plane
            and old
            and (old.plane.states, old.plane.across, old.plane.up) == (plane.states, plane.across, plane.up)
        ):
            self._keep_only(self._wanted() - {Layer.SETTLING})
        else:
            self._keep_only(set())

    def _follow_design(self) -> None:
        self._keep_only(self._wanted() & set(PLANT_DRAWERS))

    def _follow_plant(self) -> None:
        """The earlier picture stays until the new one is ready."""
        if self._plant is not (plant := self._explorer.session.plant):
            self._plant = plant
            self._views = {layer: view for layer, view in self._views.items() if layer not in PLANT_DRAWERS}
            has_limits = plant and (rows_on_states_alone(plant) or soft_excesses(plant))
            self._keep_only(self._wanted() - (set() if has_limits else {Layer.LIMITS}))

    def _wanted(self) -> set[Layer]:
        """Until there is a design, the plant is all that there is to see."""
        if (session := self._explorer.session).design is None:
            return set(PLANT_DRAWERS)
        return self.layers if session.has_target else self.layers - NEED_A_TARGET

    def _keep_only(self, layers: set[Layer]) -> None:
        self._worker.cancel()
        self.drawings = {layer: drawing for layer, drawing in self.drawings.items() if layer in layers}
        self._views = {layer: view for layer, view in self._views.items() if layer in layers}
        self._paint()
        self._request_now.restart()

    def _request(self) -> None:
        def compute(ticket: Ticket) -> None:
            assert plant is not None
            for layer in wanted:
                for drawing in draw(layer, plant, design, view, ticket.monitor):
                    ticket.post(self._store, layer, drawing)
                ticket.post(self._views.__setitem__, layer, view)

        session, plane, box = self._explorer.session, self._explorer.plane, self._chart.vb
        plant, design = session.plant, session.design
        if plant is None or plane is None:
            return
        (left, right), (bottom, top) = box.viewRange()
        pixels = (max(int(box.width()), 1), max(int(box.height()), 1))
        view = View(plane, (left, right, bottom, top), pixels, min(self.input, len(plant.inputs) - 1))
        wanted = [layer for layer in Layer if layer in self._wanted() and not self._is_current(layer, view)]
        wanted.sort(key=lambda layer: layer in (Layer.COVERAGE, Layer.SETTLING))  # these simulate, so they go last
        if wanted:
            self._worker.submit(compute)

    def _is_current(self, layer: Layer, view: View) -> bool:
        old = self._views.get(layer)
        return old is not None and (layer in (Layer.CURVES, Layer.FAILURES) or old == view)

    def _store(self, layer: Layer, drawing: Drawing) -> None:
        self.drawings[layer] = drawing
        self._paint(lines=layer in _STROKES)

    def _paint(self, lines: bool = True) -> None:
        if lines:
            self._lines.set_figures(self._figures())
        shown = next((layer for layer in MAPS if layer in self.drawings), None)
        for item, layer in ((self._map, shown), (self._shade, Layer.COVERAGE), (self._forbidden, Layer.LIMITS)):
            drawing = self.drawings.get(layer) if layer else None
            item.setVisible(drawing is not None and drawing.image is not None)
            if layer and drawing and drawing.image is not None:
                left, right, bottom, top = drawing.bounds
                item.setImage(self._colours(layer, drawing.image), autoLevels=False)
                item.setRect(QRectF(left, bottom, right - left, top - bottom))
        self.changed.emit()

    def _figures(self) -> list[Figure]:
        figures: list[Figure] = []
        for layer, strokes in _STROKES.items():
            if drawing := self.drawings.get(layer):
                figures += zip(drawing.lines, strokes, strict=False)
                figures += [(np.array([[across, up]]), text) for across, up, text in drawing.labels]
        return figures

    def _colours(self, layer: Layer, image: Array) -> Array:
        if layer is Layer.INPUT:
            stops, scale = self._input_stops(), [colour.getRgb() for colour in _input_colours()]
            channels = [np.interp(np.nan_to_num(image, nan=stops[2]), stops, part) for part in zip(*scale, strict=True)]
            return np.stack(channels, axis=-1).astype(np.uint8)
        fills = {
            Layer.SETTLING: [fill for fill, _ in _SETTLING],
            Layer.COVERAGE: [_UNCOVERED, _CLEAR],
            Layer.LIMITS: [_CLEAR, _FORBIDDEN],
        }[layer]
        table = np.array([THEME.colour(fill.role, fill.opacity).getRgb() for fill in fills], dtype=np.uint8)
        return np.asarray(table[image.astype(int)])

    def _input_stops(self) -> Array:
        """The values of the input for `_input_colours`: the same reach on both sides of its trim."""
        design, image = self._explorer.session.design, self.drawings[Layer.INPUT].image
        assert design is not None and image is not None
        trim = idle_inputs(design.scenario)[min(self.input, len(design.scenario.inputs) - 1)]
        sizes = np.abs(image - trim)[np.isfinite(image)]
        reach = float(f"{np.quantile(sizes, 0.95):.2g}") if len(sizes) else 0.0
        return np.asarray(trim + (reach or 1.0) * np.array([-1, 0, 0, 1]))

    def _input_legend(self) -> Entry:
        design, stops = self._explorer.session.design, self._input_stops()
        assert design is not None
        name = caption(design.scenario.inputs[min(self.input, len(design.scenario.inputs) - 1)])
        low, high = show_number(stops[0], 3), show_number(stops[-1], 3)
        return ColourBar(_input_colours(), high), f"{name}:  {low}"


def _input_colours() -> tuple[QColor, ...]:
    shades = (("sky", 0.65), ("sky", 0.0), ("vermilion", 0.0), ("vermilion", 0.45))
    return tuple(THEME.colour(role, opacity) for role, opacity in shades)
