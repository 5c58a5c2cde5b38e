"""The designs that are kept under a name."""

from __future__ import annotations

from collections.abc import Callable
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import QObject, Signal

from separatrix import engine
from separatrix.app.exploration.kept import KeptDesign
from separatrix.app.exploration.stepping import load_numerics
from separatrix.app.window.worker import Ticket, Worker
from separatrix.engine.basics.errors import InputError

if TYPE_CHECKING:
    from separatrix.controllers.controller import Controller
    from separatrix.engine.delivery.result import Design


class Shelf(QObject):
    """It outlasts the document, so that designs from two files can be compared."""

    changed = Signal()

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.designs: list[KeptDesign] = []
        self._worker = Worker(self)

    @property
    def busy(self) -> bool:
        return self._worker.busy

    def entry_of(self, design: Design | None) -> KeptDesign | None:
        return next((kept for kept in self.designs if kept.design is design), None)

    def rivals_of(self, design: Design) -> list[KeptDesign]:
        """Those to overlay on it."""
        others = (kept for kept in self.designs if kept.design is not design)
        return [kept for kept in others if kept.overlaid and kept.can_steer(design.scenario)]

    def design_for(self, problem: str) -> Design | None:
        return next((kept.design for kept in self.designs if kept.problem == problem), None)

    def keep(self, design: Design, text: str, name: str = "", *, saved: bool = False) -> None:
        """`text` poses the design's problem."""
        number = next(number for number in count() if all(kept.number != number for kept in self.designs))
        self.designs.append(KeptDesign(self._free(name or f"Design {number + 1}"), number, design, text, saved=saved))
        self.changed.emit()

    def load(self, controller: Controller, path: Path, refused: Callable[[InputError], None]) -> None:
        def restore(ticket: Ticket) -> None:
            load_numerics()
            design = engine.restore(controller)
            ticket.post(lambda: self.keep(design, controller.scenario, path.stem, saved=True))

        self._worker.submit(restore, refused, let_finish=True)

    def rename(self, kept: KeptDesign, name: str) -> None:
        name = " ".join(name.split())
        if name and name != kept.name:
            kept.name = self._free(name)
        self.changed.emit()

    def overlay(self, kept: KeptDesign, shown: bool) -> None:
        kept.overlaid = shown
        self.changed.emit()

    def forget(self, kept: KeptDesign) -> None:
        self.designs.remove(kept)
        self.changed.emit()

    def _free(self, name: str) -> str:
        taken = {kept.name for kept in self.designs} | {"This design", "LQR"}
        return next(each for number in count(1) if (each := name + f" ({number})" * (number > 1)) not in taken)
