"""The designs that are kept under a name."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import replace
from itertools import chain, count
from typing import TYPE_CHECKING

from PySide6.QtCore import QObject, Signal

from separatrix.app.exploration.kept import KeptDesign
from separatrix.app.exploration.stepping import load_numerics
from separatrix.app.exploration.variants import BASELINES, DESIGNED
from separatrix.app.project.contents import Designs, KeptEntry
from separatrix.app.project.designs import restore_designs
from separatrix.app.window.worker import Ticket, Worker

if TYPE_CHECKING:
    from separatrix.engine.delivery.result import Design


class KeptDesigns(QObject):
    """They belong to the open work: a project saves them, and opening something else replaces them."""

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

    def baselines_for(self, design: Design) -> list[KeptDesign]:
        """Those to overlay on it."""
        others = (kept for kept in self.designs if kept.design is not design)
        return [kept for kept in others if kept.overlaid and kept.can_be_compared_with(design.scenario)]

    def design_for(self, problem: str) -> Design | None:
        return next((kept.design for kept in self.designs if kept.problem == problem), None)

    def keep(self, design: Design, text: str, name: str = "") -> None:
        """`text` poses the design's problem."""
        self.add([KeptDesign(name, 0, design, text)])

    def add(self, designs: Iterable[KeptDesign]) -> None:
        """Each keeps its name and its number, if those are free."""
        for kept in designs:
            taken = {each.number for each in self.designs}
            kept.number = next(number for number in chain([kept.number], count()) if number not in taken)
            kept.name = self._free(kept.name or f"Design {kept.number + 1}")
            self.designs.append(kept)
        self.changed.emit()

    def load(self, entries: Iterable[KeptEntry], refused: Callable[[list[str]], None]) -> None:
        """Add designs that a file of the user's holds. `refused` is told of any that cannot be restored."""

        def restore(ticket: Ticket) -> None:
            load_numerics()
            restored = restore_designs(designs)
            ticket.post(self.add, [replace(kept, saved=True) for kept in restored.kept])
            if restored.faults:
                ticket.post(refused, restored.faults)

        designs = Designs(None, tuple(entries))
        self._worker.submit(restore, let_finish=True)

    def clear(self) -> None:
        self._worker.cancel()
        if self.designs:
            self.designs.clear()
            self.changed.emit()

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
        taken = {kept.name for kept in self.designs} | {each.name for each in (DESIGNED, *BASELINES)}
        return next(each for number in count(1) if (each := name + f" ({number})" * (number > 1)) not in taken)
