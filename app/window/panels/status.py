"""The status bar: the state of the design, its progress, and where the pointer is."""

from PySide6.QtWidgets import QProgressBar, QPushButton, QStatusBar

from separatrix.app.document.error_words import error_in_words
from separatrix.app.exploration.earlier import Start
from separatrix.app.exploration.experiments import is_verified
from separatrix.app.window.explorer import Explorer
from separatrix.app.window.panels.report import verdict_style
from separatrix.app.window.session import Session
from separatrix.app.window.specs import SpecCheck, Tuner
from separatrix.app.window.timers import Delay
from separatrix.app.window.widgets import STRETCH, ShortLabel, holder, restyle, row, tip
from separatrix.engine.basics.progress import Phase, Progress


def describe_progress(progress: Progress | None) -> str:
    if progress is None:
        return ""
    return f"{progress.phase.value}: {progress.detail}…" if progress.detail else f"{progress.phase.value}…"


def describe_designing(session: Session) -> str:
    """The engine has one phase for compiling kernels and for reading them from the cache."""
    loading = session.progress is not None and session.progress.phase is Phase.COMPILE and not session.compiling
    return "Loading…" if loading else describe_progress(session.progress)


class StatusBar(QStatusBar):
    def __init__(self, explorer: Explorer, specs: SpecCheck, tuner: Tuner) -> None:
        super().__init__(sizeGripEnabled=False)
        self._explorer, self._specs, self._tuner = explorer, specs, tuner
        self._session = session = explorer.session
        self.state, self.news, self.pointer = ShortLabel(), ShortLabel(), ShortLabel(role="muted")
        self.progress = QProgressBar(maximum=100, textVisible=False)
        self.progress.setFixedWidth(160)
        self.progress.setAccessibleName("Progress of the design")
        self.cancel = QPushButton("Cancel")
        self.cancel.setProperty("role", "small")
        self.cancel.clicked.connect(tuner.cancel)
        self.cancel.clicked.connect(session.cancel_design)
        self.go_on = QPushButton("Continue")
        self.go_on.setProperty("role", "small")
        self.go_on.setToolTip(tip("Design further for another time budget, from what this design has found (F6)"))
        self.go_on.clicked.connect(lambda: session.start_design(Start.CONTINUING))
        self._forget_news = Delay(self, 8000, lambda: self.news.setText(""))
        parts = (self.cancel, self.go_on, self.progress, self.state, STRETCH, self.news, self.pointer)
        line = holder(row(*parts, margins=(8, 0, 8, 0), spacing=10))
        line.setFixedHeight(self.cancel.sizeHint().height())
        self.addPermanentWidget(line, 1)
        for signal in (session.status_changed, explorer.conditions_changed, specs.changed, tuner.changed):
            signal.connect(self._refresh)
        session.opened.connect(self.news.clear)
        self._refresh()

    def tell(self, news: str) -> None:
        self.news.setText(news)
        self._forget_news.restart()

    def _refresh(self) -> None:
        session = self._session
        text, role = self._state()
        self.state.setText(text)
        restyle(self.state, "role", role)
        if session.design and text.endswith(session.design.report.verdict):
            report, specs = session.design.report, self._specs.report
            self.state.setToolTip("".join(map(tip, (specs.opening_of(report) if specs else report.opening()).lines())))
        for widget in (self.progress, self.cancel):
            widget.setVisible(session.designing or self._tuner.busy)
        self.go_on.setVisible(session.can_continue and not self._tuner.busy)
        progress = session.progress if session.designing else self._tuner.progress if self._tuner.busy else None
        done = round(100 * progress.fraction) if progress else 100
        self.progress.setMaximum(100 if done else 0)  # while kernels compile it can only show that work goes on
        self.progress.setValue(done)

    def _state(self) -> tuple[str, str]:
        session, design = self._session, self._session.design
        if session.error is not None:  # even while the design of an earlier text goes on
            count = f"{len(session.errors)} errors. " * (len(session.errors) > 1)
            return f"✗ {count}{error_in_words(session.error)}", "bad"
        if session.designing:
            # The figures stay in view, unless the phase's own words repeat them.
            phase, figures = describe_designing(session), session.figures
            text = phase if figures.partition(": ")[2] in phase else f"{phase}  ·  {figures}"
            return (f"Provisional  ·  {text}", "caution") if session.provisional else (text, "")
        if self._tuner.busy:
            return describe_progress(self._tuner.progress), ""
        if design is None:
            return "Not designed", "muted"
        if session.stale:
            return "Stale: the problem has changed since this design", "caution"
        specs = self._specs.report
        if design.report.passed and specs and not specs.passed:
            return f"✗ {specs.verdict} {design.report.verdict}", "bad"
        if design.report.passed and not is_verified(self._explorer.experiments.experiment):
            conditions = self._explorer.conditions
            return f"Not verified with {conditions}. The report is for the nominal conditions.", "caution"
        mark, role = verdict_style(design.report)
        return mark + (f"{specs.verdict} " if specs and design.report.passed else "") + design.report.verdict, role
