"""Typed access to the values of a scenario file. Each value knows its place, so every refusal names it."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NoReturn

import casadi as ca

from separatrix.engine.basics.errors import InputError
from separatrix.engine.basics.suggestions import Suggestion
from separatrix.engine.scenario import limits
from separatrix.engine.scenario.formulas.formula import USE_OF_CHANGE, Scope
from separatrix.engine.scenario.formulas.tokens import canonical
from separatrix.engine.scenario.text.schema import keys_at, other_word_for, standard_spelling
from separatrix.engine.scenario.wording import nearest, quoted, suggestion

_INFINITIES = {"inf": math.inf, "+inf": math.inf, "∞": math.inf, "-inf": -math.inf, "-∞": -math.inf}
_TRUTHS = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}
# Where a key belongs, for one that was put in the wrong table.
_HOMES = {
    key: f"under [{section}]" for section in ("design", "cost", "hardware", "simulation") for key in keys_at([section])
}
_HOMES |= dict.fromkeys(("format", "name", "description"), "at the top of the file, before any section")
_HOMES |= dict.fromkeys(("max_change", "delay", "initial"), "in an input's line under [inputs]")
_HOMES["penalty"] = 'in a line under [constraints], as in cool = { holds = "x <= 95", penalty = 200 }'


@dataclass(frozen=True)
class Entry:
    value: Any  # None if the file leaves it out
    path: tuple[str, ...] = ()

    @property
    def key(self) -> str:
        return ".".join(self.path)

    @property
    def given(self) -> bool:
        return self.value is not None

    @property
    def is_true(self) -> bool:
        return _TRUTHS.get(str(self.value).strip().lower(), False)

    def refuse(self, reason: str, *suggestions: Suggestion) -> NoReturn:
        raise InputError(reason.strip(), key=self.key, suggestions=suggestions)

    def expect(self, what: str) -> NoReturn:
        if not self.given:
            self.refuse(f"This is missing. Give {what}.")
        found = {"dict": "a table", "list": "a list"}.get(type(self.value).__name__) or quoted(self.value)
        self.refuse(f"Give {what}, not {found}.")

    def __getitem__(self, key: str) -> "Entry":
        return Entry(self.value.get(key) if isinstance(self.value, dict) else None, (*self.path, key))

    def table(self, example: str) -> dict[str, "Entry"]:
        """The entries in file order, none if the table is left out. A key that the format lacks is refused."""
        if self.given and not isinstance(self.value, dict):
            self.expect(f"a table, such as {example}")
        entries = {key: self[key] for key in self.value or {}}
        known = keys_at(self.path)
        for key, entry in entries.items():
            if known and key not in known:
                entry._refuse_key([each for each in known if each not in entries], known)
        return entries

    def _refuse_key(self, absent: Sequence[str], known: Sequence[str]) -> NoReturn:
        *table, key = self.path
        reason = f"There is no key {quoted(key)} here."
        if key in _HOMES:
            self.refuse(f"{reason} It belongs {_HOMES[key]}.")
        if (other := other_word_for(key)) in absent:
            self.refuse(f"{reason} Did you mean {quoted(other)}?")
        reason, meant = f"{reason} {suggestion(key, known)}", nearest(key, known)
        if meant and meant in absent:
            with suppress(TypeError):  # a date, which no key takes
                self.refuse(
                    reason,
                    Suggestion.of(f"renaming it {quoted(meant)}", {self.path: None, (*table, meant): self.value}),
                )
        self.refuse(reason)

    def at_most(self, most: int, example: str) -> dict[str, "Entry"]:
        """The entries of a section whose keys are the user's own names."""
        entries = self.table(f"[{self.key}] with {example}")
        if len(entries) > most:
            self.refuse(f"There are {len(entries):,} {self.key} and the limit is {most}. Remove some.")
        return entries

    def one_of(self, names: Sequence[str], what: str, typed: str | None = None) -> str:
        """The declared name that this entry's key stands for, or that `typed` does."""
        typed = self.path[-1] if typed is None else typed
        declared = {canonical(name): name for name in names}
        if canonical(typed) not in declared:
            advice = suggestion(typed, names) if names else "The scenario has none."
            self.refuse(f"{quoted(typed)} is not {what}. {advice}")
        return declared[canonical(typed)]

    def items(self, what: str) -> list["Entry"]:
        """The entries of a list. They share its key, which is as far as a form's fields go."""
        if not isinstance(self.value, list):
            self.expect(what)
        return [Entry(value, self.path) for value in self.value]

    def text(self) -> str:
        if isinstance(self.value, dict | list | bool):
            self.expect("text in quotes")
        return str(self.value) if self.given else ""

    def flag(self) -> bool:
        truth = _TRUTHS.get(str(self.value).strip().lower()) if self.given else False
        if truth is None:
            self.expect("true or false")
        return truth

    def choice(self, choices: tuple[str, ...]) -> str:
        word = standard_spelling(canonical(self.text()).replace("ö", "o").replace("–", "-"), choices)
        if word not in choices:
            self.refuse(f"{quoted(word)} is not one of the choices. {suggestion(word, choices)}")
        return word

    def formula(self, scope: Scope) -> ca.SX:
        if isinstance(self.value, bool) or not isinstance(self.value, int | float | str):
            self.expect("a number, or a formula in quotes")
        return scope.compile(str(self.value), self.key)

    def formula_without_change(self, scope: Scope) -> ca.SX:
        return self.without_change(self.formula(scope), scope)

    def without_change(self, formula: ca.SX, scope: Scope) -> ca.SX:
        """The formula, unless it holds change(…), itself or through a definition."""
        if ca.depends_on(formula, scope.previous):
            self.refuse(f"This contains change(…), which has no meaning here. {USE_OF_CHANGE}")
        return formula

    def number(self, scope: Scope, default: float | None = None) -> float:
        if not self.given and default is not None:
            return default
        is_plain = type(self.value) in (int, float) and math.isfinite(self.value)
        number = float(self.value if is_plain else self.formula(scope))
        if abs(number) > limits.MAGNITUDE:
            self.refuse(f"{number:g} is beyond the limit of {limits.MAGNITUDE:g}. Use larger units.")
        return number

    def positive(self, scope: Scope, *, or_zero: bool = False) -> float:
        number = self.number(scope)
        if number < 1 / limits.MAGNITUDE and not (or_zero and number >= 0):
            self.expect("zero or a positive number" if or_zero else "a positive number")
        return number

    def whole_number(self, scope: Scope, least: int, most: int) -> int:
        number = self.value if type(self.value) is int else self.number(scope)
        if number != int(number) or not least <= number <= most:
            self.expect(f"a whole number from {least} to {most:,}")
        return int(number)

    def numbers(self, scope: Scope, count: int, what: str) -> tuple[float, ...]:
        return tuple(entry.number(scope) for entry in self.exactly(count, what))

    def interval(self, scope: Scope, *, unbounded: bool = False) -> tuple[float, float]:
        ends = self.exactly(2, "two numbers, [low, high]")
        infinities = _INFINITIES if unbounded else {}
        low, high = (infinities.get(str(end.value).strip().lower()) or end.number(scope) for end in ends)
        if low > high:
            swap = Suggestion.of("swapping the ends", {self.path: self.value[::-1]})
            self.refuse(f"The ends are reversed. Put the lower one first: [{high:g}, {low:g}].", swap)
        if high - low <= 1 / limits.MAGNITUDE or math.isclose(low, high, rel_tol=1e-12):
            self.refuse(f"Both ends are {low:g}. Move them apart.")
        return low, high

    def exactly(self, count: int, what: str) -> list["Entry"]:
        entries = self.items(what)
        if len(entries) != count:
            advice = " Write decimals with a point: a decimal comma splits a number." if len(entries) > count else ""
            self.refuse(f"Give {what}; the list has {len(entries)}.{advice}")
        return entries
