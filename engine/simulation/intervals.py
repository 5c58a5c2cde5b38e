"""Interval arithmetic on a program of one argument: bounds on every step's value over whole spans of time."""

from collections.abc import Callable

import numpy as np

from separatrix.controllers.program import BINARY, UNARY, Program
from separatrix.engine.basics.arrays import Array, Mask

Bounds = tuple[Array, Array]

_DOMAINS = {
    "sqrt": (0, np.inf),
    "log": (0, np.inf),
    "acosh": (1, np.inf),
    **dict.fromkeys(("asin", "acos", "atanh"), (-1, 1)),
}


def enclose(program: Program, low: Array, high: Array) -> Bounds:
    """For the argument in each of k spans: lower and upper bounds, (steps, k), on the value of each step."""
    bounds = np.empty((2, len(program.steps), len(low)))
    with np.errstate(all="ignore"):
        for position, (operation, *operands) in enumerate(program.steps):
            if operation == "argument":
                bounds[:, position] = low, high
            elif operation == "constant":
                bounds[:, position] = operands[0]
            elif operation == "mul" and operands[0] == operands[1]:
                bounds[:, position] = np.square(_magnitude(*bounds[:, operands[0]]))
            elif operation in UNARY:
                bounds[:, position] = _unary(operation, *bounds[:, operands[0]])
            else:
                bounds[:, position] = _binary(operation, *bounds[:, operands[0]], *bounds[:, operands[1]])
    return bounds[0], bounds[1]


def _unary(operation: str, low: Array, high: Array) -> Bounds:
    if operation in ("abs", "cosh"):
        low, high = _magnitude(low, high)
    elif operation in _DOMAINS:
        low, high = np.clip([low, high], *_DOMAINS[operation])
    ends = UNARY[operation](low), UNARY[operation](high)
    least, most = np.minimum(*ends), np.maximum(*ends)
    if operation in ("sin", "cos"):
        crest = np.pi / 2 if operation == "sin" else 0.0
        least[_meets(low, high, crest + np.pi, 2 * np.pi)] = -1
        most[_meets(low, high, crest, 2 * np.pi)] = 1
    elif operation == "tan":
        return _widen(least, most, _meets(low, high, np.pi / 2, np.pi), np.inf)
    return least, most


def _binary(operation: str, a_low: Array, a_high: Array, b_low: Array, b_high: Array) -> Bounds:
    """Each operation is monotonic in each operand, except across zero, so the corners bound it."""
    function: Callable[..., Array] = BINARY[operation]
    firsts = [a_low, a_high]
    if operation in ("pow", "when"):
        firsts.append(np.clip(0.0, a_low, a_high))
    corners = [function(a, b) for a in firsts for b in (b_low, b_high)]
    least, most = np.fmin.reduce(corners), np.fmax.reduce(corners)
    if operation == "div":
        return _widen(least, most, (b_low <= 0) & (b_high >= 0), np.inf)
    if operation == "atan2":
        return _widen(least, most, (a_low < 0) & (a_high >= 0) & (b_low < 0), np.pi)
    return least, most


def _magnitude(low: Array, high: Array) -> Bounds:
    return np.abs(np.clip(0.0, low, high)), np.maximum(np.abs(low), np.abs(high))


def _meets(low: Array, high: Array, phase: float, period: float) -> Mask:
    return np.ceil((low - phase) / period) <= np.floor((high - phase) / period)


def _widen(least: Array, most: Array, where: Mask, bound: float) -> Bounds:
    return np.where(where, -bound, least), np.where(where, bound, most)
