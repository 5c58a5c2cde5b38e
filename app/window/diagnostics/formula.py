"""The law as formulas to copy, and its coefficients."""

from __future__ import annotations

from typing import TYPE_CHECKING

from PySide6.QtGui import QFontDatabase
from PySide6.QtWidgets import QApplication, QCheckBox, QPushButton, QTabWidget, QTextEdit, QWidget

from separatrix.app.exploration.matrices import Matrix
from separatrix.app.window.tables import MatrixTable
from separatrix.app.window.widgets import STRETCH, Choice, column, holder, label, row, tip
from separatrix.app.window.worker import Ticket, Worker
from separatrix.controllers import Controller, ExportError
from separatrix.controllers.exports.explanation import ABOUT_P, plant_coefficients
from separatrix.controllers.formula import Formula
from separatrix.controllers.laws import form_of

if TYPE_CHECKING:
    from separatrix.engine.delivery.result import Design

_DIGITS = {"All digits": None, **{f"{count} digits": count for count in (3, 4, 6, 8)}}
_WIDEST_COLUMN = 200  # pixels; in a wider one, a number is too far from its term
_SCALED = "The law gives the gradient of V in z = (x − target)/half-range, and u minimises the Hamiltonian for it."


class FormulaPanel(QWidget):
    """What is shown is what is copied."""

    def __init__(self, controller: Controller) -> None:
        super().__init__()
        self._controller, self._worker, self._latex = controller, Worker(self), ""
        self.text, self.remarks = QTextEdit(readOnly=True), label("Writing the formula…", "muted", wrap=True)
        self.text.setAccessibleName("Formula")
        self.text.setProperty("role", "field")
        font = QFontDatabase.systemFont(QFontDatabase.SystemFont.FixedFont)
        font.setPointSizeF(self.font().pointSizeF())
        self.text.setFont(font)
        self.digits = Choice("Digits")
        self.digits.addItems(list(_DIGITS))
        self.everywhere, self.in_parts = QCheckBox("Everywhere"), QCheckBox("In parts")
        self.in_parts.setChecked(True)
        self.everywhere.setToolTip(
            tip("Add the law's linear growth beyond its data, so that it is valid at any state.")
        )
        self.in_parts.setToolTip(tip("Name wrapped angles and repeated parts, as a scenario's definitions do."))
        copy_text, copy_latex = QPushButton("Copy as Text"), QPushButton("Copy as LaTeX")
        copy_text.clicked.connect(lambda: QApplication.clipboard().setText(self.text.toPlainText()))
        copy_latex.clicked.connect(lambda: QApplication.clipboard().setText(self._latex))
        self._copies = (copy_text, copy_latex)
        for button in self._copies:
            button.setAccessibleName(button.text())
        self._tools = holder(row(self.digits, self.everywhere, self.in_parts, STRETCH, *self._copies, spacing=10))
        self.setLayout(column(self._tools, self.text, self.remarks))
        for changed in (self.digits.currentIndexChanged, self.everywhere.toggled, self.in_parts.toggled):
            changed.connect(self._write)
        self.destroyed.connect(self._worker.close)
        self._write()

    def _write(self) -> None:
        digits, everywhere = _DIGITS[self.digits.currentText()], self.everywhere.isChecked()

        def job(ticket: Ticket) -> None:
            try:
                ticket.post(self._show, self._controller.formula(digits=digits, everywhere=everywhere))
            except ExportError as error:
                ticket.post(self._refuse, str(error))

        for button in self._copies:
            button.setEnabled(False)
        self._worker.submit(job)

    def _show(self, formula: Formula) -> None:
        whole = dict(zip((signal.name for signal in self._controller.inputs), formula, strict=True))
        lines = formula.definitions if self.in_parts.isChecked() else whole
        self.text.setPlainText("\n\n".join(f"{name} = {text}" for name, text in lines.items()))
        self.in_parts.setVisible(len(formula.definitions) > len(formula))
        self.remarks.setText(" ".join(formula.remarks).replace("`everywhere`", "Everywhere"))
        self._latex = formula.latex
        for widget in (self.text, *self._copies):
            widget.setEnabled(True)
            widget.show()

    def _refuse(self, reason: str) -> None:
        self.text.hide()
        self._tools.setVisible("digits" in reason)  # then another choice can help
        self.remarks.setText(reason.replace("`", ""))


def formula_page(design: Design) -> QWidget:
    controller, tables = design.controller, QTabWidget()
    scaled = form_of(controller.law).listing(controller.law, [state.name for state in controller.states])
    listings = {"Coefficients in z": (scaled, _SCALED)}
    if plain := plant_coefficients(controller, " · "):
        listings = {"Coefficients": (plain, ABOUT_P), **listings}
    for title, (listing, remark) in listings.items():
        about = label(f"{listing.title}. {remark}", "muted", wrap=True)
        table = MatrixTable(Matrix(*listing), whole=False)
        table.setMaximumWidth(_WIDEST_COLUMN * (len(listing.columns) + 1))
        tables.addTab(holder(column(about, table, margins=(0, 6, 0, 0))), title)
    return holder(column(FormulaPanel(controller), tables, margins=(14, 12, 14, 12), spacing=10))
