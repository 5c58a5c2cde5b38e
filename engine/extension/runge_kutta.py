"""One step of any partitioned Runge–Kutta tableau: solve K_i = F(y + h Σ a_ij K_j), then add h Σ b_i K_i to y.

Substitution solves the stages more cheaply than Newton's method unless the step is stiff, so it is tried first.
"""

import numpy as np

from separatrix.engine.dense import solve_in_place
from separatrix.engine.extension.stepper import NEWTON_ITERATIONS, TINY, Stepper, evaluate
from separatrix.engine.jit import subkernel

_SUBSTITUTIONS = 30
_SLOW_CONTRACTION = 0.5
_SUBSTITUTION_TOLERANCE = 1e-12
_NEWTON_TOLERANCE = 1e-9


@subkernel
def runge_kutta_step(stepper: Stepper, h: float) -> bool:
    """False if the stages do not converge."""
    state, slopes, b = stepper.state, stepper.slopes[0], stepper.coefficients[3, 0]
    for newton in (False, True):
        _guess_slopes(stepper, newton)
        if _solve_stages(stepper, h, newton):
            for i in range(len(b)):
                for k in range(len(state) - 1):
                    state[k] += h * b[i] * slopes[i, k]
                state[-1] -= h * b[i] * slopes[i, -1]
            evaluate(stepper.field, state, stepper.results, stepper.evaluations)
            return True
    return False


@subkernel
def _guess_slopes(stepper: Stepper, afresh: bool) -> None:
    """Continue the last step's polynomial, or start afresh with every stage at the state."""
    slopes, guesses, extrapolation = stepper.slopes[0], stepper.slopes[1], stepper.coefficients[2]
    for k in range(slopes.shape[1]):
        for i in range(len(slopes)):
            total = 0.0
            for j in range(len(slopes)):
                total += extrapolation[i, j] * slopes[j, k]
            guesses[i, k] = 0.0 if afresh else total
        for i in range(len(slopes)):
            slopes[i, k] = guesses[i, k]


@subkernel
def _solve_stages(stepper: Stepper, h: float, newton: bool) -> bool:
    slopes, corrections, system = stepper.slopes[0], stepper.slopes[1], stepper.system
    size, previous = len(stepper.stage), np.inf
    for _ in range(NEWTON_ITERATIONS if newton else _SUBSTITUTIONS):
        for i in range(len(slopes)):
            _evaluate_stage(stepper, i, h, newton)
        if newton:
            if not solve_in_place(system, len(system), np.int64(1)):
                return False
            for row in range(len(system)):
                corrections[row // size, row % size] = system[row, -1]
        change = _correct_slopes(stepper, h)
        if change <= (_NEWTON_TOLERANCE if newton else _SUBSTITUTION_TOLERANCE):
            return True
        if not change < (np.inf if newton else _SLOW_CONTRACTION * previous):
            return False
        previous = change
    return False


@subkernel
def _evaluate_stage(stepper: Stepper, i: int, h: float, newton: bool) -> None:
    """The residual F − K of stage i and, for Newton's method, its rows of I − h a ⊗ DF."""
    a, stage, results, system = stepper.coefficients, stepper.stage, stepper.results, stepper.system
    slopes, residuals, size = stepper.slopes[0], stepper.slopes[1], len(stepper.stage)
    for k in range(size):
        total = 0.0
        for j in range(len(slopes)):
            total += a[int(2 * k >= size), i, j] * slopes[j, k]
        stage[k] = stepper.state[k] + h * total
    evaluate(stepper.field_jacobian if newton else stepper.field, stage, results, stepper.evaluations)
    for k in range(size):
        residuals[i, k] = results[k] - slopes[i, k]
    slopes[i, size] = results[size]
    for k in range(size if newton else 0):
        row = i * size + k
        for j in range(len(slopes)):
            for q in range(size):
                system[row, j * size + q] = -h * a[int(2 * q >= size), i, j] * results[size + 2 + k * size + q]
        system[row, row] += 1.0
        system[row, -1] = residuals[i, k]


@subkernel
def _correct_slopes(stepper: Stepper, h: float) -> float:
    """Returns how far that moves the stages, with z and p each measured against its own size."""
    slopes, corrections, n = stepper.slopes[0], stepper.slopes[1], np.uint64(len(stepper.stage) // 2)
    change = 0.0
    for first in (np.uint64(0), n):
        moved, magnitude = 0.0, TINY
        for k in range(first, first + n):
            for i in range(len(slopes)):
                slopes[i, k] += corrections[i, k]
                moved += abs(corrections[i, k])
            magnitude += abs(stepper.state[k]) + abs(h * slopes[0, k])
        change += abs(h) * moved / magnitude
    return change
