"""Each start with its costs, and why its runs ended."""

from __future__ import annotations

from typing import Any

from PySide6.QtCore import QAbstractTableModel, QItemSelection, QItemSelectionModel, Qt
from PySide6.QtWidgets import QAbstractItemView, QHeaderView

from separatrix.app.document.starts import parse_start
from separatrix.app.exploration.plane import show_point
from separatrix.app.exploration.races import Conditions, Contender, Race
from separatrix.app.window.explorer import Explorer
from separatrix.app.window.icons import icon
from separatrix.app.window.tables import TOP_LEVEL, Index, Role, Table
from separatrix.app.window.theme import THEME
from separatrix.app.window.timers import Delay
from separatrix.app.window.widgets import tip
from separatrix.engine.basics.errors import InputError

COLUMNS: dict[str, tuple[str, Contender | None]] = {
    "Start": ("start", None),
    "Cost": ("cost", Contender.DESIGNED),
    "Optimal": ("optimal", None),
    "LQR cost": ("cost", Contender.LQR),
    "Kept cost": ("cost", Contender.KEPT),
    "Ended": ("end", Contender.DESIGNED),
    "LQR ended": ("end", Contender.LQR),
}


class StartsModel(QAbstractTableModel):
    def __init__(self, explorer: Explorer, parent: Table) -> None:
        super().__init__(parent)
        self._explorer, self._rows = explorer, 0

    def refresh(self) -> None:
        """Cells are read as they are painted, so only a new number of rows needs announcing."""
        if self._rows != len(self._explorer.starts):
            self.beginResetModel()
            self._rows = len(self._explorer.starts)
            self.endResetModel()

    def rowCount(self, parent: Index = TOP_LEVEL) -> int:
        return self._rows

    def columnCount(self, parent: Index = TOP_LEVEL) -> int:
        return len(COLUMNS)

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = Role.DisplayRole) -> Any:
        if orientation == Qt.Orientation.Horizontal:
            name = list(COLUMNS)[section]
            return {Role.DisplayRole.value: name, Role.TextAlignmentRole.value: _ALIGNMENTS[name]}.get(role)
        return None

    def flags(self, index: Index) -> Qt.ItemFlag:
        return _EDITABLE if index.column() == 0 else _SELECTABLE

    def data(self, index: Index, role: int = Role.DisplayRole) -> Any:
        if role not in _ROLES or index.row() >= len(self._explorer.starts):
            return None
        name = list(COLUMNS)[index.column()]
        if role == Role.TextAlignmentRole:
            return _ALIGNMENTS[name]
        kind, contender = COLUMNS[name]
        if kind == "start":
            return self._start(index.row(), role)
        text, reason, failed = _cell(self._explorer.race(index.row()), kind, contender)
        if role == Role.ForegroundRole:
            beside_the_point = kind == "optimal" and self._explorer.conditions != Conditions()
            faint = self._explorer.session.stale or beside_the_point
            return THEME.colour("faint" if faint else "error" if failed else "text")
        return text if role == Role.DisplayRole else tip(reason) if role == Role.ToolTipRole else None

    def setData(self, index: Index, value: Any, role: int = Role.EditRole) -> bool:
        scenario = self._explorer.session.scenario
        if (
            scenario is None
            or index.row() >= len(self._explorer.starts)
            or value == self._start(index.row(), Role.EditRole)
        ):
            return False
        try:
            self._explorer.move(index.row(), parse_start(value, scenario))
        except InputError as error:
            self._explorer.warned.emit(error.reason)
        return True

    def _start(self, row: int, role: int) -> Any:
        start, race = self._explorer.starts[row], self._explorer.race(row)
        exact, uncovered = ", ".join(f"{value:.12g}" for value in start.state), race and not race.covered
        if role == Role.DecorationRole:
            return icon("warning", "warning") if uncovered else icon("required" if start.required else "dot", "muted")
        if role == Role.ToolTipRole:
            notes = ["Required: the design must reach it."] * start.required
            return tip(" ".join([f"({exact})", *notes, *["Outside the covered domain."] * bool(uncovered)]))
        return show_point(start.state) if role == Role.DisplayRole else exact if role == Role.EditRole else None


_SELECTABLE = Qt.ItemFlag.ItemIsEnabled | Qt.ItemFlag.ItemIsSelectable
_EDITABLE = _SELECTABLE | Qt.ItemFlag.ItemIsEditable
_ROLES = {
    role.value
    for role in Role
    if role.name.removesuffix("Role") in ("Display", "Edit", "ToolTip", "Decoration", "Foreground", "TextAlignment")
}
_ALIGNMENTS = {
    name: Qt.AlignmentFlag.AlignVCenter
    | (Qt.AlignmentFlag.AlignLeft if kind == "start" else Qt.AlignmentFlag.AlignRight)
    for name, (kind, _) in COLUMNS.items()
}


def _cell(race: Race | None, kind: str, contender: Contender | None) -> tuple[str, str, bool]:
    """The text, its explanation, and whether it tells of a failure."""
    if (
        race is None
        or (contender is None and not race.complete)
        or (contender is not None and contender not in race.runs)
    ):
        return "", "", False
    if contender is None:
        if race.optimal_cost is None:
            return "—", "No curve of the manifold was found through this start.", False
        world = "under the worst disturbance" if race.scenario.disturbances else "whatever the conditions"
        return (
            f"{race.optimal_cost:#.4g}".rstrip("."),
            f"The cost along the manifold's curve for the nominal plant, {world}.",
            False,
        )
    run = race.runs[contender]
    failed = run.outcome.value != "settled"
    if kind == "end":
        return run.outcome.value, run.reason, failed
    if not failed:
        return f"{run.cost:#.5g}".rstrip("."), run.reason, False
    return f"{run.cost:.3g} so far" if run.outcome.value == "out of time" else "—", run.reason, True


class StartsTable(Table):
    def __init__(self, explorer: Explorer) -> None:
        super().__init__("Starts")
        self._explorer, self._model, self._following = explorer, StartsModel(explorer, self), False
        self.setModel(self._model)
        self.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        self.setEditTriggers(QAbstractItemView.EditTrigger.DoubleClicked | QAbstractItemView.EditTrigger.EditKeyPressed)
        self.setVerticalScrollMode(QAbstractItemView.ScrollMode.ScrollPerItem)
        self.verticalHeader().hide()
        for column, (name, (kind, _)) in enumerate(COLUMNS.items()):
            widest = (name, "out of time" if kind == "end" else "0.001234" if kind == "optimal" else "888 so far")
            self.setColumnWidth(column, max(map(self.fontMetrics().horizontalAdvance, widest)) + 14)
        self.horizontalHeader().setSectionResizeMode(0, QHeaderView.ResizeMode.Stretch)
        self.horizontalHeader().setMinimumSectionSize(60)
        self.selectionModel().selectionChanged.connect(self._on_selection)
        self._refresh_soon = Delay(self, 110, self._refresh)  # the phase plane goes first
        for signal in (explorer.starts_changed, explorer.races_changed, explorer.focus_changed):
            signal.connect(self._refresh_soon.ensure)
        explorer.session.status_changed.connect(self.viewport().update)
        self._refresh()

    @property
    def busy(self) -> bool:
        return self._refresh_soon.isActive()

    def _refresh(self) -> None:
        self._following, setup, rows = True, self._explorer.simulator.setup, self._explorer.selection
        self._model.refresh()
        self.viewport().update()
        self.setColumnHidden(list(COLUMNS).index("Kept cost"), setup is None or setup.kept is None)
        if set(rows) != self._selected_rows():
            selection = QItemSelection()
            for row in rows:
                selection.select(self._model.index(row, 0), self._model.index(row, len(COLUMNS) - 1))
            self.selectionModel().select(selection, QItemSelectionModel.SelectionFlag.ClearAndSelect)
            if rows:
                current = self._model.index(rows[-1], 0)
                self.selectionModel().setCurrentIndex(current, QItemSelectionModel.SelectionFlag.NoUpdate)
                self.scrollTo(current)
        self._following = False

    def _selected_rows(self) -> set[int]:
        spans = self.selectionModel().selection()
        return {row for span in spans for row in range(span.top(), span.bottom() + 1)}  # type: ignore[attr-defined]

    def _on_selection(self) -> None:
        if not self._following:
            current = self.currentIndex().row()
            rows = [row for row in self._selected_rows() if row < len(self._explorer.starts)]
            self._explorer.select(sorted(rows, key=lambda row: (row == current, row)))
