"""The keys of [hardware], as a part of the problem's form."""

from functools import partial

from PySide6.QtWidgets import QCheckBox, QGridLayout

from separatrix.app.document import edits
from separatrix.app.document.tree import OFFSET_FREE, names_in
from separatrix.app.document.values import Value, parse_number, parse_time
from separatrix.app.window.forms.binder import Binder
from separatrix.app.window.forms.fields import LineField
from separatrix.app.window.widgets import label, tip

_KEYS = {
    "sample_time": ("Sample time", "continuous", "The input is held for this long, such as 0.02 or 20ms."),
    "max_bytes": ("Most bytes", "any", "Of the law's tables in single precision."),
    "estimator_speed": ("Estimator speed", "1", "Above 1 the estimator is quicker, and passes more noise on."),
}
_OFFSET_FREE_HELP = "The ticked states reach their targets despite constant loads and model error."
_PER_LINE = 3


def hardware_grid(binder: Binder) -> QGridLayout:
    grid = QGridLayout()
    grid.setSpacing(3)
    for line, (key, (name, hint, meaning)) in enumerate(_KEYS.items()):
        parse = parse_time if key == "sample_time" else parse_number
        field = binder.field(LineField(hint), partial(tuple, ("hardware", key)), parse)
        for place, widget in enumerate((label(name), field)):
            widget.setToolTip(tip(meaning))
            grid.addWidget(widget, line, place, 1, _PER_LINE if place else 1)
    caption = label("No offset in")
    caption.setToolTip(tip(_OFFSET_FREE_HELP))
    grid.addWidget(caption, len(_KEYS), 0)
    for index in range(len(names_in(binder.document.data, "states"))):
        grid.addWidget(_offset_free_box(binder, index), len(_KEYS) + index // _PER_LINE, 1 + index % _PER_LINE)
    for place in range(_PER_LINE):
        grid.setColumnStretch(1 + place, 1)
    return grid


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
