"""A plain table whose selection can be copied into a spreadsheet."""

import textwrap
from collections.abc import Sequence
from typing import Any

from PySide6.QtCore import QAbstractTableModel, QModelIndex, QPersistentModelIndex, Qt
from PySide6.QtGui import QKeyEvent, QKeySequence, QResizeEvent
from PySide6.QtWidgets import QAbstractItemView, QApplication, QFrame, QHeaderView, QLayout, QTableView, QWidget

from separatrix.app.exploration.matrices import Matrix, show_number
from separatrix.app.window import widgets

Index = QModelIndex | QPersistentModelIndex
Role = Qt.ItemDataRole

TOP_LEVEL = QModelIndex()
_RIGHT = Qt.AlignmentFlag.AlignVCenter | Qt.AlignmentFlag.AlignRight
_LONGEST_LINE = 36  # characters; a longer name of a row would push its numbers out of sight


class Table(QTableView):
    def __init__(self, name: str) -> None:
        super().__init__(showGrid=False, wordWrap=False)
        self.setTabKeyNavigation(False)
        self.setAccessibleName(name)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setHorizontalScrollMode(QAbstractItemView.ScrollMode.ScrollPerPixel)
        self.verticalHeader().setMinimumSectionSize(1)
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 6)
        self.verticalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Fixed)
        self.horizontalHeader().setHighlightSections(False)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if not event.matches(QKeySequence.StandardKey.Copy):
            super().keyPressEvent(event)
            return
        rows: dict[int, list[str]] = {}
        for index in sorted(self.selectedIndexes(), key=lambda index: (index.row(), index.column())):
            rows.setdefault(index.row(), []).append(str(index.data(Role.EditRole) or index.data() or ""))
        QApplication.clipboard().setText("\n".join("\t".join(cells) for cells in rows.values()))


class MatrixModel(QAbstractTableModel):
    def __init__(self, matrix: Matrix, row_names: Sequence[str], parent: QWidget) -> None:
        super().__init__(parent)
        self._matrix, self._row_names = matrix, row_names

    def rowCount(self, parent: Index = TOP_LEVEL) -> int:
        return len(self._matrix.rows)

    def columnCount(self, parent: Index = TOP_LEVEL) -> int:
        return len(self._matrix.columns)

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = Role.DisplayRole) -> Any:
        across = orientation == Qt.Orientation.Horizontal
        if role == Role.DisplayRole:
            return self._matrix.columns[section] if across else self._row_names[section]
        return _RIGHT if across and role == Role.TextAlignmentRole else None

    def data(self, index: Index, role: int = Role.DisplayRole) -> Any:
        value = self._matrix.cells[index.row()][index.column()]
        if role == Role.DisplayRole:
            return value if isinstance(value, str) else show_number(value, 6)
        return str(value) if role == Role.EditRole else _RIGHT if role == Role.TextAlignmentRole else None


class MatrixTable(Table):
    """With `whole` it is as high as its rows and never scrolls down, and its first two columns are always in sight."""

    def __init__(self, matrix: Matrix, *, whole: bool = True) -> None:
        super().__init__(matrix.title)
        names = [textwrap.fill(name, _LONGEST_LINE) for name in matrix.rows] if whole else matrix.rows
        self.setModel(MatrixModel(matrix, names, self))
        header = self.horizontalHeader()
        header.setResizeContentsPrecision(50)
        header.setVisible(any(matrix.columns))
        self.resizeColumnsToContents()
        self._needed = [self.columnWidth(column) + 6 for column in range(len(matrix.columns))]
        if whole:
            for row, name in enumerate(names):
                self.setRowHeight(row, self.rowHeight(row) + name.count("\n") * self.fontMetrics().lineSpacing())
            self.setMinimumWidth(self.verticalHeader().sizeHint().width() + sum(self._needed[:2]) + 6)
            self.setFixedHeight(header.sizeHint().height() * any(matrix.columns) + self.verticalHeader().length() + 10)

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        spare = (self.viewport().width() - 6 - sum(self._needed)) // len(self._needed)
        for column, needed in enumerate(self._needed):
            self.setColumnWidth(column, needed + max(spare, 0))


def titled(matrix: Matrix, *, whole: bool = True) -> QLayout:
    title = widgets.label(matrix.title, "heading", wrap=True)
    return widgets.column(title, MatrixTable(matrix, whole=whole), spacing=4)
