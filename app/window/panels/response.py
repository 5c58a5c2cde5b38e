"""The response figures of the current start, for each contender side by side."""

from PySide6.QtCore import Qt
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QGridLayout, QWidget

from separatrix.app.exploration.matrices import Matrix
from separatrix.app.exploration.plane import show_point
from separatrix.app.exploration.races import Race
from separatrix.app.exploration.response import DEFINITIONS, response_tables
from separatrix.app.window.explorer import Explorer
from separatrix.app.window.timers import Delay
from separatrix.app.window.widgets import STRETCH, column, holder, label, replace_content

_NAMES_EVERY = 5  # tables, so that the columns can be told apart after scrolling
_RIGHT = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignTop


class ResponsePanel(QWidget):
    def __init__(self, explorer: Explorer) -> None:
        super().__init__()
        self._explorer, self._content, self._subject = explorer, column(), label(wrap=True)
        self._shown: object = None
        self.tables: list[Matrix] = []
        note = label(DEFINITIONS, "muted", wrap=True)
        self.setLayout(column(self._subject, self._content, note, STRETCH, margins=(12,) * 4, spacing=10))
        self._rebuild_soon = Delay(self, 130, self._rebuild)  # after the plots
        for signal in (explorer.focus_changed, explorer.races_changed, explorer.session.status_changed):
            signal.connect(self._request)

    @property
    def busy(self) -> bool:
        return self._rebuild_soon.isActive()

    def showEvent(self, event: QShowEvent) -> None:
        self._rebuild()

    def _request(self) -> None:
        """Laying out so many labels would cost a drag its frames."""
        if self.isVisible() and self._explorer.dragged is None:
            self._rebuild_soon.ensure()

    def _rebuild(self) -> None:
        race, conditions = self._explorer.current, self._explorer.conditions
        subject = race and f"From ({show_point(race.start)}){conditions and f' with {conditions}'}."
        self._subject.setText(subject or "Click in the phase plane to simulate.")
        if self._shown != (shown := (race and list(race.runs.values()), self._explorer.session.design_caption)):
            self._shown, self.tables = shown, response_tables(race) if race else []
            replace_content(self._content, holder(self._grid(race)) if race else QWidget())

    def _grid(self, race: Race) -> QGridLayout:
        grid = QGridLayout()
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setVerticalSpacing(3)
        grid.setHorizontalSpacing(10)
        grid.setColumnStretch(0, 1)
        for index, table in enumerate(self.tables):
            if index % _NAMES_EVERY == 0:
                self._add_names(grid, race)
            if index:
                heading = label(table.title, "heading", wrap=True)
                heading.setContentsMargins(0, 8 * bool(index % _NAMES_EVERY), 0, 0)
                grid.addWidget(heading, grid.rowCount(), 0, 1, -1)
            for name, cells in zip(table.rows, table.cells, strict=True):
                line = grid.rowCount()
                grid.addWidget(label(name, "muted", wrap=True), line, 0)
                for place, text in enumerate(cells, 1):
                    grid.addWidget(label(text), line, place, _RIGHT)
        return grid

    def _add_names(self, grid: QGridLayout, race: Race) -> None:
        line = grid.rowCount()
        for place, contender in enumerate(race.runs, 1):
            name = self._explorer.caption(contender)
            head = label(name, "heading", wrap=len(race.runs) > 2)
            head.setContentsMargins(0, 12 * (line > 1), 0, 0)
            head.setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignBottom)
            head.setMinimumWidth(max(map(head.fontMetrics().horizontalAdvance, name.split())) + 8)
            grid.addWidget(head, line, place)
