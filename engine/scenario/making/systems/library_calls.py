"""Calls of NumPy, SciPy and `math` on traced numbers. Most of NumPy works on arrays of objects as it is."""

import builtins
import math
from collections.abc import Callable, Sequence
from functools import partial, reduce
from typing import Any

import casadi as ca
import numpy as np
from scipy import linalg

from separatrix.engine.scenario.formulas.terms import apply
from separatrix.engine.scenario.making.systems.casadi_functions import terms_of
from separatrix.engine.scenario.making.systems.model import Curve
from separatrix.engine.scenario.making.systems.traced import (
    Traced,
    as_array,
    call,
    call_ufunc,
    lifted,
    lowered,
    no_such_function,
    term_of,
    traced,
    traced_in,
)

FLOATS = (float, np.float64, np.float32)


class LibraryCall:
    """In the place of a library's function, or of a type of float."""

    def __init__(self, function: Any) -> None:
        self.function = function
        if any(function is each for each in FLOATS):
            self.dtype = np.dtype(function)  # by which NumPy takes it for that type

    def __getattr__(self, name: str) -> Any:
        value = getattr(self.function, name)
        if isinstance(self.function, np.ufunc) and name in ("reduce", "accumulate", "outer"):
            return partial(call_ufunc, self.function, name)
        return value

    def __call__(self, /, *arguments: Any, **options: Any) -> Any:
        def called(convert: Callable[[Any], Any], function: Callable[..., Any] = self.function) -> Any:
            result = function(*map(convert, arguments), **{key: convert(each) for key, each in options.items()})
            return LibraryCall(result) if is_interpolator(type(result)) else lifted(result)

        found = list(traced_in([*arguments, *options.values()]))
        if isinstance(self.function, np.ufunc):
            return call_ufunc(self.function, "__call__", *arguments, **options)
        if not found or is_interpolator(self.function):
            return called(partial(lowered, by_force=True))
        rule, recording = _rule(self.function), found[0].recording
        try:
            return called(_without_float_type, rule)
        except Exception:
            if any(recording.varying_in(each.term) for each in found):
                # Advice on the library's own code would be of no use.
                if rule is self.function and recording.fault and recording.fault.source == str(recording.place()):
                    recording.fault, name = None, getattr(rule, "__name__", type(rule).__name__)
                    recording.refuse(no_such_function(name), (each.term for each in found))
                raise
        return called(partial(lowered, by_force=True))  # such as expm of a matrix of parameters


def is_interpolator(kind: Any) -> bool:
    """A class of SciPy's, which the user's function may build anew at each call."""
    return isinstance(kind, type) and kind.__module__.startswith("scipy.interpolate")


def _without_float_type(value: Any) -> Any:
    kind = value.function if isinstance(value, LibraryCall) else value
    is_type = isinstance(kind, type | np.dtype) or (isinstance(kind, str) and kind.startswith(("float", "double")))
    return object if is_type and np.dtype(kind).kind == "f" else value


def _rule(function: Any) -> Callable[..., Any]:
    kind = type(function).__name__
    if kind == "PchipInterpolator":
        return partial(_looked_up, function.x, function(function.x), smooth=True)
    if kind == "interp1d" and getattr(function, "_kind", "") == "linear":
        rule = _extrapolated if isinstance(function.fill_value, str) else partial(_looked_up, smooth=False)
        return partial(rule, function.x, function(function.x))
    if getattr(function, "__module__", "") == "math" and function not in _RULES:
        return partial(call, function.__name__, otherwise=function)
    return next((rule for each, rule in _RULES.items() if each is function), function)


def _each(function: Callable[..., Any], *arrays: Any) -> Any:
    return np.frompyfunc(function, len(arrays), 1)(*(np.asarray(each, dtype=object) for each in arrays))


def _where(condition: Any, a: Any, b: Any) -> Any:
    return _each(partial(call, "where", otherwise=lambda holds, a, b: a if holds else b), condition, a, b)


def _select(condlist: Sequence[Any], choicelist: Sequence[Any], default: Any = 0) -> Any:
    for condition, choice in reversed(list(zip(condlist, choicelist, strict=True))):
        default = _where(condition, choice, default)
    return default


def _clip(a: Any, a_min: Any = None, a_max: Any = None, **bounds: Any) -> Any:
    low, high = bounds.pop("min", a_min), bounds.pop("max", a_max)
    limited = partial(call, "clip", otherwise=np.clip)
    return _each(limited, a, -math.inf if low is None else low, math.inf if high is None else high)


def _extreme(function: Any, *values: Any, **options: Any) -> Any:
    """Python's own min or max, whose one argument may be a generator."""
    values = tuple(values[0]) if len(values) == 1 else values
    if options.get("key") or next(traced_in(values), None) is None:
        return function(values, **options)
    return reduce(partial(call, function.__name__, otherwise=function), values)


def _norm(x: Any, ord: Any = None, axis: Any = None, keepdims: bool = False) -> Any:
    x, along = as_array(x), {"axis": axis, "keepdims": keepdims}
    if ord not in (None, "fro") and x.ndim > 1 and not isinstance(axis, int):
        raise TypeError("only the Frobenius norm of a matrix has a formula")
    if ord in (None, "fro", 2):
        return np.sqrt((x**2).sum(**along))
    return abs(x).max(**along) if ord == math.inf else (abs(x) ** ord).sum(**along) ** (1 / ord)


def _by_casadi(operation: Callable[..., ca.SX], *arrays: Any) -> Any:
    """A formula cannot choose its pivots. CasADi divides only by what is nonzero wherever a matrix is regular."""
    symbols = {each.term: ca.SX.sym("entry") for each in traced_in(arrays)}
    matrices = [
        ca.sparsify(
            ca.blockcat(
                [[symbols[term] if term.names else ca.SX(term.number) for term in map(term_of, row)] for row in rows]
            )
        )
        for rows in (as_array(each).reshape(len(each), -1) for each in arrays)
    ]
    result, recording = operation(*matrices), next(traced_in(arrays)).recording
    terms = terms_of(ca.Function("algebra", [ca.vertcat(*symbols.values())], [result]), list(symbols))
    return as_array([traced(term, recording) for term in terms]).reshape(result.shape, order="F")


def _solve(a: Any, b: Any, **_hints: Any) -> Any:
    if next(traced_in(a), None) is None:
        return np.linalg.inv(lowered(a)) @ as_array(b)
    return _by_casadi(ca.solve, a, b).reshape(as_array(b).shape)


def _interp(x: Any, xp: Any, fp: Any, left: Any = None, right: Any = None) -> Any:
    value = _looked_up(xp, fp, x, smooth=False)
    if left is not None:
        value = _where(as_array(x) < xp[0], left, value)
    return value if right is None else _where(as_array(x) > xp[-1], right, value)


def _extrapolated(knots: Any, values: Any, x: Any) -> Any:
    """A table holds its end values, so the slopes of its end pieces are added beyond them."""
    slopes, x = np.diff(values) / np.diff(knots), as_array(x)
    beyond = slopes[0] * np.minimum(x - knots[0], 0) + slopes[-1] * np.maximum(x - knots[-1], 0)
    return _looked_up(knots, values, x, smooth=False) + beyond


def _looked_up(knots: Any, values: Any, x: Any, *, smooth: bool) -> Any:
    recording = next(traced_in([x, knots, values])).recording
    for column in (knots, values):
        # An array among the parameters reads best as the table's own numbers.
        is_array = all(term_of(each).operation == "name" for each in column)
        for each in traced_in(column):
            if is_array or recording.varying_in(each.term):
                recording.value(each.term, "A table's points must be constants.")
    name = recording.table(Curve(tuple(map(term_of, knots)), tuple(map(term_of, values)), smooth))
    return _each(lambda each: traced(apply(name, term_of(each)), recording), x)


def _as_float(value: Any) -> Any:
    return value if isinstance(value, Traced) else as_array(value).item() if np.size(value) == 1 else as_array(value)


def _is_instance(value: Any, kinds: Any) -> bool:
    if isinstance(kinds, tuple):
        return any(_is_instance(value, kind) for kind in kinds)
    kind = kinds.function if isinstance(kinds, LibraryCall) else kinds
    return isinstance(value, kind) or (isinstance(value, Traced) and isinstance(np.float64(0), kind))


def _as_method(name: str) -> Callable[..., Any]:
    return lambda a, *arguments, **options: getattr(as_array(a), name)(*arguments, **options)


_RULES: dict[Any, Callable[..., Any]] = {
    **dict.fromkeys(FLOATS, _as_float),
    **dict.fromkeys((np.max, np.amax), _as_method("max")),
    **dict.fromkeys((np.min, np.amin), _as_method("min")),
    **dict.fromkeys((np.round, np.around), lambda a, decimals=0: _each(lambda each: round(each, decimals), a)),
    **dict.fromkeys((np.linalg.norm, linalg.norm), _norm),
    **dict.fromkeys((np.linalg.solve, linalg.solve), _solve),
    **dict.fromkeys((np.linalg.inv, linalg.inv), lambda a, **_hints: _by_casadi(ca.inv, a)),
    **dict.fromkeys((np.linalg.det, linalg.det), lambda a, **_hints: _by_casadi(ca.det, a).item()),
    np.all: lambda a, axis=None: call_ufunc(np.logical_and, "reduce", a, axis=axis),
    np.any: lambda a, axis=None: call_ufunc(np.logical_or, "reduce", a, axis=axis),
    np.where: _where,
    np.select: _select,
    np.clip: _clip,
    np.interp: _interp,
    math.fsum: sum,
    math.prod: math.prod,
}
BUILTINS = vars(builtins) | {
    "min": partial(_extreme, min),
    "max": partial(_extreme, max),
    "float": LibraryCall(float),
    "isinstance": _is_instance,
}
