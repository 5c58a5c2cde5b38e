"""Judging the design on show against the scenario's specs, and tuning, both in the background."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

from PySide6.QtCore import QObject, Signal

from separatrix import engine
from separatrix.app.document.document import problem_of
from separatrix.app.document.tree import Tree, assign
from separatrix.app.exploration.stepping import load_numerics
from separatrix.app.window.session import Session
from separatrix.app.window.timers import Delay
from separatrix.app.window.worker import Ticket, Worker
from separatrix.engine.basics.errors import InputError
from separatrix.engine.basics.progress import Phase, Progress

if TYPE_CHECKING:
    from separatrix.engine.scenario import Scenario
    from separatrix.engine.specs.checking import SpecReport
    from separatrix.engine.specs.tuning import Tuning


class SpecCheck(QObject):
    changed = Signal()

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.report: SpecReport | None = None  # of the design on show, unless that is stale
        self.refusal = ""
        self._session, self._worker = session, Worker(self)
        self._judged: object = None
        self._check_soon = Delay(self, 60, self._check)  # after the runs that are drawn
        for signal in (session.checked, session.design_changed):
            signal.connect(self._follow)

    @property
    def busy(self) -> bool:
        return self._check_soon.isActive() or self._worker.busy

    def _follow(self) -> None:
        design, scenario = self._session.design, self._session.scenario
        is_sound = design and scenario and scenario.specs and not self._session.stale and not self._session.errors
        judged = (design, scenario.specs, dict(scenario.experiments)) if scenario and is_sound else None
        if judged != self._judged:
            self._judged = judged
            self._worker.cancel()
            self._show(None)
            self._check_soon.restart()

    def _check(self) -> None:
        def check(ticket: Ticket) -> None:
            assert design is not None
            ticket.post(self._show, engine.check_specs(design, scenario, cancel=ticket.cancel))

        design, scenario = self._session.design, self._session.scenario
        if self._judged is not None:
            self._worker.submit(check, lambda error: self._show(None, str(error)))

    def _show(self, report: SpecReport | None, refusal: str = "") -> None:
        self.report, self.refusal = report, refusal
        self.changed.emit()


class Tuner(QObject):
    """Values that meet the specs are taken at once, unless the scenario was edited meanwhile. Others are offered."""

    changed = Signal()

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.progress: Progress | None = None
        self.found: Tuning | None = None
        self.message = ""  # why there is no result
        self._session, self._worker = session, Worker(self)
        self._is_waiting = False  # for the text to be checked
        self._worker.busy_changed.connect(self.changed)
        session.opened.connect(partial(self._stop, ""))
        session.checked.connect(self._start_if_waiting)

    @property
    def busy(self) -> bool:
        return self._is_waiting or self._worker.busy

    @property
    def is_taken(self) -> bool:
        """Whether the scenario has the values that were found."""
        return self.found is not None and not self._changes(self.found)

    def start(self) -> None:
        self._stop("")
        self.progress, self._is_waiting = Progress(Phase.TUNE, 0.0), True
        self._start_if_waiting()
        self.changed.emit()

    def cancel(self) -> None:
        if self.busy:
            self._stop("Tuning was cancelled. Nothing was changed.")

    def take(self) -> None:
        def edit(tree: Tree) -> None:
            for name, value in changes.items():
                assign(tree, ("parameters", name), value)

        if self.found is not None:
            changes = self._changes(self.found)
            self._session.take_design(self.found.design, edit)
            self.changed.emit()

    def _changes(self, found: Tuning) -> dict[str, float]:
        typed = self._session.document.get
        return {name: value for name, value in found.parameters.items() if typed(("parameters", name)) != value}

    def _start_if_waiting(self) -> None:
        def tune(ticket: Ticket) -> None:
            assert scenario is not None
            load_numerics()
            found = engine.tune(scenario, progress=partial(ticket.post, self._show_progress), cancel=ticket.cancel)
            ticket.post(self._finish, found, scenario)

        def refused(error: InputError) -> None:
            self._stop(error.reason)

        session, scenario = self._session, self._session.scenario
        if self._is_waiting and not session.checking:
            self._is_waiting = False
            if session.error is not None:
                self._stop("Tune needs a scenario without errors.")
            else:
                session.cancel_design()  # which would take half of the machine, for values that are about to change
                self._worker.submit(tune, refused)

    def _show_progress(self, progress: Progress) -> None:
        self.progress = progress
        self.changed.emit()

    def _finish(self, found: Tuning, began_with: Scenario) -> None:
        self.found, session = found, self._session
        is_unchanged = problem_of(began_with.text) == problem_of(session.text)
        if found.specs.passed and is_unchanged:
            self.take()
        self.changed.emit()

    def _stop(self, message: str) -> None:
        self.found, self.message, self._is_waiting = None, message, False
        self._worker.cancel()
        self.changed.emit()
