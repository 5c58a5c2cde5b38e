"""Filling in the module's text."""

import keyword
import math
import site
import sys
from importlib.machinery import PathFinder
from pathlib import Path

from separatrix.controllers.errors import ExportError
from separatrix.controllers.exports.constants import bytes_as_doubles, constants_of, exact, exported_tables, listed
from separatrix.controllers.exports.entries import entries_of
from separatrix.controllers.exports.header import header_lines
from separatrix.controllers.exports.python import templates
from separatrix.controllers.exports.python.procedures import definitions
from separatrix.controllers.exports.rendering import Rendering
from separatrix.controllers.exports.signals import loads_of, measurements_of
from separatrix.controllers.exports.statements import Syntax, calls, statements
from separatrix.controllers.given_states import read_states
from separatrix.controllers.runtime.routine import Routine, operations_in
from separatrix.controllers.runtime.tables import Constant, Tables
from separatrix.controllers.state_feedback import StateFeedback

_LONGEST_LITERAL = 50  # numbers
# What a program that uses the law may well import, though it need not be installed here.
_COMMON_PACKAGES = {"control", "matplotlib", "pandas", "scipy", "separatrix", "serial", "slycot", "sympy"}


def _number(value: float) -> str:
    return repr(float(value)) if math.isfinite(value) else str(value).replace("inf", "np.inf").replace("nan", "np.nan")


_SYNTAX = Syntax(
    _number,
    calls("np.{}")
    | {name: f"np.arc{name[1:]}({{}})" for name in ("asin", "acos", "atan", "asinh", "acosh", "atanh")}
    | {
        "atan2": "np.arctan2({}, {})",
        "erf": "np.float64(math.erf({}))",
        "pow": "np.power({}, {})",
        "min": "np.minimum({}, {})",
        "max": "np.maximum({}, {})",
        "less": "np.float64({} < {})",
        "less_equal": "np.float64({} <= {})",
        "when": "np.float64({1} if {0} != 0 else 0.0)",
    },
    "{} = {}",
)


def render_python(controller: StateFeedback, path: Path) -> Rendering:
    if path.stem == "numpy":
        raise ExportError(f"{path}: a module of this name would hide NumPy, which it needs. Choose another name.")
    t = exported_tables(controller)
    modules = ["math"] * ("erf" in operations_in(t.routines)) + ["warnings"] * bool(controller.schedule)
    text = templates.MODULE.substitute(
        header="\n".join(f"# {line}".rstrip() for line in header_lines(controller)),
        imports="".join(f"import {name}\n" for name in modules) + "\n" * bool(modules),
        states=repr(tuple(signal.name for signal in controller.states)),
        inputs=repr(tuple(signal.name for signal in controller.inputs)),
        disturbances=repr(tuple(signal.name for signal in controller.disturbances)),
        setpoints=repr(tuple(each.name for each in controller.setpoints)),
        control=templates.CONTROL_AFTER if controller.gives_inputs else templates.CONTROL,
        more=templates.WORST_DISTURBANCE if controller.disturbances else "",
        tables="\n".join(map(_table, t.constants.values())),
        procedures=definitions([read_states, *entries_of(controller), t.law]),
        names="".join(f"    {name} = {value}\n" for name, value in _names(t).items()),
        functions="\n\n".join(map(_function, t.routines)),
        loop_facts=_loop_facts(controller) if controller.sample_time else "",
        loop=templates.LOOP.substitute(fields=_fields(t)) if controller.sample_time else "",
    )
    table_bytes = bytes_as_doubles(constants_of(controller))
    return Rendering({path: text.encode()}, table_bytes, (_usage(path, controller),), _name_warnings(path))


def _loop_facts(controller: StateFeedback) -> str:
    measured, loads = (tuple(each.name for each in group(controller)) for group in (measurements_of, loads_of))
    return f"MEASUREMENTS = {measured!r}\nLOADS = {loads!r}\nSAMPLE_TIME = {_number(controller.sample_time or 0)}\n"


def _names(t: Tables) -> dict[str, object]:
    sizes = {name: value for name, value in vars(t).items() if isinstance(value, int)}
    functions = {"law": t.law.__name__} | {each.name: f"_{each.name}" for each in t.routines}
    # The sizes come last, or the count FACES would hide the table.
    return {**{name: name.upper() for name in t.constants}, **functions, **sizes}


def _fields(t: Tables) -> str:
    return "".join(f"        self.{each.name} = np.zeros({t.shape_of(each)})  # {each.meaning}\n" for each in t.memory)


def _table(constant: Constant) -> str:
    return f"# {constant.table.meaning}\n{constant.name.upper()} = {_literal(constant)}"


def _literal(constant: Constant) -> str:
    values, dtype = constant.values, "int" if constant.table.whole else "float"
    if values.ndim == 0:
        return str(int(values)) if constant.is_count else _number(float(values))
    if values.size == 0:
        return f"np.zeros({values.shape}, dtype={dtype})"
    if values.ndim == 1 and len(values) <= _LONGEST_LITERAL:
        return f"np.array([{listed(values)}], dtype={dtype})"
    # Python reads a long table many times faster from text than from a literal. In columns, NumPy's loops are long.
    rows = "".join(f"    {' '.join(map(exact, row))}\n" for row in constant.rows.tolist())
    return f'np.array("""\n{rows}""".split(), dtype={dtype}).reshape{values.shape}.copy("F")'


def _function(routine: Routine) -> str:
    code = statements(routine, routine.arguments("{}[{}]"), _SYNTAX)
    results = (f"    {result}," for result in code.results)
    shaped = f".reshape{routine.shape}" * (len(routine.shape) > 1)
    lines = [f'"""{routine.meaning}."""', *code.lines, "return np.array([", *results, f"]){shaped}"]
    return f"def _{routine.name}({', '.join(routine.vectors)}):\n" + "".join(f"    {line}\n" for line in lines)


def _name_warnings(path: Path) -> tuple[str, ...]:
    """Python looks beside a program first. Loaded by its path from another folder, a module of any name works."""
    if path.stem in sys.stdlib_module_names:
        clash = f"has the name of Python's own module {path.stem}, and one of the two hides the other"
    elif path.stem in _COMMON_PACKAGES or _is_installed_elsewhere(path):
        clash = f"hides the package {path.stem}"
    else:
        return ()
    return (f"{path.name} {clash} from programs in its folder. Delete it, and export to {path.stem}_law.py instead.",)


def _is_installed_elsewhere(path: Path) -> bool:
    folders = [*site.getsitepackages(), site.getusersitepackages()]
    found = PathFinder.find_spec(path.stem, folders) if path.stem.isidentifier() else None
    return bool(found and found.origin and Path(found.origin).resolve() != path.resolve())


def _usage(path: Path, controller: StateFeedback) -> str:
    name = "Regulator" if controller.sample_time else "control"
    is_free = not keyword.iskeyword(path.stem) and path.stem not in sys.stdlib_module_names
    if path.stem.isidentifier() and is_free and path.suffix == ".py":
        return f"Use it with: from {path.stem} import {name}"
    return f"This name cannot be imported. Use it with: {name} = runpy.run_path({str(path)!r})['{name}']"
