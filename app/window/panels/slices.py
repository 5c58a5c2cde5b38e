"""Choosing the two axes, and fixing the other states with sliders."""

from dataclasses import replace
from functools import partial
from typing import Any, Protocol

from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QGridLayout, QSizePolicy, QSlider, QWidget

from separatrix.app.document.values import parse_number
from separatrix.app.exploration.plane import Plane, caption, rounded
from separatrix.app.window import widgets
from separatrix.app.window.explorer import Explorer
from separatrix.app.window.forms.fields import LineField
from separatrix.app.window.widgets import Choice, ShortLabel, at_most_lines, column, label, replace_content, row
from separatrix.controllers.digits import shown

_STEPS = 200
_ROOM_FOR_TWO, _ROOM_FOR_THREE = 400, 660  # pixels
_MOST_LINES = 5  # more would crowd out the plane


class AxisChooser(QWidget):
    def __init__(self, explorer: Explorer) -> None:
        super().__init__()
        self._explorer = explorer
        self.up, self.across = Choice("Vertical axis"), Choice("Horizontal axis")
        self.setLayout(row(self.up, label("against", "muted"), self.across))
        for choice in (self.across, self.up):
            choice.setMaximumWidth(120)
            choice.setSizeAdjustPolicy(Choice.SizeAdjustPolicy.AdjustToContents)
            choice.activated.connect(self._choose)
        explorer.plane_changed.connect(self._refresh)
        self._refresh()

    def _refresh(self) -> None:
        plane = self._explorer.plane
        self.setVisible(plane is not None and plane.across is not None)
        if plane is not None and plane.across is not None:
            for choice, index in ((self.across, plane.across), (self.up, plane.up)):
                choice.clear()
                choice.addItems([state.name for state in plane.states])
                choice.setCurrentIndex(index)

    def _choose(self) -> None:
        plane = self._explorer.plane
        if plane is not None and plane.across is not None:
            across, up = self.across.currentIndex(), self.up.currentIndex()
            if across == up:
                across, up = plane.up, plane.across
            self._explorer.set_plane(replace(plane, across=across, up=up))


class PlaneOwner(Protocol):
    plane: Plane | None

    @property
    def plane_changed(self) -> Any: ...

    def set_plane(self, plane: Plane | None) -> None: ...


class Sliders(QWidget):
    def __init__(self, owner: PlaneOwner) -> None:
        super().__init__()
        self._owner, self._built_for = owner, object()
        self._rows: dict[int, tuple[QSlider, LineField]] = {}
        self._content = column(margins=(10, 0, 10, 5))
        self.setLayout(self._content)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Maximum)  # it adapts to any width
        owner.plane_changed.connect(self._refresh)
        self._refresh()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._refresh()

    def _refresh(self) -> None:
        plane = self._owner.plane
        self.setVisible(plane is not None and bool(plane.hidden))
        if plane is None:
            return
        per_line = 3 if len(plane.hidden) > 6 and self.width() >= _ROOM_FOR_THREE else 2
        per_line = per_line if self.width() >= _ROOM_FOR_TWO else 1
        if self._built_for != (plane.states, plane.hidden, per_line):
            self._built_for = (plane.states, plane.hidden, per_line)
            self._build(plane, per_line)
        for index, (slider, field) in self._rows.items():
            state, value = plane.states[index], plane.fixed[index]
            slider.blockSignals(True)
            slider.setValue(round(min(max((value - state.low) / (state.high - state.low), 0), 1) * _STEPS))
            slider.blockSignals(False)
            if parse_number(field.text()) != value:
                field.show_text(shown(value, state))

    def _build(self, plane: Plane, per_line: int) -> None:
        grid, self._rows = QGridLayout(), {}
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setVerticalSpacing(3)
        for place, index in enumerate(plane.hidden):
            name, field = ShortLabel(caption(plane.states[index])), LineField(own_history=True)
            slider = widgets.slider(f"Slider for {plane.states[index].name}", _STEPS)
            name.setMaximumWidth(110)
            name.setIndent(8)
            field.setFixedWidth(58)
            field.setAccessibleName(f"Fixed value of {plane.states[index].name}")
            slider.valueChanged.connect(partial(self._slide, index))
            field.typed.connect(partial(self._type, index))
            for offset, widget in enumerate((name, slider, field)):
                grid.addWidget(widget, place // per_line, 3 * (place % per_line) + offset)
            grid.setColumnStretch(3 * (place % per_line) + 1, 1)
            self._rows[index] = slider, field
        replace_content(self._content, at_most_lines(grid, _MOST_LINES))

    def _slide(self, index: int, position: int) -> None:
        if (plane := self._owner.plane) is not None:
            low, span = plane.states[index].low, plane.states[index].high - plane.states[index].low
            self._fix(index, rounded(low + span * position / _STEPS, span))

    def _type(self, index: int, text: str) -> None:
        value = parse_number(text)
        self._rows[index][1].mark(not isinstance(value, int | float))
        if isinstance(value, int | float):
            self._fix(index, float(value))

    def _fix(self, index: int, value: float) -> None:
        if (plane := self._owner.plane) is not None:
            self._owner.set_plane(replace(plane, fixed=(*plane.fixed[:index], value, *plane.fixed[index + 1 :])))
