"""Judging the design on show against the scenario's specs, and tuning, both in the background."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, NamedTuple

from PySide6.QtCore import QObject, Signal

from separatrix import engine
from separatrix.app.document.document import problem_of
from separatrix.app.document.specs import subject_of_tuning
from separatrix.app.document.tree import Tree, assign
from separatrix.app.exploration.stepping import load_numerics
from separatrix.app.window.session import Session
from separatrix.app.window.timers import Delay
from separatrix.app.window.worker import Ticket, Worker
from separatrix.engine.basics.progress import Phase, Progress

if TYPE_CHECKING:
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
            self._check_soon.stop()
            if judged is not None:
                self._check_soon.restart()
            self._show(None)

    def _check(self) -> None:
        def check(ticket: Ticket) -> None:
            assert design is not None
            ticket.post(self._show, engine.check_specs(design, scenario, cancel=ticket.cancel))

        design, scenario = self._session.design, self._session.scenario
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
        self.message = ""  # why there is no result
        self._session, self._worker = session, Worker(self)
        self._result: _Result | None = None
        self._is_waiting = False  # for the text to be checked
        self._has_interrupted = False  # a design, which goes on if Tune brings none
        self._start_soon = Delay(self, 0, self._start_if_waiting)  # once the session has decided on a design
        self._worker.busy_changed.connect(self.changed)
        session.opened.connect(self._forget)
        session.checked.connect(self._follow_scenario)

    @property
    def busy(self) -> bool:
        return self._is_waiting or self._worker.busy

    @property
    def found(self) -> Tuning | None:
        """None once the problem or its specs have been edited, until that is undone."""
        result = self._result
        return result.tuning if result and self._subject(result.tuning) in (result.began, result.ended) else None

    @property
    def is_outdated(self) -> bool:
        """Whether the result is for a scenario that was edited while Tune ran."""
        return self._result is not None and self._subject(self._result.tuning) != self._result.began

    @property
    def can_take(self) -> bool:
        return (found := self.found) is not None and bool(self._changes(found))

    def start(self) -> None:
        self._worker.cancel()
        self._result, self.message = None, ""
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

        if (found := self.found) is not None:
            changes = self._changes(found)
            self._session.take_design(found.design, edit)
            self.changed.emit()

    def _subject(self, found: Tuning) -> str:
        return subject_of_tuning(self._session.text, found.parameters)

    def _changes(self, found: Tuning) -> dict[str, float]:
        """Of the parameters that the scenario still has."""
        typed = self._session.document.get
        return {name: new for name, new in found.parameters.items() if typed(("parameters", name)) not in (new, None)}

    def _follow_scenario(self) -> None:
        self.message = ""
        if self._is_waiting:
            self._start_soon.ensure()
        self.changed.emit()

    def _start_if_waiting(self) -> None:
        def tune(ticket: Ticket) -> None:
            assert scenario is not None
            load_numerics()
            found = engine.tune(scenario, progress=partial(ticket.post, self._show_progress), cancel=ticket.cancel)
            ticket.post(self._finish, found, text)

        session, scenario, text = self._session, self._session.scenario, self._session.text
        if not self._is_waiting or session.checking:  # `checked` is still to come
            return
        self._is_waiting = False
        if session.error is not None or scenario is None:
            self._stop("Tune needs a scenario without errors.")
        elif not (scenario.specs and scenario.tunable):
            self._stop("Tick a parameter first." if scenario.specs else "Add a spec first, for Tune to meet.")
        else:
            self._has_interrupted = session.has_design_to_come
            session.cancel_design()  # which would take half of the machine, for values that are about to change
            self._worker.submit(tune, lambda error: self._stop(error.reason))

    def _show_progress(self, progress: Progress) -> None:
        self.progress = progress
        self.changed.emit()

    def _finish(self, found: Tuning, text: str) -> None:
        self._result = _Result(found, subject_of_tuning(text, found.parameters), self._subject(found))
        if found.specs.passed and not self.is_outdated and problem_of(text) == problem_of(self._session.text):
            self._has_interrupted = False
            self.take()
        self._let_the_design_go_on()
        self.changed.emit()

    def _stop(self, message: str) -> None:
        self._result, self.message, self._is_waiting = None, message, False
        self._worker.cancel()
        self._let_the_design_go_on()
        self.changed.emit()

    def _forget(self) -> None:
        self._has_interrupted = False
        self._stop("")

    def _let_the_design_go_on(self) -> None:
        if self._has_interrupted and not self._session.has_design_to_come:
            self._session.start_design(anew=False)
        self._has_interrupted = False


class _Result(NamedTuple):
    tuning: Tuning
    began: str  # `subject_of_tuning`, as Tune began and as it ended
    ended: str
