"""The headings, signs and notes of the problem's forms."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QLabel, QLayout, QWidget

from separatrix.app.window.forms import problem_help
from separatrix.app.window.widgets import (
    STRETCH,
    label,
    row,
    tip,
)


def heading_row(title: str, *extras: QWidget) -> QLayout:
    heading = label(title, "heading")
    heading.setToolTip(tip(problem_help.HEADINGS[title]))
    return row(heading, STRETCH, *extras)


def note_label(role: str) -> QLabel:
    note = label(role=role, wrap=True)
    note.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
    note.hide()
    return note


def show_note(note: QLabel, text: str) -> None:
    note.setText(text)
    note.setVisible(bool(text))


def sign_label(text: str) -> QLabel:
    sign = label(text)
    sign.setMinimumHeight(sign.fontMetrics().height() + 8)
    return sign
