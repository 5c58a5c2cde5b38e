"""Errors, shown without moving the form: a list at its foot with the fixes, and a note that floats under a field."""

from collections.abc import Sequence
from functools import partial

from PySide6.QtCore import QPoint, QSize, Qt, Signal
from PySide6.QtGui import QMouseEvent, QResizeEvent
from PySide6.QtWidgets import QLabel, QScrollArea, QSizePolicy, QWidget

from separatrix.app.document import fixes
from separatrix.app.document.document import Document
from separatrix.app.document.error_words import error_in_words
from separatrix.app.window.timers import Delay
from separatrix.app.window.widgets import STRETCH, WrappingButton, column, holder, label, replace_content
from separatrix.engine.basics.errors import InputError
from separatrix.engine.basics.suggestions import Suggestion

_TALLEST = 190  # pixels, beyond which the list scrolls


class _Entry(QLabel):
    clicked = Signal()

    def __init__(self, error: InputError) -> None:
        super().__init__(wordWrap=True, textFormat=Qt.TextFormat.PlainText)
        self.setMinimumWidth(40)
        self.setText(error_in_words(error))
        self.setProperty("role", "error")
        self.setAccessibleName(f"Error at {error.key}")
        self.setCursor(Qt.CursorShape.PointingHandCursor)

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        self.clicked.emit()


class ErrorList(QScrollArea):
    picked = Signal(object)  # an InputError whose field the user wants to see

    def __init__(self, document: Document) -> None:
        super().__init__(widgetResizable=True)
        self._document, self._content = document, column()
        self._shown: list[str] = []
        self._list = holder(column(self._content, STRETCH, margins=(8, 6, 8, 6)))
        self.setWidget(self._list)
        self.setProperty("role", "foot")
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self._fit_soon = Delay(self, 0, self.updateGeometry)  # a layout ignores this while it is at work
        self.hide()

    def show_errors(self, errors: Sequence[InputError]) -> None:
        if self._shown == (shown := [f"{error} {error.undefined}" for error in errors]):
            return
        self._shown = shown
        parts: list[QWidget] = []
        for suggestion in fixes.offered_by(errors):
            button = WrappingButton(f"Try {suggestion.words}")
            button.clicked.connect(partial(self._apply, suggestion))
            parts.append(button)
        for error in errors:
            parts.append(entry := _Entry(error))
            entry.clicked.connect(partial(self.picked.emit, error))
        replace_content(self._content, content := holder(column(*parts, spacing=4)))
        content.show()
        self.setVisible(bool(errors))
        self._fit_soon.ensure()

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._fit_soon.ensure()

    def sizeHint(self) -> QSize:
        return QSize(self.width(), min(self._list.heightForWidth(self.viewport().width()) + 2, _TALLEST))

    def minimumSizeHint(self) -> QSize:
        return QSize(0, 0)

    def _apply(self, suggestion: Suggestion, *_: object) -> None:
        self._document.change(partial(fixes.apply, suggestion=suggestion))


class FloatingNote:
    """It covers what lies below its field, and lets clicks through."""

    def __init__(self, area: QScrollArea) -> None:
        self._area = area
        self._label = label(role="floating", wrap=True)
        self._label.setParent(area.viewport())
        self._label.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        self._label.hide()

    def show_under(self, field: QWidget | None, text: str) -> None:
        viewport, note = self._area.viewport(), self._label
        note.setVisible(field is not None and bool(text))
        if field is not None and text:
            note.setText(text)
            note.resize(viewport.width() - 20, note.heightForWidth(viewport.width() - 20))
            top = field.mapTo(viewport, QPoint()).y()
            fits_below = top + field.height() + note.height() < viewport.height()
            note.move(10, top + field.height() + 2 if fits_below else top - note.height() - 2)
            note.raise_()
