"""Designs on the disk, so that none has to be made twice: the last of each problem."""

from __future__ import annotations

import hashlib
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from separatrix import engine
from separatrix.app.document.document import problem_of

if TYPE_CHECKING:
    from separatrix.controllers.controller import Controller
    from separatrix.engine.delivery.result import Design

MOST_BYTES = 200_000_000  # some hundreds of designs


@dataclass(frozen=True)
class DesignStore:
    """Each design is a controller file of its own, so that two windows can share the folder. Writing may fail."""

    folder: Path

    def add(self, controller: Controller, problem: str) -> bool:
        with suppress(OSError):
            self.folder.mkdir(parents=True, exist_ok=True)
            controller.save(self._path_of(problem))
            with suppress(OSError):  # another window may be at it too
                self._drop_the_longest_unused()
            return True
        return False

    def find(self, problem: str) -> Design | None:
        """None for a file that is damaged, too: the design is then made again."""
        from separatrix.controllers import load_controller

        with suppress(OSError, ValueError):
            design = engine.restore(load_controller(path := self._path_of(problem)))
            with suppress(OSError):
                path.touch()
            return design if problem_of(design.controller.scenario) == problem else None
        return None

    def _path_of(self, problem: str) -> Path:
        return self.folder / f"{hashlib.sha256(problem.encode()).hexdigest()[:32]}.json"

    def _drop_the_longest_unused(self) -> None:
        total = 0
        for path in sorted(self.folder.glob("*.json"), key=lambda path: path.stat().st_mtime_ns, reverse=True):
            if total > MOST_BYTES:
                path.unlink()
            else:
                total += path.stat().st_size
