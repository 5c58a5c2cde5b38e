"""Kept designs as controller files, so that none is lost without a word."""

from dataclasses import replace

from PySide6.QtWidgets import QWidget

from separatrix.app.exploration.kept import KeptDesign
from separatrix.app.window import dialogs
from separatrix.app.window.dialogs import Button
from separatrix.app.window.files import Files
from separatrix.app.window.shelf import Shelf


class ShelfFiles:
    def __init__(self, window: QWidget, shelf: Shelf, files: Files) -> None:
        self._window, self._shelf, self._files = window, shelf, files

    def browse(self) -> None:
        from separatrix.controllers import load_controller

        def refuse(error: Exception) -> None:
            dialogs.tell(self._window, f"The design could not be added.\n\n{dialogs.explain(error)}")

        if path := dialogs.choose_to_open(self._window, str(self._files.suggestion.parent), "Controllers (*.json)"):
            try:
                self._shelf.load(load_controller(path), path, refuse)
            except (ValueError, OSError) as error:
                refuse(error)

    def save(self, kept: KeptDesign) -> bool:
        suggestion = self._files.suggestion.with_name(dialogs.file_stem(kept.name))
        path = dialogs.choose_to_save(self._window, f"Save “{kept.name}”", suggestion, {".json": "Controller file"})
        if path is None:
            return False
        try:
            replace(kept.design.controller, scenario=kept.text).save(path)
        except OSError as error:
            dialogs.tell(self._window, f"The design was not saved. It is still kept.\n\n{dialogs.explain(error)}")
            return False
        kept.saved = True
        self._files.reported.emit(f"Saved {path.name}")
        return True

    def may_discard(self) -> bool:
        unsaved = [kept for kept in self._shelf.designs if not kept.saved]
        if not unsaved:
            return True
        names = ", ".join(f"“{kept.name[:40]}”" for kept in unsaved)
        what = f"designs {names} as controller files" if unsaved[1:] else f"design {names} as a controller file"
        buttons = Button.Save | Button.Discard | Button.Cancel
        answer = dialogs.ask(self._window, f"Save the kept {what}?", buttons, Button.Save)
        return all(map(self.save, unsaved)) if answer == Button.Save else answer == Button.Discard
