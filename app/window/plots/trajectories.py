"""The starts and their runs on the phase plane."""

import numpy as np
from PySide6.QtCore import QObject

from separatrix.app.exploration.lines import NO_LINE, join
from separatrix.app.exploration.plane import Plane
from separatrix.app.exploration.run_sets import RunSet, has_failed, state_at
from separatrix.app.exploration.signal_list import quantities_of
from separatrix.app.exploration.variants import BASELINES, DESIGNED, Variant
from separatrix.app.window.explorer import Explorer
from separatrix.app.window.plots.chart import Chart
from separatrix.app.window.plots.legend import Entry
from separatrix.app.window.plots.sketch import CachedSketch, Figure
from separatrix.app.window.plots.strip import SETPOINT
from separatrix.app.window.plots.strokes import Mark, Stroke, stroke_of
from separatrix.engine.basics.arrays import Array

_MOST_IN_BOLD = 6
_CROWD = 24  # more starts than this are drawn in hairlines, which are both clearer and quicker
_RANGES = Stroke("muted", 1.0, (3, 3))
_TARGET = Mark("target", "text", 3.5)


class Trajectories(QObject):
    """All runs lie in a cached picture; the selected ones are drawn afresh on top, as far as playback has come."""

    def __init__(self, parent: QObject, chart: Chart, explorer: Explorer) -> None:
        super().__init__(parent)
        self.show_baseline = True
        self._explorer, self._front, self._all = explorer, chart.sketch, CachedSketch()
        self._drawn: object = None
        self._pictured: set[tuple[float, ...]] = set()
        chart.add(self._all, 5)
        for signal in (explorer.run_sets_changed, explorer.plane_changed, explorer.conditions_changed):
            signal.connect(self.redraw)
        for signal in (explorer.starts_changed, explorer.focus_changed, explorer.playback.moved):
            signal.connect(self._draw_selected)

    def redraw(self) -> None:
        self._draw_all()
        self._draw_selected()

    def legend(self) -> list[Entry]:
        explorer, plant = self._explorer, self._explorer.session.plant
        if plant is None:
            return []
        running = explorer.session.design is not None or explorer.starts
        entries: list[Entry] = [(stroke_of(each), explorer.caption(each)) for each in self._variants()[::-1] if running]
        if plant.constraints and running:
            entries.append((Mark("triangle", "text"), "Broke a limit"))
        if len(plant.states) > 1 and explorer.session.has_target:
            entries.append((_TARGET, "Operating point"))
        return [*entries, (_RANGES, "Ranges")]

    def _variants(self) -> list[Variant]:
        """From the bottom up."""
        setup = self._explorer.simulator.setup
        return [each for each in setup.variants[::-1] if self.show_baseline or each not in BASELINES] if setup else []

    def _draw_all(self) -> None:
        explorer, plane = self._explorer, self._explorer.plane
        still = [index for index in range(len(explorer.starts)) if index != explorer.dragged]
        run_sets = explorer.run_sets(still)
        runs = [list(run_set.runs.values()) for run_set in run_sets]
        if self._drawn == (drawn := (plane, self._variants(), [explorer.starts[index] for index in still], runs)):
            return
        self._drawn, self._pictured = drawn, {run_set.start for run_set in run_sets}
        if plane is None:
            self._all.set_figures([])
            return
        width, opacity = (0, 0.8) if len(still) > _CROWD else (1.5, 0.7)
        figures: list[Figure] = [(plane.outline, _RANGES)]
        for variant in self._variants():
            lines = join(_trace(run_set, variant, plane) for run_set in run_sets)
            figures += [
                (lines, stroke_of(variant).but(width, opacity)),
                self._failures(run_sets, variant, plane),
                _breaches(run_sets, variant, plane),
            ]
        self._all.set_figures([*figures, *self._start_marks(still, plane, "blue", 3.0 if width == 0 else 4.0)])

    def _draw_selected(self) -> None:
        explorer, plane, time = self._explorer, self._explorer.plane, self._explorer.playback.time
        if plane is None:
            self._front.set_figures([])
            return
        selected, figures = explorer.run_sets(explorer.selection), list[Figure]()
        for variant in self._variants():
            stroke = stroke_of(variant)
            for run_set in selected if len(selected) <= _MOST_IN_BOLD else selected[-1:]:
                if time is not None and variant == DESIGNED and run_set.start not in self._pictured:
                    figures.append((_trace(run_set, variant, plane), stroke.but(1.5, 0.7)))
                figures.append((_trace(run_set, variant, plane, until=time), stroke))
        figures += [_breaches(selected, variant, plane) for variant in self._variants()]
        current = explorer.current
        if plane.across is not None and explorer.session.has_target:
            target = np.array([state.target for state in plane.states])
            if current and current.main.targets is not None and current.has_moving_target:
                target = current.main.targets[np.searchsorted(current.main.t[1:], np.inf if time is None else time)]
            figures.append((plane.project(target[None]), _TARGET))
        elif plane.across is None and current is not None:
            state = next(each for each in quantities_of(current.scenario) if each.field == "x")
            if current.has_moving_target or state.tracked:
                figures.insert(0, (state.target_line(current.main, plane.duration), SETPOINT))
        figures += self._start_marks(explorer.selection, plane, "text", 5.0 if len(selected) <= _CROWD else 3.0)
        if time is not None:
            figures += [_heads(selected or explorer.run_sets(), variant, plane, time) for variant in self._variants()]
        self._front.set_figures(figures)

    def _failures(self, run_sets: list[RunSet], variant: Variant, plane: Plane) -> Figure:
        runs = [run_set.runs[variant] for run_set in run_sets if variant in run_set.runs]
        failed = [run for run in runs if has_failed(run) and run.outcome != "broke a limit"]  # that one arrives
        ends = np.array([run.x[-1] for run in failed]).reshape(-1, len(plane.states))
        return plane.project(ends, np.array([run.t[-1] for run in failed])), Mark("cross", stroke_of(variant).role)

    def _start_marks(self, indices: list[int], plane: Plane, role: str, radius: float) -> list[Figure]:
        groups: dict[Mark, list[tuple[float, ...]]] = {}
        for start in (self._explorer.starts[index] for index in indices):
            mark = Mark("diamond" if start.required else "dot", role, radius, filled=plane.holds(start.state))
            groups.setdefault(mark, []).append(start.state)
        return [(plane.project(np.array(states)), mark) for mark, states in groups.items()]


def _trace(run_set: RunSet, variant: Variant, plane: Plane, until: float | None = None) -> Array:
    run = run_set.runs.get(variant)
    if run is None:
        return NO_LINE
    if until is not None and until < run.t[-1]:
        past = run.t < until
        return plane.trace(np.vstack([run.x[past], state_at(run, until)]), np.append(run.t[past], until))
    key = (variant, plane.across, plane.up, plane.box)
    if key not in run_set.traces:
        run_set.traces[key] = plane.trace(run.x, run.t)
    return run_set.traces[key]


def _breaches(run_sets: list[RunSet], variant: Variant, plane: Plane) -> Figure:
    times = {run_set: time for run_set in run_sets if (time := run_set.breaches.get(variant)) is not None}
    states = np.reshape([state_at(of.runs[variant], time) for of, time in times.items()], (-1, len(plane.states)))
    return plane.project(states, np.array([*times.values()])), Mark("triangle", stroke_of(variant).role, 5.0)


def _heads(run_sets: list[RunSet], variant: Variant, plane: Plane, time: float) -> Figure:
    runs = [run_set.runs[variant] for run_set in run_sets if variant in run_set.runs]
    states = np.array([state_at(run, time) for run in runs]).reshape(-1, len(plane.states))
    times = np.array([min(time, run.t[-1]) for run in runs])
    return plane.project(states, times), Mark("dot", stroke_of(variant).role, 5.5 if len(runs) <= _CROWD else 3.5)
