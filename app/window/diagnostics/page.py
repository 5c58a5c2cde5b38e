"""The diagnostics page. A topic is built when it is first looked at."""

from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QTabWidget, QWidget

from separatrix.app.window.diagnostics.comparison import ComparisonPage
from separatrix.app.window.diagnostics.topics import TOPICS, page, plant_page
from separatrix.app.window.plots.chart import Canvas
from separatrix.app.window.session import Session
from separatrix.app.window.widgets import STRETCH, column, holder, label, replace_content, scrolling

_PLANT = "Plant"


class DiagnosticsPage(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session, self._built = session, set[str]()
        self._contents = {title: column() for title in (_PLANT, *TOPICS)}
        self.comparison, self.tabs = ComparisonPage(session), QTabWidget()
        for title, content in self._contents.items():
            self.tabs.addTab(scrolling(holder(content)), title)
        self.tabs.addTab(scrolling(self.comparison), "Extension Methods")
        self._stale = label("Stale: these figures are of the problem as it was before your changes.", "warning")
        self._provisional = label("Provisional: these figures are of the best law so far.", "warning")
        self.setLayout(column(self.tabs, self._stale, self._provisional, spacing=0))
        self.tabs.currentChanged.connect(self._build)
        self.tabs.currentChanged.connect(self._show_warnings)
        session.design_changed.connect(self._forget)
        session.checked.connect(self._forget_plant)
        session.status_changed.connect(self._show_warnings)
        self._show_warnings()

    @property
    def canvas(self) -> Canvas | None:
        """The plot on show."""
        return next((canvas for canvas in self.findChildren(Canvas) if canvas.isVisible()), None)

    def showEvent(self, event: QShowEvent) -> None:
        self._build()

    def _show_warnings(self) -> None:
        of_design = self._session.design is not None and self.tabs.tabText(self.tabs.currentIndex()) != _PLANT
        is_old = self._session.plant is not None and not self._session.plant_is_current
        self._stale.setVisible(self._session.stale if of_design else is_old)
        self._provisional.setVisible(self._session.provisional and of_design)

    def _forget_plant(self) -> None:
        self._built.discard(_PLANT)
        self._build()

    def _forget(self) -> None:
        self._built.clear()
        self._build()

    def _build(self) -> None:
        design, title = self._session.design, self.tabs.tabText(self.tabs.currentIndex())
        self.comparison.button.setEnabled(design is not None)
        if self.isVisible() and title in self._contents and title not in self._built:
            self._built.add(title)
            if title == _PLANT:
                plant = self._session.plant
                content = plant_page(plant) if plant else page("The equations cannot be read yet.", STRETCH)
            else:
                content = TOPICS[title](design) if design else page("There is no design yet.", STRETCH)
            replace_content(self._contents[title], content)
