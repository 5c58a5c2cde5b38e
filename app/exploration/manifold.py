"""The picture of the manifold for two or three chosen axes: its curves, the law, the tangent plane and the runs."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from enum import Enum
from functools import lru_cache, partial
from typing import TYPE_CHECKING

import numpy as np

from separatrix.app.exploration.components import Components
from separatrix.app.exploration.lines import cropped, extent, wrap_into, wrap_line
from separatrix.app.exploration.plane import Plane, turn_centre
from separatrix.engine.basics.arrays import Array, Mask
from separatrix.engine.basics.progress import Monitor
from separatrix.engine.manifold.curve import Curve, CurveEnd

if TYPE_CHECKING:
    from separatrix.engine.simulation import Run

_CELLS = 28  # along each side of a surface; each cell is a polygon to paint in every frame
_CELLS_PER_WIRE = 4
_LINE_POINTS = 400
_MARGIN = 0.02  # of an axis, at each end
_RARE, _FLATTENING = 0.1, 4.0  # this share of the lines may stretch an axis at most so many times
_OVERHANG = 0.1  # of the box, by which a run is followed beyond it: one from an edge often swings outward first
_SAG, _LONGEST_CHORD = 5e-4, 0.15  # of a drawn line, as shares of the box: a fifth of a pixel, and a bound for corners
_RUN_CHORD = 0.01  # half-ranges: the law bends where a run's states go straight
_FEW_POINTS, _SUBSTEPS = 200, 5  # a curve with fewer points would show corners, so each step is drawn in pieces


class Part(Enum):
    """In the legend's order."""

    CURVES = "Curves"
    REDONE = "Redone by another integrator"
    FIRST_CUTS = "Where the first try was cut"
    CUT = "Cut by the Hamiltonian check"
    CUT_ENDS = "Where the check cut"
    CROSSINGS = "Curves crossing the slice"
    LAW = "Fitted law"
    EXTRAPOLATED = "Law beyond its data"
    LAW_ON_CURVES = "Law along the curves"
    TANGENT = "Tangent plane p = Px"
    RUNS = "Selected runs"
    STARTS = "Initial conditions"
    TARGET = "Operating point"


KINDS = (Part.CURVES, Part.REDONE, Part.CUT)


def kind_of(curve: Curve) -> Part:
    return Part.CUT if curve.end is CurveEnd.HAMILTONIAN else Part.CURVES if curve.first_cut is None else Part.REDONE


@dataclass(frozen=True)
class Request:
    components: Components
    axes: tuple[int, ...]  # two or three components; the last is drawn upward
    fixed: tuple[float, ...]  # the states that a slice does not vary
    shown: frozenset[Part]  # of CURVES, LAW, TANGENT, LAW_ON_CURVES and RUNS
    most_curves: int
    zoom: float = 1.0  # the ranges are shrunk so many times about the target
    runs: tuple[Run, ...] = ()

    @property
    def plane(self) -> Plane | None:
        """The states over which the law is drawn: two for a surface, one for a line.

        They are those on the axes, then those whose costates are. None if the axes leave the law nothing to show.
        """
        n, states = self.components.n, self.components.design.scenario.states
        if self.components.time in self.axes or max(self.axes) < n:
            return None
        ranked = [*(axis for axis in self.axes if axis < n), *(axis - n for axis in self.axes if n <= axis < 2 * n)]
        free = list(dict.fromkeys([*ranked, *range(n)]))[: len(self.axes) - 1]
        return Plane(states, free[0] if len(free) > 1 else None, free[-1], self.fixed)

    @property
    def region(self) -> Array:
        """(2, n), the lowest and the highest states on show. An angle has one turn at most."""
        bounds = []
        for state in self.components.design.scenario.states:
            centre = turn_centre(state)
            target = state.target if centre is None else float(wrap_into(np.array(state.target), centre))
            ends = target + (np.array([state.low, state.high]) - target) / self.zoom
            bounds.append(ends if centre is None else np.clip(ends, centre - np.pi, centre + np.pi))
        return np.array(bounds).T


@dataclass(frozen=True)
class Picture:
    """In the axes' own units. With three axes, all is cropped to the box; with two, the view can be moved."""

    request: Request
    box: Array  # (2, axes), the lowest and the highest corner
    numbers: list[int]  # of the design's curves that are drawn
    cut_off: list[int]  # the components whose extreme values lie beyond the box
    # Lines, broken by rows of NaN, and points. The lines of the KINDS have their curve's number in one more column.
    parts: dict[Part, Array] = field(default_factory=dict)
    # The law's surface as (k, corners, 3) polygons, by the share of their corners at which it rests on data.
    faces: dict[float, Array] = field(default_factory=dict)

    def line(self, table: Array, overhang: float = 0.0) -> Array:
        """Rows that begin with the axes' values, with angles wrapped."""
        for place, centre in self.request.components.turns(self.request.axes):
            table = wrap_line(table, place, centre)
        if len(self.request.axes) == 2:
            return table
        (low, high), beyond = self._widened(overhang), np.full(table.shape[1] - 3, np.inf)
        table = table[_needed(table[:, :3] / np.diff(self.box, axis=0))]
        return cropped(table, np.append(low, -beyond), np.append(high, beyond))

    def points(self, table: Array, overhang: float = 0.0) -> Array:
        """The same rows, with angles wrapped, and NaN where they are out of sight."""
        table = self.request.components.wrapped(table, self.request.axes)
        in_sight = _within(table, self._widened(overhang)) | (len(self.request.axes) == 2)
        return np.where(in_sight[:, None], table, np.nan)

    def _widened(self, share: float) -> Array:
        """By a rounding error at least, so that a line along an edge stays whole."""
        return self.box + np.outer([-1, 1], (share + 1e-6) * (self.box[1] - self.box[0]))


def draw(request: Request, monitor: Monitor) -> Picture:
    components, axes, plane, shown = request.components, list(request.axes), request.plane, request.shown
    design, n = components.design, components.n
    numbers, table, owners = _curves(components, request.most_curves)
    law = partial(components.of_law, columns=axes, monitor=monitor)
    with np.errstate(all="ignore"):
        states = _grid(request)
        grid = states.reshape(-1, n)
        fitted, covered = law(grid if Part.LAW in shown else grid[:0]), design.controller.covers(grid)
        over_ranges = _within(components.wrapped(table[:, :n], range(n)), request.region)
        seen = _each_curve(np.where(over_ranges[:, None], table[:, axes], np.nan), owners)
        on_data = np.where(covered[: len(fitted), None] | ~covered.any(), fitted, np.nan)
        target = law(design.controller.target[None], lqr=True)
        box, cut_off = _box(request, [seen, np.array_split(on_data, _CELLS + 1), [target]])
        picture = Picture(request, box, numbers, cut_off)

        parts = picture.parts
        parts[Part.TARGET] = picture.points(target)
        if Part.RUNS in shown and request.runs and components.time not in axes:
            scale = design.controller.scale / request.zoom
            runs = [law(run.x[_needed(run.x / scale, _RUN_CHORD)]) for run in request.runs]
            parts[Part.RUNS] = picture.line(_joined(runs), _OVERHANG)
            parts[Part.STARTS] = picture.points(np.vstack([run[:1] for run in runs]), _OVERHANG)
        if Part.CURVES in shown:
            _add_curves(picture, table, owners)
        if Part.LAW_ON_CURVES in shown and len(table):
            needed = table[_needed(table[:, axes] / np.diff(picture.box, axis=0))]
            along = np.where(np.equal(axes, components.time), needed[:, axes], law(needed[:, :n]))
            parts[Part.LAW_ON_CURVES] = picture.line(along)
        if plane is not None and Part.TANGENT in shown:
            tangent = law(grid, lqr=True).reshape(*states.shape[:2], -1)
            parts[Part.TANGENT] = picture.line(_wires(tangent, _CELLS_PER_WIRE))
        if len(fitted):
            _add_law(picture, fitted.reshape(*states.shape[:2], -1), covered.reshape(states.shape[:2]))
    return picture


@lru_cache(maxsize=1)
def _curves(components: Components, most: int) -> tuple[list[int], Array, Array]:
    """About so many, with some of each kind: their numbers, their components in one table, and each row's number."""
    curves, numbers = components.design.curves, []
    for kind in KINDS:
        alike = [number for number, curve in enumerate(curves) if kind_of(curve) is kind]
        count = min(math.ceil(len(alike) * most / max(len(curves), 1)), len(alike))
        numbers += [alike[place] for place in np.linspace(0, len(alike) - 1, count, dtype=int)]
    tables = [components.on_curve(smoothed(curves[number])) for number in numbers]
    owners = np.repeat(np.array(numbers, dtype=float), [len(table) + 1 for table in tables])
    return numbers, _joined(tables) if tables else np.empty((0, len(components.captions))), owners


def smoothed(curve: Curve) -> Curve:
    """For drawing. A scheme of high order takes steps so long that they would show as corners."""
    from scipy.interpolate import CubicSpline

    t, kept = np.unique(curve.t, return_index=True)
    known = np.column_stack([curve.value, curve.x, curve.costate])[kept]
    if not 3 < len(t) < _FEW_POINTS or not np.isfinite(known).all():
        return curve
    fine = np.interp(np.arange(_SUBSTEPS * (len(t) - 1) + 1) / _SUBSTEPS, np.arange(len(t)), t)
    value, x, costate = np.hsplit(CubicSpline(t, known)(fine), [1, 1 + curve.x.shape[1]])
    hamiltonian = np.interp(fine, t, curve.hamiltonian[kept])
    return replace(curve, t=fine, x=x, costate=costate, value=value[:, 0], hamiltonian=hamiltonian)


def _grid(request: Request) -> Array:
    """(rows, columns, n) states of the slice. They stop just short of its edges, where an angle would wrap."""
    if (plane := request.plane) is None:
        return np.empty((0, 1, request.components.n))
    shares = np.linspace(1e-9, 1 - 1e-9, _LINE_POINTS if plane.across is None else _CELLS + 1)
    low, high = request.region
    steps = low + shares[:, None] * (high - low)
    across, up = np.meshgrid([0.0] if plane.across is None else steps[:, plane.across], steps[:, plane.up])
    return plane.lift(np.column_stack([across.ravel(), up.ravel()])).reshape(*up.shape, -1)


def _box(request: Request, groups: list[list[Array]]) -> tuple[Array, list[int]]:
    """A state spans its range, and any other axis these groups of lines. Also gives the axes that leave some out.

    Near a fold of the manifold p grows without bound, and a few such lines must not flatten the rest.
    """
    components, spans, cut_off = request.components, [], []
    for place, axis in enumerate(request.axes):
        whole, usual = [np.empty(0)], [np.empty(0)]
        for lines in groups:
            ends = [(np.fmin.reduce(line[:, place]), np.fmax.reduce(line[:, place])) for line in lines if len(line)]
            if len(known := np.reshape([each for each in ends if np.isfinite(each).all()], (-1, 2))):
                whole.append(known.ravel())
                usual.append(np.quantile(known, [_RARE, 1 - _RARE], axis=0).diagonal())
        (low, high), (least, most) = extent(np.concatenate(whole)), extent(np.concatenate(usual))
        if components.n <= axis < components.time and high - low > _FLATTENING * (most - least):
            low, high = max(low, least - (most - least) / 2), min(high, most + (most - least) / 2)
            cut_off.append(axis)
        room = _MARGIN * (high - low)
        spans.append(request.region[:, axis] if axis < components.n else (low - room, high + room))
    return np.array(spans).T, cut_off


def _each_curve(table: Array, owners: Array) -> list[Array]:
    return np.split(table, np.flatnonzero(np.diff(owners, prepend=-1)))[1:]


def _add_curves(picture: Picture, table: Array, owners: Array) -> None:
    components, axes, plane = picture.request.components, list(picture.request.axes), picture.request.plane
    curves, numbered = components.design.curves, np.column_stack([table[:, axes], owners])
    marks: dict[Part, list[Array]] = {}
    for kind in KINDS:
        if numbers := [number for number in picture.numbers if kind_of(curves[number]) is kind]:
            picture.parts[kind] = picture.line(numbered[np.isin(owners, numbers)])
    for number, rows in zip(picture.numbers, _each_curve(table, owners), strict=True):
        if kind_of(curves[number]) is Part.CUT:
            marks.setdefault(Part.CUT_ENDS, []).append(rows[0])
        if (time := curves[number].first_cut) is not None:
            times = rows[:-1, components.time]
            marks.setdefault(Part.FIRST_CUTS, []).append(np.array([np.interp(time, times, c) for c in rows[:-1].T]))
    if plane is not None and len(plane.hidden) == 1 and Part.LAW in picture.request.shown:
        (fixed,) = plane.hidden
        offsets = table[:, fixed] - plane.fixed[fixed]
        offsets = wrap_into(offsets, 0.0) if plane.states[fixed].angle else offsets
        jumps = plane.states[fixed].angle & (np.abs(np.diff(offsets)) > np.pi)
        before = np.flatnonzero((offsets[:-1] * offsets[1:] < 0) & ~jumps)
        shares = offsets[before] / (offsets[before] - offsets[before + 1])
        marks[Part.CROSSINGS] = list(table[before] + shares[:, None] * (table[before + 1] - table[before]))
    picture.parts.update({part: picture.points(np.array(rows)[:, axes]) for part, rows in marks.items() if rows})


def _add_law(picture: Picture, values: Array, covered: Mask) -> None:
    """Over a grid of (rows, columns) states."""
    if values.shape[1] == 1:
        beyond = np.convolve(~covered[:, 0], np.ones(3), "same") > 0  # a point further, so that the two lines meet
        for part, chosen in ((Part.LAW, covered[:, 0]), (Part.EXTRAPOLATED, beyond)):
            if chosen.any():
                picture.parts[part] = picture.line(np.where(chosen[:, None], values[:, 0], np.nan))
        return
    corners = (np.s_[:-1, :-1], np.s_[:-1, 1:], np.s_[1:, 1:], np.s_[1:, :-1])
    cells = np.stack([values[corner] for corner in corners], axis=2)
    shares = np.mean([covered[corner] for corner in corners], axis=0)
    picture.parts[Part.LAW] = picture.line(_wires(values, _CELLS))
    for share in np.unique(shares).tolist():
        if len(faces := _cropped_faces(cells[shares == share], picture.box)):
            picture.faces[share] = faces


def _cropped_faces(faces: Array, box: Array) -> Array:
    """(k, 4, 3) -> (fewer, 8, 3): both ends of the part of each edge that is in the box."""
    faces = faces[np.isfinite(faces).all(axis=(1, 2))]
    steps = np.roll(faces, -1, axis=1) - faces
    to_low, to_high = (box[0] - faces) / steps, (box[1] - faces) / steps
    enter = np.maximum(np.minimum(to_low, to_high).max(axis=2), 0)
    leave = np.minimum(np.maximum(to_low, to_high).min(axis=2), 1)
    ends = (faces[:, :, None] + np.stack([enter, leave], axis=2)[..., None] * steps[:, :, None]).reshape(-1, 8, 3)
    inside = np.repeat(enter <= leave, 2, axis=1)
    # An edge that lies outside repeats the last corner before it.
    latest = np.maximum.accumulate(np.where(np.tile(inside, 2), np.arange(16), 0), axis=1)[:, 8:] % 8
    return np.take_along_axis(ends, latest[..., None], axis=1)[inside.any(axis=1)]


def _wires(grid: Array, every: int) -> Array:
    return _joined([*grid.swapaxes(0, 1)[::every], *(grid[::every] if grid.shape[1] > 1 else ())])


def _joined(tables: Sequence[Array]) -> Array:
    gap = np.full((1, tables[0].shape[1]), np.nan)
    return np.vstack([part for table in tables for part in (table, gap)])


def _needed(points: Array, longest_chord: float = _LONGEST_CHORD) -> Mask:
    """Which rows of a line in any dimension its shape needs, gaps included. As `lines.thin`, for all pieces at once."""
    kept = np.ones(len(points), dtype=bool)
    steps = np.diff(np.clip(points, -1e12, 1e12), axis=0)
    lengths = np.linalg.norm(steps, axis=1)
    turning = np.linalg.norm(np.diff(steps / (lengths[:, None] + 1e-300), axis=0), axis=1)
    need = np.sqrt(turning * (lengths[1:] + lengths[:-1]) / (16 * _SAG)) + lengths[1:] / longest_chord
    kept[1:-1] = np.diff(np.floor(np.cumsum(np.fmin(need, 1.0))), prepend=0) > 0
    return kept


def _within(points: Array, box: Array) -> Mask:
    return np.asarray(((box[0] <= points) & (points <= box[1])).all(axis=1))
