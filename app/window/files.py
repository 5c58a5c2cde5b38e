"""New, Open and Save, and the care that unsaved work needs."""

import os
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from itertools import count
from pathlib import Path

from PySide6.QtCore import QObject, Signal
from PySide6.QtWidgets import QMenu, QWidget

from separatrix import scenarios
from separatrix.app.document import tables
from separatrix.app.document.document import NEW_SCENARIO, Disk
from separatrix.app.project.archive import SIGNATURE
from separatrix.app.project.contents import SUFFIX, names_a_project
from separatrix.app.window import dialogs
from separatrix.app.window.dialogs import Button
from separatrix.app.window.gallery import Gallery
from separatrix.app.window.preferences import Preferences, settings_folder
from separatrix.app.window.projects import Projects
from separatrix.app.window.session import Session

# The paper's plant, under the automatic design and under the paper's own settings.
FIRST_SCENARIO = "exponential"
RECIPE_SCENARIO = "paper"

_PROJECT = {SUFFIX: "Project, with its designs"}
_SCENARIO = {".toml": "Scenario alone"}
_ALL_KINDS = f"Projects, scenarios, controllers, models and tables (*{SUFFIX} *.toml *.json *.mat *.csv *.tsv)"
_BLANKS = b" \t\r\n\0\xef\xbb\xbf\xff\xfe"  # in any Unicode encoding, with its mark

_shipped_text = cache(scenarios.text)


class Files(QObject):
    reported = Signal(str)
    saved = Signal()
    table_added = Signal(str)  # its name

    def __init__(
        self,
        window: QWidget,
        session: Session,
        projects: Projects,
        preferences: Preferences,
        commit: Callable[[], None],
    ) -> None:
        """`commit` moves what is still being typed into the document."""
        super().__init__(window)
        self._window, self._session, self._preferences, self._commit = window, session, preferences, commit
        self.projects = projects
        self.recent_menu = QMenu("Open &Recent", window)
        self.recent_menu.aboutToShow.connect(self._list_recent)

    @property
    def unsaved(self) -> bool:
        return self._session.document.has_work_to_lose or self.projects.unsaved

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
        folder = next((each for each in (folder, *folder.parents) if os.path.isdir(each)), Path())
        return folder / dialogs.file_stem(path.stem if path else self.name)

    def new(self) -> None:
        if self.may_discard():
            self._session.open_text(NEW_SCENARIO)

    def open_shipped(self, name: str) -> None:
        """The paper's plant is there to show the method, so it is always designed anew, with all its curves."""
        self._session.open_text(scenarios.text(name), anew=name in (FIRST_SCENARIO, RECIPE_SCENARIO))

    def switch_recipe(self) -> None:
        """The plant stays, and so do the kept designs."""
        self._commit()
        if self._may_discard_file():
            kept = list(self._session.kept.designs)
            self.open_shipped(FIRST_SCENARIO if self.shows_shipped(RECIPE_SCENARIO) else RECIPE_SCENARIO)
            self._session.kept.add(kept)

    def browse_gallery(self) -> None:
        gallery = Gallery(self._window)
        if gallery.exec() and self.may_discard():
            self.open_shipped(gallery.chosen)
        gallery.deleteLater()

    def browse(self, kinds: str = _ALL_KINDS) -> None:
        if path := dialogs.choose_to_open(self._window, str(self.suggestion.parent), kinds):
            self.open(str(path))

    def browse_models(self) -> None:
        self.browse("MAT-files (*.mat)")

    def browse_tables(self) -> None:
        if path := dialogs.choose_to_open(self._window, str(self.suggestion.parent), dialogs.TABLES):
            self.add_table(path)

    def reload(self) -> None:
        if (path := self._session.document.path) is None:
            return
        if self._session.document.disk is Disk.MISSING:
            dialogs.tell(self._window, f"{path.name} has been moved or deleted. It is still open here.")
        else:
            self.open(str(path))

    def open(self, name: str) -> bool:
        """Open a file of any kind, or a shipped scenario. If that fails, the present work stays."""
        path = Path(name).expanduser().absolute()
        if is_table(path):
            return self.add_table(path)
        is_reload = self._is_own(path)
        if not (self._may_reload() if is_reload else self.may_discard()):
            return False
        try:
            is_open = self._load(name, path, is_reload)
        except (ValueError, OSError) as error:
            dialogs.tell(self._window, f"The file could not be opened.\n\n{dialogs.explain(error)}")
            return False
        if is_open and path.is_file():
            self._preferences.remember(path)
        return is_open

    def add_table(self, path: Path) -> bool:
        """To the open scenario, as one step to undo."""
        self._commit()
        document = self._session.document
        try:
            is_grid = "z" in tables.points_in(str(path))
        except ValueError as error:
            dialogs.tell(self._window, f"No table was added.\n\n{error}")
            return False
        name, folder = tables.name_for(path, document.data), document.path and document.path.parent
        done = "Added" if document.get(("tables", name)) is None else "Replaced"
        if not document.change(partial(tables.use_file, name=name, path=path, folder=folder)):
            return False
        self._session.read_files_again()
        self.table_added.emit(name)
        self.reported.emit(f"{done} the table. Call it in a formula as {tables.call_of(name, is_grid)}.")
        return True

    def save(self) -> bool:
        path = self._session.document.path
        if path is None:
            return self.save_as()
        if os.path.isdir(path.parent):
            return self._save_to(path)
        return self._offer_save_as(f"The folder of {path.name} is gone:\n{path.parent}", None)

    def save_project(self) -> bool:
        return self.save() if self.projects.is_open else self._ask_where("Save Project", _PROJECT, beside=True)

    def save_as(self, *, beside: bool = False) -> bool:
        """A project comes first if a scenario file would leave something out."""
        needs_project = self.projects.is_open or self.projects.unsaved
        return self._ask_where("Save As", _PROJECT | _SCENARIO if needs_project else _SCENARIO | _PROJECT, beside)

    def may_discard(self) -> bool:
        self._commit()
        is_example = self._session.document.path is None and not self.unsaved  # or from a controller file
        return self._may_discard_file() and (is_example or self.projects.is_open or self._may_discard_designs())

    def _ask_where(self, title: str, kinds: dict[str, str], beside: bool) -> bool:
        """The name on offer is one that no file has or, unless `beside`, the open file's own."""

        def is_free(stem: Path) -> bool:
            path = Path(f"{stem}{next(iter(kinds))}")
            return not os.path.lexists(path) or (self._is_own(path) and not beside)

        self._commit()
        path = dialogs.choose_to_save(self._window, title, _first(self.suggestion, is_free), kinds)
        if path is not None and path.suffix.lower() not in _PROJECT | _SCENARIO and next(iter(kinds)) == SUFFIX:
            # In "gain 0.5", the dialog takes .5 for the suffix.
            path = Path(f"{_first(path, is_free)}{SUFFIX}")
        return path is not None and self._save_to(path)

    def _may_discard_designs(self) -> bool:
        """Those that a scenario file does not hold."""
        if self._session.has_unsaved_kept:
            names = [f"“{kept.name[:40]}”" for kept in self._session.designs.kept]
            text = f"Only a project saves kept designs: {', '.join(names[:6])}{', …' * (len(names) > 6)}."
        elif self._session.is_unstored:
            text = f"The design of “{self.name[:80]}” cannot be stored in {settings_folder()}."
        else:
            return True
        buttons, words = Button.Save | Button.Discard | Button.Cancel, {Button.Save: "&Save Project…"}
        answer = dialogs.ask(self._window, f"{text}\n\nSave this work as a project?", buttons, Button.Save, words)
        return self.save_project() if answer == Button.Save else answer == Button.Discard

    @property
    def _file_is_behind(self) -> bool:
        """Whether Save would put something new into the open file."""
        return self.unsaved if self.projects.is_open else self._session.document.has_work_to_lose

    def _may_discard_file(self) -> bool:
        """Even a text without edits is at risk if the window has the only copy."""
        document = self._session.document
        name, disk = document.path.name if document.path else "", document.disk
        if disk is Disk.MISSING:
            return self._offer_save_as(
                f"{name} has been moved or deleted, so this window may have the only copy.", "Discard"
            )
        if disk is Disk.CHANGED and (self._file_is_behind or document.was_saved):
            text = f"Another program has changed {name}, so only this window has your version."
            return self._offer_save_as(text, "Discard")
        if not self._file_is_behind:
            return True
        buttons = Button.Save | Button.Discard | Button.Cancel
        answer = dialogs.ask(self._window, f"Save the changes to “{self.name[:80]}”?", buttons, Button.Save)
        return self.save() if answer == Button.Save else answer == Button.Discard

    def _may_reload(self) -> bool:
        """A scenario file keeps the designs and can be undone. A project replaces everything."""
        self._commit()
        if self._file_is_behind:
            return self._offer_save_as(f"Reloading replaces your unsaved changes to “{self.name[:80]}”.", "Discard")
        return not self.projects.is_open or self._may_discard_file()

    def _offer_save_as(self, text: str, otherwise: str | None, act: Callable[[], bool] = lambda: True) -> bool:
        """Whether the work is now in a file of its own, or the user chose `otherwise` and `act` succeeded."""
        words = {Button.Save: "Save &As…", **({Button.Discard: otherwise} if otherwise else {})}
        buttons = Button.Save | Button.Cancel | (Button.Discard if otherwise else Button.NoButton)
        answer = dialogs.ask(self._window, f"{text}\n\nSave this version to a new file?", buttons, Button.Save, words)
        return self.save_as(beside=True) if answer == Button.Save else answer == Button.Discard and act()

    def _is_own(self, path: Path) -> bool:
        with suppress(OSError):
            return self._session.document.path is not None and path.samefile(self._session.document.path)
        return False

    def _load(self, name: str, path: Path, is_reload: bool) -> bool:
        if name in scenarios.names() and not path.is_file():
            self.open_shipped(name)
        elif names_a_project(path) or _start_of(path).startswith(SIGNATURE):
            return self.projects.open(path)
        elif path.suffix.lower() == ".mat" or _start_of(path).startswith(b"MATLAB "):
            from separatrix.app.document.linear_models import scenario_text_of

            self._session.open_text(scenario_text_of(path))
            self._session.document.mark_unsaved()
        elif _start_of(path).lstrip(_BLANKS).startswith(b"{"):
            from separatrix.controllers import load_controller

            self._session.open_controller(load_controller(path))
        else:
            from separatrix.engine.scenario import read_scenario_text

            (self._session.document.reload if is_reload else self._session.open_text)(read_scenario_text(name), path)
            if is_reload:
                self._session.read_files_again()
        return True

    def _save_to(self, path: Path) -> bool:
        self._commit()
        if self._is_own(path) and self._session.document.disk is Disk.CHANGED:
            text = f"Another program has changed {path.name}. Saving over it would lose that change."
            return self._offer_save_as(text, "Overwrite", partial(self._write, path))
        return self._write(path)

    def _write(self, path: Path) -> bool:
        try:
            (self.projects.save if names_a_project(path) else self._session.document.save)(path)
        except (OSError, ValueError) as error:
            dialogs.tell(self._window, f"The work was not saved. It is still open.\n\n{dialogs.explain(error)}")
            return False
        self._preferences.remember(path)
        self._session.read_files_again()
        self.saved.emit()
        self.reported.emit(f"Saved {path.name}" + ", but not the kept designs" * self.projects.unsaved)
        return True

    def _list_recent(self) -> None:
        self.recent_menu.clear()
        for path in self._preferences.recent:
            text = f"{path.name}  —  {path.parent}".replace("&", "&&")
            self.recent_menu.addAction(text, partial(self.open, str(path)))
        if self.recent_menu.isEmpty():
            self.recent_menu.addAction("None yet").setEnabled(False)


def is_table(path: Path) -> bool:
    return path.suffix.lower() in (*tables.SUFFIXES, *tables.WORKBOOKS)


def _first(stem: Path, is_free: Callable[[Path], bool]) -> Path:
    return next(filter(is_free, (stem.with_name(stem.name + f"_{number}" * (number > 1)) for number in count(1))))


def _start_of(path: Path) -> bytes:
    """By which to tell its kind, whatever its name."""
    if not path.is_file():
        return b""
    with path.open("rb") as file:
        return file.read(1024)
