"""Strict JSON, laid out for reading, and the reasons why bytes may not be that."""

import json
import math
import re
from typing import Any

import numpy as np

from separatrix.controllers.errors import ControllerFileError

MAX_BYTES = 128_000_000
# Parsed values take many times the memory of their text, so they have limits of their own.
MAX_VALUES = 8_000_000
MAX_LISTS = 2_000_000
MAX_DEPTH = 40

# JSON has no infinity or NaN, so they are written as {"$number": "inf"}. Other keys that start with $ get a second one.
_TAG = "$number"
_TAGGED = {"inf": math.inf, "-inf": -math.inf, "nan": math.nan}
_LINE_LENGTH = 120


def encode(data: Any) -> bytes:
    # A lone surrogate cannot be UTF-8; its backslash form is a JSON escape too.
    return (_lay_out(_strict(data, 0), "") + "\n").encode("utf-8", "backslashreplace")


def decode(data: bytes) -> Any:
    if len(data) > MAX_BYTES:
        raise ControllerFileError(f"the file is larger than {MAX_BYTES // 10**6} MB, the limit for a controller.")
    text = _as_text(data)
    if text.count(",") > MAX_VALUES or text.count("[") + text.count("{") > MAX_LISTS:
        raise ControllerFileError(f"the file is past the limit of {MAX_VALUES:,} values in {MAX_LISTS:,} lists.")
    try:
        return json.loads(text, object_pairs_hook=_as_object, parse_int=_as_integer)
    except json.JSONDecodeError as error:
        raise ControllerFileError(_explain(text, error)) from None
    except RecursionError:
        raise _too_deep() from None


def check_depth(value: Any, depth: int = 1) -> None:
    """Refuse on loading what could not be saved again."""
    if depth >= MAX_DEPTH:
        raise _too_deep()
    for item in value.values() if isinstance(value, dict) else value:
        if isinstance(item, dict | list):
            check_depth(item, depth + 1)


def _too_deep() -> ControllerFileError:
    return ControllerFileError(f"lists and objects are nested more than {MAX_DEPTH} deep.")


def _strict(value: Any, depth: int) -> Any:
    if isinstance(value, float):
        return value if math.isfinite(value) else {_TAG: str(value)}
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, np.ndarray | np.generic):
        return _strict(value.tolist(), depth)
    if depth >= MAX_DEPTH:
        raise _too_deep()
    if isinstance(value, dict):
        return {re.sub(r"^\$", "$$", str(key)): _strict(item, depth + 1) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(item, depth + 1) for item in value]
    raise ControllerFileError(f"a {type(value).__name__} is not JSON data.")


def _lay_out(value: Any, indent: str) -> str:
    """A row of numbers, or anything short, on one line; the rest with an item on each line."""
    if not isinstance(value, dict | list):
        return json.dumps(value, ensure_ascii=False)
    if isinstance(value, list) and all(isinstance(item, int | float) for item in value):
        return json.dumps(value, separators=(",", ":"))
    inner = indent + " "
    if isinstance(value, dict):
        brackets, items = "{}", [f"{_lay_out(key, inner)}: {_lay_out(item, inner)}" for key, item in value.items()]
    else:
        brackets, items = "[]", [_lay_out(item, inner) for item in value]
    if sum(len(item) + 2 for item in items) <= _LINE_LENGTH:
        return brackets[0] + ", ".join(items) + brackets[1]
    return f"{brackets[0]}\n{inner}" + f",\n{inner}".join(items) + f"\n{indent}{brackets[1]}"


def _as_text(data: bytes) -> str:
    encoding = json.detect_encoding(data)
    try:
        # Some editors end a file with Ctrl-Z, or add a second byte-order mark.
        return data.decode(encoding).lstrip("\ufeff").rstrip("\x1a")
    except UnicodeDecodeError as error:
        readable = data.decode(encoding, "replace")
        if not readable.lstrip().startswith("{"):
            raise ControllerFileError(_what_else(readable)) from None
        if error.end >= len(error.object):
            raise ControllerFileError(_TRUNCATED) from None
        line = error.object[: error.start].count(b"\n") + 1
        raise ControllerFileError(
            f"line {line} is not {encoding.upper().removesuffix('-SIG')} text. "
            "If an editor saved it in another encoding, save it again as UTF-8."
        ) from None


def _as_object(pairs: list[tuple[str, Any]]) -> Any:
    if len(pairs) == 1 and pairs[0][0] == _TAG and isinstance(pairs[0][1], str) and pairs[0][1] in _TAGGED:
        return _TAGGED[pairs[0][1]]
    result = {}
    for written, value in pairs:
        key = written[1:] if written.startswith("$$") else written
        if key in result:
            raise ControllerFileError(f"the key {key[:40]!r} appears twice in one object. Remove one of them.")
        result[key] = value
    return result


def _as_integer(digits: str) -> int | float:
    """An integer too long to become a float is read as one at once, which may give infinity but never raises."""
    return int(digits) if len(digits) < 300 else float(digits)


_TRUNCATED = "the file is truncated: it ends before the controller does. Copy it again, or design again."


def _explain(text: str, error: json.JSONDecodeError) -> str:
    if not text.lstrip().startswith("{"):
        return _what_else(text)
    place = f"line {error.lineno}, column {error.colno}"
    if error.msg == "Extra data":
        return f"{place}: there is more text after the end of the controller. Remove it."
    if error.msg.startswith("Unterminated string") or "}" not in text[error.pos :]:
        return _TRUNCATED
    return f"{place}: the file is damaged, and not valid JSON ({error.msg.removesuffix(' at').lower()})."


def _what_else(text: str) -> str:
    start = text[:100_000]
    if not start.strip():
        return "the file is empty."
    if '"separatrix controller"' in start:
        return "there is text before the controller's opening '{', and JSON has no comments. Remove it."
    if "Exported by Separatrix" in start:
        return "this is an export, which cannot be read back. Give the .json file that it was made from."
    if re.search(r"^[ \t]*(\[[ \t]*states\b|states[ \t]*[.=])", start, re.IGNORECASE | re.MULTILINE):
        return "this is a scenario, not a controller. `separatrix design SCENARIO -o FILE.json` makes its controller."
    return "this is not a controller file, which is JSON and starts with '{'."
