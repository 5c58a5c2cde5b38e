"""The middle of the main page: the time plots or the phase plane under the controls of a run. The other goes beside."""

from PySide6.QtCore import QEvent, Qt, Signal
from PySide6.QtGui import QAction, QActionGroup, QKeySequence
from PySide6.QtWidgets import QGridLayout, QMenu, QToolButton, QWidget

from separatrix.app.operating_point import has_target
from separatrix.app.window.experiments import NOMINAL
from separatrix.app.window.explorer import Explorer
from separatrix.app.window.icons import icon
from separatrix.app.window.panels.experiment_bar import ExperimentBar
from separatrix.app.window.panels.layer_menu import BASELINE, FIRST_CHOICE
from separatrix.app.window.panels.notices import Notices
from separatrix.app.window.panels.plane_panel import PlanePanel
from separatrix.app.window.panels.player import Player
from separatrix.app.window.panels.time_panel import TimePanel
from separatrix.app.window.plots.phase_plane import PhasePlane
from separatrix.app.window.plots.time_plots import TimePlots
from separatrix.app.window.preferences import Preferences
from separatrix.app.window.widgets import column, holder, row, tip, tool_button

TIME, PLANE = "Time Plots", "Phase Plane"

_LEAST_WIDTH = 400  # with the bar on several lines


class RunView(QWidget):
    rearranged = Signal()

    def __init__(self, explorer: Explorer) -> None:
        super().__init__()
        self._explorer, session = explorer, explorer.session
        self._plane_panel = PlanePanel(explorer)
        self.plane, self.layer_menu = self._plane_panel.plane, self._plane_panel.layer_menu
        self._time_panel = TimePanel(explorer, self.layer_menu.toggles[BASELINE])
        self.time_plots, self.costates = self._time_panel.plots, self._time_panel.costates
        self.signal_menu = self._time_panel.signal_menu
        self._player = Player(explorer.playback)
        self.play = self._player.play
        for plot in (self.plane, self.time_plots):
            plot.addAction(self.play)
        self.first = PLANE
        self._choice = ""  # the user's; until there is one, the problem decides
        self._is_opening = True
        self._notices = Notices(explorer, self.plane)
        self._middle, self._beside, self._tools = column(), column(), row()
        self.beside = holder(self._beside)
        self._make_actions()
        self._bar = self._make_bar()
        self.setLayout(column(self._bar, ExperimentBar(explorer), self._middle, spacing=0))
        self.setMinimumWidth(_LEAST_WIDTH)
        self._arrange()
        self.layer_menu.changed.connect(self._follow_layers)
        session.opened.connect(self._note_opening)
        session.checked.connect(self._follow_choice)

    @property
    def second(self) -> str:
        return PLANE if self.first == TIME else TIME

    @property
    def main_plot(self) -> PhasePlane | TimePlots:
        return self.time_plots if self.first == TIME else self.plane

    def add_views_to(self, menu: QMenu) -> None:
        menu.addActions([*self.layouts.values(), self.automatic])
        menu.addSeparator()
        menu.addMenu(self.signal_menu)
        menu.addMenu(self.layer_menu)

    def remembered(self) -> dict[str, object]:
        return {
            "layers": self.layer_menu.chosen(),
            "costates": self.costates.isChecked(),
            "first plot": self._choice,
            **self.signal_menu.remembered(),
        }

    def restore(self, saved: Preferences) -> None:
        self.layer_menu.choose(saved.get("layers", list(FIRST_CHOICE)))
        self.costates.setChecked(saved.get("costates", False))
        self.signal_menu.restore(saved)
        if not saved.get("experiment", NOMINAL):  # a project that was saved with none on show
            self._is_opening = False
        choice = saved.get("first plot", "")
        self._choose(choice if choice in self.layouts else self._choice)

    def event(self, event: QEvent) -> bool:
        if event.type() in (QEvent.Type.Resize, QEvent.Type.LayoutRequest):
            self._wrap_bar()
        return super().event(event)

    def _make_actions(self) -> None:
        self.layouts, group = dict[str, QAction](), QActionGroup(self)
        for title, picture, keys in ((TIME, "time", "Ctrl+Shift+T"), (PLANE, "explore", "Ctrl+Shift+P")):
            action = self.layouts[title] = group.addAction(icon(picture), f"{title} First")
            action.setCheckable(True)
            action.setShortcut(QKeySequence(keys))
            action.setIconText(title.split()[title == PLANE])
            action.setIconVisibleInMenu(False)
            action.setToolTip(tip(f"Give the middle of the window to the {title.lower()} ({keys})"))
            action.triggered.connect(lambda _=False, title=title: self._choose(title))
        self.automatic = QAction("Whichever Suits the Problem", self, checkable=True, checked=True)
        self.automatic.triggered.connect(lambda ticked: self._choose("" if ticked else self.first))

    def _make_bar(self) -> QWidget:
        self._switch, self._tool_holder = holder(row(*map(_segment, self.layouts.values()), spacing=0)), QWidget()
        self._tool_holder.setLayout(self._tools)
        self._grid = QGridLayout()
        self._grid.setContentsMargins(10, 3, 6, 3)
        self._grid.setVerticalSpacing(2)
        self._grid.setColumnStretch(1, 1)
        self._grid.addWidget(self._switch, 0, 0)
        self._grid.addWidget(self._player, 1, 0, 1, 3)
        self._grid.addWidget(self._tool_holder, 2, 0, 1, 3)
        return holder(self._grid)

    def _wrap_bar(self) -> None:
        """The player, and then the tools, take a line of their own where the first has no room for them."""
        room = self.width() - self._switch.sizeHint().width() - self._tool_holder.sizeHint().width() - 28
        places = {
            self._player: (0, 1, 1, 1) if room >= self._player.minimumSizeHint().width() else (1, 0, 1, 3),
            self._tool_holder: (0, 2, 1, 1) if room >= 0 else (2, 0, 1, 3),
        }
        for widget, place in places.items():
            if self._grid.getItemPosition(self._grid.indexOf(widget)) != place:
                self._grid.addWidget(widget, *place)

    def _choose(self, choice: str) -> None:
        self._choice = choice
        self.automatic.setChecked(not choice)
        self._follow_choice()

    def _note_opening(self) -> None:
        self._is_opening = True

    def _follow_choice(self) -> None:
        """A problem with an error may have lost what tells its kind, so the last sound one decides."""
        session = self._explorer.session
        problem, first = session.scenario or session.plant, self.first
        if self._choice or problem:
            first = self._choice or (PLANE if problem and has_target(problem) and not problem.setpoints else TIME)
        if first != self.first:
            self.first = first
            self._arrange()
        if problem and first == TIME:
            self._explorer.show_a_run(prefer_experiment=self._is_opening)
        self._is_opening &= problem is None

    def _arrange(self) -> None:
        had_focus = self.plane.hasFocus() or self.time_plots.hasFocus()
        panels: dict[str, TimePanel | PlanePanel] = {TIME: self._time_panel, PLANE: self._plane_panel}
        first, second = panels[self.first], panels[self.second]
        second.set_beside(True)
        first.set_beside(False)
        self._beside.addWidget(second)
        self._middle.addWidget(first)
        self._tools.addWidget(first.tools)
        self.layouts[self.first].setChecked(True)
        if self.first == TIME:
            self._notices.float_over(self._time_panel.area)
        else:
            self._notices.float_over(self.plane, self.plane.chart.key)
        if had_focus:
            self.main_plot.setFocus()
        self.rearranged.emit()

    def _follow_layers(self) -> None:
        self.time_plots.show_baseline = BASELINE in self.layer_menu.chosen()
        self.time_plots.redraw()


def _segment(action: QAction) -> QToolButton:
    button = tool_button("time", "", text=action.text())
    button.setDefaultAction(action)
    button.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
    button.setProperty("role", "segment")
    return button
