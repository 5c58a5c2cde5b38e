"""Edits that mend a scenario in one click."""

import json
from collections.abc import Sequence

from separatrix.app.document.edits import EXPERIMENTS, names_in
from separatrix.app.document.tree import Tree, assign, lookup
from separatrix.engine.basics.errors import InputError
from separatrix.engine.basics.suggestions import Suggestion

_FIRST_VALUE = 1  # harmless in a product, a quotient or a power


def apply(tree: Tree, suggestion: Suggestion) -> None:
    for change in suggestion.changes:
        assign(tree, change.key, json.loads(change.value))
    _define_first(tree, [change.key[1] for change in suggestion.changes if change.key[0] == "parameters"])


def offered_by(errors: Sequence[InputError]) -> list[Suggestion]:
    """First a parameter for every name that nothing declares, and then what each error suggests."""
    # An experiment's formula with such a name is a slip, and a new parameter would make the design stale.
    names = dict.fromkeys(name for error in errors if not error.key.startswith(EXPERIMENTS) for name in error.undefined)
    words = f"adding {', '.join(names)} as {'parameters' if len(names) > 1 else 'a parameter'} equal to {_FIRST_VALUE}"
    adding = [Suggestion.of(words, {("parameters", name): _FIRST_VALUE for name in names})] if names else []
    own = (each for error in errors for each in error.suggestions)
    return list(dict.fromkeys([*adding, *own]))


def _define_first(tree: Tree, names: list[str]) -> None:
    """A parameter may use only earlier ones, so those with formulas move behind the new."""
    parameters = lookup(tree, ("parameters",))
    older = [name for name in names_in(tree, "parameters") if name not in names]
    formulas = [name for name in older if isinstance(parameters[name], str)]
    if any(new in parameters[name] for name in formulas for new in names):
        for name in formulas:
            parameters[name] = parameters.pop(name)
