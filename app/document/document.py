"""The open scenario: its text, where it is saved, and its undo history."""

import hashlib
import tomllib
from collections.abc import Callable, Hashable, Sequence
from contextlib import suppress
from copy import deepcopy
from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property
from pathlib import Path

import tomlkit
from tomlkit.exceptions import TOMLKitError

from separatrix.app.document import tables
from separatrix.app.document.edits import drop_empty_tables
from separatrix.app.document.rewriting import rewritten
from separatrix.app.document.tree import (
    EXPERIMENTS,
    STARTS,
    TUNE,
    EditRefused,
    Key,
    Tree,
    assign,
    lookup,
    meaning,
    spelling,
)
from separatrix.app.document.values import Value
from separatrix.controllers.atomic import write_atomically
from separatrix.engine.basics.errors import InputError

Point = tuple[float, ...]
Edit = Callable[[Tree], object]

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


class Disk(Enum):
    """What has become of the document's file since it was last read or written here."""

    SAME = auto()
    CHANGED = auto()
    MISSING = auto()


@dataclass(frozen=True)
class Revision:
    """Clicked starts are kept beside the text, so that a click costs no parsing however long the file is."""

    base: str
    starts: tuple[Point, ...] | None = None  # None: as `base` has them

    @cached_property
    def text(self) -> str:
        if self.starts is None:
            return self.base
        return edited(self.base, lambda tree: assign(tree, STARTS, [list(row) for row in self.starts or ()] or None))


class Document:
    def __init__(self) -> None:
        self.listeners: list[Callable[[], None]] = []
        self.refusal_listeners: list[Callable[[str], None]] = []  # told why an edit was not made
        self._saved: Revision | None = None  # as it was opened or last saved
        self.reset(NEW_SCENARIO)

    def reset(self, text: str, path: Path | None = None) -> None:
        """Become another scenario, with no history."""
        self.revision = Revision(text)
        self._gesture: Hashable = None
        self._match_file(path, _digest_of(path), written=False)
        self._past: list[Revision] = []
        self._future: list[Revision] = []
        self._parsed: tuple[str, Tree | None] = ("", {})
        self._notify()

    @property
    def text(self) -> str:
        return self.revision.text

    @property
    def data(self) -> Tree | None:
        """The text as plain values, or None while it is not TOML. Its clicked starts may be out of date."""
        if self._parsed[0] != self.revision.base:
            self._parsed = (self.revision.base, parse_toml(self.revision.base))
        return self._parsed[1]

    def self_contained(self, text: str) -> str:
        """`text`, or `revision.base`, with the numbers that its tables' files have now in the place of their names."""
        return tables.with_numbers(text, self.path) if tables.has_files(self.data) else text

    @property
    def modified(self) -> bool:
        return self.revision != self._saved

    @property
    def has_work_to_lose(self) -> bool:
        """Starts clicked on an example, which has no file to keep them, are none."""
        return self._saved is None or self.revision.base != self._saved.base or (self.modified and bool(self.path))

    @property
    def disk(self) -> Disk:
        if self.path is None or (digest := _digest_of(self.path)) == self.digest:
            return Disk.SAME
        return Disk.CHANGED if digest else Disk.MISSING

    @property
    def is_half_typed(self) -> bool:
        """Whether the last edit was typed into a range that lacks an end, or has them in the wrong order."""
        key = self._gesture
        if not isinstance(key, tuple) or not (key[-1:] in (("range",), ("limits",)) or key[:1] == TUNE):
            return False
        match self.get(key):
            case [int() | float() as low, int() | float() as high]:
                return low >= high
            case [*ends]:
                return "" in ends
        return False

    @property
    def can_undo(self) -> bool:
        return bool(self._past)

    @property
    def can_redo(self) -> bool:
        return bool(self._future)

    def get(self, key: Key) -> Value:
        return lookup(self.data, key)

    def set(self, key: Key, value: Value) -> bool:
        """Set one key, or remove it with None. Typing on in the same place is one step to undo."""

        def edit(tree: Tree) -> None:
            assign(tree, key, value)
            if value is None:
                drop_empty_tables(tree)

        # From where the typing began, so that a key which is cleared and typed anew keeps its line and its comment.
        began = self._past[-1] if self._gesture == key else self.revision
        return repr(self.get(key)) == repr(value) or self._apply(edit, began, key)

    def change(self, edit: Edit) -> bool:
        """As one step to undo. False if it was refused, and then nothing has changed."""
        return self._apply(edit, self.revision, None)

    def set_text(self, text: str) -> None:
        self._commit(Revision(text), gesture="text")

    def replace_text(self, text: str) -> None:
        """As a step of its own to undo."""
        self._commit(Revision(text), None)

    def set_starts(self, starts: Sequence[Point], gesture: Hashable = None) -> None:
        """Before the first, the text is tried for a place to put them."""
        try:
            if self.revision.starts is None:
                edited(self.revision.base, lambda tree: assign(tree, STARTS, [[0]]))
        except EditRefused as refusal:
            self._refuse(refusal)
        else:
            self._commit(Revision(self.revision.base, tuple(starts)), gesture)

    def end_gesture(self) -> None:
        self._gesture = None

    def undo(self) -> None:
        self._travel(self._past, self._future)

    def redo(self) -> None:
        self._travel(self._future, self._past)

    def reload(self, text: str, path: Path) -> None:
        """As a step to undo, so that the version which it replaces is not lost."""
        self.replace_text(text)
        self._match_file(path, _digest_of(path), written=False)
        self._notify()

    def mark_unsaved(self, path: Path | None = None, digest: str = "") -> None:
        """No file holds this text. It is to be saved to `path`, which had that digest when the work began."""
        self._match_file(path, digest, written=False)
        self._saved = None
        self._notify()

    def save(self, path: Path, pack: Callable[[str], bytes] | None = None) -> None:
        """Write the text even if it has errors: work in progress is worth keeping. `pack` puts it into a project."""
        # In another folder, the names of its tables' files would lead nowhere.
        stays = pack is None and self.path is not None and self.path.parent == path.parent
        whole = self.text
        if not stays and (self.data is None or tables.has_files(self.data)):
            whole = tables.with_readable_numbers(self.self_contained(whole), self.path)
        write_atomically(path, contents := (pack or _as_scenario_file)(whole))
        if whole != self.text:
            self.replace_text(whole)
        self._match_file(path, hashlib.sha256(contents).hexdigest(), written=True)
        self._notify()

    def _match_file(self, path: Path | None, digest: str, *, written: bool) -> None:
        self.path, self.digest, self._gesture = path, digest, None
        self._saved = self.revision
        self.was_saved = written  # so the file had work that was done here

    def _apply(self, edit: Edit, to: Revision, gesture: Hashable) -> bool:
        try:
            text = edited(to.text, edit)
        except EditRefused as refusal:
            self._refuse(refusal)
            return False
        self._commit(Revision(text), gesture)
        return True

    def _refuse(self, refusal: EditRefused) -> None:
        for listener in self.refusal_listeners:
            listener(f"Nothing was changed. {refusal}")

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


def _digest_of(path: Path | None) -> str:
    with suppress(OSError):
        return hashlib.sha256(path.read_bytes()).hexdigest() if path and path.is_file() else ""
    return ""


def _as_scenario_file(text: str) -> bytes:
    from separatrix.engine.scenario.sections import formats

    with suppress(InputError):
        text = formats.with_format_number(text)
    return text.encode("utf-8")


def edited(text: str, edit: Edit) -> str:
    """The text after an edit of its values. It is read back as the engine will read it, and refused if that differs."""
    old = parse_toml(text)
    if old is None:
        raise EditRefused("The text is not valid TOML. Mend it under Text.")
    edit(new := deepcopy(old))
    with suppress(ValueError):
        result = rewritten(text, old, new)
        if (read := _parse_as_the_engine(result)) is not None and meaning(read) == meaning(new):
            return result
    raise EditRefused("As this file is written, the edit would change more than that. Make it under Text.")


def parse_toml(text: str) -> Tree | None:
    """The standard library's parser is the quicker; tomlkit also knows the newer syntax."""
    with suppress(ValueError, RecursionError):
        return tomllib.loads(text)
    return _parse_as_the_engine(text)


def _parse_as_the_engine(text: str) -> Tree | None:
    with suppress(ValueError, RecursionError, TOMLKitError):
        return tomlkit.parse(text).unwrap()
    return None


def problem_of(text: str) -> str:
    """Equal for two texts exactly if one design serves both."""
    data = problem_data(text)
    return text if data is None else meaning(data)


def problem_data(text: str) -> Tree | None:
    """All in the text that a design depends on: not its comments, name, clicked starts, experiments or [tune]."""
    data = parse_toml(text)
    if data is None:
        return None
    for name in ("format", "name", "description", *EXPERIMENTS, *TUNE):
        data.pop(spelling(data, name), None)
    simulation = lookup(data, STARTS[:1])
    if isinstance(simulation, dict):
        simulation.pop(spelling(simulation, STARTS[1]), None)
    return {name: section for name, section in data.items() if section != {}}
