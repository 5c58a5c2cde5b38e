"""The scenario file as text."""

from PySide6.QtCore import QEvent, QRegularExpression
from PySide6.QtGui import QFontDatabase, QShowEvent, QSyntaxHighlighter
from PySide6.QtWidgets import QFrame, QPlainTextEdit

from separatrix.app.document.document import Document
from separatrix.app.window.forms.fields import is_history_key
from separatrix.app.window.theme import THEME

# Each group is named for its colour: sections, strings and comments.
_SYNTAX = QRegularExpression(r"""(?<accent>^\[[\w.]+\])|(?<good>"[^"]*"|'[^']*')|(?<muted>#.*)""")


class _Highlighter(QSyntaxHighlighter):
    def highlightBlock(self, text: str) -> None:
        matches = _SYNTAX.globalMatch(text)
        while matches.hasNext():
            match = matches.next()
            role = _SYNTAX.namedCaptureGroups()[match.lastCapturedIndex()]
            self.setFormat(match.capturedStart(), match.capturedLength(), THEME.colour(role))


class TextEditor(QPlainTextEdit):
    def __init__(self, document: Document) -> None:
        super().__init__(undoRedoEnabled=False)
        self._source, self._showing = document, False
        font = QFontDatabase.systemFont(QFontDatabase.SystemFont.FixedFont)
        font.setPointSizeF(self.font().pointSizeF())
        self.setFont(font)
        self.setAcceptDrops(False)
        self.setAccessibleName("Scenario text")
        self.setFrameShape(QFrame.Shape.NoFrame)
        THEME.changed.connect(_Highlighter(self.document()).rehighlight)
        self.textChanged.connect(self._write)

    def event(self, event: QEvent) -> bool:
        return False if is_history_key(event) else super().event(event)

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        self.refresh()

    def refresh(self) -> None:
        if self.isVisible() and not self._showing and self.toPlainText() != self._source.text:
            position, scrolled = self.textCursor().position(), self.verticalScrollBar().value()
            self._showing = True
            self.setPlainText(self._source.text)
            self._showing = False
            cursor = self.textCursor()
            cursor.setPosition(min(position, self.document().characterCount() - 1))
            self.setTextCursor(cursor)
            self.verticalScrollBar().setValue(scrolled)

    def _write(self) -> None:
        if not self._showing and self.isVisible() and self.toPlainText() != self._source.text:  # colouring counts too
            self._source.set_text(self.toPlainText())
