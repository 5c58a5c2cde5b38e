"""The starts and their runs on the phase plane."""

import numpy as np
from PySide6.QtCore import QObject

from separatrix.app.exploration.lines import NO_LINE, join
from separatrix.app.exploration.plane import Plane
from separatrix.app.exploration.trials import Law, Trial, state_at
from separatrix.app.window.explorer import Explorer
from separatrix.app.window.plots.chart import Chart
from separatrix.app.window.plots.legend import Entry
from separatrix.app.window.plots.sketch import CachedSketch, Figure
from separatrix.app.window.plots.strokes import LAW_STROKES, Mark, Stroke
from separatrix.engine.basics.arrays import Array

_MOST_IN_BOLD = 6
_CROWD = 24  # more starts than this are drawn in hairlines, which are both clearer and quicker
_RANGES = Stroke("muted", 1.0, (3, 3))
_TARGET = Mark("target", "text", 3.5)


class Trajectories(QObject):
    """All runs lie in a cached picture; the selected ones are drawn afresh on top, as far as playback has come."""

    def __init__(self, parent: QObject, chart: Chart, explorer: Explorer) -> None:
        super().__init__(parent)
        self.show_lqr = True
        self._explorer, self._front, self._all = explorer, chart.sketch, CachedSketch()
        self._drawn: object = None
        self._pictured: set[tuple[float, ...]] = set()
        chart.add(self._all, 5)
        for signal in (explorer.trials_changed, explorer.plane_changed, explorer.conditions_changed):
            signal.connect(self.redraw)
        for signal in (explorer.starts_changed, explorer.focus_changed, explorer.playback.moved):
            signal.connect(self._draw_selected)

    def redraw(self) -> None:
        self._draw_all()
        self._draw_selected()

    def legend(self) -> list[Entry]:
        session = self._explorer.session
        if session.design is None:
            return [(_RANGES, "Ranges")] if self._explorer.plane else []
        entries: list[Entry] = [(LAW_STROKES[law], law.value) for law in self._laws()[::-1]]
        if session.stale:
            entries[0] = (entries[0][0], "Stale design")
        return [*entries, (_RANGES, "Ranges")]

    def _laws(self) -> list[Law]:
        """From the bottom up."""
        bench = self._explorer.simulator.bench
        shown = {Law.KEPT: bench is not None and bench.kept is not None, Law.LQR: self.show_lqr, Law.DESIGNED: True}
        return [law for law, visible in shown.items() if visible]

    def _draw_all(self) -> None:
        explorer, plane = self._explorer, self._explorer.plane
        still = [index for index in range(len(explorer.starts)) if index != explorer.dragged]
        trials = explorer.trials(still)
        runs = [list(trial.runs.values()) for trial in trials]
        if self._drawn == (drawn := (plane, self._laws(), [explorer.starts[index] for index in still], runs)):
            return
        self._drawn, self._pictured = drawn, {trial.start for trial in trials}
        if plane is None:
            self._all.set_figures([])
            return
        width, opacity = (0, 0.8) if len(still) > _CROWD else (1.5, 0.7)
        figures: list[Figure] = [(plane.outline, _RANGES)]
        for law in self._laws():
            lines = join(_trace(trial, law, plane) for trial in trials)
            figures += [(lines, LAW_STROKES[law].but(width, opacity)), self._failures(trials, law, plane)]
        self._all.set_figures([*figures, *self._start_marks(still, plane, "blue", 3.0 if width == 0 else 4.0)])

    def _draw_selected(self) -> None:
        explorer, plane, time = self._explorer, self._explorer.plane, self._explorer.playback.time
        if plane is None:
            self._front.set_figures([])
            return
        selected, figures = explorer.trials(explorer.selection), list[Figure]()
        for law in self._laws():
            stroke = LAW_STROKES[law]
            for trial in selected if len(selected) <= _MOST_IN_BOLD else selected[-1:]:
                if time is not None and law is Law.DESIGNED and trial.start not in self._pictured:
                    figures.append((_trace(trial, law, plane), stroke.but(1.5, 0.7)))
                figures.append((_trace(trial, law, plane, until=time), stroke))
        if plane.across is not None:
            figures.append((plane.project(np.array([[state.target for state in plane.states]])), _TARGET))
        figures += self._start_marks(explorer.selection, plane, "text", 5.0 if len(selected) <= _CROWD else 3.0)
        if time is not None:
            figures += [_heads(selected or explorer.trials(), law, plane, time) for law in self._laws()]
        self._front.set_figures(figures)

    def _failures(self, trials: list[Trial], law: Law, plane: Plane) -> Figure:
        runs = [trial.runs[law] for trial in trials if law in trial.runs]
        failed = [run for run in runs if run.outcome != "settled"]
        ends = np.array([run.x[-1] for run in failed]).reshape(-1, len(plane.states))
        return plane.project(ends, np.array([run.t[-1] for run in failed])), Mark("cross", LAW_STROKES[law].role)

    def _start_marks(self, indices: list[int], plane: Plane, role: str, radius: float) -> list[Figure]:
        groups: dict[Mark, list[tuple[float, ...]]] = {}
        for start in (self._explorer.starts[index] for index in indices):
            mark = Mark("diamond" if start.required else "dot", role, radius, filled=plane.holds(start.state))
            groups.setdefault(mark, []).append(start.state)
        return [(plane.project(np.array(states)), mark) for mark, states in groups.items()]


def _trace(trial: Trial, law: Law, plane: Plane, until: float | None = None) -> Array:
    run = trial.runs.get(law)
    if run is None:
        return NO_LINE
    if until is not None and until < run.t[-1]:
        past = run.t < until
        return plane.trace(np.vstack([run.x[past], state_at(run, until)]), np.append(run.t[past], until))
    key = (law, plane.across, plane.up, plane.box)
    if key not in trial.traces:
        trial.traces[key] = plane.trace(run.x, run.t)
    return trial.traces[key]


def _heads(trials: list[Trial], law: Law, plane: Plane, time: float) -> Figure:
    runs = [trial.runs[law] for trial in trials if law in trial.runs]
    states = np.array([state_at(run, time) for run in runs]).reshape(-1, len(plane.states))
    times = np.array([min(time, run.t[-1]) for run in runs])
    return plane.project(states, times), Mark("dot", LAW_STROKES[law].role, 5.5 if len(runs) <= _CROWD else 3.5)
