"""The form for the equations, ranges, inputs, parameters and cost."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import TYPE_CHECKING

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QGridLayout, QLayout, QWidget

from separatrix.app.document import cost, edits, model
from separatrix.app.document.document import Document
from separatrix.app.document.tree import LISTED_SECTIONS, Key, canonical, names_in
from separatrix.app.document.values import Value, parse_number, parse_required, parse_text, parse_time
from separatrix.app.window.forms import problem_help
from separatrix.app.window.forms.binder import Binder
from separatrix.app.window.forms.cost_form import grid_of_the_cost
from separatrix.app.window.forms.fields import FormulaField, LineField
from separatrix.app.window.forms.hardware_form import hardware_grid
from separatrix.app.window.forms.labels import heading_row, note_label, show_note, sign_label
from separatrix.app.window.forms.sampled_form import SampledFields
from separatrix.app.window.forms.table_form import TableFields
from separatrix.app.window.widgets import (
    STRETCH,
    Choice,
    Part,
    ShortLabel,
    column,
    label,
    tip,
    tool_button,
)

if TYPE_CHECKING:
    from separatrix.engine.scenario import Scenario

Cells = Callable[[Callable[..., Key]], Sequence[QWidget]]

_NOUNS = {"states": "state", "tables": "table", "disturbances": "disturbance"}  # where the heading is not the plural
_BOTH_COSTS = "The running cost and the stage cost are added. If you want only one, clear the other."


def structure(document: Document) -> tuple[int | str, ...]:
    """What a form cannot change without being built anew."""
    sizes = (len(names_in(document.data, section)) for section in LISTED_SECTIONS)
    return (*sizes, cost.uses_weights(document.data), *model.state_keys(document.data))


class ProblemForm(QWidget):
    objected = Signal()  # to a name being typed, or no longer

    def __init__(self, document: Document, cost_switch: cost.CostSwitch) -> None:
        super().__init__()
        self.binder = Binder(document)
        self.name_fields: dict[str, list[LineField]] = {section: [] for section in LISTED_SECTIONS}
        self._document, self._cost_switch = document, cost_switch
        self._weights = cost.uses_weights(document.data)
        self._target_fields: list[tuple[Callable[..., Key], LineField]] = []
        self._initials: list[LineField] = []
        self._tables: list[TableFields] = []
        self._operating_point, self._cost_caveat = note_label("note"), note_label("warning")
        self.adding = ""  # the section that the user has just added to
        self._cost_form, cost_grid = self._cost_choice(), grid_of_the_cost(self.binder)
        self._running_cost = [item.widget() for item in map(cost_grid.itemAt, range(cost_grid.count())) if item]
        self._sampled = SampledFields(self.binder, cost_grid)
        parts: list[Part] = [
            self._title(),
            self._list("Equations", "states", (), (0, 0, 1), self._equation, self._model_choice()),
            self._ranges(),
            self._list("Inputs", "inputs", ("name", "min", "max", "target", "unit"), (0, 4, 4, 4, 4), self._input),
            self._operating_point,
            column(heading_row("Cost", self._cost_form, self._sampled.button), cost_grid, self._cost_caveat, spacing=3),
            self._list("Parameters", "parameters", (), (0, 0, 1), self._parameter),
            column(
                self._list(
                    "Set-points", "setpoints", ("name", "value", "from", "to", "unit"), (0, 4, 4, 4, 4), self._setpoint
                ),
                self._grid("setpoints", ("", "expected rate", "angle"), (0, 1, 0), self._setpoint_motion),
                spacing=3,
            ),
            column(
                heading_row("Sampling and dead time"),
                self._sampled.times,
                self._grid("inputs", ("", "max change", "dead time", "initial value"), (0, 1, 1, 1), self._moves),
                spacing=3,
            ),
            self._state_limits(),
            self._list(
                "Constraints", "constraints", ("name", "inequality", "soft penalty"), (0, 1, 0), self._constraint
            ),
            self._list("Lookup tables", "tables", (), (0, 1), self._table),
            self._list("Definitions", "definitions", (), (0, 0, 1), partial(self._formula, "=", "formula")),
            self._list("Implicit equations", "unknowns", (), (0, 0, 1), partial(self._formula, ":", "m*a = force")),
            self._list("Disturbances (H∞)", "disturbances", ("name", "unit"), (1, 1), self._disturbance),
            column(
                self._list("Measurements", "measurements", ("name", "value", "unit", "angle"), (0, 2, 1), self._sensor),
                self._grid("measurements", ("", "noise", "resolution"), (0, 1, 1), self._sensor_errors),
                spacing=3,
            ),
            column(heading_row("Hardware"), hardware_grid(self.binder), spacing=3),
        ]
        self.setLayout(column(*parts, STRETCH, margins=(10, 10, 8, 10), spacing=11))

    def refresh(self) -> None:
        data = self._document.data
        self.binder.refresh()
        self._sampled.refresh()
        for table in self._tables:
            table.refresh()
        has_both = cost.has_running_or_weights(data) and bool(self._document.get(("cost", "stage")))
        show_note(self._cost_caveat, self._cost_switch.caveat(self._document) or _BOTH_COSTS * has_both)
        self._cost_form.setEnabled(cost.has_running_or_weights(data) or not model.is_sampled(data))
        # A discrete model has no running cost, so its field is there only to clear one.
        is_idle = model.model_key(data) == "next" and not cost.has_running_or_weights(data)
        for widget in filter(None, self._running_cost):
            widget.setVisible(not is_idle or self.focusWidget() in self._running_cost)

    def start_afresh(self) -> None:
        """Hide what only the last document needed."""
        self._sampled.shown = False
        self._sampled.refresh()

    def show_operating_point(self, scenario: "Scenario | None", *, current: bool) -> None:
        """An empty target shows its value. The note of an earlier text stays, greyed, or the form would jump."""
        sampled = scenario.sampled if scenario else None
        needs_none = bool(sampled) or model.is_sampled(self._document.data)
        targets = scenario.targets if scenario and current and not needs_none else {}
        blank = "none" if needs_none else "auto"
        for key, field in self._target_fields:
            target = targets.get(key()[1])
            field.setPlaceholderText(blank if target is None else f"{target + 0.0:.4g}")
        initials = dict(enumerate(sampled.initial if sampled else ()))
        for index, field in enumerate(self._initials):
            field.setPlaceholderText(f"{initials[index] + 0.0:.4g}" if index in initials else "auto")
        for table in self._tables:
            table.show_extent(scenario if current else None)
        show_note(self._operating_point, " ".join(scenario.trim_notes) if scenario else "")
        self._operating_point.setEnabled(current)

    def _title(self) -> QLayout:
        name = self.binder.field(LineField("Name"), lambda: ("name",), parse_text)
        description = self.binder.field(FormulaField("Description"), lambda: ("description",), parse_text)
        return column(name, description, spacing=4)

    def _list(
        self, title: str, section: str, heads: Sequence[str], stretches: Sequence[int], cells: Cells, *extras: QWidget
    ) -> QLayout:
        def line(index: int) -> list[QWidget]:
            remove = tool_button("cancel", f"Remove this {noun}", partial(self._remove, section, index))
            remove.setProperty("role", "small")
            remove.setFocusPolicy(Qt.FocusPolicy.NoFocus)
            self.binder.bind(remove, partial(self._key, section, index), lambda _: None, "remove")
            return [self._name(section, index), *cells(partial(self._key, section, index)), remove]

        noun = _NOUNS.get(section, title.lower().removesuffix("s"))
        add = tool_button("add", f"Add {'an' if noun[0] == 'i' else 'a'} {noun}", partial(self._add, section))
        add.setProperty("role", "small")
        grid = self._grid(section, heads, stretches, line)
        return column(heading_row(title, *extras, add), grid, spacing=3)

    def _grid(
        self, section: str, heads: Sequence[str], stretches: Sequence[int], line: Callable[[int], list[QWidget]]
    ) -> QGridLayout:
        grid, count = QGridLayout(), len(names_in(self._document.data, section))
        grid.setSpacing(3)
        for place, head in enumerate(heads if count else ()):
            grid.addWidget(label(head, "muted"), 0, place)
        for place, stretch in enumerate(stretches):
            grid.setColumnStretch(place, stretch)
        for index in range(count):
            for place, widget in enumerate(line(index)):
                grid.addWidget(widget, index + 1, place, Qt.AlignmentFlag.AlignTop)
        return grid

    def _equation(self, key: Callable[..., Key]) -> list[QWidget]:
        data = self._document.data
        kind = model.state_keys(data)[names_in(data, "states").index(key()[1])]
        # An empty `next` stays, or clearing the only one would make the model continuous.
        field, parse = (FormulaField("rate"), parse_text) if kind == "rate" else (FormulaField("next value"), str)
        return [sign_label(f"{model.SIGNS[kind]} ="), self.binder.field(field, partial(key, kind), parse)]

    def _model_choice(self) -> Choice:
        choice, keys = Choice("Kind of model"), list(model.SIGNS)
        choice.addItems(["Continuous", "Discrete"])
        choice.setToolTip(tip("Whether the formulas give rates or next values. Switching does not convert them."))
        choice.setCurrentIndex(keys.index(model.model_key(self._document.data)))
        choice.activated.connect(lambda index: self._switch_model(keys[index]))
        return choice

    def _switch_model(self, key: str) -> None:
        if set(model.state_keys(self._document.data)) != {key}:
            self._document.change(partial(model.switch_model, key=key))

    def _parameter(self, key: Callable[..., Key]) -> list[QWidget]:
        return [sign_label("="), self.binder.field(LineField("value"), key, parse_required)]

    def _formula(self, sign: str, hint: str, key: Callable[..., Key]) -> list[QWidget]:
        return [sign_label(sign), self.binder.field(FormulaField(hint), key, str)]

    def _input(self, key: Callable[..., Key]) -> list[QWidget]:
        limits = self.binder.interval(partial(key, "limits"), unbounded=True)
        return [*limits, *self._target_and_unit(key)]

    def _setpoint(self, key: Callable[..., Key]) -> list[QWidget]:
        value = self.binder.field(LineField("middle"), partial(key, "value"))
        return [value, *self.binder.interval(partial(key, "range"), unbounded=False), self._unit(key)]

    def _sensor(self, key: Callable[..., Key]) -> list[QWidget]:
        value = self.binder.field(FormulaField("formula"), partial(key, "value"), str)
        unit = self._unit(key)
        return [value, unit, self._angle(key, unit)]

    def _sensor_errors(self, index: int) -> list[QWidget]:
        key = partial(self._key, "measurements", index)
        noise = self.binder.field(LineField("0"), partial(key, "noise"))
        return [self._name_label(key, "errors of", noise), noise, self._explained(LineField("none"), key, "resolution")]

    def _setpoint_motion(self, index: int) -> list[QWidget]:
        key = partial(self._key, "setpoints", index)
        rate = self._explained(LineField("0"), key, "rate")
        return [self._name_label(key, "motion of", rate), rate, self._angle(key, rate)]

    def _moves(self, index: int) -> list[QWidget]:
        key = partial(self._key, "inputs", index)
        most = self._explained(LineField("any"), key, "max_change")
        delay = self._explained(LineField("none"), key, "delay", parse_time)
        self._initials.append(self._explained(LineField("auto"), key, "initial"))
        return [self._name_label(key, "moves of", most), most, delay, self._initials[-1]]

    def _constraint(self, key: Callable[..., Key]) -> list[QWidget]:
        def place() -> Key:
            return key("holds") if isinstance(self._document.get(key()), dict) else key()

        penalty = self._explained(LineField("hard"), key, "penalty")
        return [self.binder.field(FormulaField("u*v <= 10"), place, str), penalty]

    def _table(self, key: Callable[..., Key]) -> list[QWidget]:
        self._tables.append(TableFields(self.binder, key))
        return [self._tables[-1]]

    def _explained(
        self, field: LineField, key: Callable[..., Key], name: str, parse: Callable[[str], Value] = parse_number
    ) -> LineField:
        field.setToolTip(tip(problem_help.KEYS[name]))
        return self.binder.field(field, partial(key, name), parse)

    def _angle(self, key: Callable[..., Key], beside: QWidget) -> QWidget:
        angle = self.binder.flag(partial(key, "angle"))
        angle.setToolTip(tip("An angle in radians, which wraps round after a full turn"))
        angle.setMinimumHeight(beside.sizeHint().height())
        return angle

    def _unit(self, key: Callable[..., Key]) -> LineField:
        return self.binder.field(LineField(), partial(key, "unit"), parse_text)

    def _disturbance(self, key: Callable[..., Key]) -> list[QWidget]:
        return [self._unit(key)]

    def _target_and_unit(self, key: Callable[..., Key]) -> list[QWidget]:
        target = self._explained(LineField("0"), key, "target")
        self._target_fields.append((key, target))
        return [target, self._unit(key)]

    def _ranges(self) -> QLayout:
        def line(index: int) -> list[QWidget]:
            key = partial(self._key, "states", index)
            ends = self.binder.interval(partial(key, "range"), unbounded=False)
            rest = [*self._target_and_unit(key), self._angle(key, ends[0])]
            return [self._name_label(key, "range of", ends[0]), *ends, *rest]

        grid = self._grid("states", ("", "from", "to", "target", "unit", "angle"), (0, 1, 1, 1, 1, 0), line)
        return column(heading_row("Ranges"), grid, spacing=3)

    def _state_limits(self) -> QLayout:
        def line(index: int) -> list[QWidget]:
            key = partial(self._key, "states", index)
            ends = self.binder.interval(partial(key, "limits"), unbounded=True)
            return [self._name_label(key, "limits of", ends[0]), *ends]

        return column(heading_row("State limits"), self._grid("states", ("", "min", "max"), (0, 1, 1), line), spacing=3)

    def _name_label(self, key: Callable[..., Key], aspect: str, beside: QWidget) -> QWidget:
        name = ShortLabel()
        name.setMaximumWidth(80)
        name.setMinimumHeight(beside.sizeHint().height())
        self.binder.bind(name, key, lambda _: name.setText(key()[1]), aspect)
        return name

    def _cost_choice(self) -> Choice:
        form = Choice("Form of the cost")
        form.addItems(["Formula", "Weights Q, R"])
        form.setCurrentIndex(int(self._weights))
        form.activated.connect(lambda index: self._switch_cost(bool(index)))
        return form

    def _switch_cost(self, weights: bool) -> None:
        if weights != self._weights:
            self._cost_switch.switch(self._document)

    def _name(self, section: str, index: int) -> LineField:
        """A name is taken over when the field is left, so that half of one never reaches the formulas."""
        field, key = LineField(width=66 if section == "constraints" else 54), partial(self._key, section, index)

        def objection() -> str:
            from separatrix.engine.scenario.formulas import tokens

            name = field.text().strip()
            if canonical(name) in map(canonical, edits.names_taken(self._document.data, section) - {key()[1]}):
                return f"There is already something called {name}."
            return "" if tokens.is_name(name) else "Use letters, digits and _, and no digit first."

        def check() -> None:
            self.binder.complain(field, objection())
            self.objected.emit()

        def commit() -> None:
            old, new = key()[1], field.text().strip()
            if not field.isModified() or field.isHidden():
                return
            field.setModified(False)
            rename = partial(edits.rename_entry, section=section, old=old, new=new)
            if new == old or objection() or not self._document.change(rename):
                field.show_text(old)
                check()

        field.textEdited.connect(check)
        field.editingFinished.connect(commit)
        self.binder.bind(field, key, lambda _: field.show_text(key()[1]), "name of")
        self.name_fields[section].append(field)
        return field

    def _key(self, section: str, index: int, *rest: str) -> Key:
        names = names_in(self._document.data, section)
        return (section, names[index] if index < len(names) else "", *rest)

    def _add(self, section: str) -> None:
        self._leave_field()
        self.adding = section
        if not self._document.change(lambda tree: edits.add_entry(tree, section)):
            self.adding = ""

    def _remove(self, section: str, index: int) -> None:
        self._leave_field()
        self._document.change(lambda tree: edits.remove_entry(tree, *self._key(section, index)))

    def _leave_field(self) -> None:
        if (focused := self.focusWidget()) is not None:
            focused.clearFocus()
