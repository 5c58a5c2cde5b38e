"""New, Open and Save, and the care that unsaved work needs."""

from collections.abc import Callable
from functools import cache, partial
from pathlib import Path

from PySide6.QtCore import QObject, Signal
from PySide6.QtWidgets import QMenu, QWidget

from separatrix import scenarios
from separatrix.app.document.document import NEW_SCENARIO
from separatrix.app.window import dialogs
from separatrix.app.window.dialogs import Button
from separatrix.app.window.gallery import Gallery
from separatrix.app.window.preferences import Preferences
from separatrix.app.window.session import Session

# The paper's plant, under the automatic design and under the paper's own settings.
FIRST_SCENARIO = "exponential"
RECIPE_SCENARIO = "paper"

_shipped_text = cache(scenarios.text)


class Files(QObject):
    reported = Signal(str)

    def __init__(self, window: QWidget, session: Session, preferences: Preferences, commit: Callable[[], None]) -> None:
        """`commit` moves what is still being typed into the document."""
        super().__init__(window)
        self._window, self._session, self._preferences, self._commit = window, session, preferences, commit
        self.recent_menu = QMenu("Open &Recent", window)
        self.recent_menu.aboutToShow.connect(self._list_recent)
        self._as_opened = session.document.revision.base
        session.opened.connect(self._note_opened)

    @property
    def unsaved(self) -> bool:
        """Whether there is work to lose. Starts clicked on an example, which has no file to keep them, are none."""
        document = self._session.document
        return document.modified and (document.path is not None or document.revision.base != self._as_opened)

    def shows_shipped(self, name: str) -> bool:
        """Whether that scenario is open as it was shipped, apart from clicked starts."""
        return self._session.document.path is None and self._session.document.revision.base == _shipped_text(name)

    @property
    def name(self) -> str:
        document = self._session.document
        return " ".join(str(document.get(("name",)) or (document.path.stem if document.path else "Untitled")).split())

    @property
    def suggestion(self) -> Path:
        """Where a file made from this scenario might go, without a suffix."""
        path = self._session.document.path
        folder = path.parent if path else Path(self._preferences.get("folder", "") or ".")
        return folder / dialogs.file_stem(path.stem if path else self.name)

    def new(self) -> None:
        if self.may_discard():
            self._session.open_text(NEW_SCENARIO)

    def open_shipped(self, name: str) -> None:
        self._session.open_text(scenarios.text(name))

    def switch_recipe(self) -> None:
        if self.may_discard():
            self.open_shipped(FIRST_SCENARIO if self.shows_shipped(RECIPE_SCENARIO) else RECIPE_SCENARIO)

    def browse_gallery(self) -> None:
        gallery = Gallery(self._window)
        if gallery.exec() and self.may_discard():
            self.open_shipped(gallery.chosen)
        gallery.deleteLater()

    def browse(self) -> None:
        if path := dialogs.choose_to_open(self._window, str(self.suggestion.parent)):
            self.open(str(path))

    def reload(self) -> None:
        if (path := self._session.document.path) is not None:
            self.open(str(path))

    def open(self, name: str) -> bool:
        """Open a scenario file, a controller file or a shipped scenario. If that fails, the present one stays."""
        path = Path(name).expanduser().absolute()
        if not self.may_discard():
            return False
        try:
            self._load(name, path)
        except (ValueError, OSError) as error:
            dialogs.tell(self._window, f"The file could not be opened.\n\n{dialogs.explain(error)}")
            return False
        if path.is_file():
            self._preferences.remember(path)
        return True

    def save(self) -> bool:
        path = self._session.document.path
        return self._save_to(path) if path else self.save_as()

    def save_as(self) -> bool:
        self._commit()
        path = dialogs.choose_to_save(self._window, "Save Scenario", self.suggestion, {".toml": "Scenario"})
        return path is not None and self._save_to(path)

    def may_discard(self) -> bool:
        self._commit()
        if not self.unsaved:
            return True
        buttons = Button.Save | Button.Discard | Button.Cancel
        answer = dialogs.ask(self._window, f"Save the changes to “{self.name[:80]}”?", buttons, Button.Save)
        return self.save() if answer == Button.Save else answer == Button.Discard

    def _note_opened(self) -> None:
        self._as_opened = self._session.document.revision.base

    def _load(self, name: str, path: Path) -> None:
        if name in scenarios.names() and not path.is_file():
            self.open_shipped(name)
        elif _holds_json(path):
            from separatrix.controllers import load_controller

            self._session.open_controller(load_controller(path))
        else:
            from separatrix.engine.scenario import read_scenario_text

            self._session.open_text(read_scenario_text(name), path)

    def _save_to(self, path: Path) -> bool:
        self._commit()
        try:
            self._session.document.save(path)
        except OSError as error:
            dialogs.tell(self._window, f"The scenario was not saved. It is still open.\n\n{dialogs.explain(error)}")
            return False
        self._preferences.remember(path)
        self.reported.emit(f"Saved {path.name}")
        return True

    def _list_recent(self) -> None:
        self.recent_menu.clear()
        for path in self._preferences.recent:
            text = f"{path.name}  —  {path.parent}".replace("&", "&&")
            self.recent_menu.addAction(text, partial(self.open, str(path)))
        if self.recent_menu.isEmpty():
            self.recent_menu.addAction("None yet").setEnabled(False)


def _holds_json(path: Path) -> bool:
    """By its first character, in any Unicode encoding, rather than by its name."""
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(1024).lstrip(b" \t\r\n\0\xef\xbb\xbf\xff\xfe").startswith(b"{")
