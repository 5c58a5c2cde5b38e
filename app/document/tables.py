"""Tables whose numbers are in files. The document keeps a file's name, and a design is made from its numbers."""

import re
from contextlib import suppress
from pathlib import Path
from typing import Any

from separatrix.app.document.edits import names_taken
from separatrix.app.document.tree import Tree, assign, canonical, lookup, names_in
from separatrix.app.document.values import Value
from separatrix.engine.basics.errors import InputError

SUFFIXES = (".csv", ".tsv")
WORKBOOKS = (".xlsx", ".xls", ".ods")  # they are refused, with the way to make a table of them

_FILE_KEY = re.compile(r"""(?<![\w.-])(?P<dotted>(?:[\w-]+\.)*)file *= *(?P<quote>["'])(?P<name>.*?)(?P=quote)""")


def has_files(data: Value) -> bool:
    return any(lookup(data, ("tables", name, "file")) is not None for name in names_in(data, "tables"))


def use_file(tree: Tree, name: str, path: Path, folder: Path | None) -> None:
    """`folder` is the scenario's. A file within it is named from there, so that the two can move together."""
    is_within = folder is not None and path.is_relative_to(folder)
    assign(tree, ("tables", name, "file"), (path.relative_to(str(folder)) if is_within else path).as_posix())
    for key in ("x", "y", "z"):
        assign(tree, ("tables", name, key), None)


def name_for(path: Path, data: Value) -> str:
    """That of the file, as far as formulas allow. A table of that name is meant to be replaced, and nothing else is."""
    from separatrix.engine.scenario.formulas.functions import FUNCTIONS
    from separatrix.engine.scenario.formulas.tokens import is_name

    name = re.sub(r"\W+", "_", canonical(path.stem))[:40].strip("_")
    name = next(each for each in (name, f"table_{name}".strip("_"), "table") if is_name(each))
    others = names_taken(data, "tables") - set(names_in(data, "tables"))
    while name in map(canonical, others) or name.lower() in (*FUNCTIONS, "target", "change"):
        name += "_table"
    return name


def points_in(name: str, scenario: Path | None = None) -> dict[str, Any]:
    """`x`, `y` and, of a grid, `z` from the file of that name. Raises InputError."""
    from separatrix.engine.scenario.text.entries import Entry
    from separatrix.engine.scenario.text.table_files import points_in_file

    try:
        return points_in_file(Entry({"file": name}), str(scenario or ""))
    except InputError as error:
        raise InputError(error.reason) from None


def call_of(name: str, is_grid: bool) -> str:
    return f"{name}(a, b)" if is_grid else f"{name}(x)"


def with_readable_numbers(text: str, path: Path | None) -> str:
    """For a text that `with_numbers` cannot take, as one that is not TOML: each `file = "…"` is taken by itself."""

    def numbers(found: re.Match[str]) -> str:
        before = text[text.rfind("\n", 0, found.start()) + 1 : found.start()]
        if "#" not in before:
            with suppress(InputError):
                pairs = (f"{found['dotted']}{key} = {value}" for key, value in points_in(found["name"], path).items())
                return (", " if "{" in before else "\n").join(pairs)
        return found[0]

    return _FILE_KEY.sub(numbers, text)


def with_numbers(text: str, path: Path | None) -> str:
    """As it is if a file cannot be read, which the check then reports."""
    from separatrix.engine.scenario.text.table_files import with_tables_inline
    from separatrix.engine.scenario.text.tidying import tidy

    with suppress(InputError):
        return with_tables_inline(tidy(text), str(path or ""))
    return text
