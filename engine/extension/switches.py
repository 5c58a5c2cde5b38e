"""Stepping across the instants at which an input reaches or leaves a limit.

H has no second derivative there, so a step that straddles one has an error of order h², whatever the scheme. Such a
step is cut by bisection until only a sliver of it holds the switch.
"""

from typing import NamedTuple

import numpy as np

from separatrix.engine.arrays import Array
from separatrix.engine.extension.runge_kutta import runge_kutta_step
from separatrix.engine.extension.stepper import BY_TABLEAU, Stepper, evaluate
from separatrix.engine.extension.verlet import verlet_step
from separatrix.engine.jit import call_native, subkernel
from separatrix.engine.model import Model, compile_program

_SLIVERS = 2**16  # in a step
_MOST_SWITCHES = 8  # in a step; an input that hovers on its limit is not followed further
_ROUNDING = 1e-12


class Limits(NamedTuple):
    feedback: int  # (x, dV/dx) -> (u, w), or 0 if no input is limited
    unscaling: Array  # (2, 2n): offsets and factors from (z, p) to (x, dV/dx)
    bounds: Array  # (m, 2), just inside the limits
    scratch: Array  # (3, ·): arguments and results of the feedback, and the state before a trial


def new_limits(model: Model) -> tuple[Limits, object]:
    """The limits, and an object that keeps their compiled code alive."""
    bounds = np.array([(u.low, u.high) for u in model.scenario.inputs], dtype=float)
    feedback = compile_program(model.feedback) if np.isfinite(bounds).any() else None
    trim = model.trim[: model.m, None]
    margin = _ROUNDING * (np.where(np.isfinite(bounds), np.abs(bounds), 0) + np.abs(trim))
    unscaling = np.array([[*model.target, *np.zeros(model.n)], [*model.scale, *1 / model.scale]])
    scratch = np.zeros((3, 2 * model.n + 1 + model.m + model.d))
    return Limits(feedback.address if feedback else 0, unscaling, bounds + margin * [1, -1], scratch), feedback


@subkernel
def step_across_switches(stepper: Stepper, limits: Limits, h: float) -> bool:
    """One step of size h. False if an implicit stage does not converge."""
    state, saved = stepper.state, limits.scratch[2]
    remaining, trial, switches = _SLIVERS, _SLIVERS, 0
    before = _saturation(limits, state)
    while remaining > 0:
        for k in range(len(state)):
            saved[k] = state[k]
        size = h * (trial / _SLIVERS)
        if not (runge_kutta_step(stepper, size) if stepper.leading == BY_TABLEAU else verlet_step(stepper, size)):
            return False
        after = _saturation(limits, state)
        if after != before and trial > 1 and switches < _MOST_SWITCHES:
            for k in range(len(state)):
                state[k] = saved[k]
            evaluate(stepper.field, state, stepper.results, stepper.evaluations)
            trial //= 2
        else:
            remaining -= trial
            trial = remaining if after != before else min(trial, remaining)
            switches += after != before
            before = after
    return True


@subkernel
def _saturation(limits: Limits, state: Array) -> int:
    """A number with a ternary digit for each input: free, at its lower limit or at its upper."""
    if limits.feedback == 0:
        return 0
    arguments, inputs = limits.scratch[0], limits.scratch[1]
    for k in range(limits.unscaling.shape[1]):
        arguments[k] = limits.unscaling[0, k] + limits.unscaling[1, k] * state[k]
    call_native(limits.feedback, arguments, inputs)
    digits = 0
    for i in range(len(limits.bounds)):
        digits = 3 * digits + (inputs[i] <= limits.bounds[i, 0]) + 2 * (inputs[i] >= limits.bounds[i, 1])
    return digits
