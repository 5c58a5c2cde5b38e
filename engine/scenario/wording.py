"""Small pieces that error messages share."""

import difflib
from collections.abc import Iterable

_LONGEST_QUOTE = 60
_MOST_LISTED = 40  # names offered to choose from; the shipped scenarios must fit


def quoted(text: object) -> str:
    """The user's own text, on one line and short enough for a message."""
    line = "".join(character if character.isprintable() else " " for character in str(text)[: _LONGEST_QUOTE + 1])
    return f"`{line}`" if len(line) <= _LONGEST_QUOTE else f"`{line[:_LONGEST_QUOTE]}…`"


def listed(names: Iterable[str], conjunction: str = "and") -> str:
    *others, last = (quoted(name) for name in names)
    return f"{', '.join(others)} {conjunction} {last}" if others else last


def suggestion(typed: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known name, or else all of them."""
    names = list(known)
    if near := nearest(typed, names):
        return f"Did you mean {quoted(near)}?"
    return f"Use {listed(names, 'or')}." if 0 < len(names) <= _MOST_LISTED else ""


def nearest(typed: str, names: Iterable[str]) -> str | None:
    by_lower_case = {name.lower()[:_LONGEST_QUOTE]: name for name in names}
    typed = typed.lower()[:_LONGEST_QUOTE]
    if near := difflib.get_close_matches(typed, by_lower_case):
        swapped = [name for name in near if sorted(name) == sorted(typed)]
        return by_lower_case[(swapped or near)[0]]
    return None


def point(names: Iterable[str], values: Iterable[float], digits: int = 4) -> str:
    return ", ".join(f"{name} = {value + 0.0:.{digits}g}" for name, value in zip(names, values, strict=True))
