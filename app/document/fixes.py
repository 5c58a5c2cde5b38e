"""Edits that mend a scenario in one click."""

import json
from collections.abc import Iterable, Sequence
from itertools import product

from separatrix.app.document.tree import EXPERIMENTS, Key, Tree, assign, lookup, names_in, rename
from separatrix.engine.basics.errors import InputError
from separatrix.engine.basics.suggestions import Change, Suggestion

_FIRST_VALUE = 1  # harmless in a product, a quotient or a power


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
    """First a parameter for every name that nothing declares, and then what each error suggests."""
    # An experiment's formula with such a name is a slip, and a new parameter would make the design stale.
    names = dict.fromkeys(name for error in errors if not error.key.startswith(EXPERIMENTS) for name in error.undefined)
    words = f"adding {', '.join(names)} as {'parameters' if len(names) > 1 else 'a parameter'} equal to {_FIRST_VALUE}"
    adding = [Suggestion.of(words, {("parameters", name): _FIRST_VALUE for name in names})] if names else []
    own = (each for error in errors for each in error.suggestions)
    return once_each([*adding, *own])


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
