"""The layers behind the trajectories. Each turns a view of a design, or of the plant alone, into something to draw."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from enum import Enum
from typing import TYPE_CHECKING

import contourpy
import numpy as np

from separatrix.app.exploration.coverage import may_count_as_covered, settling_cells
from separatrix.app.exploration.failures import Failure, failures
from separatrix.app.exploration.limits import Limits, rows_on_states_alone, soft_excesses
from separatrix.app.exploration.lines import NO_LINE, join
from separatrix.app.exploration.manifold import smoothed
from separatrix.app.exploration.open_loop import Stability, open_loop_of
from separatrix.app.exploration.plane import Bounds, Plane, cell_middles, rounded
from separatrix.engine.basics.arrays import Array, Mask
from separatrix.engine.basics.progress import Monitor
from separatrix.engine.manifold.curve import Curve

if TYPE_CHECKING:
    from separatrix.engine.delivery.result import Design
    from separatrix.engine.scenario import Scenario

_ARROW_SPACING = 34  # pixels
_LABEL_DROP, _LABEL_REACH = 16, 48  # pixels below an equilibrium, and to either side
# Cells along each side of the view: the costlier a layer's values, the fewer.
_SHADE_CELLS, _LOOP_CELLS, _VALUE_CELLS = 200, 160, 110
_FIRST_RUN_CELLS, _LAST_RUN_CELLS = 30, 120  # each takes two runs
_FEW_RUNS = 500
_STATES_AT_ONCE = 1000  # between two looks at the cancel flag


class Layer(Enum):
    LIMITS = "Limits"  # part of the problem, so always drawn
    PLANT = "The plant by itself"
    CURVES = "Manifold curves"
    COVERAGE = "Where the law extrapolates"
    FLOW = "Closed-loop flow"
    NULLCLINES = "Nullclines"
    VALUE = "Contours of V"
    FAILURES = "Initial conditions that failed in verification"
    INPUT = "Map of u"
    SETTLING = "Map of where each controller settles"


NEED_A_TARGET = frozenset({Layer.CURVES, Layer.SETTLING})


@dataclass(frozen=True)
class View:
    plane: Plane
    bounds: Bounds
    pixels: tuple[int, int]
    input: int = 0  # the one that the map of u shows

    def mesh(self, columns: int, rows: int) -> Array:
        return cell_middles(self.bounds, columns, rows)

    def sample(self, function: Callable[[Array], Array | Mask], size: int, monitor: Monitor) -> Array:
        """A function of (k, n) states over the view, as (size, size, ...) values."""
        columns = 1 if self.plane.across is None else size
        states, parts = self.plane.lift(self.mesh(columns, size)), []
        for first in range(0, len(states), _STATES_AT_ONCE):
            monitor.check()
            with np.errstate(all="ignore"):
                parts.append(np.asarray(function(states[first : first + _STATES_AT_ONCE]), dtype=float))
        values = np.concatenate(parts)
        return np.repeat(values.reshape(size, columns, *values.shape[1:]), size // columns, axis=1)

    def contour(self, values: Array, level: float) -> Array:
        points = self.mesh(*values.shape).reshape(*values.shape, 2)
        generator = contourpy.contour_generator(points[..., 0], points[..., 1], np.ma.masked_invalid(values))
        return join(np.asarray(line) for line in generator.lines(level))


@dataclass(frozen=True)
class Drawing:
    bounds: Bounds
    lines: list[Array] = field(default_factory=list)  # one for each pen of the layer
    image: Array | None = None  # (rows, columns), from the bottom left
    labels: list[tuple[float, float, str]] = field(default_factory=list)


def draw(layer: Layer, plant: Scenario, design: Design | None, view: View, monitor: Monitor) -> Iterator[Drawing]:
    """The layer, or better and better versions of it where it is slow."""
    if layer in PLANT_DRAWERS:
        yield from PLANT_DRAWERS[layer](plant, view, monitor)
    elif design is not None:
        yield from _DRAWERS[layer](design, view, monitor)


def draw_limits(scenario: Scenario, view: View, monitor: Monitor) -> Iterator[Drawing]:
    """The border of what is forbidden, and those of the soft constraints."""
    soft = [view.contour(view.sample(each, _SHADE_CELLS, monitor)[..., 0, 0], 0.0) for each in soft_excesses(scenario)]
    if rows_on_states_alone(scenario):
        excess = view.sample(Limits(scenario).state_excess, _SHADE_CELLS, monitor)
        yield Drawing(view.bounds, [view.contour(excess, 0.0), join(soft)], image=(excess > 0).astype(float))
    elif soft:
        yield Drawing(view.bounds, [join([]), join(soft)])


def _plant(scenario: Scenario, view: View, monitor: Monitor) -> Iterator[Drawing]:
    """The flow, the separatrices inward and outward, and the equilibria: stable, others, and those of a continuum."""
    plant, plane, (left, right, bottom, top) = open_loop_of(scenario), view.plane, view.bounds
    when = (left + right) / 2  # where an equilibrium stands, if time runs across

    def places(*stabilities: Stability, isolated: bool = True) -> Array:
        chosen = [each for each in plant.equilibria if each.stability in stabilities and each.isolated == isolated]
        return plane.project(np.reshape([each.state for each in chosen], (-1, len(plane.states))), when)

    others = [each for each in Stability if each is not Stability.STABLE]
    marks = [places(Stability.STABLE), places(*others), places(*Stability, isolated=False)]
    kinds: dict[tuple[float, float], dict[str, None]] = {}  # equilibria may hide each other in a projection
    for each in (each for each in plant.equilibria if each.isolated):
        across, up = plane.project(each.state[None], when)[0].tolist()
        spot = rounded(across, 10 * (right - left)), rounded(up, 10 * (top - bottom))
        kinds.setdefault(spot, {})[each.kind] = None
    drop = _LABEL_DROP * (top - bottom) / view.pixels[1]
    inset = min(_LABEL_REACH / view.pixels[0], 0.5) * (right - left)
    in_view = {spot: names for spot, names in kinds.items() if left <= spot[0] <= right}
    labels = [
        (min(max(across, left + inset), right - inset), up - drop, ", ".join(names))
        for (across, up), names in in_view.items()
    ]
    arrows = _arrows(plant.flow, view)
    yield Drawing(view.bounds, [arrows, NO_LINE, NO_LINE, *marks], labels=labels)
    if plane.across is not None:
        branches = [join(plane.trace(x, np.zeros(len(x))) for x in group) for group in plant.separatrices(monitor)]
        yield Drawing(view.bounds, [arrows, *branches, *marks], labels=labels)


def _failures(design: Design, view: View, monitor: Monitor) -> Iterator[Drawing]:
    """Points for each kind of Failure, in that order."""
    found, n = failures(design.report), len(view.plane.states)
    starts = (np.reshape(found[failure].listed if failure in found else (), (-1, n)) for failure in Failure)
    yield Drawing(view.bounds, [view.plane.project(states) for states in starts])


def _curves(design: Design, view: View, monitor: Monitor) -> Iterator[Drawing]:
    """Projections cross each other, so fewer of them fit."""
    chosen = map(smoothed, some_curves(design, 40 if view.plane.hidden else 150))
    yield Drawing(view.bounds, [join(view.plane.trace(curve.x, curve.t - curve.t[0]) for curve in chosen)])


def some_curves(design: Design, most: int) -> list[Curve]:
    count = len(design.curves)
    return [design.curves[index] for index in np.linspace(0, count - 1, min(count, most), dtype=int)]


def _coverage(design: Design, view: View, monitor: Monitor) -> Iterator[Drawing]:
    """What is forbidden has a shade of its own. A few runs are waited for, so that the shading does not flicker."""

    def settles(cells: Mask) -> Mask:
        outcomes = design.loop.costs(states[cells], monitor=monitor)[1]
        return np.array([outcome.value == "settled" for outcome in outcomes], dtype=bool)

    image = view.sample(design.controller.covers, _SHADE_CELLS, monitor)
    for limits in draw_limits(design.scenario, view, monitor):
        image = image if limits.image is None else np.maximum(image, limits.image)
    columns = 1 if view.plane.across is None else _SHADE_CELLS
    states = view.plane.lift(view.mesh(columns, _SHADE_CELLS))
    asked = may_count_as_covered(design, states).reshape(-1, columns) & (image[:, :columns] == 0)
    states = states.reshape(*asked.shape, -1)
    if not 0 < asked.sum() <= _FEW_RUNS:
        yield Drawing(view.bounds, image=image)
    passes = settling_cells(asked, settles) if asked.any() else ()
    for settled in passes if asked.sum() > _FEW_RUNS else list(passes)[-1:]:
        yield Drawing(view.bounds, image=np.maximum(image, settled))


def _flow(design: Design, view: View, monitor: Monitor) -> Iterator[Drawing]:
    yield Drawing(view.bounds, [_arrows(design.loop.flow, view)])


def _arrows(flow: Callable[[Array], Array], view: View) -> Array:
    """Of equal length on the screen."""
    plane, (left, right, bottom, top) = view.plane, view.bounds
    pixel = np.array([right - left, top - bottom]) / view.pixels
    points = view.mesh(*(max(size // _ARROW_SPACING, 2) for size in view.pixels))
    rates = flow(plane.lift(points))
    across = np.ones(len(points)) if plane.across is None else rates[:, plane.across]
    with np.errstate(all="ignore"):
        heading = across / pixel[0] + 1j * rates[:, plane.up] / pixel[1]
        heading /= np.abs(heading)
    arrow = heading[:, None] * np.array([-8, 8, np.nan, 3.5 + 2.5j, 8, 3.5 - 2.5j, np.nan])
    lines = points[:, None] + np.stack([arrow.real, arrow.imag], axis=-1) * pixel
    return np.asarray(lines.reshape(-1, 2))


def _nullclines(design: Design, view: View, monitor: Monitor) -> Iterator[Drawing]:
    rates = view.sample(design.loop.flow, _LOOP_CELLS, monitor)
    axes = [index for index in (view.plane.across, view.plane.up) if index is not None]
    yield Drawing(view.bounds, [view.contour(rates[..., index], 0.0) for index in axes])


def _value(design: Design, view: View, monitor: Monitor) -> Iterator[Drawing]:
    """Only over the covered domain: beyond it V is an extrapolation."""

    def value(x: Array) -> Array:
        return np.where(design.controller.covers(x), design.value(x), np.nan)

    values = view.sample(value, _VALUE_CELLS, monitor)
    known = values[np.isfinite(values)]
    shares = [0.02, 0.08, 0.18, 0.32, 0.5, 0.68, 0.84, 0.95] if len(known) else []
    levels = sorted({float(f"{np.quantile(known, share):.2g}") for share in shares})
    contours = {level: line for level in levels if len(line := view.contour(values, level))}
    yield Drawing(view.bounds, [join(contours.values())], labels=list(_contour_labels(contours, view)))


def _contour_labels(contours: dict[float, Array], view: View) -> Iterator[tuple[float, float, str]]:
    """Each label goes where its contour is farthest from the other contours, their labels and the view's edge."""
    corner, pixel = np.array(view.bounds[::2]), np.diff(view.bounds)[::2] / view.pixels
    lines = {level: (line[np.isfinite(line[:, 0])] - corner) / pixel for level, line in contours.items()}
    taken = np.full((1, 2), np.inf)
    for level, line in lines.items():
        spots = line[:: len(line) // 60 + 1]
        others = np.vstack([taken, *(other for other in lines.values() if other is not line)])
        apart = [np.linalg.norm(spots[:, None] - points, axis=2).min(axis=1) for points in (others, taken)]
        room = np.min([apart[0], apart[1] / 3, np.minimum(spots, view.pixels - spots).min(axis=1) / 3], axis=0)
        taken = np.vstack([taken, spots[room.argmax()]])
        across, up = (corner + pixel * taken[-1]).tolist()
        yield across, up, f"{level:g}"


def _input(design: Design, view: View, monitor: Monitor) -> Iterator[Drawing]:
    yield Drawing(view.bounds, image=view.sample(design.loop.inputs, _LOOP_CELLS, monitor)[..., view.input])


def _settling(design: Design, view: View, monitor: Monitor) -> Iterator[Drawing]:
    """1 where the design settles, plus 2 where LQR does. Each pass halves the cells and simulates only at borders."""

    def classify(states: Array) -> Array:
        outcomes = [loop.costs(states, monitor=monitor)[1] for loop in (design.loop, design.lqr_loop)]
        own, lqr = (np.array([outcome.value == "settled" for outcome in group]) for group in outcomes)
        return np.asarray(own + 2.0 * lqr)

    image = view.sample(classify, 2 * _LAST_RUN_CELLS if view.plane.across is None else _FIRST_RUN_CELLS, monitor)
    yield Drawing(view.bounds, image=image)
    while len(image) < _LAST_RUN_CELLS:
        around = np.lib.stride_tricks.sliding_window_view(np.pad(image, 1, mode="edge"), (3, 3))
        border = _doubled(np.ptp(around, axis=(2, 3))) > 0
        image = _doubled(image)
        if border.any():
            image[border] = classify(view.plane.lift(view.mesh(*image.shape)[border.ravel()]))
        yield Drawing(view.bounds, image=image)


def _doubled(image: Array) -> Array:
    return image.repeat(2, axis=0).repeat(2, axis=1)


PLANT_DRAWERS = {Layer.LIMITS: draw_limits, Layer.PLANT: _plant}
_DRAWERS = {
    Layer.FAILURES: _failures,
    Layer.CURVES: _curves,
    Layer.COVERAGE: _coverage,
    Layer.FLOW: _flow,
    Layer.NULLCLINES: _nullclines,
    Layer.VALUE: _value,
    Layer.INPUT: _input,
    Layer.SETTLING: _settling,
}
