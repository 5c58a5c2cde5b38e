"""The constraints as bounds on formulas, so that each can be plotted against time."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from itertools import pairwise
from typing import TYPE_CHECKING, NamedTuple

from separatrix.engine.basics.errors import InputError

if TYPE_CHECKING:
    from separatrix.engine.scenario import Scenario


class Bound(NamedTuple):
    formula: str  # often just a name
    level: float
    is_soft: bool


def stated_bounds(scenario: Scenario) -> Iterator[Bound]:
    """Where neither side is a constant, their difference is bounded by 0."""
    from separatrix.engine.scenario.formulas.tokens import canonical, is_name
    from separatrix.engine.scenario.sections.experiments import constants_of

    def constant(text: str) -> float | None:
        with suppress(InputError):
            return float(constants.compile(text, ""))
        return None

    constants = constants_of(scenario)
    for setpoint in scenario.setpoints:
        del constants.values[canonical(setpoint.name)]
    for inequality in scenario.general.inequalities:
        left, right = _sides(inequality.text)
        if (level := constant(right)) is not None:
            formula = left
        elif (level := constant(left)) is not None:
            formula = right
        else:
            formula, level = f"{left} − {right if is_name(right) else f'({right})'}", 0.0
        inside = formula.removeprefix("abs(").removesuffix(")").strip()
        levels = (-level, level) if formula.startswith("abs(") and is_name(inside) else (level,)
        yield from (Bound(inside if levels[1:] else formula, each, bool(inequality.penalty)) for each in levels)


def _sides(text: str) -> tuple[str, str]:
    from separatrix.engine.scenario.formulas.tokens import tokenize

    tokens, depth = list(tokenize(text, "")), 0
    for token, following in pairwise(tokens):
        depth += (token.text == "(") - (token.text == ")")
        if depth == 0 and token.text[0] in "<>":
            return text[: token.column - 1].strip(), text[following.column - 1 :].strip()
    raise ValueError(f"{text} is no inequality.")
