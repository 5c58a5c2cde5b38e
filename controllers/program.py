"""Formulas as data: a straight-line program that can be evaluated, saved, compiled and printed in any language."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

# A step is ("argument", index), ("constant", value), or an operation followed by the positions of earlier steps.
Step = tuple[Any, ...]


def _erf(x: Any) -> Any:
    from scipy.special import erf  # few programs need it, and it is slow to import

    return erf(x)


UNARY: dict[str, Callable[..., Any]] = {
    "neg": np.negative,
    "abs": np.abs,
    "sign": np.sign,
    "sqrt": np.sqrt,
    "exp": np.exp,
    "log": np.log,
    "sin": np.sin,
    "cos": np.cos,
    "tan": np.tan,
    "asin": np.arcsin,
    "acos": np.arccos,
    "atan": np.arctan,
    "sinh": np.sinh,
    "cosh": np.cosh,
    "tanh": np.tanh,
    "asinh": np.arcsinh,
    "acosh": np.arccosh,
    "atanh": np.arctanh,
    "erf": _erf,
    "floor": np.floor,
}
BINARY: dict[str, Callable[..., Any]] = {
    "add": np.add,
    "sub": np.subtract,
    "mul": np.multiply,
    "div": np.divide,
    "pow": np.power,
    "atan2": np.arctan2,
    # min and max pass a NaN on, so that a limit never disguises a failure as a number.
    "min": np.minimum,
    "max": np.maximum,
    "less": lambda a, b: np.less(a, b).astype(np.result_type(a, b)),
    "less_equal": lambda a, b: np.less_equal(a, b).astype(np.result_type(a, b)),
    "when": lambda condition, value: np.where(condition != 0, value, 0.0),
}


@dataclass(frozen=True)
class Program:
    arguments: int
    steps: tuple[Step, ...]
    results: tuple[int, ...]  # positions in `steps`
    real: ClassVar[Any] = np.float64  # in which a call does its arithmetic

    def __call__(self, arguments: NDArray[np.float64]) -> NDArray[np.float64]:
        """(k, arguments) -> (k, results)."""
        values: list[Any] = []
        with np.errstate(all="ignore"):
            for operation, *operands in self.steps:
                if operation == "argument":
                    values.append(arguments[:, operands[0]].astype(self.real, copy=False))
                elif operation == "constant":
                    values.append(self.real(operands[0]))
                else:
                    function = UNARY.get(operation) or BINARY[operation]
                    values.append(function(*(values[position] for position in operands)))
        results = np.empty((len(arguments), len(self.results)))
        for column, position in enumerate(self.results):
            results[:, column] = values[position]
        return results

    def uses(self, results: int | None = None) -> Counter[int]:
        """How often each step's value is read, for the first so many results. Steps that none needs are left out."""
        uses = Counter(self.results[:results])
        for position, (operation, *operands) in reversed(list(enumerate(self.steps))):
            if position in uses and operation not in ("argument", "constant"):
                uses.update(operands)
        return uses

    def bound(self, values: Sequence[float]) -> "Program":
        """This program with its last arguments fixed at these values."""
        kept = self.arguments - len(values)
        steps = tuple(
            ("constant", float(values[step[1] - kept])) if step[0] == "argument" and step[1] >= kept else step
            for step in self.steps
        )
        return Program(kept, steps, self.results)

    def split(self, count: int) -> tuple["Program", "Program"]:
        """The terms that hold only the first so many arguments, and then the results from those and the others."""
        sources: list[set[bool]] = []  # of each step: whether each argument that it holds is one of the first
        for operation, *operands in self.steps:
            earlier = [] if operation in ("argument", "constant") else [sources[at] for at in operands]
            sources.append({operands[0] < count} if operation == "argument" else set[bool]().union(*earlier))
        read = [at for step, held in zip(self.steps, sources, strict=True) if len(held) > 1 for at in step[1:]]
        terms = [at for at in dict.fromkeys([*read, *self.results]) if sources[at] == {True}] or [0]
        first, second = list(self.steps), list(self.steps)
        for at, step in enumerate(self.steps):
            if False in sources[at]:
                first[at] = "constant", 0.0
                second[at] = ("argument", step[1] - count + len(terms)) if step[0] == "argument" else step
            elif sources[at]:
                second[at] = ("argument", terms.index(at)) if at in terms else ("constant", 0.0)
        others = self.arguments - count
        return Program(count, tuple(first), tuple(terms)), Program(len(terms) + others, tuple(second), self.results)

    def spliced(self, count: int, other: "Program") -> "Program":
        """The first `count` results of this program and the rest of the other, from the same arguments."""
        shift = len(self.steps)
        steps = tuple(
            (operation, *(operands if operation in ("argument", "constant") else (at + shift for at in operands)))
            for operation, *operands in other.steps
        )
        results = self.results[:count] + tuple(at + shift for at in other.results[count:])
        return Program(self.arguments, self.steps + steps, results)
