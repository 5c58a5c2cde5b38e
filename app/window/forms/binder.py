"""Tying fields to keys of the document, and errors to fields."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TypeVar

from PySide6.QtWidgets import QCheckBox, QLabel, QWidget

from separatrix.app.document.document import Document
from separatrix.app.document.tree import Key
from separatrix.app.document.values import Value, parse_number, show
from separatrix.app.window.forms.fields import Field, FormulaField, LineField
from separatrix.app.window.widgets import label
from separatrix.engine.basics.errors import InputError

Locate = Callable[[], Key]  # a key is looked up on each use, since its entry may have been renamed
SomeField = TypeVar("SomeField", LineField, FormulaField)


@dataclass
class Binding:
    widget: QWidget
    locate: Locate
    present: Callable[[Value], None]
    message: QLabel
    aspect: str  # tells apart, for a screen reader, the widgets that share a key
    seen: str = ""  # the value that the widget stands for; what was typed for it is left as typed


def error_label() -> QLabel:
    message = label(role="error", wrap=True)
    message.hide()
    return message


class Binder:
    def __init__(self, document: Document) -> None:
        self.document = document
        self._bindings: list[Binding] = []
        self._sections: dict[str, QLabel] = {}
        self._writing: QWidget | None = None

    def bind(
        self, widget: QWidget, locate: Locate, present: Callable[[Value], None], message: QLabel, aspect: str = ""
    ) -> None:
        self._bindings.append(Binding(widget, locate, present, message, aspect))

    def write(self, widget: QWidget, key: Key, value: Value) -> None:
        self._writing = widget
        try:
            self.document.set(key, value)
        finally:
            self._writing = None

    def field(
        self, field: SomeField, locate: Locate, message: QLabel, parse: Callable[[str], Value] = parse_number
    ) -> SomeField:
        field.typed.connect(lambda text: self.write(field, locate(), parse(text)))
        self.bind(field, locate, lambda value: field.show_text(show(value)), message)
        return field

    def interval(self, locate: Locate, message: QLabel, *, unbounded: bool) -> list[LineField]:
        """Two fields for one [low, high]. If it may be unbounded, an empty field means no bound."""
        blanks: list[Value] = [float("-inf"), float("inf")] if unbounded else ["", ""]
        fields = [LineField("none" if unbounded else "") for _ in blanks]

        def write(field: LineField) -> None:
            ends = [parse_number(each.text()) for each in fields]
            pair = [blank if end is None else end for end, blank in zip(ends, blanks, strict=True)]
            self.write(field, locate(), None if ends == [None, None] else pair)

        def present(side: int, pair: Value) -> None:
            end = pair[side] if isinstance(pair, list) and len(pair) == 2 else (pair, None)[side]
            fields[side].show_text("" if end == blanks[side] else show(end))

        for side, field in enumerate(fields):
            field.typed.connect(lambda _, field=field: write(field))
            self.bind(field, locate, partial(present, side), message, ("low end of", "high end of")[side])
        return fields

    def flag(self, locate: Locate, message: QLabel) -> QCheckBox:
        box = QCheckBox()
        box.clicked.connect(lambda checked: self.write(box, locate(), checked or None))
        self.bind(box, locate, lambda value: box.setChecked(value is True), message)
        return box

    def section_message(self, section: str) -> QLabel:
        return self._sections.setdefault(section, error_label())

    def refresh(self) -> None:
        for binding in self._bindings:
            key = binding.locate()
            value = self.document.get(key)
            if binding.seen != (seen := repr((key, value))) and binding.widget is not self._writing:
                binding.present(value)
                binding.widget.setAccessibleName(f"{binding.aspect} {'.'.join(key)}".strip())
            binding.seen = seen

    def show_error(self, error: InputError | None) -> QLabel | None:
        """Mark the place of the error and no other. Gives the label that shows it, if it belongs in this form."""
        guilty = [binding for binding in self._bindings if error and ".".join(binding.locate()) == error.key]
        shown = guilty[0].message if guilty else self._sections.get(error.key.split(".")[0]) if error else None
        for binding in self._bindings:
            if isinstance(binding.widget, Field):
                binding.widget.mark(any(binding is each for each in guilty), error.column if error else None)
        if error and shown:
            shown.setText(error.reason)
        for message in {*self._sections.values(), *(binding.message for binding in self._bindings)}:
            message.setVisible(message is shown)
        return shown
