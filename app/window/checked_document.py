"""The document and what it parses to, checked in the background once the typing pauses."""

from __future__ import annotations

from contextlib import suppress
from typing import TYPE_CHECKING

from PySide6.QtCore import QObject, Signal

from separatrix.app.document.document import Document, problem_of
from separatrix.app.document.tables import has_files
from separatrix.app.window.timers import Delay
from separatrix.app.window.worker import Ticket, Worker
from separatrix.engine.basics.errors import InputError

if TYPE_CHECKING:
    from separatrix.engine.scenario import Scenario

_PAUSE_BEFORE_CHECK = 150  # milliseconds without a keystroke
_PAUSES_FOR_THE_REST = 20  # before a check, while the other end of a range is still to be typed


class CheckedDocument(QObject):
    """The session extends `_accept` and `_refuse`, and announces their results once its design agrees with them."""

    edited = Signal()
    text_changed = Signal()  # by more than a clicked start
    status_changed = Signal()

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.document = Document()
        self.scenario: Scenario | None = None  # from the last text that had no error
        self.plant: Scenario | None = None  # from the last text whose equations could be read, whatever its problem
        self.plant_is_current = False
        self.errors: list[InputError] = []
        self.text = ""  # the document's, without clicked starts and with the numbers of its tables' files
        self._base = self._problem = self._sound_problem = ""
        self._checker = Worker(self)
        self._check_soon = Delay(self, _PAUSE_BEFORE_CHECK, self._after_a_pause)
        self._pauses_left = 0
        self.document.listeners.append(self._on_edit)

    @property
    def current_scenario(self) -> Scenario | None:
        """`scenario`, if it is the problem as it stands. A design may still refuse it."""
        return self.scenario if self._sound_problem == self._problem else None

    @property
    def error(self) -> InputError | None:
        return self.errors[0] if self.errors else None

    @property
    def checking(self) -> bool:
        return self._check_soon.isActive() or self._checker.busy

    def read_files_again(self) -> None:
        """A table's file may have been changed by another program, which is then as an edit."""
        # The text is as typed if a file could not be read, and the fault may now be another.
        if has_files(self.document.data) and (
            self.text == self._base or self.text != self.document.self_contained(self._base)
        ):
            self._base = ""
            self._on_edit()

    def _on_edit(self) -> None:
        if self.document.revision.base != self._base:
            self._base = self.document.revision.base
            self.text = self.document.self_contained(self._base)
            self._problem = problem_of(self.text)
            self.text_changed.emit()
            self._checker.cancel()
            self._pauses_left = _PAUSES_FOR_THE_REST * self.document.is_half_typed
            self._check_soon.restart()
        self.edited.emit()
        self.status_changed.emit()

    def _after_a_pause(self) -> None:
        self._pauses_left -= 1
        if self._pauses_left > 0:
            self._check_soon.restart()
        else:
            self._check()

    def _check(self) -> None:
        def parse(ticket: Ticket) -> None:
            from separatrix.engine.scenario import parse_scenario, read_plant, scenario_errors

            try:
                ticket.post(self._parsed, parse_scenario(text, source))
            except InputError as error:
                errors, plant = scenario_errors(text, source) or [error], None
                with suppress(InputError):
                    plant = read_plant(text, source)
                ticket.post(self._refuse, errors, plant)

        text, source = self.text, str(self.document.path or "")
        self._check_soon.stop()
        self._checker.submit(parse)

    def _parsed(self, scenario: Scenario) -> None:
        from separatrix.engine.scenario.text.tidying import tidy

        self._checker.cancel()
        if self.document.data is None and tidy(self._base) != self._base:
            self.document.set_text(tidy(self._base))  # the engine straightened pasted quotes, which the forms need too
        else:
            self._accept(scenario)

    def _accept(self, scenario: Scenario) -> None:
        self.scenario = self.plant = scenario
        self.errors, self._sound_problem, self.plant_is_current = [], self._problem, True

    def _refuse(self, errors: list[InputError], plant: Scenario | None = None) -> None:
        """A fault outside the problem, as in an experiment, leaves what is on show alone."""
        for each in errors:
            each.source = ""  # the title bar names the file
        self.errors = errors
        plant = self.current_scenario or plant
        self.plant, self.plant_is_current = plant or self.plant, plant is not None
