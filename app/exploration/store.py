"""Designs on the disk, so that none has to be made twice: the kept ones, and the last of each problem."""

from __future__ import annotations

import hashlib
import json
import secrets
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from separatrix import engine
from separatrix.app.document.document import problem_of
from separatrix.app.exploration.kept import KeptDesign
from separatrix.controllers.atomic import write_atomically
from separatrix.controllers.verdict import with_same_problem

if TYPE_CHECKING:
    from separatrix.controllers.controller import Controller
    from separatrix.engine.delivery.result import Design

MOST_BYTES = 200_000_000  # of the designs that were not kept: some hundreds of them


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
        with suppress(OSError, ValueError):
            design = _restored(path := self._path_of(problem))
            with suppress(OSError):
                path.touch()
            return design if problem_of(design.controller.scenario) == problem else None
        return None

    def keep(self, kept: KeptDesign) -> None:
        """Or note its new name or tick, which stand in a small file beside it."""
        with suppress(OSError):
            path = kept.stored or self.folder / "kept" / f"{time.time_ns()}-{secrets.token_hex(4)}.json"
            path.parent.mkdir(parents=True, exist_ok=True)
            if not path.is_file():
                with_same_problem(kept.design.controller, kept.text).save(path)
            kept.stored = path
            write_atomically(path.with_suffix(".label"), json.dumps([kept.name, kept.overlaid]).encode())

    def forget(self, kept: KeptDesign) -> None:
        for path in (kept.stored, kept.stored.with_suffix(".label")) if kept.stored else ():
            with suppress(OSError):
                path.unlink()

    def kept_files(self) -> list[Path]:
        """The oldest first."""
        with suppress(OSError):
            return sorted((self.folder / "kept").glob("*.json"))
        return []

    def read_kept(self, path: Path) -> KeptDesign:
        """Raises OSError or ValueError. The caller gives it its number."""
        design, name, overlaid = _restored(path), "", True
        with suppress(OSError, ValueError, TypeError):
            name, overlaid = json.loads(path.with_suffix(".label").read_bytes())
        return KeptDesign(str(name), 0, design, design.controller.scenario, bool(overlaid), stored=path)

    def _path_of(self, problem: str) -> Path:
        return self.folder / f"{hashlib.sha256(problem.encode()).hexdigest()[:32]}.json"

    def _drop_the_longest_unused(self) -> None:
        total = 0
        for path in sorted(self.folder.glob("*.json"), key=lambda path: path.stat().st_mtime_ns, reverse=True):
            if total > MOST_BYTES:
                path.unlink()
            else:
                total += path.stat().st_size


def _restored(path: Path) -> Design:
    from separatrix.controllers import load_controller

    return engine.restore(load_controller(path))
