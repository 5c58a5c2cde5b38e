"""The paper's figures and that of `compare`, on the screen and for print."""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from PySide6.QtGui import QWheelEvent
from PySide6.QtWidgets import QApplication

from separatrix.app.exploration.diagnosis import drift, logarithm
from separatrix.app.exploration.lines import NO_LINE, extent
from separatrix.app.exploration.plane import Plane, caption, show_point
from separatrix.app.figures.folder import figure_files
from separatrix.app.figures.typed import FIGURE_TITLES
from separatrix.app.window.plots.chart import Canvas, Chart
from separatrix.app.window.plots.legend import Entry
from separatrix.app.window.plots.sketch import Figure
from separatrix.app.window.plots.strokes import Mark, Stroke
from separatrix.app.window.theme import THEME
from separatrix.app.window.widgets import destroy
from separatrix.controllers.atomic import write_atomically, write_together
from separatrix.engine.basics.arrays import Array

if TYPE_CHECKING:
    from separatrix.engine.comparison import Comparison, Figures
    from separatrix.engine.scenario import Scenario, State
    from separatrix.engine.simulation import Run

# The first three are the paper's. All differ in black and white.
_STROKES = (
    Stroke("green", 1.8),
    Stroke("red", 1.8, (7, 4)),
    Stroke("blue", 2.0, (2, 3)),
    Stroke("purple", 1.8, (9, 3, 2, 3)),
    Stroke("orange", 1.8, (14, 4)),
    Stroke("text", 1.4, (9, 3, 2, 3, 2, 3)),
    Stroke("sky", 3.0, (4, 7)),
)
_GUIDE = Stroke("faint", 0.8)
_START = Mark("cross", "text", 3.5)
_FEW_STEPS = 40  # up to so many are marked, since the line between them was not computed
_VISIBLE_SHARE = 0.1  # of a shared axis, that a state's range must fill
_CAPTION_ROOM = 40  # pixels, for an axis's caption and one more digit in its labels
_AT_REST = 1e-3  # of a state's largest move; a run goes on long after the eye sees it rest
_SURROUNDINGS = 1.5  # times the domains' extent, shown at most on each side of them
_ROWS = 3  # of panels, before a second column begins
_PRINT_WIDTH = 672  # pixels: 7 inches, a page's text width
_PRINT_SCALE = 4  # 384 dots an inch; 600 would hold the window up for seconds


class Panel(Chart):
    """Framed, and always showing all of its data."""

    def __init__(
        self, across: str, up: str, figures: Sequence[Figure], key: Sequence[Entry], log: bool = False
    ) -> None:
        super().__init__(across, up, logarithmic=log)
        self.vb.setMouseEnabled(False, False)
        self.getAxis("left").alike = True
        self.show_figures(figures, padding=0.04)
        self.key.set_entries(key)

    def restyle(self) -> None:
        super().restyle()
        self.vb.setBorder(_GUIDE.pen())  # pyqtgraph's own pens are one dot wide, however fine the dots
        for side in ("left", "bottom"):
            self.getAxis(side).setPen(_GUIDE.pen())
            self.getAxis(side).setTickPen(Stroke("grid", 0.8).pen())
            self.getAxis(side).setTextPen(THEME.colour("text"))


class Sheet(Canvas):
    """Panels, filled in column by column. `height` is its height in print."""

    def __init__(self, name: str, panels: Sequence[Panel], rows: int, height: int, note: str = "") -> None:
        super().__init__(name)
        self.print_height, self._note = height, note
        self.ci.setSpacing(4)
        self.setMinimumSize(200, 160)
        widest = max(panel.getAxis("left").label_width(panel.vb.viewRange()[1], height / rows) for panel in panels)
        for place, panel in enumerate(panels):
            panel.getAxis("left").setWidth(widest + _CAPTION_ROOM)
            self.add_chart(panel, place % rows, place // rows)

    def footnote(self) -> str:
        return self._note

    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()


def hamiltonian_sheet(figures: Figures) -> Sheet:
    from separatrix.engine.comparison.findings import title_of

    curves, panels = figures.hamiltonian, []
    rows = _rows_for(len(curves))
    zero: Figure = (np.column_stack([figures.choices["span"], (0, 0)]), _GUIDE)
    for place, (curve, stroke) in enumerate(zip(curves, _STROKES, strict=False)):
        line = np.column_stack([curve.t, curve.hamiltonian])
        drawn: list[Figure] = [zero, (line, Stroke(stroke.role, 1.6))]
        key: list[Entry] = [(None, f"({'abcdef'[place]}) {title_of(curve)}{'. ' * bool(curve.stopped)}{curve.stopped}")]
        if len(steps := line[curve.t < 0]) <= _FEW_STEPS:
            drawn.append((steps, Mark("dot", stroke.role, 3)))
        is_lowest = place % rows == rows - 1 or place == len(curves) - 1
        panels.append(Panel("t" * is_lowest, "H", drawn, key))
    note = f"The Hamiltonian along the curve from ξ = ({show_point(figures.choices['xi'])})."
    note += " Dots mark a method's own steps." * any(len(panel.sketch.figures) > 2 for panel in panels)
    return Sheet(FIGURE_TITLES["hamiltonian"], panels, rows, 40 + 180 * rows, note)


def domain_sheet(figures: Figures) -> Sheet:
    from separatrix.engine.comparison.findings import domain_title

    named = [(domain_title(domain), domain.boundary) for domain in figures.domains]
    states = _plane_states(figures)
    starts = np.array(figures.choices["starts"])[:, [figures.scenario.states.index(state) for state in states]]
    return Sheet(FIGURE_TITLES["domains"], [_domain_panel(named, states, starts)], 1, 600 if states[1:] else 300)


def trajectory_sheet(figures: Figures) -> Sheet:
    """Each start has a panel with all states. If they do not fit one axis, the plane's two have a panel each."""
    from separatrix.engine.comparison.findings import heading_of

    states, panels = figures.scenario.states, []
    spread = max(state.high for state in states) - min(state.low for state in states)
    together = len(states) <= len(_STROKES) and all(x.high - x.low >= _VISIBLE_SHARE * spread for x in states)
    groups = [list(states)] if together else [[state] for state in _plane_states(figures)]
    count = len(figures.trajectories)
    rows = _rows_for(count) if together else count
    duration = max(map(_time_in_motion, figures.trajectories))
    for group in groups:
        for place, run in enumerate(figures.trajectories, 1):
            strokes = list(zip(group, _STROKES, strict=False))
            points = np.column_stack([run.x, run.t])[: np.searchsorted(run.t, duration) + 1]
            drawn: list[Figure] = [(points[:, [-1, states.index(state)]], stroke) for state, stroke in strokes]
            key: list[Entry] = [(None, heading_of(figures.choices["starts"][place - 1], run, figures.scenario))]
            key += [(stroke, caption(state)) for state, stroke in strokes if group[1:]]
            up = "state" if group[1:] else caption(group[0])
            panels.append(Panel("t" * (place % rows == 0 or place == count), up, drawn, key))
            panels[-1].vb.setXRange(0, duration, padding=0.02)
    return Sheet(FIGURE_TITLES["trajectories"], panels, rows, 40 + 220 * rows)


SHEETS = {"hamiltonian": hamiltonian_sheet, "domains": domain_sheet, "trajectories": trajectory_sheet}


def comparison_sheet(comparison: Comparison, scenario: Scenario) -> Sheet:
    from separatrix.engine.comparison.outline import outline

    level, states = float(logarithm([comparison.tolerance])[0]), scenario.states[:2]
    pairs = list(zip(comparison.methods, _STROKES, strict=False))
    # A method that diverges must not flatten the others.
    drawn: list[Figure] = [(np.minimum(drift(m.t, m.hamiltonian), [np.inf, level + 8]), pen) for m, pen in pairs]
    drawn.append((np.array([[-comparison.span, level], [0, level]]), _GUIDE))
    key: list[Entry] = [*((stroke, method.name) for method, stroke in pairs), (_GUIDE, "Tolerance")]
    target = np.array([state.target for state in states])
    named = [(method.name, outline([x[::-1, :2] for x in method.reach], target)) for method in comparison.methods]
    panels = [Panel("t", "largest |H| so far", drawn, key, log=True), _domain_panel(named, states)]
    return Sheet("Comparison of extension methods", panels, 2, 900)


def _rows_for(panels: int) -> int:
    return panels if panels <= _ROWS else -(-panels // 2)


def _time_in_motion(run: Run) -> float:
    moves = np.abs(run.x - run.x[-1])
    return float(run.t[(moves > _AT_REST * moves.max(axis=0)).any(axis=1)].max(initial=0) or run.t[-1])


def _plane_states(figures: Figures) -> list[State]:
    states = {state.name: state for state in figures.scenario.states}
    return [states[name] for name in figures.choices["plane"]]


def _domain_panel(named: Sequence[tuple[str, Array]], states: Sequence[State], starts: Array = NO_LINE) -> Panel:
    """The intervals of one state lie under each other."""
    key: list[Entry] = [(stroke, name) for (name, _), stroke in zip(named, _STROKES, strict=False)]
    lines = [boundary for _, boundary in named]
    if states[1:]:
        ranges, ends = Plane.of(tuple(states)).outline, list[Figure]()
    else:
        lines = [np.column_stack([line, (-place, -place)]) for place, line in enumerate(lines)]
        starts = np.column_stack([starts[:, 0], np.full(len(starts), 0.5)])
        sides = (states[0].low, np.nan, states[0].high)
        ranges = np.array([(side, height) for side in sides for height in (1, -len(lines))])
        ends = [(line, Mark("square", stroke.role, 3.5)) for line, stroke in zip(lines, _STROKES, strict=False)]
    drawn: list[Figure] = [(ranges, _GUIDE), *zip(lines, _STROKES, strict=False), *ends, (starts, _START)]
    key += [(_GUIDE, "Ranges"), *[(_START, "Initial conditions")] * bool(len(starts))]
    panel = Panel(caption(states[0]), caption(states[-1]), drawn, key)
    if states[1:]:  # ranges that dwarf the domains are left out of sight
        reach = np.array([extent(part) for part in np.vstack(lines).T])
        reach += _SURROUNDINGS * np.diff(reach) * [-1, 1]
        across, up = np.clip(panel.vb.viewRange(), reach[:, :1], reach[:, 1:]).tolist()
        panel.vb.setRange(xRange=across, yRange=up, padding=0)
    panel.showAxis("left", len(states) > 1)
    return panel


def save_figures(figures: Figures, folder: str | os.PathLike[str], formats: str | Sequence[str] = "png") -> list[Path]:
    """Write each figure as "png", "svg" or "pdf", with its data. No file is replaced until all are complete."""
    files, tables = {}, figures.tables()
    for path in figure_files(folder, formats):
        sheet = partial(SHEETS[path.stem], figures)
        files[path] = tables[path.stem].encode() if path.suffix == ".csv" else _print(sheet, path.suffix)
    Path(folder).mkdir(parents=True, exist_ok=True)
    write_together(files)
    return list(files)


def save_comparison_figure(comparison: Comparison, scenario: Scenario, path: str | os.PathLike[str]) -> None:
    write_atomically(path, _print(partial(comparison_sheet, comparison, scenario), Path(path).suffix))


def _print(build: Callable[[], Sheet], suffix: str) -> bytes:
    """On white and at one size, whatever the window's theme. No display is needed."""
    if QApplication.instance() is None:
        QApplication(["separatrix", "-platform", "offscreen"])
    dark, THEME.dark = THEME.dark, False  # nothing on the screen is painted meanwhile
    try:
        sheet = build()
        try:
            sheet.resize(_PRINT_WIDTH, sheet.print_height)
            sheet.lay_out()
            return sheet.picture(suffix, _PRINT_SCALE)
        finally:
            destroy(sheet)
    finally:
        THEME.dark = dark
