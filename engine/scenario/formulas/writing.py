"""Terms as the text of formulas, with the fewest brackets that keep the order of their arithmetic."""

import math
from collections import Counter
from collections.abc import Callable, Container, Sequence
from typing import NamedTuple

from separatrix.engine.basics.errors import InputError
from separatrix.engine.scenario import limits
from separatrix.engine.scenario.formulas.terms import COMPARISONS, Term, in_order

_COMPARISON, _SUM, _PRODUCT, _POWER, _ATOM = range(5)
# How tightly each operator binds, and how tightly its operands must.
_BINDINGS = {
    **dict.fromkeys(COMPARISONS, (_COMPARISON, _SUM, _SUM)),
    **dict.fromkeys("+-", (_SUM, _SUM, _PRODUCT)),
    **dict.fromkeys("*/", (_PRODUCT, _PRODUCT, _POWER)),
    "^": (_POWER, _ATOM, _ATOM),
}
_LONGEST_REPEATED = 2  # operations: sin(a - b) reads better than a name for it
_LONGEST_PART = 120  # characters, about a line. It also keeps the brackets within the parser's depth.
_LONGEST_SUM = limits.FORMULA_CHARACTERS // 4  # a sum reads well at any length


class _Text(NamedTuple):
    text: str
    binding: int = _ATOM
    operations: int = 0

    def within(self, least: int) -> str:
        return self.text if self.binding >= least else f"({self.text})"


def written(term: Term, declared: Container[str] = ()) -> str:
    """As one formula. `declared` are the scenario's names, which may hide `pi`."""
    texts: dict[Term, _Text] = {}
    for each in in_order([term]):
        texts[each] = _text(each, texts, declared)
        if len(texts[each].text) > limits.FORMULA_CHARACTERS:
            raise InputError(
                f"Written out, this has over {limits.FORMULA_CHARACTERS:,} characters. Name its repeated parts under "
                "`definitions`; sympy.cse finds them."
            )
    return texts[term].text


def written_in_parts(
    results: Sequence[Term], wanted: Container[Term], name_for: Callable[[Term], str], declared: Container[str]
) -> tuple[dict[str, str], list[str]]:
    """The definitions, and a formula for each result. Parts that are long, shared or `wanted` are defined."""
    terms = in_order(results)
    inner = Counter(operand for term in terms for operand in term.operands)
    uses, continued = inner + Counter(results), {term.operands[0] for term in terms if term.operation in ("+", "-")}
    definitions, texts = dict[str, str](), dict[Term, _Text]()
    for term in terms:
        texts[term] = text = _text(term, texts, declared)
        is_shared = uses[term] > 1 and text.operations > _LONGEST_REPEATED
        is_long = len(text.text) > (_LONGEST_SUM if term in continued and text.binding == _SUM else _LONGEST_PART)
        if term.operands and (is_shared or (term in inner and (is_long or term in wanted))):
            texts[term] = _Text(name_for(term))
            definitions[texts[term].text] = text.text
    return definitions, [texts[result].text for result in results]


def _text(term: Term, texts: dict[Term, _Text], declared: Container[str]) -> _Text:
    if term.number is not None:
        size = abs(term.number)
        digits = "pi" if size == math.pi and "pi" not in declared else repr(size).removesuffix(".0")
        return _Text(f"-{digits}", _PRODUCT) if term.number < 0 else _Text(digits)
    if not term.operands:
        return _Text(min(term.names))
    sign, operands = term.operation, [texts[each] for each in term.operands]
    count = 1 + sum(each.operations for each in operands)
    if sign == "neg":
        text = operands[0].within(_PRODUCT)
        return _Text(text[1:] if text.startswith("-") else f"-{text}", _PRODUCT, count)
    if sign not in _BINDINGS:
        return _Text(f"{sign}({', '.join(each.text for each in operands)})", _ATOM, count)
    binding, *least = _BINDINGS[sign]
    left, right = map(_Text.within, operands, least)
    if binding == _SUM and right.startswith("-"):
        sign, right = "-" if sign == "+" else "+", right[1:]
    return _Text(f"{left} {sign} {right}" if binding <= _SUM else f"{left}{sign}{right}", binding, count)
