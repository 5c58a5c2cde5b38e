"""Filling in the function files."""

import contextlib
import re
from collections.abc import Iterator
from pathlib import Path
from string import Template

from separatrix.controllers.exports.constants import Constant, bytes_as_doubles, constants_of, exact, listed
from separatrix.controllers.exports.header import MARK, header_lines
from separatrix.controllers.exports.loop_constants import all_constants
from separatrix.controllers.exports.matlab import loop, templates
from separatrix.controllers.exports.matlab.file_names import check_name, name_warnings
from separatrix.controllers.exports.rendering import Rendering
from separatrix.controllers.exports.routines import Routine, feedback_of, operations_in, routines_of
from separatrix.controllers.exports.signals import signal_groups
from separatrix.controllers.exports.statements import Syntax, calls, statements
from separatrix.controllers.laws import form_of
from separatrix.controllers.state_feedback import StateFeedback

# Out of a function's domain MATLAB gives a complex number and Coder an error, so it is never called there.
_DOMAINS = {"sqrt": "a >= 0", "log": "a >= 0", "acosh": "a >= 1"}
_DOMAINS |= dict.fromkeys(("asin", "acos", "atanh"), "abs(a) <= 1")
_HELPERS = {
    **{
        name: f"function r = op_{name}(a)\nr = NaN;\nif {domain}\n    r = {name}(a);\nend\nend"
        for name, domain in _DOMAINS.items()
    },
    "pow": (
        "function r = op_pow(a, b)\nr = power(abs(a), b);\n"
        "if a < 0 && b ~= floor(b)\n    r = NaN;\nelseif a < 0 && mod(b, 2) == 1\n    r = -r;\nend\nend"
    ),
    # MATLAB's min and max drop a NaN.
    "min": "function a = op_min(a, b)\nif b < a || isnan(b)\n    a = b;\nend\nend",
    "max": "function a = op_max(a, b)\nif b > a || isnan(b)\n    a = b;\nend\nend",
    "when": "function a = op_when(condition, a)\nif condition == 0\n    a = 0;\nend\nend",
}
_SYNTAX = Syntax(
    lambda value: exact(value).replace("inf", "Inf").replace("nan", "NaN"),
    calls("{}")
    | {name: call for name, call in calls("op_{}").items() if name in _HELPERS}
    | {"less": "double({} < {})", "less_equal": "double({} <= {})"},
    "{} = {};",
)

_HELP = {"": templates.HELP, "_init": loop.INIT_HELP, "_step": loop.STEP_HELP}  # by the ending of a file's name


def render_matlab(controller: StateFeedback, path: Path) -> Rendering:
    """A file has one public function, so a sampled loop adds two files. Each stands alone."""
    sizes, constants = _sizes(controller), constants_of(controller)
    law = templates.LAW.substitute(
        sizes,
        point="[z, law_sigma(t, theta)]" if form_of(controller.law).follows_setpoints else "z",
        operating_point=templates.SCHEDULED_POINT if controller.schedule else templates.FIXED_POINT,
        law=form_of(controller.law).matlab,
    )
    control = templates.CONTROL.substitute(sizes) + law + _functions([feedback_of(controller)])
    parts, usage = {"": control}, f"Call: [u, covered] = {path.stem}(x)"
    if controller.sample_time:
        init, step = (Template(text(controller)).substitute(sizes) for text in (loop.init_of, loop.step_of))
        parts |= {"_init": init, "_step": step + law + _functions(routines_of(controller))}
        usage = f"Call: memory = {path.stem}_init(), then [u, memory] = {path.stem}_step(memory, y) once a sample"
    check_name(path, {ending: Template(_HELP[ending]).substitute(stem="_") + code for ending, code in parts.items()})
    header, files = "".join(f"% {line}".rstrip() + "\n" for line in ("", *header_lines(controller))), {}
    for ending, code in parts.items():
        read = [each for each in all_constants(controller) if re.search(rf"\bt\.{each.name}\b", code)]
        text = Template(_HELP[ending]).substitute(stem=path.stem) + header + code + _tables(read)
        files[path.with_stem(path.stem + ending)] = text.encode()
    left_over = tuple(file for file in _exported_as(path) if file not in files)
    return Rendering(files, bytes_as_doubles(constants), (usage,), name_warnings(path), left_over)


def _sizes(controller: StateFeedback) -> dict[str, int]:
    sizes = {f"{group}s": len(signals) for group, signals in signal_groups(controller).items()}
    return sizes | {"results": sizes["inputs"] + sizes["disturbances"]}


def _functions(routines: list[Routine]) -> str:
    texts = []
    for routine in routines:
        code = statements(routine, routine.arguments("{}({})", first=1), _SYNTAX)
        results = (f"result({index + 1}) = {result};" for index, result in enumerate(code.results))
        opening = f"function result = law_{routine.name}({', '.join(routine.vectors)})\n% {routine.meaning}."
        texts.append("\n".join((opening, f"result = zeros(1, {len(code.results)});", *code.lines, *results, "end")))
    texts += [text for name, text in _HELPERS.items() if name in operations_in(routines)]
    return "".join(f"\n{text}\n" for text in texts)


def _tables(constants: list[Constant]) -> str:
    fields = "".join(f"% {each.table.meaning}\nt.{each.name} = {_literal(each)};\n" for each in constants)
    return f"\nfunction t = law_tables()\n{fields}end\n"


def _exported_as(path: Path) -> Iterator[Path]:
    """The files of an earlier export of this name. The first line tells its step from a law exported as STEM_step."""
    for ending, help_text in _HELP.items():
        file, opening = path.with_stem(path.stem + ending), Template(help_text).substitute(stem=path.stem)
        with contextlib.suppress(OSError):
            text = file.read_text(encoding="utf-8", errors="replace") if file.is_file() else ""
            if text.startswith(opening.splitlines()[0]) and MARK in text:
                yield file


def _literal(constant: Constant) -> str:
    rows = [listed(row, line_break=" ...\n    ") for row in constant.rows]
    if not rows:
        return f"zeros(0, {constant.rows.shape[1]})"
    if constant.values.ndim == 0:
        return rows[0]
    return f"[{rows[0]}]" if len(rows) == 1 else "[\n" + "".join(f"    {row}\n" for row in rows) + "]"
