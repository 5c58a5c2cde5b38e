"""The functions that a formula may call, each built from operations that every export has."""

import math
from collections.abc import Callable
from typing import NamedTuple

import casadi as ca

from separatrix.engine.scenario.formulas.logic import equal, truth, where

DEGREE = math.pi / 180


class Function(NamedTuple):
    arguments: tuple[str, ...]
    build: Callable[..., ca.SX]


_OF_ONE_ARGUMENT: dict[str, Callable[[ca.SX], ca.SX]] = {
    **{name: getattr(ca, name) for name in ("sin", "cos", "tan", "asin", "acos", "atan")},
    **{name: getattr(ca, name) for name in ("sinh", "cosh", "tanh", "asinh", "acosh", "atanh")},
    **{name: getattr(ca, name) for name in ("exp", "log", "sqrt", "erf", "sign", "floor")},
    "abs": ca.fabs,
    "ceil": lambda x: -ca.floor(-x),
    "log2": lambda x: ca.log(x) / math.log(2),
    "log10": lambda x: ca.log(x) / math.log(10),
    # Like the C library's, these keep their digits where x is small.
    "log1p": lambda x: 2 * ca.asinh(x / (2 * ca.sqrt(1 + x))),
    "expm1": lambda x: ca.tanh(x / 2) * (ca.exp(x) + 1),
    "sec": lambda x: 1 / ca.cos(x),
    "csc": lambda x: 1 / ca.sin(x),
    "cot": lambda x: ca.cos(x) / ca.sin(x),
    "sech": lambda x: 1 / ca.cosh(x),
    "sind": lambda x: ca.sin(DEGREE * x),
    "cosd": lambda x: ca.cos(DEGREE * x),
    "tand": lambda x: ca.tan(DEGREE * x),
    "deg2rad": lambda x: DEGREE * x,
    "rad2deg": lambda x: x / DEGREE,
    "step": lambda x: x >= 0,
    "not": lambda x: 1 - truth(x),
}

FUNCTIONS: dict[str, Function] = {
    **{name: Function(("x",), build) for name, build in _OF_ONE_ARGUMENT.items()},
    "atan2": Function(("y", "x"), ca.atan2),
    "min": Function(("a", "b"), ca.fmin),
    "max": Function(("a", "b"), ca.fmax),
    "pow": Function(("x", "y"), lambda x, y: x**y),
    "hypot": Function(("x", "y"), lambda x, y: ca.sqrt(x * x + y * y)),
    "mod": Function(("a", "b"), lambda a, b: a - b * ca.floor(a / b)),
    "clip": Function(("x", "low", "high"), lambda x, low, high: ca.fmin(ca.fmax(x, low), high)),
    "pulse": Function(("t", "start", "width"), lambda t, start, width: (t >= start) * (t < start + width)),
    "where": Function(("condition", "a", "b"), where),
    "and": Function(("a", "b"), lambda a, b: truth(a) * truth(b)),
    "or": Function(("a", "b"), lambda a, b: truth(a) + truth(b) > 0),
    "equal": Function(("a", "b"), equal),
    "not_equal": Function(("a", "b"), lambda a, b: 1 - equal(a, b)),
}

_OTHER_SPELLINGS = {
    **{f"arc{name}": f"a{name}" for name in ("sin", "cos", "tan", "tan2", "sinh", "cosh", "tanh")},
    **{f"{prefix}_{name}": name for prefix in ("logic", "logical") for name in ("and", "or", "not")},
    "if_else": "where",
    "fmin": "min",
    "fmax": "max",
    "ln": "log",
    "√": "sqrt",
    "fabs": "abs",
    "sgn": "sign",
    "power": "pow",
    "minimum": "min",
    "maximum": "max",
    "radians": "deg2rad",
    "degrees": "rad2deg",
    "heaviside": "step",
}


def standard_name(name: str) -> str:
    return _OTHER_SPELLINGS.get(name.lower(), name.lower())


def find_function(name: str) -> Function | None:
    return FUNCTIONS.get(standard_name(name))
