"""The changes to a scenario that touch more than one key."""

from collections.abc import Iterator, Mapping
from itertools import count

from separatrix.app.document.formulas import substitute
from separatrix.app.document.model import is_sampled, model_key
from separatrix.app.document.tree import (
    EXPERIMENTS,
    LISTED_SECTIONS,
    NAMED_SECTIONS,
    OFFSET_FREE,
    REQUIRED_STARTS,
    STARTS,
    TUNE,
    Tree,
    assign,
    canonical,
    lookup,
    names_in,
    rename,
    spelling,
)
from separatrix.app.document.values import Value
from separatrix.engine.basics.specs import FIGURES

_STEMS = dict(zip(LISTED_SECTIONS, "krfdaxuwcy", strict=True))
# Even an empty one of these would keep the file from opening as format 1.
_SINCE_FORMAT_2 = ("setpoints", "tables", "unknowns", "constraints", "measurements", "hardware", "experiments")
# The keys of an experiment whose tables are by the names of a section.
_TABLES_BY_NAME = (
    *("start", "setpoints", "loads", "parameters", "definitions", "disturbances", "manual", "manual_values"),
    *FIGURES,
)
_TABLES_BY_SENSOR = ("noise", "sensor_errors", "dropouts")
# The key of an experiment that may be a list with a place for each entry of the section.
_LISTS_BY_PLACE = {"states": "start", "disturbances": "disturbances"}
_WEIGHTS = {"states": "Q", "inputs": "R"}


def names_taken(tree: Value, section: str) -> set[str]:
    """Those that an entry of this section cannot have. No formula uses a constraint, so it may share a name."""
    sections = NAMED_SECTIONS if section in NAMED_SECTIONS else (section,)
    return {name for each in sections for name in names_in(tree, each)}


def add_entry(tree: Tree, section: str) -> None:
    """Append an entry under a free name, and grow the starts and weights that have a place for each."""
    taken, size = {canonical(name) for name in names_taken(tree, section)}, len(names_in(tree, section))
    name = next(name for number in count(size + 1) if (name := f"{_STEMS[section]}{number}") not in taken)
    for row in _rows(tree, section):
        row.append(0)
    if weights := _weights(tree, section):
        weights.append([*[0] * size, 1] if isinstance(weights[0], list) else 1)
    assign(tree, (section, name), _first_value(tree, section, name))


def remove_entry(tree: Tree, section: str, name: str) -> None:
    """Remove an entry, and its place in the starts and weights."""
    place = names_in(tree, section).index(name)
    for row in [*_rows(tree, section), _weights(tree, section) or []]:
        del row[place : place + 1]
    _follow_name(tree, section, name, None)
    assign(tree, (section, name), None)
    drop_empty_tables(tree)


def rename_entry(tree: Tree, section: str, old: str, new: str) -> None:
    """Rename an entry, in every formula too."""
    sensor = ("measurements", old)
    if section != "constraints" and isinstance(lookup(tree, sensor), dict) and not lookup(tree, (*sensor, "value")):
        assign(tree, (*sensor, "value"), old)  # without a formula it measures its own name
    if section in NAMED_SECTIONS:
        substitute(tree, old, new, is_function=section == "tables")
    _follow_name(tree, section, old, new)
    rename(lookup(tree, (section,)), old, new)


def add_experiment(tree: Tree, values: Mapping[str, Value], stem: str = "experiment") -> str:
    """Under a free name, which it gives."""
    taken = {name.lower() for name in names_in(tree, *EXPERIMENTS)}
    name = next(name for number in count(1) if (name := f"{stem}{number}").lower() not in taken)
    assign(tree, (*EXPERIMENTS, name), {key: value for key, value in values.items() if value is not None})
    return name


def drop_empty_tables(tree: Tree) -> None:
    """What clearing the last field of a table leaves behind."""
    for experiment in names_in(tree, *EXPERIMENTS):
        for key in ((*EXPERIMENTS, experiment, name) for name in _TABLES_BY_NAME):
            if lookup(tree, key) == {}:
                assign(tree, key, None)
    for key in (("constraints", name) for name in names_in(tree, "constraints")):
        if isinstance(line := lookup(tree, key), dict) and list(line) == [spelling(line, "holds")]:
            assign(tree, key, lookup(line, ("holds",)))
    for section in (*_SINCE_FORMAT_2, *TUNE):
        if lookup(tree, (section,)) == {}:
            assign(tree, (section,), None)


def start_rows(starts: Value, states: int) -> list[Value]:
    """A lone start may be written without the outer brackets, and one state without the inner."""
    if not isinstance(starts, list) or not starts:
        return []
    if states == 1 or any(isinstance(row, list) for row in starts):
        return [row if isinstance(row, list) else [row] for row in starts]
    return [starts]


def change_required_starts(tree: Tree, changes: Mapping[int, Value]) -> None:
    """Replace rows of initial_states: None deletes one, and an index past the end appends. Formulas elsewhere stay."""
    rows = dict(enumerate(start_rows(lookup(tree, REQUIRED_STARTS), len(names_in(tree, "states"))))) | dict(changes)
    assign(tree, REQUIRED_STARTS, [row for row in rows.values() if row is not None] or None)


def offset_free(tree: Value) -> list[Value]:
    """Several names may be written as one text, and so may one formula."""
    names = lookup(tree, OFFSET_FREE)
    if isinstance(names, str):
        words = names.replace(",", " ").split()
        return [*words] if all(word.isidentifier() for word in words) else [names]
    return names if isinstance(names, list) else [] if names is None else [names]


def _first_value(tree: Tree, section: str, name: str) -> Value:
    """One that leaves a sound scenario sound, and shows what is to be typed."""
    if section == "constraints":
        state = next(iter(names_in(tree, "states")), "x")
        ends = lookup(tree, ("states", state, "range"))
        if lookup(tree, ("states", state, "angle")) is True:
            return f"cos({state}) >= -1" if is_sampled(tree) else f"cos({state} - target({state})) >= -1"
        return f"{state} <= {ends[-1] if isinstance(ends, list) and ends else 1}"
    if section == "setpoints":
        return {"value": 0, "range": [-1, 1]}
    if section == "tables":
        return {"x": [0, 1], "y": [0, 1]}
    if section == "measurements":
        states = names_in(tree, "states") or ["x"]
        return {"value": states[len(names_in(tree, section)) % len(states)]}
    if section == "states":
        key = model_key(tree)
        return {key: f"-{name}" if key == "rate" else f"0.5*{name}", "range": [-1, 1]}
    return {"parameters": 1, "definitions": "0", "unknowns": f"{name} = 0"}.get(section, {})


def _rows(tree: Tree, section: str) -> Iterator[list[Value]]:
    """The tree's own lists that have a number for each entry of the section. Short forms are written out first."""
    for key in (STARTS, REQUIRED_STARTS) if section == "states" else ():
        if rows := start_rows(lookup(tree, key), len(names_in(tree, section))):
            assign(tree, key, rows)
            yield from rows
    for experiment in names_in(tree, *EXPERIMENTS) if section in _LISTS_BY_PLACE else ():
        key = (*EXPERIMENTS, experiment, _LISTS_BY_PLACE[section])
        if section == "states" and isinstance(number := lookup(tree, key), int | float | str):
            assign(tree, key, [number])
        if isinstance(row := lookup(tree, key), list):
            yield row
    yield from (row for row in _weights(tree, section) or () if isinstance(row, list))


def _weights(tree: Tree, section: str) -> list[Value] | None:
    """The diagonal or matrix that has a place for each entry of the section, if there is one."""
    weights = lookup(tree, ("cost", _WEIGHTS[section])) if section in _WEIGHTS else None
    return weights if isinstance(weights, list) and len(weights) == len(names_in(tree, section)) else None


def _follow_name(tree: Tree, section: str, old: str, new: str | None) -> None:
    """Rename it, or with None remove it, where it stands outside formulas."""
    noisy = "measurements" if names_in(tree, "measurements") else "states"
    tables = _TABLES_BY_NAME * (section in NAMED_SECTIONS) + _TABLES_BY_SENSOR * (section == noisy)
    keys = [(*EXPERIMENTS, experiment, name) for experiment in names_in(tree, *EXPERIMENTS) for name in tables]
    for key in [*keys, *[TUNE] * (section == "parameters")]:
        if isinstance(table := lookup(tree, key), dict) and (written := spelling(table, old, key)) in table:
            if new is None:
                del table[written]
            else:
                rename(table, written, new)
    if section == "states" and new is None and old in (listed := offset_free(tree)):
        assign(tree, OFFSET_FREE, [name for name in listed if name != old] or None)
