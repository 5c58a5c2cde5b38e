"""Splitting a formula into numbers, names and operators, in the spellings that people type and paste."""

import re
import unicodedata
from collections.abc import Iterator
from typing import Literal, NamedTuple

from separatrix.engine.basics.errors import InputError
from separatrix.engine.scenario.wording import quoted

_SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹"
_FROM_SUPERSCRIPT = str.maketrans(_SUPERSCRIPTS + "⁻⁺", "0123456789-+")
_FROM_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}  # as East Asian keyboards type ASCII
_NAME = rf"[^\W\d{_SUPERSCRIPTS}₀-₉¼-¾](?:[^\W{_SUPERSCRIPTS}¼-¾]|[\u0300-\u036f])*"
_TOKEN = re.compile(
    rf"""(?P<space>[\s\u200b-\u200f\u2060\ufeff]+|;(?=[\s;]*\Z))
    |(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+−]?[0-9]+)?)
    |(?:(?:np|numpy|math|Math|ca|casadi|sp|sympy)\.)?(?P<name>{_NAME}|[√∞])
    |(?P<superscript>[⁻⁺]?[{_SUPERSCRIPTS}]+)
    |(?P<operator>\*\*|\.[*/^]|[<>]=|[-+*/^(),<>°−–—‐‑·⋅∙•×∗÷∕⁄≤≥])""",
    re.VERBOSE,
)
_PLAIN_OPERATOR = {
    **dict.fromkeys("−–—‐‑", "-"),
    **dict.fromkeys([".*", *"·⋅∙•×∗"], "*"),
    **dict.fromkeys(["./", *"÷∕⁄"], "/"),
    **dict.fromkeys([".^", "**"], "^"),
    "≤": "<=",
    "≥": ">=",
}
_ADVICE = {
    **dict.fromkeys("[]{}", "A formula is a single number, not a list; group its terms with round brackets."),
    **dict.fromkeys("\"'’′", "A formula contains no text, transposes or primes. Give a derivative a state of its own."),
    ".": "A formula has no attributes, and a number has one decimal point.",
    "=": "Write only the right-hand side of the equation, or equal(a, b) for a test.",
    "!": "Write not(a), or not_equal(a, b).",
    "&": "Write and(a, b).",
    "|": "Write abs(x) for an absolute value, and or(a, b) for either condition.",
    "%": "Write mod(a, b) for a remainder.",
    ";": "Write one formula only.",
    "\\": "Write plain text such as sin(theta), not LaTeX.",
}


class Token(NamedTuple):
    kind: Literal["number", "name", "operator", "end"]
    text: str
    column: int


def is_name(text: str) -> bool:
    return re.fullmatch(_NAME, text) is not None


def valid_name(label: str) -> str:
    """The name nearest to another tool's label: x0 for x[0], and theta_1 for \\theta_{1}."""
    spelt = re.sub(r"[\[\]}\\]|(?<=_)\{", "", label).replace("'", "_prime")
    name = "".join(character if is_name(f"_{character}") else "_" for character in spelt)
    return name if is_name(name) else f"_{name}"


def canonical(name: str) -> str:
    """One spelling for names that look alike, such as x₁ and x1, or the micro sign and mu."""
    return unicodedata.normalize("NFKC", name)


def tokenize(formula: str, key: str) -> Iterator[Token]:
    formula = formula.translate(_FROM_FULL_WIDTH)
    position = 0
    while position < len(formula):
        match = _TOKEN.match(formula, position)
        column = position + 1
        if match is None:
            character = formula[position]
            shown = quoted(character) if character.isprintable() else f"The character U+{ord(character):04X}"
            reason = f"{shown} cannot be part of a formula. {_ADVICE.get(character, 'Remove it.')}"
            raise InputError(reason, key=key, column=column)
        if match["number"]:
            yield Token("number", match["number"].replace("−", "-"), column)
        elif match["name"]:
            yield Token("name", match["name"], column)
        elif match["superscript"]:
            yield Token("operator", "^", column)
            yield Token("number", match["superscript"].translate(_FROM_SUPERSCRIPT), column)
        elif match["operator"]:
            yield Token("operator", _PLAIN_OPERATOR.get(match["operator"], match["operator"]), column)
        position = match.end()
    yield Token("end", "", len(formula) + 1)
