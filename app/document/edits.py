"""The changes to a scenario that touch more than one key."""

import re
from collections.abc import Iterator, Mapping, MutableMapping
from itertools import count

import tomlkit
from tomlkit.items import InlineTable

from separatrix.app.document.tree import Key, Tree, assign, inline, lookup, rename, rows_array
from separatrix.app.document.values import Value

# The sections that declare names for formulas, and all whose keys are the user's own names.
NAMED_SECTIONS = ("parameters", "setpoints", "definitions", "unknowns", "states", "inputs", "disturbances")
LISTED_SECTIONS = (*NAMED_SECTIONS, "constraints", "measurements")
STARTS: Key = ("simulation", "starts")
REQUIRED_STARTS: Key = ("simulation", "initial_states")
EXPERIMENTS: Key = ("experiments",)
OFFSET_FREE: Key = ("hardware", "offset_free")

_STEMS = dict(zip(LISTED_SECTIONS, "krdaxuwcy", strict=True))
# Even an empty one of these would keep the file from opening as format 1.
_SINCE_FORMAT_2 = ("setpoints", "unknowns", "constraints", "measurements", "hardware", "experiments")
# The keys of an experiment whose tables are by the names of a section.
_TABLES_BY_NAME = ("start", "setpoints", "loads", "parameters", "disturbances", "noise")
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
        for key, start in _experiment_starts(tree):
            assign(tree, key, [*start, 0])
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
    _follow_name(tree, section, name, None)
    drop_empty_tables(tree)
    if section == "states":
        for key, start in _experiment_starts(tree):
            assign(tree, key, without(start))
        for key, rows in _start_lists(tree):
            assign(tree, key, rows_array([without(row) for row in rows]))
    if weights := _weights(tree, section, len(names)):
        kept = [without(row) if isinstance(row, list) else row for row in without(weights)]
        assign(tree, ("cost", _WEIGHTS[section]), kept)


def rename_entry(tree: Tree, section: str, old: str, new: str) -> None:
    """Rename an entry, in every formula too."""
    use = re.compile(rf"(?<![^\W²³]){re.escape(old)}(?![^\W²³]|\s*\()")
    for name in (*LISTED_SECTIONS, "cost", "simulation", "hardware", *EXPERIMENTS) if section in NAMED_SECTIONS else ():
        _substitute(lookup(tree, (name,)), use, new)
    _follow_name(tree, section, old, new)
    rename(lookup(tree, (section,)), old, new)


def add_experiment(tree: Tree, values: Mapping[str, Value], stem: str = "experiment") -> str:
    """Under a free name, which it gives."""
    taken = {name.lower() for name in names_in(tree, *EXPERIMENTS)}
    name = next(name for number in count(1) if (name := f"{stem}{number}").lower() not in taken)
    if not taken:
        assign(tree, EXPERIMENTS, None)
        tree[EXPERIMENTS[0]] = tomlkit.table(is_super_table=True)
    experiments = lookup(tree, EXPERIMENTS)
    experiments[name] = inline({}) if isinstance(experiments, InlineTable) else tomlkit.table()
    for key, value in values.items():
        assign(tree, (*EXPERIMENTS, name, key), value)
    return name


def drop_empty_tables(tree: Tree) -> None:
    """What clearing the last field of a table leaves behind."""
    for experiment in names_in(tree, *EXPERIMENTS):
        for key in ((*EXPERIMENTS, experiment, name) for name in _TABLES_BY_NAME):
            if lookup(tree, key) == {}:
                assign(tree, key, None)
    for section in _SINCE_FORMAT_2:
        if lookup(tree, (section,)) == {}:
            assign(tree, (section,), None)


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
    if section == "setpoints":
        return inline({"value": 0, "range": [-1, 1]})
    if section == "measurements":
        states = names_in(tree, "states") or ["x"]
        return inline({"value": states[len(names_in(tree, section)) % len(states)]})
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


def _experiment_starts(tree: Tree) -> Iterator[tuple[Key, Value]]:
    for key in ((*EXPERIMENTS, name, "start") for name in names_in(tree, *EXPERIMENTS)):
        if isinstance(start := _plain(lookup(tree, key)), list):
            yield key, start


def _follow_name(tree: Tree, section: str, old: str, new: str | None) -> None:
    """Rename it, or with None remove it, where it stands outside formulas."""
    noisy = "measurements" if names_in(tree, "measurements") or section == "measurements" else "states"
    tables = [name for name in _TABLES_BY_NAME if (section == noisy if name == "noise" else section in NAMED_SECTIONS)]
    for key in ((*EXPERIMENTS, experiment, name) for experiment in names_in(tree, *EXPERIMENTS) for name in tables):
        if isinstance(table := _plain(lookup(tree, key)), dict) and old in table:
            assign(tree, key, {new if name == old else name: v for name, v in table.items() if new or name != old})
    if section == "states" and new is None and old in (held := offset_free(tree)):
        assign(tree, OFFSET_FREE, [name for name in held if name != old] or None)


def offset_free(tree: Value) -> list[Value]:
    """One name may be written without the brackets."""
    names = _plain(lookup(tree, OFFSET_FREE))
    return names if isinstance(names, list) else [] if names is None else [names]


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
