"""Which inputs are at their limits. Where that changes, H has no second derivative."""

from typing import NamedTuple

import numpy as np

from separatrix.engine.basics.arrays import Array
from separatrix.engine.compiled.jit import call_native, subkernel
from separatrix.engine.model import Model, compile_program

_ROUNDING = 1e-12


class Limits(NamedTuple):
    feedback: int  # (x, dV/dx) -> (u, w), or 0 if no input is limited
    unscaling: Array  # (2, 2n): offsets and factors from (z, p) to (x, dV/dx)
    bounds: Array  # (m, 2), just inside the limits
    scratch: Array  # (2, ·): arguments and results of the feedback


def new_limits(model: Model) -> tuple[Limits, object]:
    """The limits, and an object that keeps their compiled code alive."""
    bounds = np.array([(u.low, u.high) for u in model.scenario.inputs], dtype=float)
    if not np.isfinite(bounds).any():
        return Limits(0, bounds, bounds, bounds), None  # without a feedback, the arrays are never read
    feedback = compile_program(model.feedback)
    margin = _ROUNDING * (np.where(np.isfinite(bounds), np.abs(bounds), 0) + np.abs(model.trim[: model.m, None]))
    limits = Limits(
        feedback=feedback.address,
        unscaling=np.array([[*model.target, *np.zeros(model.n)], [*model.scale, *1 / model.scale]]),
        bounds=bounds + margin * [1, -1],
        scratch=np.zeros((2, 2 * model.n + model.m + model.d)),
    )
    return limits, feedback


@subkernel
def saturation(limits: Limits, state: Array) -> int:
    """A number with a ternary digit for each input: free, at its lower limit or at its upper."""
    arguments, inputs = limits.scratch[0], limits.scratch[1]
    for k in range(limits.unscaling.shape[1]):
        arguments[k] = limits.unscaling[0, k] + limits.unscaling[1, k] * state[k]
    call_native(limits.feedback, arguments, inputs)
    digits = 0
    for i in range(len(limits.bounds)):
        digits = 3 * digits + (inputs[i] <= limits.bounds[i, 0]) + 2 * (inputs[i] >= limits.bounds[i, 1])
    return digits
