"""The form for the chosen experiment. It edits the scenario, but never the problem that is designed for."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QGridLayout, QWidget

from separatrix.app.document import edits
from separatrix.app.document.model import is_sampled
from separatrix.app.document.specs import is_a_weight
from separatrix.app.document.tree import EXPERIMENTS, Key, Tree, assign, lookup, names_in, rename
from separatrix.app.document.values import Value, parse_entries, parse_number, parse_time
from separatrix.app.window.experiments import NOMINAL
from separatrix.app.window.explorer import Explorer
from separatrix.app.window.forms.binder import Binder
from separatrix.app.window.forms.fields import FormulaField, LineField
from separatrix.app.window.widgets import (
    STRETCH,
    Choice,
    ShortLabel,
    add_heading,
    column,
    holder,
    label,
    replace_content,
    row,
    tip,
    tool_button,
)

_CAPTION_WIDTH = 84
_INTRODUCTION = (
    "An experiment tries the controller on set-point steps, loads, bad readings, delay, and a plant that differs from "
    "the model, as by stiction or backlash. It is saved with the scenario, and needs no new design."
)
_LOADS, _DEFINITIONS = "Loads, added to an input or a rate", "The plant's definitions"
_ERRORS = "Errors, added to a reading"


class _Line(NamedTuple):
    caption: str
    key: Key  # within the experiment
    hint: str
    parse: Callable[[str], Value] = parse_number


class ExperimentChoice(Choice):
    def __init__(self, explorer: Explorer, name: str) -> None:
        super().__init__(name)
        self._experiments = explorer.experiments
        self._names: list[str] = []
        self.setSizeAdjustPolicy(Choice.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.setMinimumContentsLength(11)
        self.activated.connect(lambda index: self._experiments.choose(self._names[index]))
        for signal in (explorer.session.edited, self._experiments.chosen):
            signal.connect(self._refresh)
        self._refresh()

    def _refresh(self) -> None:
        if self._names != (names := ["", *self._experiments.names]):
            self._names = names
            self.clear()
            self.addItems([NOMINAL, *names[1:]])
        self.setCurrentIndex(names.index(self._experiments.name) if self._experiments.name in names else 0)


class ExperimentForm(QWidget):
    def __init__(self, explorer: Explorer) -> None:
        super().__init__()
        self._explorer, self._experiments, self._document = explorer, explorer.experiments, explorer.session.document
        self.binder, self._content = Binder(self._document), column()
        self._built_for: object = None
        self.name = LineField("Name")
        self.name.setAccessibleName("Name of the experiment")
        self.name.editingFinished.connect(self._rename)
        caption = label("Name")
        caption.setFixedWidth(_CAPTION_WIDTH)
        self._name_line = holder(row(caption, self.name, spacing=3))
        add = tool_button("add", "A new experiment, as a copy of this one", self._add, "New")
        add.setAccessibleName("New experiment")
        self._remove = tool_button("delete", "Delete this experiment", self._delete)
        bar = row(ExperimentChoice(explorer, "Experiment to edit"), add, self._remove, spacing=3)
        bar.setStretch(0, 1)
        self.setLayout(column(bar, self._name_line, self._content, STRETCH, margins=(10, 10, 8, 10)))
        self.refresh()

    def refresh(self) -> None:
        name = self._experiments.name
        groups = self._groups() if name else {}
        if self._built_for != (wanted := (groups, self._examples())):
            self._built_for, self.binder = wanted, Binder(self._document)
            replace_content(self._content, self._build(groups) if name else label(_INTRODUCTION, "muted", wrap=True))
        self.binder.refresh()
        self._remove.setEnabled(bool(name))
        self._name_line.setVisible(bool(name))
        if not self.name.isModified():
            self.name.show_text(name)

    def _groups(self) -> dict[str, list[_Line]]:
        def lines(key: str, section: str, hint: str, sign: str = "") -> list[_Line]:
            return [_Line(name + sign, (key, name), hint.replace("#", name)) for name in names(section)]

        names = partial(names_in, self._document.data)
        sensors = "measurements" if names("measurements") else "states"
        sensor = next(iter(names(sensors)), "x")
        noise = f"{'as declared; a factor, or' if names('measurements') else 'such as'} {sensor} = 0.01"
        disturbance = _Line(", ".join(names("disturbances")), ("disturbances",), "worst, or sin(2*t)", parse_entries)
        groups = {
            "Run": [
                _Line(
                    "Initial state",
                    ("start",),
                    "mid-range" if is_sampled(self._document.data) else "at the target",
                    parse_entries,
                ),
                _Line("Duration", ("duration",), "automatic", parse_time),
            ],
            "Set-points, as formulas of t": [
                line._replace(hint="follows its rate") if self._document.get((*line.key, "rate")) else line
                for line in lines("setpoints", "setpoints", "such as # + 0.1*step(t - 5)")
            ],
            _LOADS: [
                *lines("loads", "inputs", "such as 0.1*pulse(t, 5, 1)"),
                *lines("loads", "states", "such as -0.1*step(t - 5)", "′"),
            ],
            "The plant's parameters": [
                line for line in lines("parameters", "parameters", "such as 1.2*#") if not self._is_idle(line)
            ],
            _DEFINITIONS: lines("definitions", "definitions", f"such as # + 0.5*sign({self._speed})"),
            "Disturbances": [disturbance] if names("disturbances") else [],
            "Sensors and timing": [
                _Line("Noise", ("noise",), noise, parse_entries),
                _Line("Delay", ("delay",), "none", parse_time),
                _Line("Sample time", ("sample_time",), "as designed", parse_time),
                _Line("Seed", ("seed",), "of the noise"),
            ],
            _ERRORS: lines("sensor_errors", sensors, "such as 2*pulse(t, 5, 0.02)"),
            "When a reading is missing": lines("dropouts", sensors, "such as pulse(t, 5, 1)"),
            "Manual mode: when, and the value": [
                *lines("manual", "inputs", "such as pulse(t, 5, 1)", " when"),
                *lines("manual_values", "inputs", "stays as it was", " ="),
            ],
        }
        return {title: group for title, group in groups.items() if group}

    @property
    def _speed(self) -> str:
        """For examples: a state that is another's rate, or else the last."""
        states = names_in(self._document.data, "states") or ["v"]
        rates = [str(self._document.get(("states", name, "rate"))).strip() for name in states]
        return next((name for name in states if name in rates), states[-1])

    def _examples(self) -> dict[str, str]:
        """By the title of a group."""
        u, x = (next(iter(names_in(self._document.data, key)), "x") for key in ("inputs", "states"))
        return {
            _LOADS: f"Stiction:  -0.5*sign({self._speed})\nDead zone:  -clip({u}, -0.1, 0.1)\n"
            f"Backlash:  backlash({u}, 0.2) - {u}",
            _DEFINITIONS: "A formula replaces one in the simulated plant alone. It may jump, and may use t.",
            _ERRORS: f"Quantised in steps of 0.01:  -mod({x}, 0.01)",
        }

    def _is_idle(self, line: _Line) -> bool:
        """A weight changes nothing in the plant."""
        return is_a_weight(self._document.data, line.caption) and self._document.get(self._key(*line.key)) is None

    def _build(self, groups: dict[str, list[_Line]]) -> QWidget:
        grid = QGridLayout()
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setSpacing(3)
        grid.setColumnStretch(1, 1)
        for title, lines in groups.items():
            add_heading(grid, title)
            if example := self._examples().get(title):
                grid.addWidget(label(example, "muted", wrap=True), grid.rowCount(), 0, 1, 2)
            for line in lines:
                name, place = ShortLabel(line.caption), grid.rowCount()
                field = self.binder.field(FormulaField(line.hint), partial(self._key, *line.key), line.parse)
                field.setToolTip(tip(line.hint))
                name.setFixedSize(_CAPTION_WIDTH, field.height())
                grid.addWidget(name, place, 0, Qt.AlignmentFlag.AlignTop)
                grid.addWidget(field, place, 1)
        return holder(grid)

    def _key(self, *rest: str) -> Key:
        return (*EXPERIMENTS, self._experiments.name, *rest)

    def _add(self) -> None:
        self._explorer.add_experiment()
        self.name.setFocus()
        self.name.selectAll()

    def _delete(self) -> None:
        def edit(tree: Tree) -> None:
            assign(tree, self._key(), None)
            edits.drop_empty_tables(tree)

        self._document.change(edit)

    def _rename(self) -> None:
        old, new = self._experiments.name, " ".join(self.name.text().split())
        if self.name.isModified():
            self.name.setModified(False)
            if new in self._experiments.names and new != old:
                self._explorer.warned.emit(f"There is already an experiment called {new}.")
            elif old and new and new != old:
                self._document.change(lambda tree: rename(lookup(tree, EXPERIMENTS), old, new))
            self.refresh()
