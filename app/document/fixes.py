"""Edits that mend a scenario in one click."""

import json
import re
from collections.abc import Iterable, Sequence
from itertools import product

from separatrix.app.document.tree import EXPERIMENTS, Key, Tree, assign, lookup, names_in, rename
from separatrix.engine.basics.errors import NO_FUNCTION, InputError
from separatrix.engine.basics.suggestions import Change, Suggestion

_FIRST_VALUE = 1  # harmless in a product, a quotient or a power
_FIRST_RANGE, _FIRST_TABLE = {"range": [0, 2]}, {"x": [0, 1], "y": [0, 1]}  # the middle of the range is that value
_NO_FUNCTION = re.compile(rf"{NO_FUNCTION} `(\w+)`")
_IN_MOTION = re.compile(r"states\.\w+\.(rate|next|target)|(cost|constraints|definitions|unknowns)\..*")


def apply(tree: Tree, suggestion: Suggestion) -> None:
    values = {change.key: json.loads(change.value) for change in suggestion.changes}
    for old, new in product(values, values):
        is_moved = values[old] is None and values[new] is not None and values[new] == lookup(tree, old)
        if is_moved and old[:-1] == new[:-1] and lookup(tree, new) is None:
            rename(lookup(tree, old[:-1]), old[-1], new[-1])  # where it stands, so that it keeps its comments
    for key, value in values.items():
        assign(tree, key, value)
    _define_first(tree, [key[1] for key in values if key[0] == "parameters" and key[1:]])


def offered_by(errors: Sequence[InputError]) -> list[Suggestion]:
    """First the ways to declare the names that nothing declares, and then what each error suggests."""
    # An experiment's formula with such a name is a slip, and a new parameter would make the design stale.
    names = [name for error in errors if not error.key.startswith(EXPERIMENTS) for name in error.undefined]
    in_motion = [error for error in errors if _IN_MOTION.fullmatch(error.key)]  # where a signal or a table may stand
    signals = [name for error in in_motion for name in error.undefined]
    called = [found[1] for error in in_motion if (found := _NO_FUNCTION.match(error.reason))]
    adding = [
        *_adding(names, "parameters", "parameter", _FIRST_VALUE, f" equal to {_FIRST_VALUE}"),
        *_adding(signals, "setpoints", "set-point", _FIRST_RANGE),
        *_adding(called, "tables", "lookup table", _FIRST_TABLE),
    ]
    return once_each([*adding, *(each for error in errors for each in error.suggestions)])


def _adding(names: list[str], section: str, noun: str, value: object, remark: str = "") -> list[Suggestion]:
    names = list(dict.fromkeys(names))
    words = f"adding {', '.join(names)} as {f'{noun}s' if len(names) > 1 else f'a {noun}'}{remark}"
    return [Suggestion.of(words, {(section, name): value for name in names})] if names else []


def once_each(suggestions: Iterable[Suggestion]) -> list[Suggestion]:
    """Of several for the same keys, the first. Those that read alike become one, which makes all their changes."""
    by_keys: dict[frozenset[Key], Suggestion] = {}
    for suggestion in suggestions:
        by_keys.setdefault(frozenset(change.key for change in suggestion.changes), suggestion)
    by_words: dict[str, tuple[Change, ...]] = {}
    for suggestion in by_keys.values():
        by_words[suggestion.words] = by_words.get(suggestion.words, ()) + suggestion.changes
    return [Suggestion(words, changes) for words, changes in by_words.items()]


def _define_first(tree: Tree, names: list[str]) -> None:
    """A parameter may use only earlier ones, so those with formulas move behind the new."""
    parameters = lookup(tree, ("parameters",))
    older = [name for name in names_in(tree, "parameters") if name not in names]
    formulas = [name for name in older if isinstance(parameters[name], str)]
    if any(new in parameters[name] for name in formulas for new in names):
        for name in formulas:
            parameters[name] = parameters.pop(name)
