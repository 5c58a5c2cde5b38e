"""Designs kept under a name, to compare with later ones and to go back to."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

from separatrix.app.document.document import problem_of
from separatrix.app.exploration.comparison import comparison_of
from separatrix.app.exploration.variants import Variant

if TYPE_CHECKING:
    from separatrix.engine.delivery.result import Design
    from separatrix.engine.scenario import Scenario


@dataclass(eq=False)
class KeptDesign:
    name: str
    number: int
    design: Design
    text: str  # of the scenario as it was kept, with the name, starts and experiments of that time
    overlaid: bool = True
    saved: bool = False  # a controller file of the user's holds it

    @property
    def variant(self) -> Variant:
        return Variant(self.name, self.number)

    @cached_property
    def problem(self) -> str:
        return problem_of(self.text)

    def can_be_compared_with(self, scenario: Scenario | None) -> bool:
        """Whether it can be compared with a design for that scenario, on its plant or on its own."""
        return scenario is not None and comparison_of(self.design.scenario, scenario).is_possible
