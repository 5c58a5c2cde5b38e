"""Finding the instants at which an input reaches or leaves a limit.

H has no second derivative there, so a step that straddles one has an error of order h², whatever the scheme. Such a
step is taken in pieces, found by bisection, so that only a sliver of it holds the switch.
"""

from typing import NamedTuple

import numpy as np

from separatrix.engine.arrays import Array, Indices
from separatrix.engine.jit import call_native, subkernel
from separatrix.engine.model import Model, compile_program

_SLIVERS = 2**14  # in a step
_MOST_SWITCHES = 8  # in a step; an input that hovers on its limit is not followed further
_ROUNDING = 1e-12

# Entries of `Limits.bisection`. The first three count slivers; a switch is known to lie within the bracket.
_REMAINING, _PIECE, _BRACKET, _SWITCHES, _SATURATION = range(5)


class Limits(NamedTuple):
    feedback: int  # (x, dV/dx) -> (u, w), or 0 if no input is limited
    unscaling: Array  # (2, 2n): offsets and factors from (z, p) to (x, dV/dx)
    bounds: Array  # (m, 2), just inside the limits
    scratch: Array  # (3, ·): arguments and results of the feedback, and the state before a piece
    bisection: Indices  # (5,)


def new_limits(model: Model) -> tuple[Limits, object]:
    """The limits, and an object that keeps their compiled code alive."""
    bounds = np.array([(u.low, u.high) for u in model.scenario.inputs], dtype=float)
    feedback = compile_program(model.feedback) if np.isfinite(bounds).any() else None
    margin = _ROUNDING * (np.where(np.isfinite(bounds), np.abs(bounds), 0) + np.abs(model.trim[: model.m, None]))
    limits = Limits(
        feedback=feedback.address if feedback else 0,
        unscaling=np.array([[*model.target, *np.zeros(model.n)], [*model.scale, *1 / model.scale]]),
        bounds=bounds + margin * [1, -1],
        scratch=np.zeros((3, 2 * model.n + 1 + model.m + model.d)),
        bisection=np.zeros(5, dtype=np.int64),
    )
    return limits, feedback


@subkernel
def next_piece(limits: Limits, state: Array) -> float:
    """The share of the step to take next, or 0 once it is complete. Call it before a step and after each piece.

    A piece that held a switch is undone, by putting `state` back.
    """
    search, saved, saturation = limits.bisection, limits.scratch[2], _saturation(limits, state)
    switched = saturation != search[_SATURATION]
    undo = switched and search[_REMAINING] > 0 and search[_PIECE] > 1 and search[_SWITCHES] < _MOST_SWITCHES
    if search[_REMAINING] == 0:
        search[_REMAINING], search[_BRACKET], search[_SWITCHES] = _SLIVERS, 0, 0
    elif undo:
        search[_BRACKET] = search[_PIECE]
    else:
        search[_REMAINING] -= search[_PIECE]
        search[_BRACKET] = 0 if switched else max(search[_BRACKET] - search[_PIECE], 0)
        search[_SWITCHES] += switched
    if not undo:
        search[_SATURATION] = saturation
    source, copy = (saved, state) if undo else (state, saved)
    for k in range(len(state)):
        copy[k] = source[k]
    search[_PIECE] = (search[_BRACKET] + 1) // 2 if search[_BRACKET] else search[_REMAINING]
    return float(search[_PIECE] / _SLIVERS)


@subkernel
def abandon_step(limits: Limits) -> None:
    limits.bisection[_REMAINING] = 0


@subkernel
def _saturation(limits: Limits, state: Array) -> int:
    """A number with a ternary digit for each input: free, at its lower limit or at its upper."""
    arguments, inputs = limits.scratch[0], limits.scratch[1]
    for k in range(limits.unscaling.shape[1]):
        arguments[k] = limits.unscaling[0, k] + limits.unscaling[1, k] * state[k]
    call_native(limits.feedback, arguments, inputs)
    digits = 0
    for i in range(len(limits.bounds)):
        digits = 3 * digits + (inputs[i] <= limits.bounds[i, 0]) + 2 * (inputs[i] >= limits.bounds[i, 1])
    return digits
