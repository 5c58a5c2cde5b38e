"""One page for each step of the method."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING

import numpy as np
from PySide6.QtWidgets import QLayout, QWidget

from separatrix.app.exploration import diagnosis
from separatrix.app.exploration.lines import extent
from separatrix.app.exploration.matrices import Matrix
from separatrix.app.exploration.open_loop import open_loop_of
from separatrix.app.operating_point import describe_operating_point
from separatrix.app.window.plots.chart import Canvas, Chart
from separatrix.app.window.plots.legend import Entry
from separatrix.app.window.plots.sketch import Figure
from separatrix.app.window.plots.strokes import Mark, Stroke
from separatrix.app.window.tables import titled
from separatrix.app.window.widgets import STRETCH, Part, column, holder, label, row

if TYPE_CHECKING:
    from separatrix.engine.delivery.result import Design
    from separatrix.engine.scenario import Scenario


def page(introduction: str, *parts: Part) -> QWidget:
    return holder(column(label(introduction, "muted", wrap=True), *parts, margins=(14, 12, 14, 12), spacing=10))


def _beside(tables: list[Matrix], canvas: Canvas, shares: tuple[int, int] = (2, 3)) -> QLayout:
    layout = row(column(*map(titled, tables), STRETCH, spacing=10), canvas, spacing=14)
    for index, share in enumerate(shares):
        layout.setStretch(index, share)
    return layout


def _canvas(name: str, chart: Chart, figures: list[Figure], legend: list[Entry]) -> Canvas:
    canvas = Canvas(name)
    canvas.add_chart(chart).show_figures(figures)
    chart.key.set_entries(legend)
    canvas.setMinimumSize(230, 260)
    return canvas


def _poles(poles: Iterable[complex]) -> Canvas:
    points, mark = np.reshape([[pole.real, pole.imag] for pole in poles], (-1, 2)), Mark("cross", "blue", 5)
    reach = float((np.abs(points) * [0.25, 1.3]).max(initial=0)) or 1.0
    axis: Figure = (np.array([[0, -reach], [0, reach]]), Stroke("muted", 1.0))
    return _canvas("Poles", Chart("real part", "imaginary part"), [axis, (points, mark)], [(mark, "Poles")])


def plant_page(scenario: Scenario) -> QWidget:
    plant = open_loop_of(scenario)
    introduction = (
        f"The plant by itself, linearised at {describe_operating_point(scenario)}"
        f"{'' if plant.rests else ', where it does not rest'}. Its equilibria are for the inputs held at these values, "
        "and were found by a search that can miss one. Layers draws them in the phase plane."
    )
    return page(introduction, _beside(plant.tables(), _poles(plant.poles), (3, 2)))


def _linearisation(design: Design) -> QWidget:
    tables = _beside(diagnosis.linearisation(design), _poles(design.diagnostics.poles), (3, 2))
    return page("Step 1. The Riccati equation of the linearisation. Near the target the law equals this LQR.", tables)


def _local_manifold(design: Design) -> QWidget:
    chart = Chart("iteration", "size", logarithmic=True)
    chart.getAxis("bottom").whole = True
    marks = {Mark("dot", "blue"): "Correction made", Mark("diamond", "orange"): "|H| at t = 0"}
    figures, legend = list[Figure](), list[Entry](marks.items())
    for points, mark in zip(diagnosis.convergence(design), marks, strict=True):
        figures += [(points, Stroke(mark.role)), (points, mark)]
    introduction = "Step 2. An iteration gives the stable manifold within a radius of the target."
    canvas = _canvas("Convergence of the iteration", chart, figures, legend)
    return page(introduction, _beside(diagnosis.local_manifold(design), canvas))


def _curves(design: Design) -> QWidget:
    if not design.curves:
        return page("Step 3. This design has no curves of the manifold. The report says why.", STRETCH)
    lines, stroke = diagnosis.hamiltonians(design), Stroke("blue", 0, opacity=0.55)
    figures: list[Figure] = [(lines, stroke)]
    legend: list[Entry] = [(stroke, "A sample of the curves")]
    if tolerance := design.settings.hamiltonian_tolerance:
        limit = Stroke("vermilion", 1.4, (5, 3))
        figures.append((np.array([[time, np.log10(tolerance)] for time in extent(lines[:, 0])]), limit))
        legend.append((limit, "Tolerance"))
    chart = Chart("time to the local manifold", "largest |H| so far", logarithmic=True)
    introduction = "Step 3. Curves extend the manifold backward in time. H is zero on it, so |H| measures their error."
    return page(
        introduction, _beside([diagnosis.curve_ends(design)], _canvas("H along curves", chart, figures, legend))
    )


def _fit(design: Design) -> QWidget:
    if not design.curves:
        return page("Step 4. There were no curves to fit a law to.", titled(diagnosis.fit(design)), STRETCH)
    mark = Mark("dot", "blue", 2.5)
    chart = Chart("distance from the target, in half-ranges", "relative error of the costate", logarithmic=True)
    legend: list[Entry] = [(mark, "Points of the curves")]
    canvas = _canvas("Fit error", chart, [(diagnosis.fit_errors(design), mark)], legend)
    introduction = (
        "Step 4. The law is fitted to the costates on the curves. "
        "Where the manifold folds, a curve on a dearer sheet differs from the law by design. "
    ) + diagnosis.fit_caveat(design)
    return page(introduction, _beside([diagnosis.fit(design)], canvas))


def _coefficients(design: Design) -> QWidget:
    introduction = (
        "The law gives the gradient of V in z = (x − target)/half-range, and u minimises the Hamiltonian for that "
        "gradient. Selected cells can be copied; the CSV export holds all that is needed to rebuild u."
    )
    if diagnosis.is_lqr(design):
        introduction = "The controller is LQR, whose gain is under Linearisation. This is the gradient of its V."
    return page(introduction, titled(diagnosis.coefficients(design), whole=False))


TOPICS: dict[str, Callable[[Design], QWidget]] = {
    "Linearisation": _linearisation,
    "Local Manifold": _local_manifold,
    "Curves": _curves,
    "Fit": _fit,
    "Coefficients": _coefficients,
}
