"""The open work as a project: taking it down, putting it back, and telling whether its designs are saved."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from PySide6.QtCore import QObject
from PySide6.QtWidgets import QWidget

from separatrix.app.project.contents import Designs, Origin, Project, names_a_project
from separatrix.app.project.file import encode_project, read_project
from separatrix.app.window import dialogs
from separatrix.app.window.dialogs import Button
from separatrix.app.window.session import Session

View = dict[str, Any]

_MOST_FAULTS = 6  # in one message
_STAYS = "The file stays as it is: Save will ask for a new name."


class Projects(QObject):
    def __init__(
        self, window: QWidget, session: Session, view: Callable[[], View], show_view: Callable[[View], None]
    ) -> None:
        super().__init__(window)
        self._window, self._session, self._view, self._show_view = window, session, view, show_view
        self._saved = Designs()
        self._opened = Project("")
        session.restored.connect(self._finish_opening)

    @property
    def is_open(self) -> bool:
        """Whether the document's file is a project."""
        return names_a_project(self._session.document.path)

    @property
    def unsaved(self) -> bool:
        """Of the designs. Outside a project the current one is left to the store."""
        if self.is_open:
            return self._session.designs != self._saved
        return self._session.has_unsaved_kept

    def open(self, path: Path) -> bool:
        """Raises OSError or InputError. A file that is not read whole is not the one that Save writes."""
        project, faults = read_project(path)
        question = f"Part of {path.name} cannot be read.\n\n{_listed(faults)}\n\nOpen the rest? {_STAYS}"
        if faults and dialogs.ask(self._window, question, Button.Open | Button.Cancel, Button.Open) != Button.Open:
            return False
        is_own = names_a_project(path) and not faults
        self._show(project, path if is_own else None)
        if not is_own:
            self._session.document.mark_unsaved()
        return True

    def save(self, path: Path) -> None:
        """Raises OSError or ValueError."""
        designs = self._session.designs
        self._session.document.save(path, lambda text: encode_project(Project(text, designs, self._view())))
        self._saved = designs
        self._session.status_changed.emit()

    def as_it_stands(self) -> Project:
        """For a copy that `resume` goes on from. It takes no parsing and no encoding."""
        document = self._session.document
        starts = None if document.revision.starts is None else [list(start) for start in document.revision.starts]
        origin = Origin(str(document.path or ""), document.digest, starts)
        return Project(document.revision.base, self._session.designs, self._view(), origin)

    def resume(self, project: Project) -> None:
        document, origin = self._session.document, project.origin or Origin("", "", None)
        self._show(project, path := Path(origin.path) if origin.path else None)
        document.mark_unsaved(path, origin.digest)
        if origin.starts is not None:
            document.set_starts([tuple(start) for start in origin.starts])

    def _show(self, project: Project, path: Path | None) -> None:
        self._saved, self._opened = project.designs, project
        self._session.open_designed(project.text, path, project.designs)
        self._show_view(project.view)

    def _finish_opening(self, faults: list[str]) -> None:
        self._show_view(self._opened.view)  # some of it needs the designs
        if faults:
            self._session.document.mark_unsaved()
            dialogs.tell(self._window, f"{_listed(faults)}\n\n{_STAYS}")


def _listed(faults: list[str]) -> str:
    more = len(faults) - _MOST_FAULTS
    return "\n".join([fault[:400] for fault in faults[:_MOST_FAULTS]] + [f"And {more} more."] * (more > 0))
