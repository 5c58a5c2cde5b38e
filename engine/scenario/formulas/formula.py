"""From the text of a formula to a CasADi expression, by recursive descent. The text is never executed.

comparison = sum {("<" | "<=" | ">" | ">=") sum}
sum        = product {("+" | "-") product}
product    = signed {("*" | "/") signed}
signed     = ("+" | "-") signed | atom ["°"] ["^" signed]
atom       = number | name | name "(" comparison {"," comparison} ")" | "(" comparison ")"
           | ("target" | "change") "(" name ")"
"""

import math
import operator
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import NoReturn

import casadi as ca

from separatrix.engine.basics.errors import NO_FUNCTION, InputError
from separatrix.engine.scenario import limits
from separatrix.engine.scenario.formulas.functions import DEGREE, FUNCTIONS, Function, find_function
from separatrix.engine.scenario.formulas.tables import Table
from separatrix.engine.scenario.formulas.tokens import Token, canonical, tokenize
from separatrix.engine.scenario.wording import listed, quoted, suggestion

_COMPARISONS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_ARITHMETIC = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv, "^": operator.pow}
_OR_A_TABLE = "A measured curve goes under [tables]."
_MOST_NAMED = 12
USE_OF_CHANGE = "An input's change from one sample to the next belongs in `stage` under [cost], or in [constraints]."
_ADVICE_ON_UNKNOWN = {
    "e": "Write exp(1) for Euler's number, or define `e` under [parameters].",
    "t": "A plant cannot depend on time. To use a constant `t`, define it under [parameters]. For a reference that "
    "moves, give a set-point a `rate`.",
    **dict.fromkeys(["inf", "Inf", "nan", "NaN", "∞"], "A finite number is needed here."),
}


@dataclass
class Scope:
    """The names that a formula may use, by their canonical spelling, and why it may not use certain others."""

    values: dict[str, ca.SX | float] = field(default_factory=dict)
    barred: dict[str, str] = field(default_factory=dict)
    targets: dict[str, ca.SX | float | None] = field(default_factory=dict)  # what target(name) gives, if anything
    changes: dict[str, ca.SX] = field(default_factory=dict)  # and change(name)
    previous: ca.SX = field(default_factory=lambda: ca.SX(0, 1))  # the symbols in those for the last sample's inputs
    tables: dict[str, Callable[[], Table]] = field(default_factory=dict)
    functions: Mapping[str, Function] = field(default_factory=dict)  # beyond those that every formula has
    table_values: int = 0  # in the calls of tables so far, each of which is written out in full

    def define(self, name: str, value: ca.SX | float) -> None:
        self.values[canonical(name)] = value

    def extended(self, values: Mapping[str, ca.SX | float]) -> "Scope":
        """A copy that has these names too."""
        return replace(self, values={**self.values, **values})

    def define_changes(self, names: Iterable[str], u: ca.SX, previous: ca.SX) -> None:
        self.changes, self.previous = dict(zip(map(canonical, names), (u - previous).elements(), strict=True)), previous

    def replace(self, symbols: ca.SX, formulas: ca.SX) -> None:
        """Put formulas in the place of symbols, in all that is defined so far."""
        values = ca.substitute([ca.SX(value) for value in self.values.values()], [symbols], [formulas])
        self.values = dict(zip(self.values, values, strict=True))

    def compile(self, text: str, key: str) -> ca.SX:
        return _Parser(text, self, key).parse()

    def inequalities(self, text: str, key: str) -> list[tuple[str, ca.SX, ca.SX]]:
        """The text of each link in a chain such as a <= x <= b, its lesser side and its greater."""
        return _Parser(text, self, key).inequalities()


def compile_formula(text: str, names: Mapping[str, ca.SX | float], key: str = "") -> ca.SX:
    """One formula in the given names. A refusal is an InputError with `key` and the column of the cause."""
    return Scope({canonical(name): value for name, value in names.items()}).compile(text, key)


class _Parser:
    def __init__(self, text: str, scope: Scope, key: str) -> None:
        if len(text) > limits.FORMULA_CHARACTERS:
            raise InputError(
                f"The formula has {len(text):,} characters and the limit is {limits.FORMULA_CHARACTERS:,}. "
                "Move parts of it to [definitions].",
                key=key,
            )
        self.text = text
        self.scope = scope
        self.key = key
        self.tokens = list(tokenize(text, key))
        self.position = 0
        self.depth = 0
        self.untaken = 0  # branches around this point that a constant condition rules out, and that need no value
        if self.ahead.kind == "end":
            self.refuse(self.ahead, "The formula is empty.")

    @property
    def ahead(self) -> Token:
        return self.tokens[self.position]

    def take(self) -> Token:
        self.position += 1
        return self.tokens[self.position - 1]

    def refuse(self, token: Token, reason: str) -> NoReturn:
        raise InputError(reason.strip(), key=self.key, column=token.column, undefined=self.undefined())

    def parse(self) -> ca.SX:
        value = self.comparison()
        self.finish()
        return value

    def inequalities(self) -> list[tuple[str, ca.SX, ca.SX]]:
        links, start, left = [], 0, self.sum()
        while self.ahead.text in _COMPARISONS:
            relation = self.take()
            right = self.sum()
            text = " ".join(self.text[start : self.ahead.column - 1].split())
            links.append((text, left, right) if relation.text.startswith("<") else (text, right, left))
            # Past the relation as it was typed, which may be one character or two.
            start, left = len(self.text) - len(self.text[relation.column :].removeprefix("=")), right
        self.finish()
        if not links:
            self.refuse(self.ahead, "A constraint compares two sides. Add <= or >=, and the bound.")
        return links

    def finish(self) -> None:
        if self.ahead.kind != "end":
            self.refuse_leftover()

    def comparison(self) -> ca.SX:
        left, truth = self.sum(), None
        while self.ahead.text in _COMPARISONS:
            compare, right = _COMPARISONS[self.take().text], self.sum()
            truth = compare(left, right) if truth is None else truth * compare(left, right)
            left = right
        return left if truth is None else truth

    def sum(self) -> ca.SX:
        value = self.product()
        while self.ahead.text in ("+", "-"):
            sign = self.take()
            value = self.apply(sign, _ARITHMETIC[sign.text], value, self.product())
        return value

    def product(self) -> ca.SX:
        value = self.signed()
        while self.ahead.text in ("*", "/"):
            sign, factor = self.take(), self.signed()
            if sign.text == "/" and factor.is_zero() and not self.untaken:
                self.refuse(sign, "This divides by zero.")
            value = self.apply(sign, _ARITHMETIC[sign.text], value, factor)
        return value

    def signed(self) -> ca.SX:
        # Every cycle in the grammar passes through here, so one count bounds the recursion.
        if self.depth > limits.NESTING:
            self.refuse(self.ahead, f"The formula nests deeper than {limits.NESTING}. Move parts to [definitions].")
        self.depth += 1
        if self.ahead.text in ("+", "-"):
            value = -self.signed() if self.take().text == "-" else self.signed()
        else:
            value = self.atom()
            if self.ahead.text == "°":
                value = self.apply(self.take(), operator.mul, value, DEGREE)
            if self.ahead.text == "^":
                value = self.apply(self.take(), operator.pow, value, self.signed())
        self.depth -= 1
        return value

    def atom(self) -> ca.SX:
        token = self.take()
        if token.kind == "number":
            return self.apply(token, ca.SX, float(token.text))
        if token.kind == "name":
            return self.call(token) if self.ahead.text == "(" else self.variable(token)
        if token.kind == "end":
            self.refuse(token, f"The formula ends too soon: something must follow {quoted(self.tokens[-2].text)}.")
        if token.text != "(":
            self.refuse(token, f"A number, a name or `(` is missing before {quoted(token.text)}.")
        value = self.comparison()
        self.close(token)
        return value

    def variable(self, token: Token) -> ca.SX:
        name = canonical(token.text)
        if name in self.scope.values:
            return ca.SX(self.scope.values[name])
        if name in self.scope.tables:
            self.refuse(token, f"{quoted(token.text)} is a table. Give it its argument, as in {token.text}(x).")
        if name in self.scope.barred:
            self.refuse(token, f"{quoted(token.text)} {self.scope.barred[name]}")
        number = self.known_number(self.position - 1)
        return self.refuse_unknown(token, name) if number is None else ca.SX(number)

    def known_number(self, position: int) -> float | None:
        name, *following = self.tokens[position : position + 3]
        if canonical(name.text) in ("pi", "Pi", "PI", "π"):
            return math.pi
        # A bare `e` is more often a forgotten parameter than Euler's number; e^x is not.
        is_base = following[0].text == "^" and following[1].kind != "number"
        return math.e if canonical(name.text) == "e" and is_base else None

    def undefined(self) -> list[str]:
        """The names that would be mended by declaring them."""
        known = {*self.scope.values, *self.scope.barred, *_ADVICE_ON_UNKNOWN} - {"e"}
        names = (
            token.text
            for position, token in enumerate(self.tokens)
            if token.kind == "name" and canonical(token.text) not in known and not find_function(token.text)
            if self.tokens[position + 1].text != "(" and self.known_number(position) is None
        )
        return list(dict.fromkeys(names))

    def refuse_unknown(self, token: Token, name: str) -> NoReturn:
        if find_function(name):
            self.refuse(token, f"{quoted(name)} is a function. Write {name}(x), or {name}(x)^2 for its square.")
        advice = _ADVICE_ON_UNKNOWN.get(name) or suggestion(name, [*self.scope.values, "pi"])
        others = [other for other in self.undefined() if other != token.text][:_MOST_NAMED]
        also = f", nor {'is' if len(others) == 1 else 'are'} {listed(others)}" if others else ""
        self.refuse(token, f"{quoted(token.text)} is not defined{also}. {advice}")

    def call(self, name: Token) -> ca.SX:
        if name.text.lower() == "target":
            return self.target(name)
        if name.text.lower() == "change" and (name.text not in self.scope.values or self.is_before_an_input()):
            return self.change(name)
        is_table = canonical(name.text) in self.scope.tables
        function = self.table(name) if is_table else self.scope.functions.get(name.text) or find_function(name.text)
        if function is None:
            if canonical(name.text) in (*self.scope.values, "pi", "π"):
                self.refuse(name, f"{quoted(name.text)} is not a function. For a product, write `{name.text}*(…)`.")
            if canonical(name.text) in self.scope.barred:
                self.refuse(name, f"{quoted(name.text)} cannot be used here. Use numbers and [parameters].")
            known = [*self.scope.tables, *self.scope.functions, *FUNCTIONS, "target", "change"]
            advice = suggestion(name.text, known) or f"The functions are {', '.join(known)}."
            self.refuse(name, f"{NO_FUNCTION} {quoted(name.text)}. {advice} {_OR_A_TABLE}")
        opening, arguments, commas = self.take(), [self.comparison()], []
        while self.ahead.text == ",":
            commas.append(self.position)
            self.take()
            is_decided = function is FUNCTIONS["where"] and arguments[0].is_constant()
            is_untaken = is_decided and arguments[0].is_zero() == (len(arguments) == 1)
            self.untaken += is_untaken
            arguments.append(self.comparison())
            self.untaken -= is_untaken
        self.close(opening)
        if len(arguments) > len(function.arguments):
            for position in commas:
                self.refuse_decimal_comma(position)
        if len(arguments) != len(function.arguments):
            usage = f"{name.text}({', '.join(function.arguments)})"
            if function.build in (ca.fmin, ca.fmax) and len(arguments) > 2:
                usage += f", and {name.text}(a, {name.text}(b, c)) for three"
            self.refuse(name, f"The number of arguments is wrong. Write {usage}.")
        return self.apply(name, function.build, *arguments)

    def table(self, name: Token) -> Function:
        table = self.scope.tables[canonical(name.text)]()
        self.scope.table_values += table.values.numel()
        if self.scope.table_values > limits.OPERATIONS:
            self.refuse(
                name,
                f"The calls of tables take over {limits.OPERATIONS:,} operations, which is the limit. Keep fewer "
                "points, and name a call that is repeated under [definitions].",
            )
        return Function(("x", "y")[: len(table.axes)], table)

    def is_before_an_input(self) -> bool:
        """With anything else in its brackets, a `change` of the user's own is a product that lacks its sign."""
        inside = [canonical(token.text) for token in self.tokens[self.position + 1 : self.position + 3]]
        return inside[0] in self.scope.changes and inside[1] == ")"

    def target(self, word: Token) -> ca.SX:
        opening, signal = self.take(), self.take()
        if not self.scope.targets:
            self.refuse(word, "target(…) has no value yet here. Name the number under [parameters], and use that.")
        if signal.kind != "name" or self.ahead.text not in (")", ""):
            self.refuse(signal, "target(…) takes just the name of a state or an input, as in target(u).")
        if canonical(signal.text) not in self.scope.targets:
            advice = suggestion(signal.text, self.scope.targets)
            self.refuse(signal, f"{quoted(signal.text)} is no state or input, so it has no target. {advice}")
        target = self.scope.targets[canonical(signal.text)]
        if target is None:
            self.refuse(
                signal,
                f"{quoted(signal.text)} has no target, since none is solved for in a problem that is posed sample by "
                "sample. Give it a `target`, or write the value here.",
            )
        self.close(opening)
        return ca.SX(target)

    def change(self, word: Token) -> ca.SX:
        opening, signal = self.take(), self.take()
        if not self.scope.changes:
            self.refuse(word, f"change(…) has no meaning here. {USE_OF_CHANGE}")
        if signal.kind != "name" or self.ahead.text not in (")", ""):
            self.refuse(signal, "change(…) takes just the name of an input, as in change(u).")
        if canonical(signal.text) not in self.scope.changes:
            advice = suggestion(signal.text, self.scope.changes)
            self.refuse(signal, f"{quoted(signal.text)} is no input, and change(…) is of an input only. {advice}")
        self.close(opening)
        return self.scope.changes[canonical(signal.text)]

    def apply(self, token: Token, operation: Callable[..., ca.SX], *operands: ca.SX | float) -> ca.SX:
        value = operation(*operands)
        if value.is_constant() and not math.isfinite(float(value)) and not self.untaken:
            fault = "has no real value" if math.isnan(float(value)) else "gives an infinite value"
            self.refuse(token, f"{quoted(token.text)} {fault} here. Check the numbers.")
        return value

    def close(self, opening: Token) -> None:
        if self.ahead.kind == "end":
            self.refuse(opening, "This `(` is never closed. Add a `)`.")
        if self.ahead.text != ")":
            self.refuse_leftover()
        self.take()

    def refuse_leftover(self) -> NoReturn:
        before, token = self.tokens[self.position - 1], self.ahead
        if token.text == ")":
            self.refuse(token, "This `)` closes nothing. Remove it, or add a `(`.")
        if token.text == ",":
            self.refuse_decimal_comma(self.position)
            self.refuse(token, "A comma only separates a function's arguments. A formula is one number, not a list.")
        if before.kind == token.kind == "number":
            self.refuse(token, "Two numbers follow each other. Join their digits, or put an operator between them.")
        if token.text in ("and", "or", "if") and token.text not in self.scope.values:
            usage = "where(condition, a, b)" if token.text == "if" else f"{token.text}(a, b)"
            self.refuse(token, f"{quoted(token.text)} is no operator here. Write {usage}.")
        product = quoted(f"{before.text}*{token.text}{'…)' if token.text == '(' else ''}")
        self.refuse(token, f"An operator is missing before {quoted(token.text)}. For a product, write {product}.")

    def refuse_decimal_comma(self, position: int) -> None:
        before, comma, after = self.tokens[position - 1 : position + 2]
        if before.kind == after.kind == "number" and after.column == comma.column + 1:
            self.refuse(
                comma,
                f"{quoted(f'{before.text},{after.text}')} looks like a decimal comma. "
                "Write decimals with a point, as in 0.5, and no separator between thousands.",
            )
