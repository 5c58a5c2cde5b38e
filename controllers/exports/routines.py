"""The straight-line programs of a controller, each of which becomes a function in the code exports."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from separatrix.controllers.program import BINARY, UNARY, Program, Step
from separatrix.controllers.state_feedback import StateFeedback


@dataclass(frozen=True)
class Routine:
    name: str
    meaning: str
    vectors: Mapping[str, int]  # the program's arguments, as named vectors and their lengths
    program: Program

    def arguments(self, pattern: str, first: int = 0) -> list[str]:
        """Each argument as an entry of its vector, by a pattern such as "{}[{}]"."""
        return [pattern.format(name, first + index) for name, size in self.vectors.items() for index in range(size)]

    @cached_property
    def steps(self) -> list[Step]:
        """Languages disagree on arithmetic between literals, such as 1/0, so none is left."""
        folded: list[Step] = []
        for step in self.program.steps:
            operation, *operands = step
            function = UNARY.get(operation) or BINARY.get(operation)
            if function and all(folded[operand][0] == "constant" for operand in operands):
                with np.errstate(all="ignore"):
                    step = "constant", float(function(*(np.float64(folded[operand][1]) for operand in operands)))
            folded.append(step)
        return folded

    @cached_property
    def uses(self) -> Counter[int]:
        """How often each step's value is read. Steps that no result needs are left out."""
        uses = Counter(self.program.results)
        for position in reversed(range(len(self.steps))):
            operation, *operands = self.steps[position]
            if position in uses and operation not in ("argument", "constant"):
                uses.update(operands)
        return uses

    @cached_property
    def operations(self) -> Counter[str]:
        """Those that the results need, by name."""
        names = (self.steps[position][0] for position in self.uses)
        return Counter(name for name in names if name not in ("argument", "constant"))


def feedback_of(controller: StateFeedback) -> Routine:
    n = len(controller.states)
    meaning = "The inputs, then the disturbances, from the state and p = dV/dx"
    return Routine("feedback", meaning, {"x": n, "p": n}, controller.feedback)


def routines_of(controller: StateFeedback) -> list[Routine]:
    return [feedback_of(controller)]


def operations_in(routines: list[Routine]) -> set[str]:
    return {name for routine in routines for name in routine.operations}
