"""The paper's three figures for the design on show, and the table of the extension methods, on request."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFileDialog, QMenu, QProgressBar, QPushButton, QStackedWidget, QTabBar, QWidget

from separatrix import engine
from separatrix.app.exploration.diagnosis import methods
from separatrix.app.figures.folder import FORMATS, figure_files
from separatrix.app.window import dialogs
from separatrix.app.window.comparison_figure import SHEETS, save_figures
from separatrix.app.window.diagnostics.figure_choices import FigureChoices
from separatrix.app.window.dialogs import Button
from separatrix.app.window.session import Session
from separatrix.app.window.tables import MatrixTable
from separatrix.app.window.widgets import STRETCH, column, holder, label, replace_content, row, scrolling
from separatrix.app.window.worker import Ticket, Worker
from separatrix.engine.basics.errors import InputError
from separatrix.engine.basics.progress import Progress

if TYPE_CHECKING:
    from separatrix.engine.comparison import Comparison, Figures

_TABLE = "table"
# Each view's tab, and what it says until it is drawn.
_VIEWS = {
    "hamiltonian": (
        "Fig. 1: Hamiltonian",
        "H along one curve, extended by each method. On the stable manifold, H is 0.",
    ),
    "domains": ("Fig. 2: Domains", "The states that each method's curves reach while |H| stays within its tolerance."),
    "trajectories": ("Fig. 3: Trajectories", "The closed loop under the design's law, from each initial condition."),
    _TABLE: (
        "Table of Methods",
        "The drift in H, the work and the reach of seven methods, at the scenario's settings.",
    ),
}
_CHOICES_WIDTH = 250
_NOTES_LINES = 8  # more of them scroll, so that the figure keeps its room


def _note(sentence: str) -> QWidget:
    text = label(sentence, wrap=True)
    text.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
    return text


class ComparisonPage(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session, self._worker = session, Worker(self)
        self._figures: Figures | None = None
        self._asked: dict[str, Any] | None = None  # the choices last drawn, or under way
        self.button, self._save = QPushButton(), QPushButton("Save")
        self._save.setAccessibleName("Save the figures")
        self._save.setMenu(menu := QMenu(self))
        for suffix in FORMATS:
            menu.addAction(f"As {suffix.upper()}, with their data…", partial(self._save_as, suffix))
        self._error = label("", "error", wrap=True)
        self._progress = QProgressBar(maximum=100, textVisible=False)
        self._choices, self.views = FigureChoices(), QTabBar(drawBase=False, expanding=False)
        self._contents = {name: column() for name in _VIEWS}
        self._side, pages = scrolling(self._choices), QStackedWidget()
        for name, content in self._contents.items():
            self.views.addTab(_VIEWS[name][0])
            pages.addWidget(holder(content))
        self._side.setFixedWidth(_CHOICES_WIDTH)
        self._progress.setMaximumWidth(90)
        for button in (self.button, self._save):  # leaving a field starts the work, which the click would then cancel
            button.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        top = row(self.views, STRETCH, self._progress, self.button, self._save)
        below = row(self._side, column(self._error, pages), spacing=8)
        self.setLayout(column(top, below, margins=(12, 4, 8, 6)))
        self.views.currentChanged.connect(pages.setCurrentIndex)
        self.button.clicked.connect(self._toggle)
        self._choices.changed.connect(self._follow_choices)
        self._worker.busy_changed.connect(self._refresh)
        self.views.currentChanged.connect(self._refresh)
        session.design_changed.connect(self._forget)
        session.opened.connect(self._choices.reset)
        self._forget()

    @property
    def busy(self) -> bool:
        return self._worker.busy

    @property
    def _at_table(self) -> bool:
        return list(_VIEWS)[self.views.currentIndex()] == _TABLE

    def _toggle(self) -> None:
        if self.busy:
            self._worker.cancel()
        else:
            self._start(None if self._at_table else self._choices.read())

    def _follow_choices(self) -> None:
        if self._asked != self._choices.read():
            self._start(self._choices.read())

    def _start(self, choices: dict[str, Any] | None) -> None:
        """Without choices, for the table."""

        def job(ticket: Ticket) -> None:
            def report(progress: Progress) -> None:
                ticket.post(self._show_progress, progress)

            assert design is not None
            if choices is None:
                ticket.post(self._show_table, engine.compare(design, progress=report, cancel=ticket.cancel))
            else:
                figures = engine.paper_figures(design, **choices, progress=report, cancel=ticket.cancel)
                ticket.post(self._show_figures, figures)

        if (design := self._session.design) is not None:
            if choices is not None:
                self._asked = choices
                self._clear(list(SHEETS))
            self._show_error(None)
            self._worker.submit(job, self._show_error)

    def _refresh(self) -> None:
        self.button.setText("Cancel" if self.busy else "Compare the Methods" if self._at_table else "Draw the Figures")
        self.button.setEnabled(self._session.design is not None)
        self._side.setVisible(not self._at_table)
        self._save.setEnabled(self._figures is not None)
        self._progress.setVisible(self.busy)

    def _forget(self) -> None:
        self._worker.cancel()
        self._asked = None
        self._clear(list(_VIEWS))
        self._choices.show_taken(None)
        self._show_error(None)
        self._refresh()

    def _clear(self, views: Sequence[str]) -> None:
        """Figures never stand beside choices that they were not drawn with."""
        self._figures = None
        for name in views:
            text = label(_VIEWS[name][1] + "\nThere is no design yet." * (not self._session.design), "muted", wrap=True)
            text.setAlignment(Qt.AlignmentFlag.AlignCenter)
            replace_content(self._contents[name], text)

    def _show_error(self, error: InputError | None) -> None:
        self._error.setText(self._choices.mark(error))
        self._error.setVisible(error is not None)

    def _show_progress(self, progress: Progress) -> None:
        self._progress.setValue(round(100 * progress.fraction))

    def _show_figures(self, figures: Figures) -> None:
        self._figures = figures
        self._choices.show_taken(figures.choices)
        for name, sheet in SHEETS.items():
            notes = scrolling(holder(column(*map(_note, figures.notes[name]), STRETCH, spacing=3)))
            notes.setFixedHeight(min(2 * len(figures.notes[name]), _NOTES_LINES) * self.fontMetrics().lineSpacing())
            replace_content(self._contents[name], holder(column(sheet(figures), notes)))

    def _show_table(self, comparison: Comparison) -> None:
        parts = MatrixTable(methods(comparison)), label(" ".join(comparison.notes()), "muted", wrap=True)
        replace_content(self._contents[_TABLE], scrolling(holder(column(*parts, STRETCH, margins=(0, 8, 0, 0)))))

    def _save_as(self, suffix: str) -> None:
        figures, window = self._figures, self.window()
        if figures is None or not (folder := QFileDialog.getExistingDirectory(window, "A Folder for the Figures")):
            return
        try:
            there = ", ".join(path.name for path in figure_files(folder, suffix) if path.exists())
            if not there or dialogs.ask(window, f"Replace {there}?", Button.Yes | Button.No, Button.No) == Button.Yes:
                names = ", ".join(path.name for path in save_figures(figures, folder, suffix))
                dialogs.tell(window, f"Wrote {names} in {folder}.", dialogs.Icon.Information)
        except (OSError, InputError) as error:
            dialogs.tell(window, f"Nothing was saved.\n\n{dialogs.explain(error)}")
