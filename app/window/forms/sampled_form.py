"""The costs and times of a problem that is posed sample by sample, as parts of the problem's form."""

from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QGridLayout, QWidget

from separatrix.app.document import model
from separatrix.app.document.tree import DURATION
from separatrix.app.document.values import parse_text, parse_time
from separatrix.app.window.forms.binder import Binder
from separatrix.app.window.forms.fields import FormulaField, LineField
from separatrix.app.window.widgets import label, tip, tool_button

_COSTS = {
    "stage": ("Stage Σ", "such as x^2 + change(u)^2", "Summed over the samples. change(u) is the move Δu of an input."),
    "terminal": ("Terminal", "none", "A formula of the states, paid at the horizon's end."),
}
_HORIZON_HELP = "The prediction horizon, in units of time and not in samples."
_SAMPLE_TIME = ("hardware", "sample_time")
_TIMES = {
    _SAMPLE_TIME: ("Sample time", "continuous", "The inputs stay constant for this long, such as 0.02 or 20ms."),
    DURATION: (
        "Run duration",
        "automatic",
        "How long a simulation lasts. With a sample time, the problem then needs no target and no equilibrium.",
    ),
}


class SampledFields:
    """Hidden until the document has one or the user asks, and then stay, so that clearing one moves nothing."""

    def __init__(self, binder: Binder, cost: QGridLayout) -> None:
        """The costs and the horizon are added to the grid `cost`."""
        self._binder, self._widgets, self.shown = binder, list[QWidget](), False
        self.button = tool_button("add", purpose := "Add a stage cost and a horizon, as in MPC", self._ask, "MPC")
        self.button.setAccessibleName(purpose)
        self.button.setProperty("role", "small")
        self._costs = {}
        for key, (name, hint, meaning) in _COSTS.items():
            self._costs[key] = binder.field(FormulaField(hint), partial(tuple, ("cost", key)), parse_text)
            self._widgets += _add_line(cost, label(name), self._costs[key], meaning)
        horizon = binder.field(LineField("infinite"), lambda: ("cost", "horizon"), parse_time)
        self._widgets += _add_line(cost, label("Horizon"), horizon, _HORIZON_HELP)

        self.times, self._times = QGridLayout(), {}
        self.times.setSpacing(3)
        self.times.setColumnStretch(1, 1)
        for place, (name, hint, meaning) in _TIMES.items():
            self._times[place] = binder.field(LineField(hint), partial(tuple, place), parse_time)
            _add_line(self.times, label(name), self._times[place], meaning)

    def refresh(self) -> None:
        is_sampled = model.is_sampled(self._binder.document.data)
        self.shown = self.shown or is_sampled
        self._times[_SAMPLE_TIME].setPlaceholderText("needed" if is_sampled else _TIMES[_SAMPLE_TIME][1])
        for widget in self._widgets:
            widget.setVisible(self.shown)
        self.button.setVisible(not self.shown)

    def _ask(self) -> None:
        self.shown = True
        self.refresh()
        self._costs["stage"].setFocus()


def _add_line(grid: QGridLayout, name: QWidget, field: QWidget, meaning: str) -> list[QWidget]:
    line = grid.rowCount()
    name.setMinimumHeight(name.fontMetrics().height() + 8)
    for place, widget in enumerate((name, field)):
        widget.setToolTip(tip(meaning))
        grid.addWidget(widget, line, place, Qt.AlignmentFlag.AlignTop)
    return [name, field]
