"""What the four steps share: a picture that follows the document, with its settings and its figures beside it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Generic, TypeVar

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QWidget

from separatrix.app.exploration.plane import Plane
from separatrix.app.exploration.stepping import load_numerics
from separatrix.app.window.forms.cost_form import CostForm
from separatrix.app.window.forms.settings_form import SettingsForm
from separatrix.app.window.session import Session
from separatrix.app.window.widgets import STRETCH, Choice, Part, column, holder, label, replace_content, row, scrolling
from separatrix.app.window.worker import Ticket, Worker
from separatrix.engine.basics.errors import InputError
from separatrix.engine.basics.progress import Monitor

if TYPE_CHECKING:
    from separatrix.engine.delivery.result import Design

Source = TypeVar("Source")
Result = TypeVar("Result")

_SIDE_WIDTH = 300  # pixels


class Step(QWidget, Generic[Source, Result]):
    """Nothing is computed while it is hidden."""

    def __init__(
        self, session: Session, introduction: str, form: CostForm | SettingsForm, picture: QWidget, *controls: Part
    ) -> None:
        """The introduction is markup. The `controls` stand under the settings, and stay when there is no picture."""
        super().__init__()
        self.session, self.picture, self._form, self._worker = session, picture, form, Worker(self)
        self._asked: Source | None = None
        self._drawn: Source | None = None
        self._refusal: InputError | None = None
        self._notice, self._message = label(role="warning", wrap=True), label(role="error", wrap=True)
        self._blank, self._facts = label(role="muted"), holder(column())
        beside = column(form, *controls, self._message, self._notice, self._facts, STRETCH, margins=(0, 0, 4, 0))
        side = scrolling(holder(beside))
        side.setFixedWidth(_SIDE_WIDTH)
        self._instead = holder(column(STRETCH, row(STRETCH, self._blank, STRETCH), STRETCH))
        above = label(introduction, "muted", wrap=True)
        above.setTextFormat(Qt.TextFormat.RichText)
        self.setLayout(column(above, row(picture, self._instead, side, spacing=14), margins=(14, 12, 10, 12)))
        picture.hide()
        session.opened.connect(self.forget)
        session.edited.connect(self._show_document)
        session.status_changed.connect(self._follow)
        self._worker.busy_changed.connect(self._show_state)

    def source(self) -> Source | None:
        """What the picture should now be of."""
        raise NotImplementedError

    def work(self, source: Source) -> Callable[[Monitor], Result]:
        """The job for the worker, with what it needs of the controls already read."""
        raise NotImplementedError

    def draw(self, source: Source, result: Result) -> Sequence[Part]:
        """Gives what goes under the settings."""
        raise NotImplementedError

    def is_stale(self) -> bool:
        """Whether the source is behind the document, or missing."""
        return self.source() is None

    def waiting_for(self) -> str:
        return "Working it out…"

    def forget(self) -> None:
        self._worker.cancel()
        self._asked = self._drawn = self._refusal = None

    def ask_again(self) -> None:
        self._asked = None
        self._follow()

    def showEvent(self, event: QShowEvent) -> None:
        self._show_document()
        self._follow()

    def _show_document(self) -> None:
        is_readable = self.session.document.data is not None
        self._form.setEnabled(is_readable)
        if is_readable and self.isVisible():
            self._form.refresh()

    def _follow(self) -> None:
        def compute(ticket: Ticket) -> None:
            load_numerics()
            ticket.post(self._show, source, job(ticket.monitor))

        if self.isVisible() and (source := self.source()) is not self._asked:
            self._asked, self._refusal = source, None
            if source is None:
                self._worker.cancel()
            else:
                job = self.work(source)
                self._worker.submit(compute, self._refuse)
        self._show_state()

    def _show(self, source: Source, result: Result) -> None:
        self._drawn, layout = source, self._facts.layout()
        assert layout is not None
        replace_content(layout, holder(column(*self.draw(source, result), margins=(0, 6, 0, 0), spacing=8)))

    def _refuse(self, error: InputError) -> None:
        self._refusal = error
        self._show_state()

    def _explained(self, error: InputError) -> str:
        """With its key, unless its field is in sight."""
        return f"{error.key}: {error.reason}" if error.key and not self._form.binder.fields_of(error) else error.reason

    def _show_state(self) -> None:
        if not self.isVisible():
            return
        is_stale = self.is_stale()
        is_refused = is_stale and not (self.session.checking and self._drawn)  # the errors may be of an earlier text
        errors = [self._refusal] if self._refusal else self.session.errors if is_refused else []
        if errors:
            self._drawn = None
        is_drawn, notice = self._drawn is not None, ""
        if is_drawn and (is_stale or self._drawn is not self._asked):
            notice = f"Stale: this picture is from before your changes. {self.waiting_for()}"
        self._form.binder.show_errors(errors)
        self._message.setText("\n\n".join(map(self._explained, errors)))
        self._notice.setText(notice)
        self._blank.setText("There is nothing to draw until the error is mended." if errors else self.waiting_for())
        self._message.setVisible(bool(errors))
        self._notice.setVisible(bool(notice))
        self._instead.setVisible(not is_drawn)
        for part in (self.picture, self._facts):
            part.setVisible(is_drawn)


class DesignStep(Step["Design", Result]):
    """Its picture is of the design, in a plane of the user's choice."""

    def __init__(self, session: Session, introduction: str, keys: Sequence[str], picture: QWidget, axes: Axes) -> None:
        self._keys, self._axes = keys, axes
        self._settings = SettingsForm(session.document, keys)
        super().__init__(session, introduction, self._settings, picture)
        self._values = self._given_values()
        self._settings.show_chosen(session.design)
        axes.chosen.connect(self.ask_again)
        session.edited.connect(self._design_if_changed)
        session.design_changed.connect(lambda: self._settings.show_chosen(session.design))

    def source(self) -> Design | None:
        return None if self.session.stale and self.session.errors else self.session.design

    def is_stale(self) -> bool:
        return self.session.design is None or self.session.stale

    def waiting_for(self) -> str:
        if not self.is_stale():
            return super().waiting_for()
        return "Designing…" if self.session.busy else "Press Design."

    def plane(self, design: Design) -> Plane:
        plane = Plane.of(states := design.scenario.states)
        self._axes.offer([state.name for state in states], 0, plane.up)
        return plane if plane.across is None else Plane(states, *self._axes.indices, plane.fixed)

    def _design_if_changed(self) -> None:
        """By the values and not by the fields, so that undoing a change redraws too."""
        before, self._values = self._values, self._given_values()
        if self.isVisible() and self._values != before:
            self.session.design_this_edit()

    def _given_values(self) -> str:
        return repr([self.session.document.get(("design", key)) for key in self._keys])


class Axes(QWidget):
    chosen = Signal()

    def __init__(self, subject: str) -> None:
        super().__init__()
        self._names: Sequence[str] = ()
        self.indices = (0, 0)  # across, up
        self._choices = [Choice(f"{name} axis of {subject}") for name in ("Horizontal", "Vertical")]
        self.setLayout(row(self._choices[1], label("against", "muted"), self._choices[0]))
        for choice in self._choices:
            choice.setMinimumWidth(50)
            choice.setMaximumWidth(140)
            choice.setSizeAdjustPolicy(Choice.SizeAdjustPolicy.AdjustToContents)
            choice.activated.connect(self._choose)

    def offer(self, names: Sequence[str], across: int, up: int) -> None:
        """The user's choice stays while the names do."""
        if names != self._names:
            self._names = names
            self.setVisible(len(names) > 1)
            for choice in self._choices:
                choice.clear()
                choice.addItems(names)
            self._select((across, up))

    def _select(self, indices: tuple[int, int]) -> None:
        self.indices = indices
        for choice, index in zip(self._choices, indices, strict=True):
            choice.setCurrentIndex(index)

    def _choose(self) -> None:
        across, up = (choice.currentIndex() for choice in self._choices)
        self._select(self.indices[::-1] if across == up else (across, up))
        self.chosen.emit()
