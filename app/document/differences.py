"""What differs between the problems of two scenario texts, and going from one problem to the other."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import tomlkit

from separatrix.app.document.document import parse_toml, problem_data
from separatrix.app.document.edits import EXPERIMENTS, STARTS, names_in
from separatrix.app.document.tree import Key, assign, lookup
from separatrix.app.document.values import Value, show


class Difference(NamedTuple):
    place: str
    first: str  # empty where the key is left out
    second: str

    @property
    def is_a_setting(self) -> bool:
        return self.place.lower().startswith("design.")


def differences(first: str, second: str) -> list[Difference]:
    one, other = (dict(_leaves(problem_data(text) or {}, ())) for text in (first, second))
    keys = [key for key in one | other if one.get(key) != other.get(key)]
    return [Difference(".".join(key), _shown(one.get(key)), _shown(other.get(key))) for key in keys]


def with_trials_of(current: str, text: str) -> str:
    """`text`, with the experiments and clicked starts of `current`, as long as both have the same states."""
    if parse_toml(current) is None or names_in(parse_toml(current), "states") != names_in(parse_toml(text), "states"):
        return text
    tree, source = tomlkit.parse(text), tomlkit.parse(current)
    for key in (STARTS, EXPERIMENTS):
        if lookup(tree, key) != (value := lookup(source, key)):
            assign(tree, key, value)
    return tomlkit.dumps(tree)


def _leaves(table: Mapping[str, Value], path: Key) -> Iterator[tuple[Key, Value]]:
    for name, value in table.items():
        if isinstance(value, Mapping) and (value or not path):
            yield from _leaves(value, (*path, name))
        else:
            yield (*path, name), value


def _shown(value: Value) -> str:
    return "declared" if value == {} else f"[{show(value)}]" if isinstance(value, list) else show(value)
