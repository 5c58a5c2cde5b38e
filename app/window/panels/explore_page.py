"""The main page: the phase plane over its starts, with the time plots, report and conditions beside it."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QTabWidget, QWidget

from separatrix.app.window.explorer import Explorer
from separatrix.app.window.panels.conditions import ConditionsPanel
from separatrix.app.window.panels.layer_menu import LQR
from separatrix.app.window.panels.plane_panel import PlanePanel
from separatrix.app.window.panels.report import ReportPanel
from separatrix.app.window.panels.starts_panel import StartsPanel
from separatrix.app.window.plots.time_plots import TimePlots
from separatrix.app.window.widgets import column, scrolling, splitter


class ExplorePage(QWidget):
    def __init__(self, explorer: Explorer) -> None:
        super().__init__()
        self.view, self.starts = PlanePanel(explorer), StartsPanel(explorer)
        self.time_plots = TimePlots(explorer)
        self.report, self.conditions = ReportPanel(explorer), ConditionsPanel(explorer)
        self.side = QTabWidget()
        self.side.setMinimumWidth(270)
        for page, title in ((self.time_plots, "Time Plots"), (self.report, "Report"), (self.conditions, "Conditions")):
            self.side.addTab(scrolling(page), title)
        middle = splitter("plane", Qt.Orientation.Vertical, {self.view: 470, self.starts: 155}, self.view)
        self.setLayout(column(splitter("explore", Qt.Orientation.Horizontal, {middle: 680, self.side: 345}, middle)))
        self.starts.offer_actions_on(self.view.plane)
        self.starts.table.addAction(self.view.play)
        self.view.layer_menu.changed.connect(self._follow_layers)

    def _follow_layers(self) -> None:
        self.time_plots.show_lqr = LQR in self.view.layer_menu.chosen()
        self.time_plots.redraw()
