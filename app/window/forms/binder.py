"""Tying fields to keys of the document, and errors to fields."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TypeVar

from PySide6.QtWidgets import QCheckBox, QWidget

from separatrix.app.document.document import Document
from separatrix.app.document.error_words import reason_in_words
from separatrix.app.document.tree import Key
from separatrix.app.document.values import Value, parse_number, show
from separatrix.app.window.forms.fields import Field, FormulaField, LineField
from separatrix.app.window.widgets import tip
from separatrix.engine.basics.errors import InputError

Locate = Callable[[], Key]  # a key is looked up on each use, since its entry may have been renamed
SomeField = TypeVar("SomeField", LineField, FormulaField)


@dataclass
class Binding:
    widget: QWidget
    locate: Locate
    present: Callable[[Value], None]
    aspect: str  # tells apart, for a screen reader, the widgets that share a key
    seen: str = ""  # the value that the widget stands for; what was typed for it is left as typed


class Binder:
    def __init__(self, document: Document) -> None:
        self.document = document
        self._bindings: list[Binding] = []
        self._hints: dict[QWidget, str] = {}  # the tooltips that complaints stand in for
        self._writing: QWidget | None = None

    def bind(self, widget: QWidget, locate: Locate, present: Callable[[Value], None], aspect: str = "") -> None:
        self._bindings.append(Binding(widget, locate, present, aspect))

    def write(self, widget: QWidget, key: Key, value: Value) -> None:
        """If the document refuses, the widget goes back to what the document holds."""
        self._writing = widget
        try:
            accepted = self.document.set(key, value)
        finally:
            self._writing = None
        for binding in self._bindings:
            if not accepted and binding.widget is widget:
                binding.present(self.document.get(binding.locate()))

    def field(self, field: SomeField, locate: Locate, parse: Callable[[str], Value] = parse_number) -> SomeField:
        field.typed.connect(lambda text: self.write(field, locate(), parse(text)))
        self.bind(field, locate, lambda value: field.show_text(show(value)))
        return field

    def interval(self, locate: Locate, *, unbounded: bool) -> list[LineField]:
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
            self.bind(field, locate, partial(present, side), ("low end of", "high end of")[side])
        return fields

    def flag(self, locate: Locate) -> QCheckBox:
        box = QCheckBox()
        box.clicked.connect(lambda checked: self.write(box, locate(), checked or None))
        self.bind(box, locate, lambda value: box.setChecked(value is True))
        return box

    def refresh(self) -> None:
        for binding in self._bindings:
            key = binding.locate()
            value = self.document.get(key)
            if binding.seen != (seen := repr((key, value))) and binding.widget is not self._writing:
                binding.present(value)
                binding.widget.setAccessibleName(f"{binding.aspect} {'.'.join(key)}".strip())
            binding.seen = seen

    def fields_of(self, error: InputError) -> list[Field]:
        """Those that hold its key, or else the nearest key around it, or else the whole cost if that is at fault."""
        fields = [(".".join(each.locate()), each.widget) for each in self._bindings if isinstance(each.widget, Field)]
        around = [key for key, _ in fields if f"{error.key}.".startswith(f"{key}.")]
        if around:
            return [field for key, field in fields if key == max(around, key=len)]
        return [field for key, field in fields if error.key == "cost" and key.startswith("cost.")]

    def show_errors(self, errors: Sequence[InputError]) -> None:
        """Mark their fields, and no others."""
        guilty = {field: error for error in reversed(errors) for field in self.fields_of(error)}
        for field in (binding.widget for binding in self._bindings if isinstance(binding.widget, Field)):
            error = guilty.get(field)
            self.complain(field, reason_in_words(error) if error else "", error.column if error else None)

    def complain(self, field: Field, reason: str, column: int | None = None) -> None:
        """An empty reason withdraws the complaint."""
        field.mark(bool(reason), column)
        field.setAccessibleDescription(reason)
        hint = self._hints.setdefault(field, field.toolTip())
        field.setToolTip(tip(reason) or hint)

    def complaint_about(self, widget: QWidget | None) -> str:
        return widget.accessibleDescription() if widget in self._hints and widget is not None else ""
