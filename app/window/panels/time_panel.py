"""The time plots with their controls."""

from PySide6.QtGui import QAction
from PySide6.QtWidgets import QCheckBox, QWidget

from separatrix.app.window.explorer import Explorer
from separatrix.app.window.panels.signal_menu import SignalMenu
from separatrix.app.window.plots.time_plots import TimePlots
from separatrix.app.window.timers import Delay
from separatrix.app.window.widgets import STRETCH, column, holder, menu_button, row, scrolling, tip, tool_button


class TimePanel(QWidget):
    def __init__(self, explorer: Explorer, baseline: QAction) -> None:
        """`baseline` shows and hides the runs of LQR or MPC."""
        super().__init__()
        self._session = session = explorer.session
        self.plots = TimePlots(explorer)
        self.area = scrolling(self.plots)
        self.signal_menu = SignalMenu(session, self.plots, baseline, self)
        signals = menu_button("signals", "Signals", "Choose what is plotted against time", self.signal_menu)
        self.tools = holder(row(signals, tool_button("fit", "Show the whole run", self.plots.fit), spacing=0))
        self.costates = QCheckBox("Costates p and H")
        self.costates.setAccessibleName("Costates p and Hamiltonian H")
        self.costates.setToolTip(
            tip("Also plot the law's p(x) along the run, and H(x, p(x)), 0 for an optimal continuous law")
        )
        self.costates.toggled.connect(explorer.show_costates)
        show_the_last = Delay(self, 200, lambda: self.area.ensureVisible(0, self.plots.height()))  # once they are drawn
        self.costates.clicked.connect(lambda ticked: show_the_last.restart() if ticked else None)
        self._foot_row = row(self.costates, STRETCH, margins=(10, 2, 4, 2), spacing=0)
        self._foot = holder(self._foot_row)
        self.setLayout(column(self.area, self._foot, spacing=0))
        for signal in (session.checked, session.design_changed):
            signal.connect(self._show_foot)

    def set_beside(self, beside: bool) -> None:
        """In the side panel it has its tools with it. In the middle, they are in the bar above."""
        self.plots.is_main = not beside
        if beside:
            self._foot_row.addWidget(self.tools)
        self._show_foot()

    def _show_foot(self) -> None:
        self.costates.setVisible(self._session.has_target)
        self._foot.setVisible(self._session.has_target or not self.plots.is_main)
