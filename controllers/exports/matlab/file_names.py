"""MATLAB finds a function by its file's name, and prefers a file in the current folder to any function of its own."""

import re
from collections.abc import Mapping
from importlib.resources import files
from pathlib import Path

from separatrix.controllers.errors import ExportError
from separatrix.controllers.exports.names import identifier

_LONGEST_NAME = 63
_RESERVED = re.compile(
    "break|case|catch|classdef|continue|do|else|elseif|for|function|global|if|otherwise|parfor|persistent|return|spmd"
    "|switch|try|until|unwind_protect(_cleanup)?|while|end(_try_catch|_unwind_protect|arguments|classdef|enumeration"
    "|events|for|function|if|methods|parfor|properties|spmd|switch|while)?|Inf|NaN|nargin|nargout|law_tables"
)
_COMMENT_OR_TEXT = re.compile(r"%.*|(?<![\w.)\]])'.*?'")
_NAME = re.compile(r"(?<![.\w])[A-Za-z]\w*")
# A function's first line, or what an assignment or a loop writes to.
_DEFINITION = re.compile(r"^function .*|^ *(?:for )?\w+(?=.* = )|^ *\[.*\](?= = )", re.MULTILINE)


def check_name(path: Path, code: Mapping[str, str]) -> None:
    """`code` is that of each file, by the ending that it adds to the name."""
    usable = identifier(path.stem)[: _LONGEST_NAME - max(map(len, code))]
    is_in_its_own_file = re.search(rf"(?<![.\w]){usable}\(", code[""])
    if _RESERVED.fullmatch(usable) or is_in_its_own_file or any(usable in _called(text) for text in code.values()):
        raise ExportError(f"{path}: the name {usable} is taken in MATLAB. Export to {usable}_control.m instead.")
    if path.name != f"{usable}.m":
        raise ExportError(f"{path}: MATLAB cannot call a file of this name. Export to {usable}.m instead.")


def name_warnings(path: Path) -> tuple[str, ...]:
    if path.stem not in _known_functions():
        return ()
    return (
        f"{path.name} hides the function {path.stem} of MATLAB, Octave or a toolbox, also from their own code. "
        f"Delete it, and export to {path.stem}_control.m instead.",
    )


def _known_functions() -> set[str]:
    listed = files(__package__).joinpath("functions.txt").read_text(encoding="ascii")
    return set(_COMMENT_OR_TEXT.sub("", listed).split())


def _called(code: str) -> set[str]:
    """The names that some function uses, and that are neither its variables nor functions of the same file."""
    code, called = _COMMENT_OR_TEXT.sub("", code), set()
    for function in re.split(r"^(?=function )", code, flags=re.MULTILINE):
        called |= set(_NAME.findall(function)) - set(_NAME.findall(" ".join(_DEFINITION.findall(function))))
    return called - set(re.findall(r"^function .* = (\w+)", code, re.MULTILINE))
