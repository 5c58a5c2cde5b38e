"""The main page: the phase plane over its starts, with the time plots, response, report and kept designs beside it."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QCheckBox, QMenu, QTabWidget, QWidget

from separatrix.app.window.explorer import Explorer
from separatrix.app.window.kept_files import KeptFiles
from separatrix.app.window.panels.designs import DesignsPanel
from separatrix.app.window.panels.layer_menu import BASELINE, FIRST_CHOICE
from separatrix.app.window.panels.plane_panel import PlanePanel
from separatrix.app.window.panels.report import ReportPanel
from separatrix.app.window.panels.response import ResponsePanel
from separatrix.app.window.panels.starts_panel import StartsPanel
from separatrix.app.window.plots.time_plots import TimePlots
from separatrix.app.window.preferences import Preferences
from separatrix.app.window.timers import Delay
from separatrix.app.window.widgets import column, holder, row, scrolling, splitter, tip

_TITLES = ("Time Plots", "Response", "Report", "Designs")


class ExplorePage(QWidget):
    def __init__(self, explorer: Explorer, kept_files: KeptFiles) -> None:
        super().__init__()
        self.view, self.starts = PlanePanel(explorer), StartsPanel(explorer)
        self.time_plots = TimePlots(explorer)
        self.response, self.report = ResponsePanel(explorer), ReportPanel(explorer)
        self._kept_designs, self.designs = explorer.session.kept, DesignsPanel(explorer.session, kept_files)
        self.side = QTabWidget()
        self.side.setMinimumWidth(270)
        self.costates = QCheckBox("Costates p and Hamiltonian H")
        self.costates.setAccessibleName(self.costates.text())
        self.costates.setToolTip(
            tip("Also plot the law's p(x) along the run, and H(x, p(x)), 0 for an optimal continuous law")
        )
        self.costates.toggled.connect(explorer.show_costates)
        for signal in (explorer.session.checked, explorer.session.design_changed):
            signal.connect(lambda: self.costates.setVisible(explorer.session.has_target))
        area = scrolling(self.time_plots)
        show_the_last = Delay(self, 200, lambda: area.ensureVisible(0, self.time_plots.height()))  # once they are drawn
        self.costates.clicked.connect(lambda ticked: show_the_last.restart() if ticked else None)
        plots = holder(column(area, row(self.costates, margins=(10, 3, 0, 3)), spacing=0))
        pages = [plots, *map(scrolling, (self.response, self.report, self.designs))]
        for page, title in zip(pages, _TITLES, strict=True):
            self.side.addTab(page, title)
        self._kept_designs.changed.connect(self._follow_kept_designs)
        self._follow_kept_designs()
        middle = splitter("plane", Qt.Orientation.Vertical, {self.view: 470, self.starts: 155}, self.view)
        self.setLayout(column(splitter("explore", Qt.Orientation.Horizontal, {middle: 680, self.side: 345}, middle)))
        self.starts.offer_actions_on(self.view.plane)
        self.starts.table.addAction(self.view.play)
        self.view.layer_menu.changed.connect(self._follow_layers)

    @property
    def busy(self) -> bool:
        parts = self.view.plane.backdrop, self.time_plots, self.starts.table, self.response, self.designs
        return any(part.busy for part in parts)  # type: ignore[attr-defined]

    def add_views_to(self, menu: QMenu) -> None:
        menu.addMenu(self.view.layer_menu)

    def remembered(self) -> dict[str, object]:
        return {
            "layers": self.view.layer_menu.chosen(),
            "costates": self.costates.isChecked(),
            "side tab": self.side.currentIndex(),
        }

    def restore(self, saved: Preferences) -> None:
        self.view.layer_menu.choose(saved.get("layers", list(FIRST_CHOICE)))
        self.costates.setChecked(saved.get("costates", False))
        if self.side.isTabVisible(tab := saved.get("side tab", 0)):
            self.side.setCurrentIndex(tab)

    def show_side(self, title: str) -> None:
        self.side.setCurrentIndex(_TITLES.index(title))

    def _follow_kept_designs(self) -> None:
        self.side.setTabVisible(_TITLES.index("Designs"), bool(self._kept_designs.designs))

    def _follow_layers(self) -> None:
        self.time_plots.show_baseline = BASELINE in self.view.layer_menu.chosen()
        self.time_plots.redraw()
