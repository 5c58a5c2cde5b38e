"""The window: its parts put together, and the layout that it remembers."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from PySide6.QtCore import QByteArray, QEvent, QMimeData, Qt, QTimer
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent, QResizeEvent
from PySide6.QtWidgets import QApplication, QMainWindow, QSplitter, QStackedWidget, QWidget

from separatrix.app.window.commands import Commands
from separatrix.app.window.diagnostics.page import DiagnosticsPage
from separatrix.app.window.explorer import Explorer
from separatrix.app.window.exports import MANIFOLD, ExportMenu
from separatrix.app.window.files import FIRST_SCENARIO, Files, is_table
from separatrix.app.window.forms.problem_panel import ProblemPanel
from separatrix.app.window.frequency.page import FrequencyPage
from separatrix.app.window.icons import icon
from separatrix.app.window.kept_files import KeptFiles
from separatrix.app.window.manifold.page import ManifoldPage
from separatrix.app.window.panels.explore_page import ExplorePage
from separatrix.app.window.panels.status import StatusBar
from separatrix.app.window.plots.chart import Canvas
from separatrix.app.window.preferences import Preferences
from separatrix.app.window.projects import Projects, View
from separatrix.app.window.recovery import Recovery
from separatrix.app.window.session import Session
from separatrix.app.window.specs import SpecCheck, Tuner
from separatrix.app.window.theme import CHOICES, THEME
from separatrix.app.window.widgets import splitter
from separatrix.app.window.worker import Worker
from separatrix.engine.basics.errors import InputError

_REMEMBERED_TOGGLES = ("automatic", "Problem panel", "Side panel")
_RECALLED = "Restored the earlier design"


class MainWindow(QMainWindow):
    def __init__(self) -> None:
        super().__init__()
        self.preferences = Preferences()
        choice = self.preferences.get("theme", CHOICES[0])
        THEME.choose(choice if choice in CHOICES else CHOICES[0])
        self.session = Session(self)
        self.explorer = Explorer(self.session)
        self.specs, self.tuner = SpecCheck(self.session), Tuner(self.session)
        self.problem = ProblemPanel(self.explorer, self.specs, self.tuner)
        self.diagnostics, self.status = DiagnosticsPage(self.session), StatusBar(self.explorer, self.specs, self.tuner)
        projects = Projects(self, self.session, self._view, self._show_view)
        self.files = Files(self, self.session, projects, self.preferences, self.problem.commit)
        self.recovery = Recovery(self, self.session, self.files)
        self.kept_files = KeptFiles(self, self.session, self.files)
        self.explore = ExplorePage(self.explorer, self.kept_files)
        self.manifold, self.frequency = ManifoldPage(self.explorer), FrequencyPage(self.explorer)
        plots: dict[str, Callable[[], Canvas | None]] = {
            "Phase plane": lambda: self.explore.view.plane,
            "Time plots": lambda: self.explore.time_plots if self.explorer.current else None,
            "Frequency response": lambda: self.frequency.canvas,
            "Diagnostic plot": lambda: self.diagnostics.canvas,
            MANIFOLD: lambda: self.manifold.canvas,
        }
        self.exports = ExportMenu(self, self.explorer, self.files, plots)
        self.manifold.save_menu.aboutToShow.connect(lambda: self.exports.fill_for_manifold(self.manifold.save_menu))
        self._assemble()
        self.commands = Commands(
            self,
            self.session,
            self.tuner,
            self.files,
            self.kept_files,
            self.recovery,
            self.exports,
            self.problem,
            self.explore,
            self.pages,
        )
        self.specs.changed.connect(lambda: self.explore.report.show_specs(self.specs.report))
        self.files.reported.connect(self.status.tell)
        self.session.recalled.connect(lambda: self.status.tell(_RECALLED))
        self.explore.view.plane.pointed.connect(self.status.pointer.setText)
        self.files.table_added.connect(lambda name: self.problem.reveal(InputError("", key=f"tables.{name}.file")))
        self.explorer.experiments.chosen.connect(self.recovery.note_change)
        self.session.status_changed.connect(self._show_title)
        self._restore_layout()
        self._show_title()

    @property
    def busy(self) -> bool:
        """Whether anything on show is still being worked out."""
        pages = self.explore, self.diagnostics, self.manifold, self.frequency
        parts: tuple[Any, ...] = (self.session, self.explorer, self.exports, self.specs, self.tuner, *pages)
        return any(part.busy for part in parts)

    def start(self, name: str | None) -> None:
        if self.recovery.offer(name):
            return
        if name is None or not self.files.open(name):
            self.files.open_shipped(FIRST_SCENARIO)

    def wait_for_workers(self, seconds: float) -> bool:
        """After closing: whether each background thread ended within that time."""
        return all(worker.wait(seconds) for worker in self.findChildren(Worker))

    def closeEvent(self, event: QCloseEvent) -> None:
        if not self.files.may_discard():
            event.ignore()
            return
        self._remember_layout()
        self.recovery.close()
        for worker in self.findChildren(Worker):
            worker.close()
        for timer in self.findChildren(QTimer):
            timer.stop()

    def changeEvent(self, event: QEvent) -> None:
        if event.type() == QEvent.Type.ActivationChange and self.isActiveWindow():
            self.session.read_files_again()
        super().changeEvent(event)

    def resizeEvent(self, event: QResizeEvent) -> None:
        self.commands.fit_to(self.width())

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if _dropped_files(event.mimeData()):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent) -> None:
        if names := _dropped_files(event.mimeData()):
            event.acceptProposedAction()
            # Opening may ask a question, and the program that the file came from must not wait for the answer.
            QTimer.singleShot(0, self, lambda: all(map(self.files.open, names)))

    def _assemble(self) -> None:
        self.pages = QStackedWidget()
        self.pages.addWidget(self.explore)
        self.pages.addWidget(self.diagnostics)
        self.pages.addWidget(self.manifold)
        self.pages.addWidget(self.frequency)
        sizes: dict[QWidget, int] = {self.problem: 340, self.pages: 1025}
        self.setCentralWidget(splitter("main", Qt.Orientation.Horizontal, sizes, self.pages))
        self.setStatusBar(self.status)
        self.setWindowIcon(icon("design", "blue"))
        self.setAcceptDrops(True)
        self.explore.view.plane.setFocus()
        QApplication.instance().focusChanged.connect(self._end_gesture)  # type: ignore[union-attr]

    def _end_gesture(self) -> None:
        self.session.document.end_gesture()

    def _show_title(self) -> None:
        document = self.session.document
        name = self.files.name[:80] + (f" ({document.path.name})" if document.path else "")
        self.setWindowTitle(f"{name.replace('[*]', '[*][*]')}[*] — Separatrix")
        self.setWindowModified(self.files.unsaved)

    def _view(self) -> View:
        return {"experiment": self.explorer.experiments.name, **self.explore.remembered()}

    def _show_view(self, view: View) -> None:
        self.explore.restore(self.preferences.overlaid_with(self.explore.remembered() | view))
        if view.get("experiment") in self.explorer.experiments.names:
            self.explorer.experiments.choose(view["experiment"])

    def _restore_layout(self) -> None:
        saved = self.preferences
        if not self.restoreGeometry(_from_text(saved.get("geometry", ""))):
            room = self.screen().availableGeometry()
            self.resize(min(room.width(), 1480), min(room.height() - 40, 900))
        for part in self.findChildren(QSplitter):
            part.restoreState(_from_text(saved.get(_splitter_key(part), "")))
        for name in _REMEMBERED_TOGGLES:
            self.commands.named[name].setChecked(saved.get(name, True))
        self.session.automatic = self.commands.named["automatic"].isChecked()
        self.explore.restore(saved)

    def _remember_layout(self) -> None:
        self.preferences.update(
            {
                "geometry": _as_text(self.saveGeometry()),
                "theme": THEME.choice,
                **self.explore.remembered(),
                **{_splitter_key(part): _as_text(part.saveState()) for part in self.findChildren(QSplitter)},
                **{name: self.commands.named[name].isChecked() for name in _REMEMBERED_TOGGLES},
            }
        )


def _splitter_key(part: QSplitter) -> str:
    return f"splitter {part.objectName()}"


def _dropped_files(data: QMimeData) -> list[str]:
    """One to open, and then the tables to add to it."""
    names = [url.toLocalFile() for url in data.urls() if url.isLocalFile()]
    tables = [name for name in names if is_table(Path(name))]
    return [name for name in names if name not in tables][:1] + tables


def _as_text(state: QByteArray) -> str:
    return bytes(state.toBase64().data()).decode()


def _from_text(text: str) -> QByteArray:
    return QByteArray.fromBase64(text.encode())
