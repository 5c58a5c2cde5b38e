"""Fields to type in. They leave undo to the document, which has the one history, and drops to the window."""

import math
import re

from PySide6.QtCore import QEvent, QSize, Qt, Signal
from PySide6.QtGui import QKeyEvent, QKeySequence, QResizeEvent, QTextCharFormat, QTextCursor, QTextOption
from PySide6.QtWidgets import QLineEdit, QSizePolicy, QTextEdit

from separatrix.app.document.values import nudge
from separatrix.app.window.theme import THEME
from separatrix.app.window.widgets import restyle


def is_history_key(event: QEvent) -> bool:
    keys = (QKeySequence.StandardKey.Undo, QKeySequence.StandardKey.Redo)
    return isinstance(event, QKeyEvent) and any(event.matches(key) for key in keys)


class LineField(QLineEdit):
    """One short value. The up and down arrows step a number."""

    typed = Signal(str)

    def __init__(self, placeholder: str = "", width: int = 50, *, own_history: bool = False) -> None:
        super().__init__(placeholderText=placeholder)
        self._width, self._own_history = width, own_history
        self.setMinimumWidth(28)
        self.setAcceptDrops(False)
        self.textEdited.connect(self.typed)

    def sizeHint(self) -> QSize:
        return QSize(self._width, super().sizeHint().height())

    def show_text(self, text: str) -> None:
        self.setText(text)
        if not self.hasFocus():
            self.setCursorPosition(0)

    def mark(self, invalid: bool, column: int | None = None) -> None:
        restyle(self, "invalid", invalid)

    def event(self, event: QEvent) -> bool:
        return False if is_history_key(event) and not self._own_history else super().event(event)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        direction = {Qt.Key.Key_Up.value: 1, Qt.Key.Key_Down.value: -1}.get(event.key())
        if direction and (stepped := nudge(self.text() or self.placeholderText(), direction)):
            self.setText(stepped)
            self.typed.emit(stepped)
        else:
            super().keyPressEvent(event)


class FormulaField(QTextEdit):
    """Grows to show all of a long formula, and underlines the place of an error."""

    typed = Signal(str)

    def __init__(self, placeholder: str = "") -> None:
        super().__init__(placeholderText=placeholder, acceptRichText=False, tabChangesFocus=True, undoRedoEnabled=False)
        self._showing = False
        self.setProperty("role", "field")
        self.setAcceptDrops(False)
        self.setWordWrapMode(QTextOption.WrapMode.WrapAtWordBoundaryOrAnywhere)
        self.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.document().setDocumentMargin(3)
        self.textChanged.connect(self._on_change)
        self._fit()

    def text(self) -> str:
        return self.toPlainText()

    def show_text(self, text: str) -> None:
        self._showing = True
        self.setPlainText(text)
        self.moveCursor(QTextCursor.MoveOperation.End)
        self._showing = False

    def mark(self, invalid: bool, column: int | None = None) -> None:
        restyle(self, "invalid", invalid)
        self.setExtraSelections([self._underline(column)] if invalid and column else [])

    def event(self, event: QEvent) -> bool:
        return False if is_history_key(event) else super().event(event)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() not in (Qt.Key.Key_Return, Qt.Key.Key_Enter):
            super().keyPressEvent(event)

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._fit()

    def _underline(self, column: int) -> QTextEdit.ExtraSelection:
        cursor = QTextCursor(self.document())
        first = max(min(column, len(self.text())) - 1, 0)
        word = re.match(r"\w+|.?", self.text()[first:])
        cursor.setPosition(first)
        cursor.setPosition(first + (word.end() if word else 0), QTextCursor.MoveMode.KeepAnchor)
        style = QTextCharFormat()
        style.setUnderlineStyle(QTextCharFormat.UnderlineStyle.WaveUnderline)
        style.setUnderlineColor(THEME.colour("error"))
        style.setForeground(THEME.colour("error"))
        selection = QTextEdit.ExtraSelection()
        selection.cursor, selection.format = cursor, style  # type: ignore[attr-defined]
        return selection

    def _on_change(self) -> None:
        self._fit()
        if not self._showing:
            self.typed.emit(self.text())

    def _fit(self) -> None:
        line = self.fontMetrics().height()
        self.setFixedHeight(int(min(max(math.ceil(self.document().size().height()), line + 6), 12 * line)) + 2)


Field = LineField | FormulaField
