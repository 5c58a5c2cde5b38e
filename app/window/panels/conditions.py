"""Simulating in a world that differs from the one designed for."""

from PySide6.QtWidgets import QGridLayout, QLayout, QPushButton, QWidget

from separatrix.app.document.values import parse_number
from separatrix.app.exploration.conditions import WORST, Conditions
from separatrix.app.exploration.plane import caption
from separatrix.app.window.explorer import Explorer
from separatrix.app.window.forms.binder import error_label
from separatrix.app.window.forms.fields import LineField
from separatrix.app.window.timers import Delay
from separatrix.app.window.widgets import STRETCH, Choice, ShortLabel, column, holder, label, replace_content, row

_NONE, _WORST, _FORMULAS = range(3)


class ConditionsPanel(QWidget):
    def __init__(self, explorer: Explorer) -> None:
        super().__init__()
        self._explorer = explorer
        self._fields: dict[str, LineField] = {}  # by the key that the engine gives to an error in them
        self._names: object = None
        self._apply_soon = Delay(self, 250, self._apply)
        self.kind, self.message = Choice("Kind of disturbance"), error_label()
        self.kind.addItems(["None", "Worst case", "Formulas of t"])
        self.kind.activated.connect(self._apply)
        self._content = column()
        reset = QPushButton("Back to Nominal")
        reset.clicked.connect(self._reset)
        note = label("These apply to every simulation. The controller stays as it was designed.", "muted", wrap=True)
        self.setLayout(column(note, self.message, self._content, row(STRETCH, reset), STRETCH, margins=(12,) * 4))
        explorer.session.opened.connect(self._reset)
        explorer.session.design_changed.connect(self._follow_design)
        explorer.conditions_changed.connect(self._show_error)
        self._follow_design()

    def _follow_design(self) -> None:
        design = self._explorer.session.design
        parameters = dict(design.scenario.parameters) if design else {}
        disturbances = {signal.name: caption(signal) for signal in design.scenario.disturbances} if design else {}
        self.setEnabled(design is not None)
        if self._names != (names := (list(parameters), disturbances)):
            self._names = names
            self._build(list(parameters), disturbances)
            self._apply()
        for name, value in parameters.items():
            self._fields[f"parameters.{name}"].setPlaceholderText(f"{value:.6g}")
        self._fields["duration"].setPlaceholderText(f"{design.duration:.3g}" if design else "")

    def _build(self, parameters: list[str], disturbances: dict[str, str]) -> None:
        typed, self._fields = {key: field.text() for key, field in self._fields.items()}, {}
        signals = self._grid({f"disturbance {name}": text for name, text in disturbances.items()}, "such as sin(2*t)")
        no_signals = "This problem has none. Add one under Disturbances and use it in a rate."
        changes = self._grid({f"parameters.{name}": name for name in parameters})
        no_changes = "Name constants under Parameters, and the plant can be given other values here."
        parts = (
            label("Sampling and duration", "heading"),
            self._grid({"sample_time": "Sample time", "duration": "Time limit"}, "continuous"),
            label("Disturbance", "heading"),
            self.kind,
            signals if disturbances else label(no_signals, "muted", wrap=True),
            label("Mismatched plant parameters", "heading"),
            changes if parameters else label(no_changes, "muted", wrap=True),
        )
        replace_content(self._content, holder(column(*parts, margins=(0, 4, 0, 4), spacing=8)))
        self.kind.setVisible(bool(disturbances))
        if not disturbances:
            self.kind.setCurrentIndex(_NONE)
        for key, field in self._fields.items():
            field.setText(typed.get(key, ""))

    def _grid(self, captions: dict[str, str], placeholder: str = "") -> QLayout:
        grid = QGridLayout()
        grid.setSpacing(3)
        grid.setColumnStretch(1, 1)
        for line, (key, text) in enumerate(captions.items()):
            name, field = ShortLabel(text), LineField(placeholder, own_history=True)
            name.setFixedWidth(100)
            field.setAccessibleName(f"simulated {key}")
            field.typed.connect(self._apply_soon.restart)
            grid.addWidget(name, line, 0)
            grid.addWidget(field, line, 1)
            self._fields[key] = field
        return grid

    def _reset(self) -> None:
        for field in self._fields.values():
            field.clear()
        self.kind.setCurrentIndex(_NONE)
        self._apply()

    def _apply(self) -> None:
        values = {key: parse_number(field.text()) for key, field in self._fields.items()}
        signals = [field for key, field in self._fields.items() if key.startswith("disturbance ")]
        for field in signals:
            field.setEnabled(self.kind.currentIndex() == _FORMULAS)
        formulas = tuple(field.text().strip() or "0" for field in signals)
        changed = {key: value for key, value in values.items() if key.startswith("parameters.") and value is not None}
        self._explorer.set_conditions(
            Conditions(
                disturbance={_WORST: WORST, _FORMULAS: formulas}.get(self.kind.currentIndex()),  # type: ignore[arg-type]
                parameters=tuple((key.removeprefix("parameters."), value) for key, value in changed.items()),
                sample_time=values["sample_time"],
                duration=values["duration"],
            )
        )

    def _show_error(self) -> None:
        error = self._explorer.conditions_error
        self.message.setText(str(error or ""))
        self.message.setVisible(error is not None)
        for key, field in self._fields.items():
            field.mark(error is not None and error.key in (key, key.split()[0]))
