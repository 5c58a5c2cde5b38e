"""The response figures of the current start, for each variant side by side."""

from enum import Enum, auto

from PySide6.QtCore import Qt
from PySide6.QtGui import QFont, QFontMetrics, QResizeEvent, QShowEvent
from PySide6.QtWidgets import QGridLayout, QSizePolicy, QWidget

from separatrix.app.exploration.matrices import Matrix
from separatrix.app.exploration.response import DEFINITIONS, response_tables
from separatrix.app.window.explorer import Explorer
from separatrix.app.window.plots.legend import LineSample
from separatrix.app.window.plots.strokes import Stroke, stroke_of
from separatrix.app.window.timers import Delay
from separatrix.app.window.widgets import STRETCH, ShortLabel, column, holder, label, replace_content

_NAMES_EVERY = 20  # lines, or a few more, so that the columns can be told apart after scrolling
_RIGHT = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignTop
_MARGIN, _SPACING = 9, 9
_LEAST_SPACING = 4  # of columns that share the whole width
_NAME_TO_FIT = "Settling time"  # beside the figures; a longer one wraps


class _Layout(Enum):
    """The first that fits the panel's width is used."""

    BESIDE = auto()  # a figure's name, and then a column for each variant
    ABOVE = auto()  # the name has a line of its own
    LISTED = auto()  # and so has each variant


class ResponsePanel(QWidget):
    def __init__(self, explorer: Explorer) -> None:
        super().__init__()
        self._explorer, self._content, self._subject = explorer, column(), label(wrap=True)
        self._shown: object = None
        self._arranged: object = None
        self.tables: list[Matrix] = []
        self._notes, definitions = label(role="note", wrap=True), label(DEFINITIONS, "muted", wrap=True)
        parts = self._subject, self._content, self._notes, definitions, STRETCH
        self.setLayout(column(*parts, margins=(_MARGIN,) * 4, spacing=10))
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)  # never wider than its tab
        self._rebuild_soon = Delay(self, 130, self._rebuild)  # after the plots
        for signal in (explorer.focus_changed, explorer.run_sets_changed, explorer.session.status_changed):
            signal.connect(self._request)

    @property
    def busy(self) -> bool:
        return self._rebuild_soon.isActive()

    def showEvent(self, event: QShowEvent) -> None:
        self._rebuild()

    def resizeEvent(self, event: QResizeEvent) -> None:
        if event.size().width() != event.oldSize().width():
            self._request()

    def _request(self) -> None:
        """Laying out so many labels would cost a drag its frames."""
        if self.isVisible() and self._explorer.dragged is None:
            self._rebuild_soon.ensure()

    def _rebuild(self) -> None:
        run_set, conditions = self._explorer.current, self._explorer.conditions
        subject = run_set and f"From ({run_set.caption}){conditions and f' with {conditions}'}."
        self._subject.setText(subject or "Click in the phase plane to simulate.")
        self._notes.setText("\n\n".join(f"{name}: {note}" for name, note in run_set.notes.items()) if run_set else "")
        self._notes.setVisible(bool(self._notes.text()))
        names = [self._explorer.caption(variant, is_brief=True) for variant in run_set.runs] if run_set else []
        if self._shown != (shown := (run_set and list(run_set.runs.values()), names)):
            self._shown, self.tables = shown, response_tables(run_set) if run_set else []
            self._arranged = None
        widths = self._column_widths(names)
        if self._arranged != (layout := self._layout_for(widths)):
            self._arranged = layout
            strokes = [stroke_of(variant) for variant in run_set.runs] if run_set else []
            replace_content(self._content, holder(self._grid(names, strokes, widths, layout)))

    def _column_widths(self, names: list[str]) -> list[int]:
        """The least, with a line for each word of a name or an outcome."""
        bold = QFont(self.font())
        bold.setBold(True)
        rows = [row for table in self.tables for row in table.cells if not _is_one_remark(row)]
        return [
            max(_widest_word(bold, [name]), _widest_word(self.font(), [_unbroken(row[place]) for row in rows]))
            for place, name in enumerate(names)
        ]

    def _layout_for(self, widths: list[int]) -> _Layout:
        room = self.width() - 2 * _MARGIN - sum(widths)
        if room >= self._name_width() + _SPACING * len(widths):
            return _Layout.BESIDE
        return _Layout.ABOVE if room >= _LEAST_SPACING * (len(widths) - 1) else _Layout.LISTED

    def _name_width(self) -> int:
        names = [name for table in self.tables for name in table.rows]
        return max(_widest_word(self.font(), names), self.fontMetrics().horizontalAdvance(_NAME_TO_FIT) + 2)

    def _grid(self, names: list[str], strokes: list[Stroke], widths: list[int], layout: _Layout) -> QGridLayout:
        grid, first = QGridLayout(), int(layout is _Layout.BESIDE)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setVerticalSpacing(3)
        grid.setHorizontalSpacing(_LEAST_SPACING if layout is _Layout.ABOVE else _SPACING)
        grid.setColumnStretch(0, 1)
        grid.setColumnMinimumWidth(0, first * self._name_width())
        for place, width in enumerate(widths if layout is not _Layout.LISTED else (), first):
            grid.setColumnMinimumWidth(place, width)
            grid.setColumnStretch(place, int(layout is _Layout.ABOVE))
        span = 2 if layout is _Layout.LISTED else first + len(names)
        named_at = -_NAMES_EVERY
        for index, table in enumerate(self.tables):
            if is_named := (grid.rowCount() >= named_at + _NAMES_EVERY and layout is not _Layout.LISTED):
                _add_names(grid, names, strokes, first)
                named_at = grid.rowCount()
            if index:
                heading = label(table.title, "heading", wrap=True)
                heading.setContentsMargins(0, 8 * (not is_named), 0, 0)
                grid.addWidget(heading, grid.rowCount(), 0, 1, span)
            for number, (figure, cells) in enumerate(zip(table.rows, table.cells, strict=True)):
                top, is_remark = grid.rowCount(), _is_one_remark(cells)
                if layout is not _Layout.BESIDE and number % 2 == 0:  # to show which figures belong to which name
                    lines = 1 if is_remark else 2 if layout is _Layout.ABOVE else 1 + len(names)
                    grid.addWidget(label(role="band"), top, 0, lines, span)
                grid.addWidget(label(figure, "muted", wrap=True), top, 0, 1, 1 if first else span)
                if is_remark:
                    grid.addWidget(label("all: " * cells[0][0].isalpha() + cells[0]), top, 0, 1, span, _RIGHT)
                    continue
                line = top + 1 - first
                for place, (name, text) in enumerate(zip(names, cells, strict=True)):
                    if layout is _Layout.LISTED:
                        grid.addWidget(variant := ShortLabel(name), line + place, 0)
                        variant.setContentsMargins(12, 0, 0, 0)
                        grid.addWidget(label(text), line + place, 1, _RIGHT)
                    else:
                        grid.addWidget(_cell(text, widths[place]), line, first + place)
        return grid


def _add_names(grid: QGridLayout, names: list[str], strokes: list[Stroke], first: int) -> None:
    line = grid.rowCount()
    for place, (name, stroke) in enumerate(zip(names, strokes, strict=True), first):
        head = label(name, "heading")
        head.setWordWrap(True)
        head.setMinimumWidth(1)  # its column's is enough for each word
        head.setContentsMargins(0, 12 * (line > 1), 0, 0)
        head.setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignBottom)
        grid.addWidget(head, line, place)
        grid.addWidget(LineSample(stroke), line + 1, place, _RIGHT)


def _is_one_remark(cells: list[str]) -> bool:
    """Said once for many variants, it leaves the columns as narrow as their numbers."""
    return len(cells) > 3 and len(set(cells)) == 1 and not any(map(str.isdigit, cells[0]))


def _cell(text: str, width: int) -> QWidget:
    cell = label(text)
    cell.setWordWrap(cell.fontMetrics().horizontalAdvance(text) > width)
    cell.setAlignment(_RIGHT)
    return cell


def _unbroken(text: str) -> str:
    return text.replace(" %", "\N{NO-BREAK SPACE}%")


def _widest_word(font: QFont, texts: list[str]) -> int:
    words = {word for text in texts for word in text.split(" ")}
    return max(map(QFontMetrics(font).horizontalAdvance, words), default=0) + 2
