"""Each start with its costs, and why its runs ended."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

from PySide6.QtCore import QAbstractTableModel, QItemSelection, QItemSelectionModel, Qt
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QAbstractItemView, QHeaderView

from separatrix.app.document.starts import parse_start
from separatrix.app.exploration.experiments import WORST, matches_the_optimum
from separatrix.app.exploration.extra_cost import above_the_cheapest_sample, show_extra
from separatrix.app.exploration.limits import FINISHED
from separatrix.app.exploration.matrices import show_number
from separatrix.app.exploration.response import cost_in_words, show_cost
from separatrix.app.exploration.run_sets import RunSet, has_failed
from separatrix.app.exploration.variants import DESIGNED, LQR, MPC, Variant, baseline_of
from separatrix.app.window.explorer import Explorer
from separatrix.app.window.icons import icon
from separatrix.app.window.tables import TOP_LEVEL, Index, Role, Table
from separatrix.app.window.theme import THEME
from separatrix.app.window.timers import Delay
from separatrix.app.window.widgets import tip
from separatrix.engine.basics.errors import InputError

if TYPE_CHECKING:
    from separatrix.engine.scenario import Experiment
    from separatrix.engine.simulation import Run

Columns = dict[str, tuple[str, Variant | None]]  # by title: what a cell tells, and of whom

_WIDEST = {"optimal": "0.0012345", "extra": "+0.012 %", "cost": "near the target", "end": "near the target"}
_MEANINGS = {
    "start": "The state at t = 0. Double-click one to edit it.",
    "optimal": "The cost of the cheapest trajectory that was found from there.",
    "extra": "What this design's run costs above the optimum. The report gives the same figure for many runs.",
    "cost": "The whole run's cost under {}. Lower is better.",
    "end": "How the run under {} ended.",
}
_CONTROLLERS = {DESIGNED: "this design", MPC: "online MPC, which solves the problem again at every sample"}
_NO_MPC = "MPC is not run with loads, noise, or another plant or timing."
_TIE = 1e-4  # relative: a unit in the last digit shown
_STARTS_MEASURED = 20  # the latest, for the width of their column
_MOST_LINES = 3
_LONGEST_TITLE = 20  # characters
_ICON_ROOM = 34  # pixels, with the margins of a cell


class StartsModel(QAbstractTableModel):
    def __init__(self, explorer: Explorer, parent: Table) -> None:
        super().__init__(parent)
        self._explorer, self._rows = explorer, 0
        self.columns = _columns(explorer)
        self.ends_shown: set[Variant | None] = set()  # the others' costs tell how their runs failed

    def refresh(self) -> bool:
        """Cells are read as they are painted, so only a new shape needs announcing. Gives whether it was new."""
        shape = len(self._explorer.starts), _columns(self._explorer)
        if shape == (self._rows, self.columns):
            return False
        self.beginResetModel()
        self._rows, self.columns = shape
        self.endResetModel()
        return True

    def rowCount(self, parent: Index = TOP_LEVEL) -> int:
        return self._rows

    def columnCount(self, parent: Index = TOP_LEVEL) -> int:
        return len(self.columns)

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = Role.DisplayRole) -> Any:
        if orientation == Qt.Orientation.Horizontal:
            name, (kind, variant) = list(self.columns.items())[section]
            if role == Role.ToolTipRole:
                return tip(_MEANINGS[kind].format(variant and _CONTROLLERS.get(variant, variant.name)))
            return {Role.DisplayRole.value: name, Role.TextAlignmentRole.value: _alignment(section)}.get(role)
        return None

    def flags(self, index: Index) -> Qt.ItemFlag:
        return _EDITABLE if index.column() == 0 else _SELECTABLE

    def data(self, index: Index, role: int = Role.DisplayRole) -> Any:
        if role not in _ROLES or index.row() >= len(self._explorer.starts):
            return None
        if role == Role.TextAlignmentRole:
            return _alignment(index.column())
        kind, variant = list(self.columns.values())[index.column()]
        if kind == "start":
            return self._start(index.row(), role)
        text, reason, failed = self._cell(self._explorer.run_set(index.row()), kind, variant)
        if role == Role.ForegroundRole:
            return THEME.colour("faint" if self._explorer.session.stale else "error" if failed else "text")
        return text if role == Role.DisplayRole else tip(reason) if role == Role.ToolTipRole else None

    def setData(self, index: Index, value: Any, role: int = Role.EditRole) -> bool:
        scenario = self._explorer.session.plant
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

    def _cell(self, run_set: RunSet | None, kind: str, variant: Variant | None) -> tuple[str, str, bool]:
        """The text, its explanation, and whether it tells of a failure."""
        setup = self._explorer.simulator.setup
        experiment = setup.experiment if setup else None
        if run_set is None or setup is None:
            return "", "", False
        if DESIGNED in run_set.runs and variant not in run_set.runs:
            if variant in (None, MPC) and baseline_of(run_set.scenario) == MPC:
                return *_beside_mpc(run_set, kind, is_run=MPC in setup.variants), False
            if variant is None and run_set.complete:
                return *(_optimum if kind == "optimal" else _beside_the_optimum)(run_set, experiment), False
        if variant is None or variant not in run_set.runs:
            return "", "", False
        run = run_set.runs[variant]
        failed = has_failed(run)
        if kind == "end" or (failed and variant not in self.ends_shown):
            return run.outcome.value, run.reason, failed
        if not failed and variant.kept is not None and experiment and experiment.disturbances == WORST:
            reason = "Against the disturbance that was worst on its own problem, not on this one."
            return f"≥ {show_number(run.cost)}", reason, False
        return cost_in_words(run), run.reason, failed

    def _start(self, row: int, role: int) -> Any:
        start, run_set = self._explorer.starts[row], self._explorer.run_set(row)
        exact, uncovered = ", ".join(f"{value:.12g}" for value in start.state), run_set and not run_set.covered
        if role == Role.DecorationRole:
            shape = "experiment" if start.experiment else "required" if start.required else "dot"
            return icon("warning", "warning") if uncovered else icon(shape, "muted")
        if role == Role.ToolTipRole:
            notes = ["Required: the design must work from here."] * start.required
            notes += [f"From the experiment {start.experiment}."] * bool(start.experiment)
            return tip(" ".join([f"({exact})", *notes, *["The law extrapolates here."] * bool(uncovered)]))
        if role == Role.DisplayRole:
            return self._explorer.caption_of(start.state)
        return exact if role == Role.EditRole else None


_SELECTABLE = Qt.ItemFlag.ItemIsEnabled | Qt.ItemFlag.ItemIsSelectable
_EDITABLE = _SELECTABLE | Qt.ItemFlag.ItemIsEditable
_ROLES = {
    role.value
    for role in Role
    if role.name.removesuffix("Role") in ("Display", "Edit", "ToolTip", "Decoration", "Foreground", "TextAlignment")
}


def _columns(explorer: Explorer) -> Columns:
    setup = explorer.simulator.setup
    kept = [each for each in setup.variants if each.kept is not None and each.has_cost] if setup else []
    design = explorer.session.design
    scenario = design.scenario if design else explorer.session.plant
    baseline = baseline_of(scenario) if scenario else LQR
    return {
        "Initial condition": ("start", None),
        "Cost": ("cost", DESIGNED),
        **({"MPC cost": ("cost", MPC)} if baseline == MPC else {"Optimal": ("optimal", None)}),
        "Extra cost": ("extra", None),
        **({} if baseline == MPC else {"LQR cost": ("cost", LQR)}),
        **{f"{each.name} cost": ("cost", each) for each in kept},
        "Ended": ("end", DESIGNED),
        **({} if baseline == MPC else {"LQR ended": ("end", LQR)}),
    }


def _alignment(column: int) -> Qt.AlignmentFlag:
    return Qt.AlignmentFlag.AlignVCenter | (Qt.AlignmentFlag.AlignRight if column else Qt.AlignmentFlag.AlignLeft)


def _optimum(run_set: RunSet, experiment: Experiment | None) -> tuple[str, str]:
    """The text and its explanation. Beside runs in another world, the number would seem to be undercut."""
    if run_set.optimal_cost is None:
        return "—", "No optimal trajectory was found from here."
    # A run that ties with the optimum, to the accuracy of both, must not seem to beat it in the last digit.
    ties = [run.cost for run in run_set.runs.values() if math.isclose(run.cost, run_set.optimal_cost, rel_tol=_TIE)]
    cost = show_cost(min([run_set.optimal_cost, *ties]))
    world = "the nominal plant" + " under the worst disturbance" * bool(run_set.scenario.disturbances)
    if matches_the_optimum(experiment, run_set.scenario):
        return cost, f"The cost of the cheapest trajectory found, for {world}."
    return "n/a", f"The optimal cost, {cost}, is for {world}. These runs are not."


def _beside_the_optimum(run_set: RunSet, experiment: Experiment | None) -> tuple[str, str]:
    optimum = run_set.optimal_cost
    if optimum is None or not matches_the_optimum(experiment, run_set.scenario):
        return _optimum(run_set, experiment)
    return _extra(run_set.runs[DESIGNED], optimum, abs(optimum), "the optimum", "its cost")


def _beside_mpc(run_set: RunSet, kind: str, *, is_run: bool) -> tuple[str, str]:
    """The extra cost, or why there is no run of MPC yet."""
    if not is_run:
        return "n/a", _NO_MPC
    if (mpc := run_set.runs.get(MPC)) is None:
        waiting = "solving…" * (kind == "cost"), "MPC solves the problem again at every sample, which takes a while."
        return ("—", "From here MPC finds no way to keep within the limits.") if run_set.has_baselines else waiting
    whole = "what MPC's run costs above its own cheapest sample"
    return _extra(run_set.runs[DESIGNED], mpc.cost, above_the_cheapest_sample(mpc), "MPC", whole)


def _extra(run: Run, optimum: float, whole: float, of_whom: str, of_what: str) -> tuple[str, str]:
    if run.outcome.value not in FINISHED:
        return "—", f"This run has no final cost to compare. {run.reason}"
    difference = run.cost - optimum
    amount = f"{abs(difference):.3g} {'less' if difference < 0 else 'more'}"
    return show_extra(difference, whole), f"It costs {amount} than {of_whom}. 100 % is {of_what}, {whole:.4g}."


class StartsTable(Table):
    def __init__(self, explorer: Explorer) -> None:
        super().__init__("Runs")
        self._explorer, self._model, self._following = explorer, StartsModel(explorer, self), False
        self.setModel(self._model)
        self.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        self.setEditTriggers(QAbstractItemView.EditTrigger.DoubleClicked | QAbstractItemView.EditTrigger.EditKeyPressed)
        self.setVerticalScrollMode(QAbstractItemView.ScrollMode.ScrollPerItem)
        self.setWordWrap(True)
        self.verticalHeader().hide()
        self._line_height = self.verticalHeader().defaultSectionSize()
        self._widths: dict[str, int] = {}
        self._size_columns()
        self.horizontalHeader().setMinimumSectionSize(60)
        self.selectionModel().selectionChanged.connect(self._on_selection)
        self._refresh_soon = Delay(self, 110, self._refresh)  # the phase plane goes first
        for signal in (explorer.starts_changed, explorer.run_sets_changed, explorer.focus_changed):
            signal.connect(self._refresh_soon.ensure)
        explorer.session.status_changed.connect(self.viewport().update)
        self._refresh()

    @property
    def busy(self) -> bool:
        return self._refresh_soon.isActive()

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._choose_columns()

    def _size_columns(self) -> None:
        self._widths = {}
        for column, (name, (kind, _)) in list(enumerate(self._model.columns.items()))[1:]:
            widest = (name[:_LONGEST_TITLE], _WIDEST[kind])
            self._widths[name] = max(map(self.fontMetrics().horizontalAdvance, widest)) + 14
            self.setColumnWidth(column, self._widths[name])
        self.horizontalHeader().setSectionResizeMode(0, QHeaderView.ResizeMode.Stretch)

    def _choose_columns(self) -> None:
        """Where the starts would be cut short, the costs take over telling how runs ended, and then the rows grow."""
        columns, metrics = self._model.columns, self.fontMetrics()
        texts = [self._explorer.caption_of(start.state) for start in self._explorer.starts[-_STARTS_MEASURED:]]
        longest = max(texts, key=len, default="")
        title = metrics.horizontalAdvance(next(iter(columns)))
        needed = max(metrics.horizontalAdvance(longest), title - _ICON_ROOM // 2)

        def room_without(hidden: set[str]) -> int:
            others = sum(width for name, width in self._widths.items() if name not in hidden)
            return self.viewport().width() - others - _ICON_ROOM

        ends, absent = {name: variant for name, (kind, variant) in columns.items() if kind == "end"}, set[str]()
        while ends and needed > room_without(absent):
            absent.add(ends.popitem()[0])
        self._model.ends_shown = set(ends.values())
        if room_without(absent) < title - _ICON_ROOM:
            absent.add("Optimal")  # the extra cost tells as much
        for column, name in enumerate(columns):
            self.setColumnHidden(column, name in absent)
        wrapped = metrics.boundingRect(0, 0, max(room_without(absent), 1), 0, Qt.TextFlag.TextWordWrap, longest)
        lines = min(max(round(wrapped.height() / metrics.lineSpacing()), 1), _MOST_LINES)
        self.verticalHeader().setDefaultSectionSize(self._line_height + (lines - 1) * metrics.lineSpacing())

    def _refresh(self) -> None:
        self._following, rows = True, self._explorer.selection
        if self._model.refresh():
            self._size_columns()
        self.viewport().update()
        self._choose_columns()
        if set(rows) != self._selected_rows():
            selection = QItemSelection()
            for row in rows:
                selection.select(self._model.index(row, 0), self._model.index(row, len(self._model.columns) - 1))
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
