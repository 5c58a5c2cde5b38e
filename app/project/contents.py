"""What a project holds."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from separatrix.controllers.file.document import from_document, to_document
from separatrix.controllers.file.text import decode, encode
from separatrix.controllers.verdict import checked, with_same_problem

if TYPE_CHECKING:
    from separatrix.controllers.controller import Controller

SUFFIX = ".separatrix"


def names_a_project(path: str | Path | None) -> bool:
    return path is not None and Path(path).suffix.lower() == SUFFIX


@dataclass(frozen=True, eq=False)
class DesignFile:
    """A design as a controller file. Encoding is slow, so it is done once, by the first thread to need it."""

    controller: Controller
    _encode: Callable[[], bytes]

    @classmethod
    def of(cls, controller: Controller, text: str) -> DesignFile:
        """`text` poses its problem."""
        return cls(controller, lambda: encode(to_document(with_same_problem(controller, text))))

    @classmethod
    def read(cls, contents: bytes) -> DesignFile:
        """Raises ControllerFileError."""
        from separatrix.controllers.controller import Controller

        return cls(checked(Controller(**vars(from_document(decode(contents))))), lambda: contents)

    @cached_property
    def contents(self) -> bytes:
        return self._encode()


class KeptEntry(NamedTuple):
    file: DesignFile
    name: str
    colour: int
    ticked: bool


class Designs(NamedTuple):
    """The current design is stale if its own scenario poses another problem. It may be one of the kept ones."""

    current: DesignFile | None = None
    kept: tuple[KeptEntry, ...] = ()

    @property
    def files(self) -> list[DesignFile]:
        """Each once, the current one first."""
        return [file for file in dict.fromkeys([self.current, *(each.file for each in self.kept)]) if file]


class Origin(NamedTuple):
    """What a copy of unsaved work needs besides, for the window to go on where it stopped."""

    path: str  # of the file that was open, if any
    digest: str  # of that file as it was last read or written
    starts: list[list[float]] | None  # the clicked ones, if the text does not have them yet


@dataclass(frozen=True)
class Project:
    text: str  # of the scenario, with its experiments
    designs: Designs = field(default_factory=Designs)
    view: dict[str, Any] = field(default_factory=dict)  # the chosen experiment, and what the window shows
    origin: Origin | None = None
