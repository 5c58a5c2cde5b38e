"""SymPy's objects as the numbers, lists and formulas of a scenario. SymPy is never imported here."""

import sys
from collections.abc import Callable, Mapping
from functools import cache, reduce
from typing import Any

from separatrix.engine.basics.errors import InputError
from separatrix.engine.scenario.formulas.terms import Term, apply, named, number, translated
from separatrix.engine.scenario.formulas.tokens import valid_name
from separatrix.engine.scenario.formulas.writing import written
from separatrix.engine.scenario.wording import quoted

_ADVICE = {
    **dict.fromkeys(("re", "im", "arg"), "Declare the symbols with real=True."),
    "DiracDelta": "Write a short pulse instead.",
    "Derivative": "Only a function of `t` alone, such as q(t), has a derivative here: q_dot.",
    "Piecewise": "End it with a piece whose condition is True.",
}


def is_sympy(value: object) -> bool:
    """Whoever holds such an object has imported SymPy."""
    sympy = sys.modules.get("sympy")
    return sympy is not None and isinstance(value, sympy.Basic | sympy.MatrixBase | sympy.NDimArray)


def name_of(key: Any) -> str:
    """A symbol's name, q for q(t), and q_dot and q_ddot for its derivatives. Anything else is only printed."""
    if is_sympy(key):
        if key.is_Symbol or key.is_Indexed or _is_of_time(key):
            return valid_name(key.name)
        if key.is_Derivative and _is_of_time(key.expr):
            return f"{name_of(key.expr)}_{'d' * key.derivative_count}ot"
    return str(key)


def from_sympy(value: Any, key: str, declared: Mapping[str, str]) -> Any:
    """`key` is its place in the scenario, and `declared` has the section of each of the scenario's names."""
    if getattr(value, "is_MatrixExpr", False):
        value = value.as_explicit()
    if hasattr(value, "tolist"):
        entries = list(value) if 1 in value.shape else value.tolist()
        return from_sympy(entries[0], key, declared) if len(entries) == 1 else entries
    if value.is_Number and not (value.is_Rational and value.q > 1):
        return int(value) if value.is_Integer else float(value)
    read, section = _reader(declared), key.partition(".")[0]
    try:
        if section == "unknowns":
            return " = ".join(
                written(read(side), declared) for side in (value.args if value.is_Equality else (value, 0 * value))
            )
        sides = _chain(value) if section == "constraints" else [value]
        return " <= ".join(written(read(side), declared) for side in sides)
    except InputError as error:
        raise InputError(error.reason, key=key) from None


def _is_of_time(value: Any) -> bool:
    return _is_undefined(value) and [str(each) for each in value.args] == ["t"]


def _is_undefined(value: Any) -> bool:
    return isinstance(value, sys.modules["sympy"].core.function.AppliedUndef)


def _chain(value: Any) -> list[Any]:
    """(a <= x) & (x <= b) as a, x and b."""
    if type(value).__name__ == "And" and len(value.args) == 2 and all(hasattr(each, "lts") for each in value.args):
        for first, second in (value.args, value.args[::-1]):
            if first.gts == second.lts:
                return [first.lts, first.gts, second.gts]
    return [value]


def _reader(declared: Mapping[str, str]) -> Callable[[Any], Term]:
    def product(factors: list[Any]) -> Term:
        return reduce(Term.__mul__, map(read, factors), number(1))

    @cache
    def read(value: Any) -> Term:
        kind = type(value).__name__
        if _is_undefined(value) and (declared.get(kind) == "tables" or not _is_of_time(value)):
            return apply(kind, *map(read, value.args))
        if value.is_Symbol or value.is_Indexed or _is_of_time(value.expr if value.is_Derivative else value):
            return named(name_of(value))
        if kind in ("BooleanTrue", "BooleanFalse"):
            return number(bool(value))
        if value.is_Rational:
            return number(value.p) / value.q
        if kind == "Exp1":
            return apply("exp", 1)
        if value.is_Number or value.is_NumberSymbol:
            return number(value)
        if value.is_Add:
            return reduce(Term.__add__, map(read, value.as_ordered_terms()))
        if value.is_Mul or (value.is_Pow and value.exp.is_Number and value.exp < 0):
            above, below = _fraction(value)
            return product(above) / product(below)
        if value.is_Pow and value.exp * 2 == 1:
            return apply("sqrt", read(value.base))
        if kind == "Piecewise" and read(value.args[-1].cond).number:
            *pieces, last = value.args
            return reduce(
                lambda rest, it: apply("where", read(it.cond), read(it.expr), rest), pieces[::-1], read(last.expr)
            )
        if kind in ("Derivative", "Subs", "Sum", "Product", "UnevaluatedExpr") and (done := value.doit()) != value:
            return read(done)
        is_call = value.is_Function or value.is_Pow or value.is_Relational or value.is_Boolean or kind in ("Min", "Max")
        if is_call and kind not in _ADVICE and (term := translated(kind, *map(read, value.args))):
            return term
        advice = _ADVICE.get(kind, "Write it with real numbers and the functions of a scenario, or as a table.")
        raise InputError(f"SymPy's {quoted(value)} cannot be written as a formula. {advice}")

    return read


def _fraction(value: Any) -> tuple[list[Any], list[Any]]:
    """The factors above the line, and those below."""
    above, below = [], []
    coefficient, rest = value.as_coeff_Mul()
    for factor in (coefficient, *rest.as_ordered_factors()):
        if factor.is_Rational:
            above.append(factor * factor.q)
            below.append(1 / factor * factor.p)
        elif factor.is_Pow and factor.exp.is_Number and factor.exp < 0:
            below.append(factor.base**-factor.exp)
        else:
            above.append(factor)
    return above, below
