"""The fields of the cost, as a formula or as weights."""

from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QGridLayout, QWidget

from separatrix.app.document import cost
from separatrix.app.document.document import Document
from separatrix.app.document.tree import names_in
from separatrix.app.document.values import parse_text, parse_weights
from separatrix.app.window.forms.binder import Binder
from separatrix.app.window.forms.fields import FormulaField
from separatrix.app.window.forms.labels import heading_row, sign_label
from separatrix.app.window.widgets import (
    column,
    holder,
    replace_content,
    tip,
)


class CostForm(QWidget):
    """The cost alone, in whichever form the document has it."""

    def __init__(self, document: Document) -> None:
        super().__init__()
        self.binder, self._keys, self._content = Binder(document), list[tuple[str, str, str]](), column()
        self.setLayout(column(heading_row("Cost"), self._content, spacing=3))

    def refresh(self) -> None:
        document = self.binder.document
        if self._keys != (keys := _cost_keys(document)):
            self.binder, self._keys = Binder(document), keys
            replace_content(self._content, holder(grid_of_the_cost(self.binder)))
        self.binder.refresh()


def grid_of_the_cost(binder: Binder) -> QGridLayout:
    grid, parse = QGridLayout(), parse_weights if cost.uses_weights(binder.document.data) else parse_text
    grid.setContentsMargins(0, 0, 0, 0)
    grid.setSpacing(3)
    grid.setColumnStretch(1, 1)
    for line, (key, sign, hint) in enumerate(_cost_keys(binder.document)):
        field = binder.field(FormulaField(hint), partial(tuple, ("cost", key)), parse)
        field.setToolTip(tip(hint))
        grid.addWidget(sign_label(sign), line, 0, Qt.AlignmentFlag.AlignTop)
        grid.addWidget(field, line, 1)
    return grid


def _cost_keys(document: Document) -> list[tuple[str, str, str]]:
    if not cost.uses_weights(document.data):
        return [("running", "∫", "running cost, such as x^2 + u^2")]
    hint = "a number, a diagonal 1, 2 or rows 1, 0; 0, 2"
    disturbed = names_in(document.data, "disturbances") or document.get(("cost", "gamma"))
    return [("Q", "Q =", hint), ("R", "R =", hint), *([("gamma", "γ =", "bound on the gain")] if disturbed else [])]
