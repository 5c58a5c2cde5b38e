"""Questions and messages."""

import re
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFileDialog, QMessageBox, QWidget

Button = QMessageBox.StandardButton
Icon = QMessageBox.Icon

TABLES = "Tables (*.csv *.tsv *.txt)"


def message_box(parent: QWidget, icon: Icon, text: str, buttons: Button = Button.Ok) -> QMessageBox:
    box = QMessageBox(icon, "Separatrix", "", buttons, parent)
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
    box.setText(text)
    return box


def ask(parent: QWidget, text: str, buttons: Button, default: Button, words: dict[Button, str] | None = None) -> Button:
    """`words` are for the buttons whose usual ones would mislead."""
    box = message_box(parent, Icon.Question, text, buttons)
    for button, caption in (words or {}).items():
        box.button(button).setText(caption)
    box.setDefaultButton(default)
    answer = Button(box.exec())
    box.deleteLater()
    return answer


def tell(parent: QWidget, text: str, icon: Icon = Icon.Warning) -> None:
    box = message_box(parent, icon, text)
    box.exec()
    box.deleteLater()


def explain(error: Exception) -> str:
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}." if error.filename else f"{error.strerror}."
    return str(error)


def file_stem(name: str) -> str:
    """A scenario's name as one that suits a file, a C function and a MATLAB function alike."""
    return re.sub(r"\W+", "_", name.lower().replace("'", ""))[:50].strip("_") or "untitled"


def choose_to_open(parent: QWidget, folder: str, kinds: str) -> Path | None:
    dialog = QFileDialog(parent, "Open", folder, f"{kinds};;All files (*)")
    dialog.setFileMode(QFileDialog.FileMode.ExistingFile)
    return _chosen(dialog)


def choose_to_save(parent: QWidget, title: str, suggestion: Path, kinds: dict[str, str]) -> Path | None:
    """`kinds` maps suffixes to descriptions. A name typed without a suffix gets that of the chosen kind."""
    suffixes = {f"{description} (*{suffix})": suffix for suffix, description in kinds.items()}
    dialog = QFileDialog(parent, title, str(suggestion.parent), ";;".join(suffixes))
    dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
    dialog.setDefaultSuffix(next(iter(kinds)))
    dialog.filterSelected.connect(lambda kind: dialog.setDefaultSuffix(suffixes[kind]))
    dialog.selectFile(suggestion.name + next(iter(kinds)))
    return _chosen(dialog)


def _chosen(dialog: QFileDialog) -> Path | None:
    path = Path(dialog.selectedFiles()[0]) if dialog.exec() else None
    dialog.deleteLater()
    return path
