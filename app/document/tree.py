"""A scenario as plain values: its sections, and reading and changing one key."""

import json
import re
import unicodedata
from collections.abc import Mapping
from typing import Any

from separatrix.app.document.values import Value

Key = tuple[str, ...]
Tree = dict[str, Any]

# The sections that declare names for formulas, and all whose keys are the user's own names.
NAMED_SECTIONS = ("parameters", "setpoints", "tables", "definitions", "unknowns", "states", "inputs", "disturbances")
LISTED_SECTIONS = (*NAMED_SECTIONS, "constraints", "measurements")
STARTS: Key = ("simulation", "starts")
REQUIRED_STARTS: Key = ("simulation", "initial_states")
DURATION: Key = ("simulation", "duration")
EXPERIMENTS: Key = ("experiments",)
TUNE: Key = ("tune",)
OFFSET_FREE: Key = ("hardware", "offset_free")
ORDERED_SECTIONS = (*LISTED_SECTIONS, *EXPERIMENTS, *TUNE)
_FORMULA_KEYS = {"measurements": "value", "constraints": "holds"}


class EditRefused(ValueError):
    """The edit would change more than was asked for. The message says why, and what to do."""


def canonical(name: str) -> str:
    """One spelling for names that formulas take to be the same, such as x₁ and x1."""
    return unicodedata.normalize("NFKC", name)


def standard(name: str) -> str:
    """Files may write the format's own keys in any case, and with any separators."""
    return re.sub(r"[-_ ]", "", name.lower())


def spelling(table: Mapping[str, Any], name: str, within: Key = ()) -> str:
    """How the table, whose own key is `within`, spells `name`. Of the user's own names, m and M are two."""
    if name in table:
        return name
    is_own = (len(within) == 1 and within[0] in ORDERED_SECTIONS) or (len(within) == 3 and within[:1] == EXPERIMENTS)
    plain = canonical if is_own else standard
    return next((key for key in table if plain(key) == plain(name)), name)


def lookup(tree: Value, key: Key) -> Value:
    for depth, name in enumerate(key):
        tree = _in_full(tree, key[:depth])
        if not isinstance(tree, Mapping):
            return None
        tree = tree.get(spelling(tree, name, key[:depth]))
    return tree


def names_in(tree: Value, section: str) -> list[str]:
    table = lookup(tree, (section,))
    return list(table) if isinstance(table, Mapping) else []


def assign(tree: Tree, key: Key, value: Value) -> None:
    """Set the value, making tables on the way, or remove the key if the value is None."""
    if value is None and lookup(tree, key) is None:
        return
    table = tree
    for depth, name in enumerate(key[:-1]):
        name = spelling(table, name, key[:depth])
        inner = _in_full(table.get(name), key[: depth + 1])
        table[name] = inner if isinstance(inner, dict) else {}
        table = table[name]
    leaf = spelling(table, key[-1], key[:-1])
    if value is None:
        del table[leaf]
    else:
        table[leaf] = value


def rename(table: Tree, old: str, new: str) -> None:
    """Rename a key where it stands, since order matters."""
    if new != old and new in table:
        raise EditRefused(f"There is already something called {new}.")
    entries = {new if name == old else name: value for name, value in table.items()}
    table.clear()
    table.update(entries)


def same(first: Value, second: Value) -> bool:
    """Unlike ==, it tells 1 from true, and takes nan for nan."""
    return first is second or _as_text(first) == _as_text(second)


def meaning(tree: Tree) -> str:
    """Equal for two trees exactly if they have the same values, and the user's own names in the same order."""
    return _as_text([tree, [names_in(tree, section) for section in ORDERED_SECTIONS]])


def _as_text(value: Value) -> str:
    return json.dumps(value, sort_keys=True, default=str)


def _in_full(value: Value, key: Key) -> Value:
    """A measurement may be written as its formula alone, and a constraint is so until it has a penalty."""
    is_short = isinstance(value, str) and len(key) == 2 and key[0] in _FORMULA_KEYS
    return {_FORMULA_KEYS[key[0]]: value} if is_short else value
