"""Above the main plot: the experiment on show, and a slider for each set-point. Absent if there is neither."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from PySide6.QtWidgets import QGridLayout, QLabel, QSizePolicy, QSlider, QWidget

from separatrix.app.exploration.lines import wrap_into
from separatrix.app.exploration.matrices import show_number
from separatrix.app.exploration.plane import caption, rounded, zero_if_tiny
from separatrix.app.window.explorer import Explorer
from separatrix.app.window.forms.experiment_form import ExperimentChoice
from separatrix.app.window.widgets import (
    ShortLabel,
    at_most_lines,
    column,
    holder,
    label,
    replace_content,
    row,
    slider,
    tip,
    tool_button,
)

if TYPE_CHECKING:
    from separatrix.engine.scenario import Setpoint

_STEPS = 200
_MOST_LINES = 4  # of sliders; more would crowd out the plot


class ExperimentBar(QWidget):
    def __init__(self, explorer: Explorer) -> None:
        super().__init__()
        self._explorer, experiments, session = explorer, explorer.experiments, explorer.session
        self._setpoints: tuple[Setpoint, ...] = ()
        self._rows: list[tuple[QSlider, QLabel]] = []
        self._choice, self._sliders = ExperimentChoice(explorer, "Experiment on show"), column()
        self._chooser = holder(row(label("Experiment", "muted"), self._choice))
        self._for_moves = [
            tool_button("save", "Keep these moves as an experiment", explorer.add_experiment),
            tool_button("undo", "Forget these moves", lambda: experiments.choose(experiments.name)),
        ]
        layout = row(self._chooser, self._sliders, *self._for_moves, margins=(10, 0, 6, 4))
        layout.setStretch(1, 1)
        self.setLayout(layout)
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Maximum)
        for signal in (session.edited, session.checked, session.design_changed, explorer.conditions_changed):
            signal.connect(self._refresh)
        for signal in (explorer.playback.moved, explorer.focus_changed):
            signal.connect(self._show_values)
        replace_content(self._sliders, QWidget())
        self._refresh()

    def _refresh(self) -> None:
        experiments, session = self._explorer.experiments, self._explorer.session
        plant, design = session.plant, session.design
        if self._setpoints != (setpoints := plant.setpoints if plant else ()):
            self._setpoints = setpoints
            self._build()
        for each, _ in self._rows:
            each.setEnabled(design is not None and design.scenario.setpoints == setpoints)
        for button in self._for_moves:
            button.setVisible(bool(setpoints))
            button.setEnabled(bool(experiments.moves))
        self._chooser.setVisible(bool(experiments.names))
        self.setVisible(bool(experiments.names or setpoints))
        self._show_values()

    def _build(self) -> None:
        grid, self._rows = QGridLayout(), []
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setVerticalSpacing(3)
        grid.setColumnStretch(1, 1)
        for line, setpoint in enumerate(self._setpoints):
            name, handle, value = ShortLabel(caption(setpoint)), slider(f"Set-point {setpoint.name}", _STEPS), label()
            name.setMaximumWidth(110)
            value.setMinimumWidth(value.fontMetrics().horizontalAdvance("−0.0888"))
            handle.setToolTip(tip("Drag it while the run plays, and the controller follows"))
            handle.valueChanged.connect(partial(self._slide, setpoint))
            for place, widget in enumerate((name, handle, value)):
                grid.addWidget(widget, line, place)
            self._rows.append((handle, value))
        replace_content(self._sliders, at_most_lines(grid, _MOST_LINES))

    def _slide(self, setpoint: Setpoint, position: int) -> None:
        span = setpoint.high - setpoint.low
        self._explorer.steer(setpoint.name, rounded(setpoint.low + span * position / _STEPS, span))

    def _show_values(self) -> None:
        """Each slider stands where its set-point is at the time on show, unless a hand has just put it elsewhere."""
        explorer, run_set = self._explorer, self._explorer.current
        time = explorer.playback.share * explorer.playback.duration
        moved = {move.setpoint: move.value for move in explorer.experiments.moves if move.time <= time}
        for index, (setpoint, (handle, text)) in enumerate(zip(self._setpoints, self._rows, strict=True)):
            value = setpoint.value
            if run_set and run_set.main.setpoints is not None and run_set.scenario.setpoints == self._setpoints:
                value = float(np.interp(time, run_set.main.t, run_set.main.setpoints[:, index]))
            value = float(setpoint.wrapped(moved.get(setpoint.name, value)))
            if setpoint.angle and not setpoint.low <= value <= setpoint.high:
                value = float(wrap_into(np.asarray(value), (setpoint.low + setpoint.high) / 2))
            text.setText(show_number(zero_if_tiny(value, setpoint.high - setpoint.low)))
            if not handle.isSliderDown() and np.isfinite(value):
                handle.blockSignals(True)
                handle.setValue(round((value - setpoint.low) / (setpoint.high - setpoint.low) * _STEPS))
                handle.blockSignals(False)
