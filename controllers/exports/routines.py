"""The straight-line programs of a controller, each of which becomes a function in the code exports."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from separatrix.controllers.exports.constants import theta_size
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
    n, m = len(controller.states), len(controller.inputs)
    vectors = {"x": n, "p": n, "theta": theta_size(controller), "shift": controller.shifts * (n + m)}
    return Routine(
        "feedback", "The inputs, then the disturbances, from the state and p = dV/dx", vectors, controller.feedback
    )


def routines_of(controller: StateFeedback) -> list[Routine]:
    """The feedback, and then those of the loop."""
    routines, n, m = [feedback_of(controller)], len(controller.states), len(controller.inputs)
    if controller.regulation is None:
        return routines
    estimator, theta = controller.regulation.estimator, theta_size(controller)
    size = len(estimator.spread)
    meaning = "For each rate, its slopes by q = (x, loads) and then its value"
    routines.append(Routine("model", meaning, {"q": size, "u": m, "theta": theta}, estimator.model))
    meaning = "For each measurement, its slopes by x and then its value"
    routines.append(Routine("sensors", meaning, {"x": n}, estimator.sensors))
    if removal := controller.regulation.removal:
        meaning = "For each rate and then each limit, its slopes by the shift and then its value"
        routines.append(
            Routine("balance", meaning, {"shift": n + m, "loads": size - n, "theta": theta}, removal.balance)
        )
    return routines


def operations_in(routines: list[Routine]) -> set[str]:
    return {name for routine in routines for name in routine.operations}
