"""What the pages share that work out a picture of the design in the background."""

from PySide6.QtWidgets import QMenu, QWidget

from separatrix.app.window.explorer import Explorer
from separatrix.app.window.panels.status import describe_designing
from separatrix.app.window.worker import Worker


class DesignPage(QWidget):
    def __init__(self, explorer: Explorer) -> None:
        super().__init__()
        self._explorer, self._session, self._worker = explorer, explorer.session, Worker(self)
        self.save_menu = QMenu(self)

    @property
    def busy(self) -> bool:
        return self._worker.busy

    def _why_no_design(self) -> str:
        session = self._session
        remedy = "The problem has an error." if session.error else "" if session.busy else "Press Design."
        return f"There is no design yet. {describe_designing(session) if session.designing else remedy}"
