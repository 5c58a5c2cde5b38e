"""Comparing the extension methods for the design's problem, on request."""

from __future__ import annotations

from typing import TYPE_CHECKING

from PySide6.QtWidgets import QProgressBar, QPushButton, QWidget

from separatrix import engine
from separatrix.app.exploration.diagnosis import methods
from separatrix.app.window.comparison_figure import ComparisonFigure
from separatrix.app.window.diagnostics.topics import page
from separatrix.app.window.session import Session
from separatrix.app.window.tables import MatrixTable
from separatrix.app.window.widgets import STRETCH, ShortLabel, column, holder, label, replace_content, row
from separatrix.app.window.worker import Ticket, Worker
from separatrix.engine.basics.progress import Progress

if TYPE_CHECKING:
    from separatrix.engine.comparison import Comparison
    from separatrix.engine.scenario import Scenario

_INTRODUCTION = (
    "The same local manifold, extended by symplectic schemes, by SciPy's RK45 and by iterating in negative time. "
    "A curve reaches as far as its |H| stays under the tolerance."
)


class ComparisonPage(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session, self._worker = session, Worker(self)
        self.button, self._detail = QPushButton(), ShortLabel()
        self._progress = QProgressBar(maximum=100, textVisible=False)
        self._progress.setFixedWidth(160)
        self._result = column()
        controls = row(self.button, self._progress, self._detail, STRETCH, spacing=10)
        self.setLayout(column(page(_INTRODUCTION, controls, self._result)))
        self.button.clicked.connect(self._toggle)
        self._worker.busy_changed.connect(self._refresh)
        session.design_changed.connect(self._forget)
        self._forget()

    @property
    def busy(self) -> bool:
        return self._worker.busy

    def _toggle(self) -> None:
        def compare(ticket: Ticket) -> None:
            def report(progress: Progress) -> None:
                ticket.post(self._show_progress, progress)

            ticket.post(self._show, engine.compare(scenario, progress=report, cancel=ticket.cancel), scenario)

        if self.busy:
            self._worker.cancel()
        elif self._session.design is not None:
            scenario = self._session.design.scenario
            self._worker.submit(compare, lambda error: self._show_only(label(str(error), "error", wrap=True)))

    def _refresh(self) -> None:
        self.button.setText("Cancel" if self.busy else "Compare the Methods")
        self._progress.setValue(0)
        self._progress.setVisible(self.busy)
        self._detail.setText("")

    def _forget(self) -> None:
        self._worker.cancel()
        self._show_only(QWidget())
        self._refresh()

    def _show_only(self, widget: QWidget) -> None:
        replace_content(self._result, holder(column(widget, STRETCH)))

    def _show_progress(self, progress: Progress) -> None:
        self._progress.setValue(round(100 * progress.fraction))
        self._detail.setText(progress.detail or progress.stage.value)

    def _show(self, comparison: Comparison, scenario: Scenario) -> None:
        notes = label(" ".join(comparison.notes()), "muted", wrap=True)
        parts = MatrixTable(methods(comparison)), notes, ComparisonFigure(comparison, scenario)
        replace_content(self._result, holder(column(*parts, spacing=10)))
