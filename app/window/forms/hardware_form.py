"""The keys of [hardware] but the sample time, as a part of the problem's form."""

from functools import partial

from PySide6.QtWidgets import QCheckBox, QGridLayout

from separatrix.app.document import edits
from separatrix.app.document.tree import OFFSET_FREE, names_in
from separatrix.app.document.values import Value, show, split_outside_brackets
from separatrix.app.window.forms.binder import Binder
from separatrix.app.window.forms.fields import FormulaField, LineField
from separatrix.app.window.widgets import label, tip

_KEYS = {
    "max_bytes": (
        "Memory limit",
        "bytes, if any",
        "In bytes, for the law's coefficients on the board, in single precision (max_bytes).",
    ),
    "estimator_speed": ("Estimator speed", "1", "Above 1 the estimator is quicker, and passes more noise on."),
}
_OFFSET_FREE_HELP = (
    "Integral action: the ticked states, and formulas such as x + v, reach their targets despite constant loads and "
    "model error (offset_free)."
)
_PER_LINE = 3


def hardware_grid(binder: Binder) -> QGridLayout:
    grid = QGridLayout()
    grid.setSpacing(3)
    for line, (key, (name, hint, meaning)) in enumerate(_KEYS.items()):
        field = binder.field(LineField(hint), partial(tuple, ("hardware", key)))
        for place, widget in enumerate((label(name), field)):
            widget.setToolTip(tip(meaning))
            grid.addWidget(widget, line, place, 1, _PER_LINE if place else 1)
    caption = label("No offset in")
    caption.setToolTip(tip(_OFFSET_FREE_HELP))
    grid.addWidget(caption, len(_KEYS), 0)
    for index in range(len(names_in(binder.document.data, "states"))):
        grid.addWidget(_offset_free_box(binder, index), len(_KEYS) + index // _PER_LINE, 1 + index % _PER_LINE)
    grid.addWidget(_offset_free_formulas(binder), grid.rowCount(), 1, 1, _PER_LINE)
    for place in range(_PER_LINE):
        grid.setColumnStretch(1 + place, 1)
    return grid


def _offset_free_formulas(binder: Binder) -> FormulaField:
    """The entries that no box stands for."""
    field, document = FormulaField("or formulas of the states"), binder.document
    field.setToolTip(tip(_OFFSET_FREE_HELP))

    def entries(*, of_states: bool) -> list[Value]:
        return [
            each
            for each in edits.offset_free(document.data)
            if (each in names_in(document.data, "states")) == of_states
        ]

    def write(text: str) -> None:
        typed = [each.strip() for each in split_outside_brackets(text, ",") if each.strip()]
        # On the way to x + v there stands x, which must not stay behind as a ticked box.
        ticked = [each for each in entries(of_states=True) if each not in written]
        written[:] = [each for each in typed if each not in ticked]
        binder.write(field, OFFSET_FREE, ticked + written or None)

    def present(_: Value) -> None:
        written.clear()
        field.show_text(show(entries(of_states=False)))

    written: list[str] = []
    field.typed.connect(write)
    binder.bind(field, lambda: OFFSET_FREE, present, "formulas of")
    return field


def _offset_free_box(binder: Binder, index: int) -> QCheckBox:
    box, document = QCheckBox(), binder.document
    box.setMinimumWidth(40)
    box.setToolTip(tip(_OFFSET_FREE_HELP))

    def state() -> str:
        return "".join(names_in(document.data, "states")[index : index + 1])

    def write(ticked: bool) -> None:
        others = [name for name in edits.offset_free(document.data) if name != state()]
        binder.write(box, OFFSET_FREE, others + [state()] * ticked or None)

    def present(_: Value) -> None:
        box.setText(state())
        box.setChecked(state() in edits.offset_free(document.data))

    box.clicked.connect(write)
    binder.bind(box, lambda: OFFSET_FREE, present)
    binder.bind(box, lambda: ("states", state()), present, "no offset in")
    return box
