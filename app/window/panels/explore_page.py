"""The main page: one plot over the starts, with the other, the response, the report and the kept designs beside it."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QMenu, QTabWidget, QWidget

from separatrix.app.window.explorer import Explorer
from separatrix.app.window.kept_files import KeptFiles
from separatrix.app.window.panels.designs import DesignsPanel
from separatrix.app.window.panels.report import ReportPanel
from separatrix.app.window.panels.response import ResponsePanel
from separatrix.app.window.panels.run_view import PLANE, TIME, RunView
from separatrix.app.window.panels.starts_panel import StartsPanel
from separatrix.app.window.preferences import Preferences
from separatrix.app.window.widgets import column, scrolling, splitter

_TITLES = ("Response", "Report", "Designs")  # after the plot's tab
_STARTS_HEIGHTS = {PLANE: 155, TIME: 125}  # time plots show one start, and need the height more


class ExplorePage(QWidget):
    def __init__(self, explorer: Explorer, kept_files: KeptFiles) -> None:
        super().__init__()
        self.view, self.starts = RunView(explorer), StartsPanel(explorer)
        self.time_plots, self.costates = self.view.time_plots, self.view.costates
        self.response, self.report = ResponsePanel(explorer), ReportPanel(explorer)
        self._kept_designs, self.designs = explorer.session.kept, DesignsPanel(explorer.session, kept_files)
        self.side = QTabWidget()
        self.side.setMinimumWidth(270)
        self.side.addTab(self.view.beside, self.view.second)
        for page, title in zip((self.response, self.report, self.designs), _TITLES, strict=True):
            self.side.addTab(scrolling(page), title)
        self._kept_designs.changed.connect(self._follow_kept_designs)
        self._follow_kept_designs()
        self._starts_heights = dict(_STARTS_HEIGHTS)
        middle = splitter("plane", Qt.Orientation.Vertical, {self.view: 470, self.starts: 155}, self.view)
        self.setLayout(column(splitter("explore", Qt.Orientation.Horizontal, {middle: 680, self.side: 345}, middle)))
        self._middle = middle
        middle.splitterMoved.connect(lambda: self._starts_heights.update({self.view.first: middle.sizes()[1]}))
        self.view.rearranged.connect(self._follow_layout)
        self.starts.offer_actions_on(self.view.plane)
        self.starts.table.addAction(self.view.play)

    @property
    def busy(self) -> bool:
        parts = self.view.plane.backdrop, self.time_plots, self.starts.table, self.response, self.designs
        return any(part.busy for part in parts)  # type: ignore[attr-defined]

    def add_views_to(self, menu: QMenu) -> None:
        self.view.add_views_to(menu)

    def remembered(self) -> dict[str, object]:
        heights = {f"starts under {title}": height for title, height in self._starts_heights.items()}
        return {**self.view.remembered(), **heights, "side tab": self.side.currentIndex()}

    def restore(self, saved: Preferences) -> None:
        self._starts_heights = {
            title: saved.get(f"starts under {title}", each) for title, each in _STARTS_HEIGHTS.items()
        }
        self.view.restore(saved)
        self._follow_layout()
        if self.side.isTabVisible(tab := saved.get("side tab", 0)):
            self.side.setCurrentIndex(tab)

    def show_side(self, title: str) -> None:
        """Either plot's title stands for the one that is beside."""
        self.side.setCurrentIndex(0 if title in (TIME, PLANE) else 1 + _TITLES.index(title))

    def _follow_kept_designs(self) -> None:
        self.side.setTabVisible(1 + _TITLES.index("Designs"), bool(self._kept_designs.designs))

    def _follow_layout(self) -> None:
        self.side.setTabText(0, self.view.second)
        height = self._starts_heights[self.view.first]
        self._middle.setSizes([max(sum(self._middle.sizes()) - height, height), height])
