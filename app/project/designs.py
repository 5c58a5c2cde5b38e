"""From the designs in a window to a project's, and back."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple
from weakref import WeakKeyDictionary

from separatrix import engine
from separatrix.app.exploration.kept import KeptDesign
from separatrix.app.project.contents import DesignFile, Designs, KeptEntry
from separatrix.app.project.file import title_of

if TYPE_CHECKING:
    from separatrix.engine.delivery.result import Design


class Restored(NamedTuple):
    current: Design | None
    kept: list[KeptDesign]
    faults: list[str]
    files: dict[Design | KeptDesign, DesignFile]  # that each came from


def restore_designs(designs: Designs) -> Restored:
    """It takes a fraction of a second for each, and designs nothing."""
    made, faults = {}, []
    for file in designs.files:
        try:
            made[file] = engine.restore(file.controller)
        except ValueError as error:
            faults.append(f"{title_of(file, designs)} cannot be read: {error}")
    kept = {
        KeptDesign(name, colour, made[file], file.controller.scenario, ticked): file
        for file, name, colour, ticked in designs.kept
        if file in made
    }
    files: dict[Design | KeptDesign, DesignFile] = {design: file for file, design in made.items()}
    return Restored(made.get(designs.current) if designs.current else None, list(kept), faults, files | kept)


class DesignFiles:
    """Each design has one file for as long as it lives. So it is encoded once, and a change shows by comparing."""

    def __init__(self) -> None:
        self._files: WeakKeyDictionary[Design | KeptDesign, DesignFile] = WeakKeyDictionary()

    def note(self, restored: Restored) -> None:
        self._files.update(restored.files)

    def of(self, current: Design | None, text: str, kept: Sequence[KeptDesign]) -> Designs:
        """`text` poses the current design's problem."""
        files = {each: self._file(each, each.design, each.text) for each in kept}
        entries = tuple(KeptEntry(file, each.name, each.number, each.overlaid) for each, file in files.items())
        if current is None:
            return Designs(None, entries)
        shared = next((file for each, file in files.items() if each.design is current), None)
        return Designs(shared or self._file(current, current, text), entries)

    def _file(self, owner: Design | KeptDesign, design: Design, text: str) -> DesignFile:
        if owner not in self._files:
            self._files[owner] = DesignFile.of(design.controller, text)
        return self._files[owner]
