"""Parsing and editing a scenario's TOML, keeping the user's comments and order."""

import os
import re
from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import tomlkit
from tomlkit.exceptions import ParseError, TOMLKitError

from separatrix.engine.basics.errors import InputError
from separatrix.engine.scenario import limits
from separatrix.engine.scenario.formulas.from_sympy import from_sympy, is_sympy, name_of
from separatrix.engine.scenario.text.files import TOO_LARGE
from separatrix.engine.scenario.text.labels import as_mapping
from separatrix.engine.scenario.text.tidying import line_of_unclosed_bracket
from separatrix.engine.scenario.wording import quoted

# The first pattern found in the faulty line, outside its strings, gives the advice.
_ADVICE = {
    r"^\s*(%|//|;)": "Start a comment with #.",
    r"[“”„‘’]": "Replace the curly quotes with straight ones.",
    r"=\s*[-+]?\d+,\d": "Write decimals with a point, not a decimal comma, and no separator between thousands.",
    r"=\s*(#|$)": "The value is missing.",
    r"^[^=\[]*:": "Write key = value, with an equals sign.",
    r"=\s*\([^)]*,": "Write a list in square brackets, as in [-1, 1].",
    r";": "Remove the semicolon. Write a matrix as [[1, 0], [0, 1]].",
    r"=\s*\[[^\]]*\d\s+[-.\d]": "Separate the entries of a list with commas.",
    r"(=|=\s*\[[^\]]*?)[-+(\s]*(?!true\b|false\b|inf\b)(\b[^\W\d]|\b\d[\d.]*\s*[*/^])": (
        'Put formulas and text in straight quotes, as in "2*pi".'
    ),
}


def parse_document(text: str) -> tomlkit.TOMLDocument:
    if len(text) > limits.FILE_BYTES or text.count("\n") > limits.FILE_LINES:
        raise InputError(TOO_LARGE)
    try:
        return tomlkit.parse(text)
    except (TOMLKitError, ValueError) as error:
        raise InputError(_explain(error, text)) from None


def with_values(text: str, section: str, values: Mapping[str, object]) -> str:
    """The text with these keys of one section set, or removed where the value is None."""
    document = parse_document(text)
    table = document.setdefault(section, tomlkit.table())
    for key, value in values.items():
        if value is None:
            table.pop(key, None)
        else:
            table[key] = plain(value, f"{section}.{key}")
    return tomlkit.dumps(document)


def with_entries(text: str, section: str, key: str, values: Mapping[str, float]) -> str:
    """The text with one key set in each of the named entries of a section."""
    document: Any = parse_document(text)
    for name, value in values.items():
        document[section][name][key] = value
    return tomlkit.dumps(document)


def plain(value: Any, key: str, declared: Mapping[str, str] | None = None) -> Any:
    """The value in the types that TOML has. Keys set to None are left out.

    `declared` has the section of each of the scenario's names, for reading SymPy's expressions.
    """
    value = from_sympy(value, key, declared or {}) if is_sympy(value) else as_mapping(value)
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        items = zip(distinct_names(value), value.values(), strict=True)
        return {name: plain(item, f"{key}.{name}", declared) for name, item in items if item is not None}
    if isinstance(value, list | tuple) and not any(item is None for item in value):
        return [plain(item, key, declared) for item in value]
    if value is None or isinstance(value, str | int | float):
        return value
    raise InputError(
        f"{quoted(value)} cannot be part of a scenario. Give real numbers (math.inf for no limit), "
        'and formulas as text, such as "sin(x) + u".',
        key=key,
    )


def distinct_names(keys: Iterable[Any]) -> list[str]:
    names = list(map(name_of, keys))
    for name, count in Counter(names).items():
        if count > 1:
            raise InputError(f"The name {quoted(name)} is given twice. Rename one.")
    return names


def _explain(error: Exception, text: str) -> str:
    cause = re.sub(r"\.? at line \d+ col \d+$", "", str(error)).rstrip(".")[:200]
    if "already exists" in cause or not isinstance(error, ParseError):
        return f"This is not valid TOML: {cause}. Each key and section may appear once."
    line = text.split("\n")[: max(error.line, 1)][-1].strip()
    outside_strings = re.sub(r'"[^"]*"', '""', line[:500])
    advice = next((advice for pattern, advice in _ADVICE.items() if re.search(pattern, outside_strings)), "")
    if outside_strings.count('"') % 2:
        advice = "A straight closing quote is missing."
    elif (opened := line_of_unclosed_bracket(text)) and opened <= error.line:
        advice = f"A bracket opened on line {opened} is never closed."
    return f"Line {error.line} is not valid TOML: {quoted(line)}. {advice or f'{cause}.'}"
