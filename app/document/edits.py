"""The changes to a scenario that touch more than one key."""

import re
from collections.abc import Iterator, Mapping, MutableMapping
from itertools import count

from separatrix.app.document.tree import Key, Tree, assign, inline, lookup, rename, rows_array
from separatrix.app.document.values import Value

NAMED_SECTIONS = ("parameters", "definitions", "unknowns", "states", "inputs", "disturbances")  # names for formulas
LISTED_SECTIONS = (*NAMED_SECTIONS, "constraints")
STARTS: Key = ("simulation", "starts")
REQUIRED_STARTS: Key = ("simulation", "initial_states")

_STEMS = dict(zip(LISTED_SECTIONS, "kdaxuwc", strict=True))
_SINCE_FORMAT_2 = ("unknowns", "constraints")  # even an empty one would keep the file from opening as format 1
_WEIGHTS = {"states": "Q", "inputs": "R"}


def names_in(tree: Value, section: str) -> list[str]:
    table = lookup(tree, (section,))
    return list(table) if isinstance(table, Mapping) else []


def names_taken(tree: Value, section: str) -> set[str]:
    """Those that an entry of this section cannot have. No formula uses a constraint, so it may share a name."""
    rivals = NAMED_SECTIONS if section in NAMED_SECTIONS else (section,)
    return {name for rival in rivals for name in names_in(tree, rival)}


def add_entry(tree: Tree, section: str) -> None:
    """Append an entry under a free name, and grow the starts and weights that have a place for each."""
    taken, size = names_taken(tree, section), len(names_in(tree, section))
    name = next(name for number in count(size + 1) if (name := f"{_STEMS[section]}{number}") not in taken)
    if not isinstance(lookup(tree, (section,)), Mapping):
        tree[section] = {}
    lookup(tree, (section,))[name] = _first_value(tree, section, name)
    if section == "states":
        for key, rows in _start_lists(tree):
            assign(tree, key, rows_array([[*row, 0] for row in rows]))
    weights = _weights(tree, section, size)
    if weights and isinstance(weights[0], list):
        assign(tree, ("cost", _WEIGHTS[section]), [*([*row, 0] for row in weights), [*[0] * size, 1]])
    elif weights:
        assign(tree, ("cost", _WEIGHTS[section]), [*weights, 1])


def remove_entry(tree: Tree, section: str, name: str) -> None:
    """Remove an entry, and its place in the starts and weights."""
    names = names_in(tree, section)

    def without(row: Value) -> Value:
        return [entry for index, entry in enumerate(row) if index != names.index(name)]

    del lookup(tree, (section,))[name]
    if section in _SINCE_FORMAT_2 and len(names) == 1:
        assign(tree, (section,), None)
    if section == "states":
        for key, rows in _start_lists(tree):
            assign(tree, key, rows_array([without(row) for row in rows]))
    if weights := _weights(tree, section, len(names)):
        kept = [without(row) if isinstance(row, list) else row for row in without(weights)]
        assign(tree, ("cost", _WEIGHTS[section]), kept)


def rename_entry(tree: Tree, section: str, old: str, new: str) -> None:
    """Rename an entry, in every formula too."""
    use = re.compile(rf"(?<![^\W²³]){re.escape(old)}(?![^\W²³]|\s*\()")
    for name in (*LISTED_SECTIONS, "cost", "simulation") if section in NAMED_SECTIONS else ():
        _substitute(lookup(tree, (name,)), use, new)
    rename(lookup(tree, (section,)), old, new)


def change_required_starts(tree: Tree, changes: Mapping[int, Value]) -> None:
    """Replace rows of initial_states: None deletes one, and an index past the end appends. Formulas elsewhere stay."""
    rows = dict(enumerate(_plain(lookup(tree, REQUIRED_STARTS)) or [])) | dict(changes)
    kept = [row for row in rows.values() if row is not None]
    assign(tree, REQUIRED_STARTS, rows_array(kept) if kept else None)


def _first_value(tree: Tree, section: str, name: str) -> Value:
    """One that leaves a sound scenario sound, and shows what is to be typed."""
    if section == "constraints":
        state = next(iter(names_in(tree, "states")), "x")
        ends = _plain(lookup(tree, ("states", state, "range")))
        if lookup(tree, ("states", state, "angle")) is True:
            return f"cos({state} - target({state})) >= -1"
        return f"{state} <= {ends[-1] if isinstance(ends, list) and ends else 1}"
    if section == "states":
        return inline({"rate": f"-{name}", "range": [-1, 1]})
    return {"parameters": 1, "definitions": "0", "unknowns": f"{name} = 0"}.get(section) or inline({})


def _plain(value: Value) -> Value:
    return value.unwrap() if hasattr(value, "unwrap") else value


def _start_lists(tree: Tree) -> Iterator[tuple[Key, Value]]:
    for key in (STARTS, REQUIRED_STARTS):
        rows = _plain(lookup(tree, key))
        if rows and isinstance(rows, list) and all(isinstance(row, list) for row in rows):
            yield key, rows


def _weights(tree: Tree, section: str, size: int) -> Value:
    """The diagonal or matrix that has a place for each entry of the section, if there is one."""
    weights = _plain(lookup(tree, ("cost", _WEIGHTS[section]))) if section in _WEIGHTS else None
    return weights if isinstance(weights, list) and len(weights) == size else None


def _substitute(node: Value, use: re.Pattern[str], new: str) -> None:
    if isinstance(node, MutableMapping):
        places: list[Value] = [name for name in node if name.lower() != "unit"]
    else:
        places = list(range(len(node))) if isinstance(node, list) else []
    for place in places:
        if not isinstance(node[place], str):
            _substitute(node[place], use, new)
        elif use.search(node[place]):
            node[place] = use.sub(lambda _: new, str(node[place]))
