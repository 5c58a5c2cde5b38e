"""Reading and changing a TOML tree without disturbing its comments and order."""

import json
import re
from collections.abc import Mapping, MutableMapping, Sequence
from typing import Any

import tomlkit
from tomlkit.items import AbstractTable, InlineTable, SingleKey, Table

from separatrix.app.document.values import Value

Key = tuple[str, ...]
Tree = MutableMapping[str, Any]

_BARE_KEY = re.compile(r"[A-Za-z0-9_-]+")


def spelling(table: Mapping[str, Any], name: str) -> str:
    """How the table spells `name`: files may write the format's own keys in any case."""
    return name if name in table else next((key for key in table if key.lower() == name.lower()), name)


def lookup(tree: Value, key: Key) -> Value:
    for name in key:
        if not isinstance(tree, Mapping):
            return None
        tree = tree.get(spelling(tree, name))
    return tree


def assign(tree: Tree, key: Key, value: Value) -> None:
    """Set the value, making tables on the way, or remove the key if the value is None."""
    table = tree
    for depth, name in enumerate(key[:-1]):
        name = spelling(table, name)
        if not isinstance(table.get(name), Mapping):
            if value is None:
                return
            table[name] = tomlkit.inline_table() if depth else tomlkit.table()
        parent, table = table, table[name]
    leaf = spelling(table, key[-1])
    if type(value) is dict:
        value = inline(value)
    if isinstance(table, InlineTable) and (value is None or leaf not in table):
        # tomlkit leaves stray commas and spaces when a parsed inline table grows or shrinks.
        parent[name] = inline({**table, leaf: value})
    elif value is None:
        table.pop(leaf, None)
    else:
        table[leaf] = value


def inline(entries: Mapping[str, Value]) -> Value:
    """An inline table spaced as people write it. Entries that are None are left out."""
    pairs = [f"{_quoted(k)} = {tomlkit.item(v).as_string()}" for k, v in entries.items() if v is not None]
    return tomlkit.value("{ " + ", ".join(pairs) + " }" if pairs else "{}")


def rows_array(rows: Sequence[Sequence[Value]]) -> Value:
    """An array with a line for each row."""
    lines = "".join(f"    {json.dumps(list(row), ensure_ascii=False)},\n" for row in rows)
    return tomlkit.value(f"[\n{lines}]")


def rename(table: Tree, old: str, new: str) -> None:
    """Rename a key where it stands, since order matters. Afterwards the table is fit only for writing out."""
    item = table[old]
    if isinstance(table, AbstractTable) and not isinstance(item, Table):
        body = table.value.body
        body[:] = [(SingleKey(new) if key and key.key == old else key, entry) for key, entry in body]
        return
    entries = {new if name == old else name: table[name] for name in list(table)}
    for name in list(table):
        del table[name]
    for name, entry in entries.items():
        if isinstance(entry, Table):
            entry.invalidate_display_name()
        table[name] = entry


def _quoted(name: str) -> str:
    return name if _BARE_KEY.fullmatch(name) else json.dumps(name, ensure_ascii=False)
