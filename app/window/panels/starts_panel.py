"""Typing a start, launching a grid of them, and the table of all."""

from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtGui import QAction, QKeySequence, QResizeEvent
from PySide6.QtWidgets import QMenu, QToolButton, QWidget

from separatrix.app.document.starts import parse_start
from separatrix.app.operating_point import has_target
from separatrix.app.window.explorer import Explorer
from separatrix.app.window.forms.fields import LineField
from separatrix.app.window.icons import icon
from separatrix.app.window.panels.starts_table import StartsTable
from separatrix.app.window.widgets import ShortLabel, column, label, menu_button, row, tip, tool_button
from separatrix.engine.basics.errors import InputError

_GRIDS = (3, 5, 8, 14)
_ABOUT_MPC = "MPC solves the problem online at every sample. A negative extra cost means that this design does better."
_ROOM_FOR_TEXTS = 580  # pixels; in less, the buttons show their icons alone and leave the room to the typed start


class StartsPanel(QWidget):
    def __init__(self, explorer: Explorer) -> None:
        super().__init__()
        self._explorer = explorer
        self.table = StartsTable(explorer)
        self.entry = LineField(own_history=True)
        self.entry.setAccessibleName("Initial condition")
        self.entry.returnPressed.connect(self._launch_typed)
        self.entry.typed.connect(self._withdraw_refusal)
        explorer.session.opened.connect(self.entry.clear)
        explorer.session.opened.connect(self._withdraw_refusal)
        self.grid_menu = QMenu("Launch a &Grid", self)
        for size in _GRIDS:
            self.grid_menu.addAction(f"{size} × {size}", partial(self._launch_grid, size))
        self._make_actions()
        grid = menu_button("grid", "Grid", "Simulate from a grid of initial conditions over the ranges", self.grid_menu)
        add = tool_button("add", "Simulate from the typed initial condition", self._launch_typed, "Add")
        self._buttons = [add, grid, *map(_button_for, (self.require, self.delete))]
        bar = row(label("Runs", "heading"), self.entry, *self._buttons, margins=(10, 4, 6, 4), spacing=4)
        bar.insertSpacing(1, 4)
        self._about_mpc = ShortLabel(_ABOUT_MPC, "muted")
        self._about_mpc.setContentsMargins(6, 1, 6, 3)
        self.setLayout(column(bar, self.table, self._about_mpc, spacing=0))
        self.setMinimumSize(320, 100)
        self.offer_actions_on(self.table)
        for signal in (
            explorer.focus_changed,
            explorer.starts_changed,
            explorer.conditions_changed,
            explorer.plane_changed,
        ):
            signal.connect(self._refresh)
        self._refresh()

    def offer_actions_on(self, widget: QWidget) -> None:
        """As keys while it has the focus, and as its context menu."""
        widget.addActions([self.delete, self.require, self.select_all, self.clear])
        widget.setContextMenuPolicy(Qt.ContextMenuPolicy.ActionsContextMenu)

    def resizeEvent(self, event: QResizeEvent) -> None:
        styles = Qt.ToolButtonStyle
        style = styles.ToolButtonTextBesideIcon if self.width() >= _ROOM_FOR_TEXTS else styles.ToolButtonIconOnly
        for button in self._buttons:
            button.setToolButtonStyle(style)

    def _withdraw_refusal(self) -> None:
        self.entry.mark(False)
        self._explorer.warned.emit("")

    def _make_actions(self) -> None:
        explorer = self._explorer
        self.delete = QAction(icon("delete"), "&Delete", self, toolTip="Delete the selected runs")
        self.delete.setShortcuts([QKeySequence(QKeySequence.StandardKey.Delete), QKeySequence(Qt.Key.Key_Backspace)])
        self.delete.triggered.connect(lambda: explorer.remove(explorer.selection))
        self.require = QAction(icon("required"), "&Required", self, checkable=True)
        self.require.setToolTip(tip("The design must work from these initial conditions, even outside the ranges"))
        self.require.triggered.connect(lambda required: explorer.require(explorer.selection, required))
        self.select_all = QAction("Select &All Runs", self, shortcut=QKeySequence(QKeySequence.StandardKey.SelectAll))
        self.select_all.triggered.connect(lambda: explorer.select(range(len(explorer.starts))))
        self.clear = QAction("&Clear All but Required", self)
        self.clear.triggered.connect(
            lambda: explorer.remove([index for index, start in enumerate(explorer.starts) if start.clicked])
        )
        for action in (self.delete, self.select_all):
            action.setShortcutContext(Qt.ShortcutContext.WidgetShortcut)

    def _refresh(self) -> None:
        explorer = self._explorer
        names = ", ".join(state.name for state in explorer.plane.states) if explorer.plane else ""
        self.entry.setPlaceholderText(f"Initial condition: {names}")
        design = explorer.session.design
        self._about_mpc.setVisible(design is not None and not has_target(design.scenario))
        for action in (self.delete, self.require):
            action.setEnabled(bool(explorer.selection))
        self.require.setChecked(
            bool(explorer.selection) and all(explorer.starts[i].required for i in explorer.selection)
        )

    def _launch_typed(self) -> None:
        if (scenario := self._explorer.session.plant) is None:
            return
        try:
            self._explorer.launch([parse_start(self.entry.text(), scenario)])
            self.entry.selectAll()
        except InputError as error:
            self.entry.mark(True)
            self._explorer.warned.emit(error.reason)

    def _launch_grid(self, size: int) -> None:
        if (plane := self._explorer.plane) is not None:
            self._explorer.launch(plane.grid(size, size))


def _button_for(action: QAction) -> QToolButton:
    button = tool_button("add", "", text=action.iconText())
    button.setDefaultAction(action)
    return button
