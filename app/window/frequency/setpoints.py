"""A slider and a field for each set-point, which choose where the loop is linearised."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING

from PySide6.QtCore import QSignalBlocker, Signal
from PySide6.QtWidgets import QGridLayout, QSlider, QWidget

from separatrix.app.document.values import parse_number
from separatrix.app.exploration.frequency import value_text
from separatrix.app.exploration.plane import caption, rounded
from separatrix.app.window.forms.fields import LineField
from separatrix.app.window.widgets import ShortLabel, column, holder, label, replace_content, row, slider

if TYPE_CHECKING:
    from separatrix.engine.scenario import Setpoint

_STEPS, _PER_LINE = 200, 3


class SetpointChooser(QWidget):
    changed = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.chosen: dict[str, float] = {}  # only those that the user has moved
        self._rows: dict[Setpoint, tuple[QSlider, LineField]] = {}
        self._content = column()
        self.setLayout(row(label("Set-points", "muted"), self._content, margins=(10, 0, 10, 4), spacing=10))
        self.hide()

    def offer(self, setpoints: tuple[Setpoint, ...]) -> None:
        """A choice outlasts a new design with the same set-points."""
        self.setVisible(bool(setpoints))
        if setpoints == tuple(self._rows):
            return
        grid, self._rows, self.chosen = QGridLayout(), {}, {}
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setVerticalSpacing(3)
        for place, each in enumerate(setpoints):
            handle, field = slider(f"Slider for the set-point {each.name}", _STEPS), LineField(own_history=True)
            field.setAccessibleName(f"Linearise at {each.name}")
            field.setFixedWidth(64)
            handle.valueChanged.connect(partial(self._slide, each))
            field.typed.connect(partial(self._type, each))
            line, first = place // _PER_LINE, 3 * (place % _PER_LINE)
            for offset, widget in enumerate((ShortLabel(caption(each)), handle, field)):
                grid.addWidget(widget, line, first + offset)
            grid.setColumnStretch(first + 1, 1)
            self._rows[each] = handle, field
        replace_content(self._content, holder(grid))
        self.show_values({each.name: each.value for each in setpoints})

    def show_values(self, values: Mapping[str, float]) -> None:
        """Those that the user has chosen stay as they are."""
        for each, (_, field) in self._rows.items():
            if each.name in values and each.name not in self.chosen:
                field.show_text(value_text(values[each.name], each))
                field.mark(False)
                self._place_handle(each, values[each.name])

    def _slide(self, setpoint: Setpoint, position: int) -> None:
        span = setpoint.high - setpoint.low
        text = value_text(rounded(setpoint.low + span * position / _STEPS, span), setpoint)
        self._rows[setpoint][1].show_text(text)
        self._type(setpoint, text)

    def _type(self, setpoint: Setpoint, text: str) -> None:
        value = parse_number(text)
        self._rows[setpoint][1].mark(not isinstance(value, int | float))
        if isinstance(value, int | float):
            self.chosen[setpoint.name] = float(value)
            self._place_handle(setpoint, value)
            self.changed.emit()

    def _place_handle(self, setpoint: Setpoint, value: float) -> None:
        share = min(max((value - setpoint.low) / (setpoint.high - setpoint.low), 0), 1)
        with QSignalBlocker(handle := self._rows[setpoint][0]):
            handle.setValue(round(share * _STEPS))
