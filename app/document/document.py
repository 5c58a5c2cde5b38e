"""The open scenario: its text, where it is saved, and its undo history."""

import json
import tomllib
from collections.abc import Callable, Hashable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import tomlkit
from tomlkit.exceptions import TOMLKitError

from separatrix.app.document.edits import EXPERIMENTS, STARTS, drop_empty_tables
from separatrix.app.document.tree import Key, Tree, assign, lookup, rows_array, spelling
from separatrix.app.document.values import Value
from separatrix.controllers.atomic import write_atomically
from separatrix.engine.basics.errors import InputError

Point = tuple[float, ...]

NEW_SCENARIO = """\
format = 1
name = "Untitled"

[parameters]

[states]
x1 = { rate = "x2", range = [-1, 1] }
x2 = { rate = "u", range = [-1, 1] }

[inputs]
u = {}

[cost]
running = "x1^2 + x2^2 + u^2"
"""


@dataclass(frozen=True)
class Revision:
    """Clicked starts are held beside the text, so that a click costs no parsing however long the file is."""

    base: str
    starts: tuple[Point, ...] | None = None  # None: as `base` has them

    @cached_property
    def text(self) -> str:
        if self.starts is None:
            return self.base
        tree = tomlkit.parse(self.base)
        assign(tree, STARTS, rows_array(self.starts) if self.starts else None)
        return tomlkit.dumps(tree)


class Document:
    def __init__(self) -> None:
        self.listeners: list[Callable[[], None]] = []
        self.reset(NEW_SCENARIO)

    def reset(self, text: str, path: Path | None = None) -> None:
        """Become another scenario, with no history."""
        self.path = path
        self.revision = self._saved = Revision(text)
        self._past: list[Revision] = []
        self._future: list[Revision] = []
        self._gesture: Hashable = None
        self._parsed: tuple[str, dict[str, Any] | None] = ("", {})
        self._notify()

    @property
    def text(self) -> str:
        return self.revision.text

    @property
    def data(self) -> dict[str, Any] | None:
        """The text as plain values, or None while it is not TOML. Its clicked starts may be out of date."""
        if self._parsed[0] != self.revision.base:
            self._parsed = (self.revision.base, parse_toml(self.revision.base))
        return self._parsed[1]

    @property
    def modified(self) -> bool:
        return self.revision != self._saved

    @property
    def can_undo(self) -> bool:
        return bool(self._past)

    @property
    def can_redo(self) -> bool:
        return bool(self._future)

    def get(self, key: Key) -> Value:
        return lookup(self.data, key)

    def set(self, key: Key, value: Value) -> None:
        """Set one key, or remove it with None. Typing on in the same place is one step to undo."""

        def edit(tree: Tree) -> None:
            assign(tree, key, value)
            if value is None:
                drop_empty_tables(tree)

        if repr(self.get(key)) != repr(value):
            self.change(edit, gesture=key)

    def change(self, edit: Callable[[Tree], None], gesture: Hashable = None) -> None:
        tree = tomlkit.parse(self.text)
        edit(tree)
        self._commit(Revision(tomlkit.dumps(tree)), gesture)

    def set_text(self, text: str) -> None:
        self._commit(Revision(text), gesture="text")

    def replace_text(self, text: str) -> None:
        """As a step of its own to undo."""
        self._commit(Revision(text), None)

    def set_starts(self, starts: Sequence[Point], gesture: Hashable = None) -> None:
        """The text must be TOML, or there would be nowhere to put them."""
        self._commit(Revision(self.revision.base, tuple(starts)), gesture)

    def end_gesture(self) -> None:
        self._gesture = None

    def undo(self) -> None:
        self._travel(self._past, self._future)

    def redo(self) -> None:
        self._travel(self._future, self._past)

    def save(self, path: Path) -> None:
        """Write the text even if it has errors: work in progress is worth keeping."""
        from separatrix.engine.scenario import formats

        text = self.text
        with suppress(InputError):
            text = formats.with_format_number(text)
        write_atomically(path, text.encode("utf-8"))
        self.path, self._saved, self._gesture = path, self.revision, None
        self._notify()

    def _commit(self, revision: Revision, gesture: Hashable) -> None:
        if revision == self.revision:
            return
        if gesture is None or gesture != self._gesture:
            self._past.append(self.revision)
        self.revision, self._gesture = revision, gesture
        self._future.clear()
        self._notify()

    def _travel(self, source: list[Revision], sink: list[Revision]) -> None:
        if source:
            sink.append(self.revision)
            self.revision, self._gesture = source.pop(), None
            self._notify()

    def _notify(self) -> None:
        for listener in self.listeners:
            listener()


def parse_toml(text: str) -> dict[str, Any] | None:
    """The standard library's parser is the quicker; tomlkit also knows the newer syntax."""
    for parse in (tomllib.loads, lambda text: tomlkit.parse(text).unwrap()):
        with suppress(ValueError, RecursionError, TOMLKitError):
            return parse(text)
    return None


def problem_of(text: str) -> str:
    """Equal for two texts exactly if one design serves both."""
    data = problem_data(text)
    return text if data is None else json.dumps(sorted(data.items()), default=str)


def problem_data(text: str) -> dict[str, Any] | None:
    """All in the text that a design depends on: not its comments, layout, name, clicked starts or experiments."""
    data = parse_toml(text)
    if data is None:
        return None
    for name in ("format", "name", "description", *EXPERIMENTS):
        data.pop(spelling(data, name), None)
    simulation = lookup(data, STARTS[:1])
    if isinstance(simulation, dict):
        simulation.pop(spelling(simulation, STARTS[1]), None)
    return {name: section for name, section in data.items() if section != {}}
