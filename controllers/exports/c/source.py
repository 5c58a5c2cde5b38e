"""The source and its header."""

import re
import textwrap
from collections.abc import Callable
from pathlib import Path
from string import Template

from separatrix.controllers.arrays import Array
from separatrix.controllers.errors import ExportError
from separatrix.controllers.exports.avr_limits import tables_too_large
from separatrix.controllers.exports.c import flash, templates
from separatrix.controllers.exports.c.functions import functions
from separatrix.controllers.exports.c.loop import loop_of
from separatrix.controllers.exports.c.precision import DOUBLE, SINGLE, Precision
from separatrix.controllers.exports.constants import Constant, bytes_in_c, constants_of, exact, listed, sizes_of
from separatrix.controllers.exports.header import header_lines
from separatrix.controllers.exports.loop_constants import all_constants
from separatrix.controllers.exports.names import identifier
from separatrix.controllers.exports.rendering import Rendering
from separatrix.controllers.exports.routines import routines_of
from separatrix.controllers.exports.signals import loads_of, measurements_of
from separatrix.controllers.laws import form_of
from separatrix.controllers.state_feedback import StateFeedback

# Those of standard C, those that they or the AVR's pgmspace.h include, and the Arduino core's.
_SYSTEM_HEADERS = re.compile(
    "alloca|arduino|assert|complex|ctype|endian|errno|features|fenv|float|inttypes|iso646|limits|locale|math|newlib"
    "|pgmspace|setjmp|signal|std(align|arg|atomic|bit|bool|ckdint|def|int|io|lib|noreturn)|strings?|tgmath|threads|time"
    "|uchar|unistd|wchar|wctype",
    re.IGNORECASE,  # as the file systems of Windows and macOS are
)


def render_c(controller: StateFeedback, path: Path) -> Rendering:
    return _render(controller, path, DOUBLE)


def render_single_precision_c(controller: StateFeedback, path: Path) -> Rendering:
    return _render(controller, path, SINGLE)


def _render(controller: StateFeedback, path: Path, precision: Precision) -> Rendering:
    header_path, stem, real = path.with_suffix(".h"), identifier(path.stem), precision.real
    if header_path.name == "math.h":
        raise ExportError(f"{header_path} would hide the standard header that the law needs. Choose another name.")
    constants, table_bytes = all_constants(controller), bytes_in_c(constants_of(controller), precision.size)
    comment = _comment([*header_lines(controller), "", f"The law's tables take {table_bytes:,} bytes, in {real}."])
    names, additions = {"stem": stem, "STEM": stem.upper()} | precision.names, _additions(controller)
    names |= {
        "sample_time": precision.number(controller.sample_time or 0),
        "measurements": str(len(measurements_of(controller))),
        "loads": str(len(loads_of(controller))),
    }
    declarations = templates.DECLARATIONS.substitute(
        names,
        states=len(controller.states),
        inputs=len(controller.inputs),
        disturbances=len(controller.disturbances),
        setpoints=len(controller.setpoints),
        table_bytes=table_bytes,
        more="".join(Template(each.declared).substitute(names) for each in additions),
    )
    source = templates.SOURCE.substitute(
        names,
        header=comment,
        declarations=f'#include "{header_path.name}"\n' if _can_be_included(header_path) else declarations,
        flash=flash.ACCESS + flash.refusal_on_avr(tables_too_large(constants)),
        sizes="\n".join(f"#define {name} {size}" for name, size in sizes_of(controller, constants).items()),
        tables="\n".join(_table(constant, precision) for constant in constants if _is_table(constant)),
        reach_check=flash.reach_check(constant.name for constant in constants if _is_table(constant)),
        operating_point=templates.SCHEDULED_POINT if controller.schedule else templates.FIXED_POINT,
        law=Template(form_of(controller.law).c).substitute(names),
        functions=functions(routines_of(controller), precision, stem.upper()),
        more="".join(Template(each.defined).substitute(names) for each in additions),
    )
    files = {path: source.encode(), header_path: f"{comment}\n\n{declarations}".encode()}
    usage = f"Call: void {stem}_control(const {real} *x, {real} *u). Link with -lm."
    if controller.sample_time:
        usage = f"Call {stem}_init once, then {stem}_step once a sample. Link with -lm."
    return Rendering(files, table_bytes, (usage,), _name_warnings(header_path))


def _name_warnings(header: Path) -> tuple[str, ...]:
    if not _SYSTEM_HEADERS.fullmatch(header.stem):
        return ()
    return (
        f"{header.name} hides the system's header of that name wherever its folder is on the include path, as an "
        f"Arduino sketch's is. Delete both files, and export to {header.stem}_law.c instead.",
    )


def _can_be_included(path: Path) -> bool:
    """#include has no escapes. Where it cannot name the header, the source repeats the declarations."""
    return path.name.isprintable() and not re.search(r"""["'\\]|\?\?""", path.name)


def _comment(lines: list[str]) -> str:
    """A space goes into whatever would end the comment, open another, or form a trigraph."""
    safe = (re.sub(r"(?<=\*)(?=/)|(?<=/)(?=\*)|(?<=\?)(?=\?)", " ", line) for line in lines)
    return "/*\n" + "".join(f" * {line}".rstrip() + "\n" for line in safe) + " */"


def _additions(controller: StateFeedback) -> list[templates.Addition]:
    wanted = {
        templates.WORST_DISTURBANCE: controller.disturbances,
        templates.CONTROL_AT: controller.setpoints,
        templates.WORST_DISTURBANCE_AT: controller.disturbances and controller.setpoints,
    }
    additions = [addition for addition, is_wanted in wanted.items() if is_wanted]
    return [*additions, loop_of(controller)] if controller.sample_time else additions


def _is_table(constant: Constant) -> bool:
    return constant.values.size > 0 and not constant.is_count


def _table(constant: Constant, precision: Precision) -> str:
    table = constant.table
    if table.whole and constant.values.max() > 255:
        raise ExportError(f"the controller is too large for C: its table {table.name} does not fit in bytes.")
    kind, number = ("unsigned char", exact) if table.whole else ("real", precision.number)
    dimensions, literal = "".join(f"[{size}]" for size in table.shape), _literal(constant.values, number)
    return f"/* {table.meaning} */\nstatic const {kind} {table.name}{dimensions} IN_FLASH = {literal};"


def _literal(values: Array, number: Callable[[float], str]) -> str:
    if values.ndim == 0:
        return number(float(values))
    if values.ndim == 1:
        return f"{{{listed(values, number)}}}"
    return "{\n" + "".join(textwrap.indent(_literal(row, number), "    ") + ",\n" for row in values) + "}"
