"""Copying unsaved work aside as it changes, and offering back what a window that did not close has left."""

import time
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from PySide6.QtCore import QObject
from PySide6.QtWidgets import QWidget

from separatrix.app.document.document import parse_toml
from separatrix.app.document.tree import lookup
from separatrix.app.project.contents import Project
from separatrix.app.project.copies import Copy, abandoned_in
from separatrix.app.project.file import encode_project, read_project
from separatrix.app.window import dialogs
from separatrix.app.window.dialogs import Button
from separatrix.app.window.files import Files
from separatrix.app.window.preferences import settings_folder
from separatrix.app.window.session import Session
from separatrix.app.window.timers import Delay
from separatrix.app.window.worker import Ticket, Worker

_MOST_DELAY = 1000  # milliseconds from a change to its copy


class Recovery(QObject):
    def __init__(self, window: QWidget, session: Session, files: Files) -> None:
        super().__init__(window)
        self._window, self._session, self._files = window, session, files
        self._folder = settings_folder() / "recovery"
        self._copy = Copy.new_in(self._folder)
        self._copied: Project | None = None
        self._has_failed = False
        self._worker = Worker(self)
        self._update_soon = Delay(self, _MOST_DELAY, self.update)
        session.status_changed.connect(self.note_change)
        files.saved.connect(self.update)

    @property
    def has_copy(self) -> bool:
        return self._copied is not None and not self._has_failed

    @property
    def has_offers(self) -> bool:
        return bool(abandoned_in(self._folder))

    def note_change(self) -> None:
        self._update_soon.ensure()

    def update(self) -> None:
        """Bring the copy up to date, in the background."""

        def write(ticket: Ticket) -> None:
            try:
                if project is None:
                    copy.remove()
                else:
                    copy.write(encode_project(project, compress=False))
            except (OSError, ValueError) as error:
                ticket.post(self._note_outcome, error)
            else:
                ticket.post(self._note_outcome, None)

        copy, project = self._copy, self._unsaved_work()
        if project != self._copied or (project and self._has_failed):
            self._copied = project
            self._worker.submit(write)

    def offer(self, wanted: str | None = None) -> bool:
        """Each abandoned copy in turn, until one is recovered. `wanted` is what would be opened otherwise."""
        for copy in abandoned_in(self._folder):
            with suppress(OSError):
                if copy.claim() and self._offer(copy, wanted):
                    return True
            copy.release()
        return False

    def close(self) -> None:
        self._copy.close()

    def _unsaved_work(self) -> Project | None:
        if not self._files.unsaved:
            return None
        project = self._files.projects.as_it_stands()
        if self._session.designing and self._session.provisional:  # it is soon replaced, and encoding slows the design
            last = self._copied.designs.current if self._copied else None
            project = replace(project, designs=project.designs._replace(current=last))
        return project

    def _note_outcome(self, error: Exception | None) -> None:
        if error and not self._has_failed:
            self._files.reported.emit(f"Save often: no copy for recovery can be made. {dialogs.explain(error)}")
        self._has_failed = error is not None

    def _offer(self, copy: Copy, wanted: str | None) -> bool:
        """One that is put off is offered again at the next start."""
        when = time.strftime("%Y-%m-%d at %H:%M", time.localtime(copy.path.stat().st_mtime))
        opening = "Separatrix did not close normally, and left unsaved work"
        buttons, default = Button.Discard | Button.Cancel, Button.Cancel
        words = {Button.Discard: "&Discard", Button.Cancel: "&Later"}
        try:
            found, faults = read_project(copy.path)
        except (OSError, ValueError) as error:
            project, text = None, f"{opening} on {when}. It cannot be read.\n\n{dialogs.explain(error)}"
        else:
            project, question = (
                found,
                f"Recover it, in place of opening {Path(wanted).name}?" if wanted else "Recover it?",
            )
            text = "\n\n".join([f"{opening}:", f"{_describe(found)}\nLast changed on {when}", *faults, question])
            buttons, default, words = buttons | Button.Open, Button.Open, words | {Button.Open: "&Recover"}
        answer = dialogs.ask(self._window, text, buttons, default, words)
        if answer == Button.Discard:
            copy.remove()
        if project is None or answer != Button.Open or not self._files.may_discard():
            return False
        # It becomes this window's own copy, so that a second crash loses nothing either.
        self._copy.close()
        self._copy, self._copied = copy, project
        self._files.projects.resume(project)
        self._files.reported.emit("Recovered. The work is not saved yet.")
        return True


def _describe(project: Project) -> str:
    name = " ".join(str(lookup(parse_toml(project.text), ("name",)) or "Untitled").split())[:80]
    kept = len(project.designs.kept)
    title = f"“{name}”" + f", with {kept} kept design{'s' * (kept > 1)}" * bool(kept)
    return f"{title}\n{project.origin.path}" if project.origin and project.origin.path else title
