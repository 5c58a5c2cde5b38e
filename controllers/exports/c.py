"""The law as C99: constant tables, math.h only, no heap."""

import math
import re
from dataclasses import dataclass
from pathlib import Path
from string import Template

import numpy as np

from separatrix.controllers.errors import ExportError
from separatrix.controllers.exports import c_templates
from separatrix.controllers.exports.constants import Constant, constants_of, exact, listed
from separatrix.controllers.exports.header import header_lines
from separatrix.controllers.exports.names import identifier
from separatrix.controllers.exports.rendering import Rendering
from separatrix.controllers.exports.statements import Statements, Syntax, calls, statements
from separatrix.controllers.laws import form_of
from separatrix.controllers.state_feedback import StateFeedback

_WHOLE_TYPES = {1: "unsigned char", 2: "unsigned short", 4: "unsigned int"}


@dataclass(frozen=True)
class _Precision:
    real: str
    suffix: str  # of literals and of math.h's functions
    size: int

    def number(self, value: float) -> str:
        if not math.isfinite(value):
            return str(value).replace("inf", "(real)INFINITY").replace("nan", "(real)NAN")
        if not self.suffix:
            return repr(float(value))
        if abs(value) > float(np.finfo(np.float32).max):
            raise ExportError(f"the law holds the number {value:g}, too large for float. Export in double precision.")
        return f"{np.float32(value)!s}f"

    def size_of(self, constant: Constant) -> int:
        """Of one entry, in bytes."""
        return np.min_scalar_type(int(constant.values.max(initial=0))).itemsize if constant.table.whole else self.size

    def bytes_of(self, constants: list[Constant]) -> int:
        return sum(self.size_of(constant) * constant.values.size for constant in constants)


_DOUBLE, _SINGLE = _Precision("double", "", 8), _Precision("float", "f", 4)


def table_bytes(controller: StateFeedback) -> int:
    """Of the law's tables in single precision, with its scaling and its covered region. `max_bytes` bounds this."""
    return _SINGLE.bytes_of(constants_of(controller))


def render_c(controller: StateFeedback, path: Path) -> Rendering:
    return _render(controller, path, _DOUBLE)


def render_single_precision_c(controller: StateFeedback, path: Path) -> Rendering:
    return _render(controller, path, _SINGLE)


def _render(controller: StateFeedback, path: Path, precision: _Precision) -> Rendering:
    header_path, stem, real = path.with_suffix(".h"), identifier(path.stem), precision.real
    if header_path.name == "math.h":
        raise ExportError(f"{header_path} would hide the standard header that the law needs. Choose another name.")
    constants = constants_of(controller)
    table_bytes = precision.bytes_of(constants)
    comment = _comment([*header_lines(controller), "", f"The tables take {table_bytes:,} bytes, in {real}."])
    declarations = _declarations(controller, stem, real, table_bytes)
    names = {"stem": stem, "real": real} | {name: name + precision.suffix for name in ("floor", "fabs", "sqrt", "log")}
    feedback = _feedback(controller, precision)
    source = c_templates.SOURCE.substitute(
        names,
        header=comment,
        declarations=f'#include "{header_path.name}"\n' if _can_be_included(header_path) else declarations,
        sizes=_sizes(controller, constants),
        tables="\n".join(_table(constant, precision) for constant in constants if constant.values.size),
        law=Template(form_of(controller.law).c).substitute(names),
        helpers="".join(f"{code}\n\n" for name, code in c_templates.HELPERS.items() if name in feedback.operations),
        feedback=_body(feedback),
        worst_disturbance=c_templates.DEFINE_WORST_DISTURBANCE.substitute(names) if controller.disturbances else "",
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
    worst_disturbance = c_templates.DECLARE_WORST_DISTURBANCE.substitute(stem=stem, real=real)
    return c_templates.DECLARATIONS.substitute(
        stem=stem,
        STEM=stem.upper(),
        real=real,
        states=len(controller.states),
        inputs=len(controller.inputs),
        disturbances=len(controller.disturbances),
        table_bytes=table_bytes,
        worst_disturbance=worst_disturbance if controller.disturbances else "",
    )


def _sizes(controller: StateFeedback, constants: list[Constant]) -> str:
    sizes = {"INPUTS": len(controller.inputs), "DISTURBANCES": len(controller.disturbances)}
    for constant in constants:
        sizes |= zip(constant.table.shape, constant.values.shape, strict=True)
        if constant.table.whole:
            sizes[f"LARGEST_OF_{constant.name.upper()}"] = int(constant.values.max(initial=0))
    return "\n".join(f"#define {name} {size}" for name, size in sizes.items())


def _table(constant: Constant, precision: _Precision) -> str:
    values, table = constant.values, constant.table
    kind, number = (_WHOLE_TYPES[precision.size_of(constant)], exact) if table.whole else ("real", precision.number)
    if values.ndim == 0:
        literal = number(float(values))
    elif values.ndim == 1:
        literal = f"{{{listed(values, number)}}}"
    else:
        literal = "{\n" + "".join(f"    {{{listed(row, number)}}},\n" for row in values) + "}"
    dimensions = "".join(f"[{size}]" for size in table.shape)
    return f"/* {table.meaning} */\nstatic const {kind} {table.name}{dimensions} = {literal};"


def _feedback(controller: StateFeedback, precision: _Precision) -> Statements:
    functions = calls("{}" + precision.suffix) | {"abs": f"fabs{precision.suffix}({{}})"}
    functions |= {name: call for name, call in calls("op_{}").items() if name in c_templates.HELPERS}
    arguments = [f"{vector}[{index}]" for vector in "xp" for index in range(len(controller.states))]
    return statements(controller.feedback, arguments, Syntax(precision.number, functions, "const real {} = {};"))


def _body(feedback: Statements) -> str:
    results = (f"result[{index}] = {result};" for index, result in enumerate(feedback.results))
    return "\n".join(f"    {line}" for line in (*feedback.lines, *results))
