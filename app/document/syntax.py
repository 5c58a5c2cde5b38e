"""TOML text as a list of items, each with its own spacing and comments, and such a list as text again.

The text must be valid TOML. Values stay text here: a parser says what they mean.
"""

import json
import re
import tomllib
from collections.abc import Sequence
from dataclasses import dataclass

from separatrix.app.document.tree import Key
from separatrix.app.document.values import Value

_STRING = r'''"""(?:\\[\s\S]|[^\\])*?"{3,5}|\'\'\'[\s\S]*?'{3,5}|"(?:\\.|[^"\\])*"|'[^']*\''''
_NAME = re.compile(rf"""{_STRING}|[^\s.="'\[\]]+""")
_KEY = rf"(?:{_NAME.pattern})(?:[ \t]*\.[ \t]*(?:{_NAME.pattern}))*"
_HEADER = re.compile(rf"\[\[?[ \t]*({_KEY})[ \t]*\]\]?")
_ASSIGNMENT = re.compile(rf"({_KEY})[ \t]*=[ \t]*")
_TOKEN = re.compile(rf"{_STRING}|#[^\r\n]*|[\[\]{{}}]|[^\s\[\]{{}},#](?:[^\r\n\[\]{{}},#]*[^\s\[\]{{}},#])?")
_GAP = re.compile(r"(?:\s|#[^\r\n]*)*")
_COMMA = re.compile(r"((?:\s|#[^\r\n]*(?=[\r\n]))*),")
_COMMENT = re.compile(r"(?:[ \t]*#[^\r\n]*)?")
_BARE_NAME = re.compile(r"[A-Za-z0-9_-]+")


@dataclass
class Item:
    """A header, a key with its value, an entry of an array, or comments alone."""

    before: str  # blank space and whole lines of comment
    key: Key = ()
    head: str = ""  # as written: the header, or the key with its equals sign
    value: str = ""
    after: str = ""  # the comment on its line

    @property
    def is_header(self) -> bool:
        return bool(self.key) and not self.value

    @property
    def is_comment(self) -> bool:
        return not (self.key or self.value)

    @property
    def new_line(self) -> str:
        """What puts another item on a line of its own, indented like this one. Empty if this one shares its line."""
        return self.before[self.before.rindex("\n") :] if "\n" in self.before else ""

    def remains(self) -> list["Item"]:
        """What is left when it is removed. A line with a comment is commented out, to show what that was about."""
        own = self.head + self.value + self.after
        if self.after or comments_in(self.value):
            return [Item(self.before, after="# " + own.replace("\n", "\n# "))]
        return [Item("", after=self.before.rstrip())] if "#" in self.before else []


@dataclass
class Items:
    """Of a whole file, or of one array or inline table."""

    items: list[Item]
    end: str  # the blank space after the last
    brackets: str = ""
    trailing_comma: bool = False

    @staticmethod
    def of_file(text: str) -> "Items":
        return Items._read(f"\n{text}", "")  # so that the first line begins like any other

    @staticmethod
    def of_value(text: str) -> "Items":
        return Items._read(text[1:-1], text[0] + text[-1])

    @staticmethod
    def _read(text: str, brackets: str) -> "Items":
        items, at, comma = list[Item](), 0, None
        while (start := _end_of(_GAP, text, at)) < len(text):
            item = Item(text[at:start])
            header = None if brackets else _HEADER.match(text, start)
            if head := header or (None if brackets == "[]" else _ASSIGNMENT.match(text, start)):
                item.key, item.head, start = _read_key(head[1]), head[0], head.end()
            at = start if header else _end_of_value(text, start)
            item.value = text[start:at]
            if comma := _COMMA.match(text, at):
                item.after, at = comma[1] * ("#" in comma[1]), comma.end()
            start, at = at, _end_of(_COMMENT, text, at)
            item.after += text[start:at]
            items.append(item)
        comments = text[at:].rstrip()
        items += [Item("", after=comments)] * bool(comments)
        return Items(items, text[at + len(comments) :], brackets, comma is not None)

    def __str__(self) -> str:
        last = next((item for item in reversed(self.items) if item.value), None)
        pieces, in_comment = [], False
        for item in [*self.items, Item(self.end)]:
            comma = self.brackets and item.value and (item is not last or self.trailing_comma)
            piece = item.before + item.head + item.value + "," * bool(comma) + item.after
            if in_comment and (piece or self.brackets) and not piece.lstrip(" \t\r").startswith("\n"):
                pieces.append("\n")
            pieces.append(piece)
            in_comment = "#" in item.after.rpartition("\n")[2]
        text = "".join(pieces)
        return self.brackets[0] + text + self.brackets[1] if self.brackets else text.removeprefix("\n")


def comments_in(value: str) -> list[str]:
    return [token for token in _TOKEN.findall(value) if token.startswith("#")]


def header(key: Key, before: str = "\n\n") -> Item:
    return Item(before, key, f"[{_key_text(key)}]")


def pair(key: Key, value: str, before: str) -> Item:
    return Item(before, key, f"{_key_text(key)} = ", value)


def value_text(value: Value) -> str:
    """Spaced as people write it."""
    if isinstance(value, dict):
        pairs = ", ".join(f"{_key_text((name,))} = {value_text(entry)}" for name, entry in value.items())
        return f"{{ {pairs} }}" if pairs else "{}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(value_text, value))}]"
    if isinstance(value, str) and "\n" in value:
        return '"""\n' + "\n".join(_quoted(line)[1:-1] for line in value.split("\n")) + '"""'
    if isinstance(value, str):
        return _quoted(value)
    return str(value).lower() if isinstance(value, bool) else str(value)


def rows_text(rows: Sequence[Value]) -> str:
    """An array with a line for each entry."""
    return "[\n" + "".join(f"    {value_text(row)},\n" for row in rows) + "]"


def _key_text(key: Key) -> str:
    return ".".join(name if _BARE_NAME.fullmatch(name) else _quoted(name) for name in key)


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False).replace("\x7f", r"\u007f")


def _read_key(text: str) -> Key:
    return tuple(tomllib.loads(f"a = {name}")["a"] if name[0] in "\"'" else name for name in _NAME.findall(text))


def _end_of(pattern: re.Pattern[str], text: str, start: int) -> int:
    found = pattern.match(text, start)
    return found.end() if found else start


def _end_of_value(text: str, start: int) -> int:
    depth = 0
    for token in _TOKEN.finditer(text, start):
        depth += (token[0] in ("[", "{")) - (token[0] in ("]", "}"))
        if depth == 0:
            return token.end()
    raise ValueError("A value is missing, or a bracket is never closed.")
