"""A formula as a graph, into which other tools' models are read before they are written as text."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import reduce
from weakref import WeakValueDictionary

from separatrix.engine.scenario.formulas.functions import FUNCTIONS, standard_name

COMPARISONS = ("<", "<=", ">", ">=")


@dataclass(frozen=True, eq=False)
class Term:
    """Equal terms are one object, so whatever a model computes twice is seen to be shared."""

    operation: str  # "number", "name", "neg", an operator, a function or a table
    operands: tuple["Term", ...]
    names: frozenset[str]  # all that it holds
    number: float | None = None

    def __add__(self, other: "Term | float") -> "Term":
        return apply("+", self, other)

    def __sub__(self, other: "Term | float") -> "Term":
        return apply("-", self, other)

    def __mul__(self, other: "Term | float") -> "Term":
        return apply("*", self, other)

    def __truediv__(self, other: "Term | float") -> "Term":
        return apply("/", self, other)


_made: WeakValueDictionary[object, Term] = WeakValueDictionary()


def number(value: float) -> Term:
    value = float(value) + 0.0
    return _made.setdefault(("number", repr(value)), Term("number", (), frozenset(), value))


def named(name: str) -> Term:
    return _made.setdefault(("name", name), Term("name", (), frozenset([name])))


def apply(operation: str, *given: Term | float) -> Term:
    """Zeros, ones and infinite bounds drop out. Nothing is reordered, so the rounding stays the model's own."""
    operands = tuple(each if isinstance(each, Term) else number(each) for each in given)
    match operation, *(each.number for each in operands):
        case ("+" | "-", _, 0) | ("*" | "/" | "^", _, 1) | ("min", _, math.inf):
            return operands[0]
        case ("+", 0, _) | ("*", 1, _) | ("min", math.inf, _):
            return operands[1]
        case ("*", 0, _) | ("*", _, 0) | ("/", 0, _):
            return number(0)
        case ("-", 0, _) | ("*", -1, _):
            return apply("neg", operands[1])
        case "*", _, -1:
            return apply("neg", operands[0])
        case "neg" | "abs", float(value):
            return number(-value if operation == "neg" else abs(value))
        case "max", first, second if -math.inf in (first, second):
            return operands[first == -math.inf]
        case "clip", _, low, high if low == -math.inf or high == math.inf:
            return apply("min", apply("max", *operands[:2]), operands[2])
        case "where", float(condition), _, _:
            return operands[1 if condition else 2]
        case "where", _, _, _ if (undefined := number(math.nan)) in operands[1:]:
            return operands[2 if operands[1] is undefined else 1]  # a scenario's ranges say where it holds
    names = frozenset[str]().union(*(each.names for each in operands))
    return _made.setdefault((operation, *map(id, operands)), Term(operation, operands, names))


def in_order(results: Iterable[Term]) -> list[Term]:
    """Every term that these need, each after its operands. A long sum is too deep for recursion."""
    done, waiting = dict[Term, None](), list(results)[::-1]
    while waiting:
        if missing := [each for each in waiting[-1].operands if each not in done]:
            waiting += missing[::-1]
        else:
            done[waiting.pop()] = None
    return list(done)


def substituted(results: Iterable[Term], changes: Mapping[Term, Term]) -> dict[Term, Term]:
    """What each term that the results need turns into."""
    new = dict(changes)
    for term in in_order(results):
        if term not in new:
            new[term] = apply(term.operation, *(new[each] for each in term.operands)) if term.operands else term
    return new


def _truncated(x: Term) -> Term:
    return apply("sign", x) * apply("floor", apply("abs", x))


def _heaviside(x: Term, at_zero: Term) -> Term:
    if at_zero.number == 1:
        return apply("step", x)
    return apply(">", x, 0) + at_zero * apply("equal", x, 0)


_OPERATORS = {
    "+": "add",
    "-": "sub subtract",
    "*": "mul multiply",
    "/": "div divide true_divide",
    "^": "pow power constpow float_power",
    "neg": "neg negative",
    "<": "lt less strictlessthan",
    "<=": "le less_equal lessthan",
    ">": "gt greater strictgreaterthan",
    ">=": "ge greater_equal greaterthan",
    "equal": "eq equality",
    "not_equal": "ne unequality",
    "and": "bitwise_and",
    "or": "bitwise_or",
    "not": "invert",
    "where": "ite",
    "abs": "absolute",
    "ceil": "ceiling",
}
_RENAMED = {theirs: ours for ours, names in _OPERATORS.items() for theirs in names.split()}
_OF_ANY_NUMBER = ("+", "*", "min", "max", "and", "or", "hypot")
_COMPOSED: dict[str, Callable[..., Term]] = {
    **dict.fromkeys(("positive", "conjugate", "assign", "lift", "printme"), lambda x, *_: x),
    **dict.fromkeys(("sq", "square"), lambda x: apply("^", x, 2)),
    **dict.fromkeys(("inv", "reciprocal"), lambda x: number(1) / x),
    **dict.fromkeys(("xor", "logical_xor", "bitwise_xor"), lambda a, b: apply("not_equal", a, b)),
    "twice": lambda x: number(2) * x,
    "exp2": lambda x: apply("^", 2, x),
    "cbrt": lambda x: apply("sign", x) * apply("^", apply("abs", x), number(1) / 3),
    "coth": lambda x: number(1) / apply("tanh", x),
    "csch": lambda x: number(1) / apply("sinh", x),
    "acot": lambda x: apply("atan", number(1) / x),
    "erfc": lambda x: number(1) - apply("erf", x),
    "ndtr": lambda x: (number(1) + apply("erf", x / apply("sqrt", 2))) / 2,
    "expit": lambda x: (number(1) + apply("tanh", x / 2)) / 2,
    "logit": lambda x: apply("log", x / (number(1) - x)),
    "logaddexp": lambda a, b: a + apply("log1p", apply("exp", b - a)),
    "trunc": _truncated,
    "rint": lambda x: apply("floor", x + 0.5),
    "floor_divide": lambda a, b: apply("floor", a / b),
    "fmod": lambda a, b: a - b * _truncated(a / b),
    "remainder": lambda a, b: a - b * apply("floor", a / b + 0.5),  # C's; NumPy's is mod
    "copysign": lambda a, b: apply("abs", a) * apply("where", apply("<", b, 0), -1, 1),
    "heaviside": _heaviside,
}


def translated(name: str, *operands: Term) -> Term | None:
    """The function that NumPy, math, CasADi or SymPy calls so, if a formula can express it."""
    name = name.lower()
    if name in _COMPOSED:
        return _COMPOSED[name](*operands)
    operation = _RENAMED.get(name) or standard_name(name)
    if operation in _OF_ANY_NUMBER:
        return reduce(lambda a, b: apply(operation, a, b), operands)
    if operation == "log" and len(operands) == 2:
        return apply("log", operands[0]) / apply("log", operands[1])
    return apply(operation, *operands) if operation in FUNCTIONS or name in _RENAMED else None
