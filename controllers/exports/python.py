"""The law as a Python module that needs only NumPy."""

import keyword
import math
from pathlib import Path
from string import Template

from separatrix.controllers.errors import ExportError
from separatrix.controllers.exports.constants import Constant, bytes_as_doubles, constants_of, exact, listed
from separatrix.controllers.exports.header import header_lines
from separatrix.controllers.exports.rendering import Rendering
from separatrix.controllers.exports.routines import feedback_of
from separatrix.controllers.exports.statements import Syntax, calls, statements
from separatrix.controllers.laws import form_of
from separatrix.controllers.state_feedback import StateFeedback

_MODULE = Template('''\
$header

import numpy as np

STATES = $states
INPUTS = $inputs
DISTURBANCES = $disturbances


def control(x):
    """The inputs u: (n,) -> (m,), and (k, n) -> (k, m). A state that is not finite gives NaN."""
    return _oriented(_for_each(_inputs_and_disturbances, x, _NO_RESULT)[..., : len(INPUTS)], x)
$worst_disturbance

def covers(x):
    """Whether the law rests on data at x: (n,) -> a truth value, and (k, n) -> (k,)."""
    return _for_each(_is_covered, x, np.False_)


$tables

_NO_RESULT = np.full(len(INPUTS) + len(DISTURBANCES), np.nan)
_HAS_ANGLES = TURN.any()


def _in_order(x):
    """A pandas Series or DataFrame is read by its labels, unless they name no state."""
    for axis, labels in reversed(list(enumerate(map(list, getattr(x, "axes", ()))))):
        if any(name in labels for name in STATES):
            if any(labels.count(name) != 1 for name in STATES):
                raise ValueError("x is read by its labels, and needs exactly one for each of %s" % (STATES,))
            x = x.take([labels.index(name) for name in STATES], axis=axis)
            return x.T if axis == 0 and x.size > len(STATES) else x
    return x


def _oriented(result, x):
    """A column (n, 1) gives a column."""
    return result[:, None] if result.ndim == 1 and np.ndim(x) == 2 else result


def _for_each(function, x, like):
    x = np.array(_in_order(x), dtype=float, ndmin=1)
    n = len(STATES)
    if n > 1 and x.shape == (n, 1):
        x = x[:, 0]
    if x.ndim > 2 or x.shape[-1] != n:
        raise ValueError("x must have shape (%d,) or (k, %d) for %s, not %s" % (n, n, STATES, x.shape))
    with np.errstate(all="ignore"):
        if x.ndim == 1:
            return function(x)
        return np.array([function(row) for row in x], dtype=like.dtype).reshape(len(x), *like.shape)


def _wrap(difference, period):
    if not _HAS_ANGLES:
        return difference
    return difference - period * np.floor(difference / np.where(period, period, np.inf) + 0.5)


def _is_covered(x):
    z = _wrap(x - TARGET, TURN) / SCALE
    in_box = (np.abs(_wrap(z - BOX_MIDDLE, PERIOD)) <= BOX_HALF_WIDTH).all()
    return in_box or ((_wrap(z - BALL_CENTRES, PERIOD) ** 2).sum(axis=1) <= BALL_RADII**2).any()


def _inputs_and_disturbances(x):
    deviation = _wrap(x - TARGET, TURN)
    z = deviation / SCALE
    if not np.isfinite(z).all():
        return _NO_RESULT.copy()
    p = _costate(z) / SCALE
    return _feedback(TARGET + deviation, p) if np.isfinite(p).all() else _NO_RESULT.copy()


def _feedback(x, p):
    """The inputs, then the disturbances, from the state and p = dV/dx."""
$feedback


$law''')

_WORST_DISTURBANCE = '''

def worst_disturbance(x):
    """The disturbances w that maximise the cost: (n,) -> (d,), and (k, n) -> (k, d)."""
    return _oriented(_for_each(_inputs_and_disturbances, x, _NO_RESULT)[..., len(INPUTS) :], x)
'''


def _number(value: float) -> str:
    return repr(float(value)) if math.isfinite(value) else str(value).replace("inf", "np.inf").replace("nan", "np.nan")


_SYNTAX = Syntax(
    _number,
    calls("np.{}")
    | {name: f"np.arc{name[1:]}({{}})" for name in ("asin", "acos", "atan", "asinh", "acosh", "atanh")}
    | {
        "atan2": "np.arctan2({}, {})",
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
    constants = constants_of(controller)
    text = _MODULE.substitute(
        header="\n".join(f"# {line}".rstrip() for line in header_lines(controller)),
        states=repr(tuple(signal.name for signal in controller.states)),
        inputs=repr(tuple(signal.name for signal in controller.inputs)),
        disturbances=repr(tuple(signal.name for signal in controller.disturbances)),
        worst_disturbance=_WORST_DISTURBANCE if controller.disturbances else "",
        tables="\n".join(f"# {each.table.meaning}\n{each.name.upper()} = {_literal(each)}" for each in constants),
        feedback=_feedback(controller),
        law=form_of(controller.law).python,
    )
    return Rendering({path: text.encode()}, bytes_as_doubles(constants), (_usage(path),))


def _literal(constant: Constant) -> str:
    values, dtype = constant.values, "int" if constant.table.whole else "float"
    if values.ndim == 0:
        return _number(float(values))
    if values.size == 0:
        return f"np.zeros({values.shape}, dtype={dtype})"
    if constant.table.shape == ("STATES",):
        return f"np.array([{listed(values)}], dtype={dtype})"
    # Python reads a long table many times faster from text than from a literal.
    rows = "".join(f"    {' '.join(map(exact, row))}\n" for row in constant.rows.tolist())
    return f'np.array("""\n{rows}""".split(), dtype={dtype}).reshape({", ".join(map(str, values.shape))})'


def _feedback(controller: StateFeedback) -> str:
    arguments = [f"{vector}[{index}]" for vector in "xp" for index in range(len(controller.states))]
    code = statements(feedback_of(controller), arguments, _SYNTAX)
    lines = [*code.lines, "return np.array([", *(f"    {result}," for result in code.results), "])"]
    return "\n".join(f"    {line}" for line in lines)


def _usage(path: Path) -> str:
    if path.stem.isidentifier() and not keyword.iskeyword(path.stem) and path.suffix == ".py":
        return f"Use it with: from {path.stem} import control"
    return f"This name cannot be imported. Use it with: control = runpy.run_path({str(path)!r})['control']"
