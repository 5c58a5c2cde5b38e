"""The source and its header."""

import re
from pathlib import Path
from string import Template

from separatrix.controllers.errors import ExportError
from separatrix.controllers.exports.c import templates
from separatrix.controllers.exports.c.functions import functions
from separatrix.controllers.exports.c.precision import DOUBLE, SINGLE, Precision
from separatrix.controllers.exports.constants import Constant, bytes_in_c, constants_of, exact, listed, sizes_of
from separatrix.controllers.exports.header import header_lines
from separatrix.controllers.exports.names import identifier
from separatrix.controllers.exports.rendering import Rendering
from separatrix.controllers.exports.routines import routines_of
from separatrix.controllers.laws import form_of
from separatrix.controllers.state_feedback import StateFeedback

# An AVR's pointers reach 64 kB of flash. Beyond that it would read the wrong numbers without a word.
_REACH_OF_AN_AVR = 60_000  # bytes, which leaves some for the instructions and the program's own constants


def render_c(controller: StateFeedback, path: Path) -> Rendering:
    return _render(controller, path, DOUBLE)


def render_single_precision_c(controller: StateFeedback, path: Path) -> Rendering:
    return _render(controller, path, SINGLE)


def _render(controller: StateFeedback, path: Path, precision: Precision) -> Rendering:
    header_path, stem, real = path.with_suffix(".h"), identifier(path.stem), precision.real
    if header_path.name == "math.h":
        raise ExportError(f"{header_path} would hide the standard header that the law needs. Choose another name.")
    constants = constants_of(controller)
    table_bytes = bytes_in_c(constants, precision.size)
    comment = _comment([*header_lines(controller), "", f"The tables take {table_bytes:,} bytes, in {real}."])
    declarations = _declarations(controller, stem, real, table_bytes)
    names = {"stem": stem} | precision.names
    source = templates.SOURCE.substitute(
        names,
        header=comment,
        declarations=f'#include "{header_path.name}"\n' if _can_be_included(header_path) else declarations,
        flash=templates.FLASH + (templates.BEYOND_AN_AVR if bytes_in_c(constants, 4) > _REACH_OF_AN_AVR else ""),
        sizes="\n".join(f"#define {name} {size}" for name, size in sizes_of(controller, constants).items()),
        tables="\n".join(_table(constant, precision) for constant in constants if constant.values.size),
        law=Template(form_of(controller.law).c).substitute(names),
        functions=functions(routines_of(controller), precision, stem.upper()),
        worst_disturbance=templates.DEFINE_WORST_DISTURBANCE.substitute(names) if controller.disturbances else "",
    )
    files = {path: source.encode(), header_path: f"{comment}\n\n{declarations}".encode()}
    return Rendering(files, table_bytes, (f"Call: void {stem}_control(const {real} *x, {real} *u). Link with -lm.",))


def _can_be_included(path: Path) -> bool:
    """#include has no escapes. Where it cannot name the header, the source repeats the declarations."""
    return path.name.isprintable() and not re.search(r"""["'\\]|\?\?""", path.name)


def _comment(lines: list[str]) -> str:
    """A space goes into whatever would end the comment, open another, or form a trigraph."""
    safe = (re.sub(r"(?<=\*)(?=/)|(?<=/)(?=\*)|(?<=\?)(?=\?)", " ", line) for line in lines)
    return "/*\n" + "".join(f" * {line}".rstrip() + "\n" for line in safe) + " */"


def _declarations(controller: StateFeedback, stem: str, real: str, table_bytes: int) -> str:
    worst_disturbance = templates.DECLARE_WORST_DISTURBANCE.substitute(stem=stem, real=real)
    return templates.DECLARATIONS.substitute(
        stem=stem,
        STEM=stem.upper(),
        real=real,
        states=len(controller.states),
        inputs=len(controller.inputs),
        disturbances=len(controller.disturbances),
        table_bytes=table_bytes,
        worst_disturbance=worst_disturbance if controller.disturbances else "",
    )


def _table(constant: Constant, precision: Precision) -> str:
    values, table = constant.values, constant.table
    kind, number = ("unsigned char", exact) if table.whole else ("real", precision.number)
    if values.ndim == 0:
        literal = number(float(values))
    elif values.ndim == 1:
        literal = f"{{{listed(values, number)}}}"
    else:
        literal = "{\n" + "".join(f"    {{{listed(row, number)}}},\n" for row in values) + "}"
    dimensions = "".join(f"[{size}]" for size in table.shape)
    return f"/* {table.meaning} */\nstatic const {kind} {table.name}{dimensions} IN_FLASH = {literal};"
