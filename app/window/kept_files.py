"""Kept designs as controller files, so that none is lost without a word."""

from pathlib import Path

from PySide6.QtWidgets import QWidget

from separatrix.app.document.differences import have_the_same_states
from separatrix.app.exploration.kept import KeptDesign
from separatrix.app.project.contents import SUFFIX, DesignFile, KeptEntry, names_a_project
from separatrix.app.project.file import read_project
from separatrix.app.window import dialogs
from separatrix.app.window.dialogs import Button
from separatrix.app.window.files import Files
from separatrix.app.window.session import Session
from separatrix.controllers.verdict import with_same_problem


class KeptFiles:
    def __init__(self, window: QWidget, session: Session, files: Files) -> None:
        self._window, self._session, self._kept_designs, self._files = window, session, session.kept, files

    def browse(self) -> None:
        """A project gives all its designs."""

        def refuse(faults: list[str]) -> None:
            dialogs.tell(self._window, "\n\n".join(["Not every design could be added.", *faults]))

        kinds = f"Controllers and projects (*.json *{SUFFIX})"
        if path := dialogs.choose_to_open(self._window, str(self._files.suggestion.parent), kinds):
            try:
                entries, faults = _designs_in(path)
            except (ValueError, OSError) as error:
                dialogs.tell(self._window, f"No design could be added.\n\n{dialogs.explain(error)}")
                return
            self._kept_designs.load(entries, refuse)
            if faults:
                refuse(faults)

    def save(self, kept: KeptDesign) -> bool:
        suggestion = self._files.suggestion.with_name(dialogs.file_stem(kept.name))
        path = dialogs.choose_to_save(self._window, f"Save “{kept.name}”", suggestion, {".json": "Controller file"})
        if path is None:
            return False
        try:
            with_same_problem(kept.design.controller, kept.text).save(path)
        except OSError as error:
            dialogs.tell(self._window, f"The design was not saved. It is still kept.\n\n{dialogs.explain(error)}")
            return False
        kept.saved = True
        self._files.reported.emit(f"Saved {path.name}")
        return True

    def forget(self, kept: KeptDesign) -> None:
        text = f"No controller file contains “{kept.name[:40]}”. Save it as one before it is forgotten?"
        buttons = Button.Save | Button.Discard | Button.Cancel
        words = {Button.Save: "&Save…", Button.Discard: "Forget"}
        answer = Button.Discard if kept.saved else dialogs.ask(self._window, text, buttons, Button.Save, words)
        if self.save(kept) if answer == Button.Save else answer == Button.Discard:
            self._kept_designs.forget(kept)

    def go_back_to(self, kept: KeptDesign) -> None:
        text = (
            f"“{kept.name[:40]}” has other states, so its scenario replaces the whole of this one, "
            "comments, runs and experiments included. Undo brings them back."
        )
        is_harmless = have_the_same_states(self._session.document.revision.base, kept.text)
        buttons, words = Button.Yes | Button.Cancel, {Button.Yes: "Replace"}
        if is_harmless or dialogs.ask(self._window, text, buttons, Button.Cancel, words) == Button.Yes:
            self._session.go_back_to(kept)


def _designs_in(path: Path) -> tuple[list[KeptEntry], list[str]]:
    """With a sentence for each that cannot be read. One that has no name gets the file's."""
    from separatrix.controllers import load_controller

    if not names_a_project(path):
        controller = load_controller(path)
        return [KeptEntry(DesignFile.of(controller, controller.scenario), path.stem, 0, True)], []
    project, faults = read_project(path)
    if not project.designs.files:
        raise ValueError(" ".join([*faults, f"{path.name} contains no design."]))
    named = {entry.file: entry for entry in project.designs.kept}
    return [named.get(file) or KeptEntry(file, path.stem, 0, True) for file in project.designs.files], faults
