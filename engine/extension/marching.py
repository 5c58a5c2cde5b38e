"""Marching curves backward in time under the Hamiltonian check, a bounded amount of work at a time."""

import math
from typing import NamedTuple

from separatrix.engine.arrays import Array, Indices
from separatrix.engine.curve import CurveEnd
from separatrix.engine.extension.runge_kutta import runge_kutta_step
from separatrix.engine.extension.stepper import BY_TABLEAU, Stepper, evaluate
from separatrix.engine.extension.switches import Limits, abandon_step, next_piece
from separatrix.engine.extension.verlet import verlet_step
from separatrix.engine.jit import kernel, subkernel

ENDS = (CurveEnd.HORIZON, CurveEnd.FAR, CurveEnd.HAMILTONIAN, CurveEnd.NO_CONVERGENCE, CurveEnd.NOT_FINITE)
_HORIZON, _FAR, _HAMILTONIAN, _NO_CONVERGENCE, _NOT_FINITE, _RUNNING = range(len(ENDS) + 1)

# Columns of `Records.progress`.
STEPS, ROWS, STRIDE, END = range(4)


class Course(NamedTuple):
    step: float  # |h|
    horizon: float
    steps: int  # the last may be a short one
    tolerance: float
    far: Array  # (n,), the largest |z|


class Records(NamedTuple):
    """Every stride-th point of each curve, and its latest. When the rows are full, the stride doubles."""

    points: Array  # (curves, an odd number of rows, 2n + 3): z, p, V, H, t; row 0 is given as far as V
    progress: Indices  # (curves, 4), zero at first


@kernel
def march(stepper: Stepper, limits: Limits, course: Course, records: Records, curve: int, budget: int) -> int:
    """Go on from the given curve for at most `budget` steps. Returns the first curve that has not ended.

    The schemes are called from here and from no deeper, since numba compiles a function again for each caller above.
    """
    state, results, limited = stepper.state, stepper.results, limits.feedback != 0
    while curve < len(records.points) and budget > 0:
        rows, progress = records.points[curve], records.progress[curve]
        end = _begin(stepper, course.tolerance, rows[0], progress) if progress[ROWS] == 0 else _RUNNING
        while end == _RUNNING and budget > 0:
            time = -course.horizon if progress[STEPS] + 1 == course.steps else -(progress[STEPS] + 1) * course.step
            share, converged = next_piece(limits, state) if limited else 1.0, True
            while share > 0:
                h = share * (time + progress[STEPS] * course.step)
                converged = runge_kutta_step(stepper, h) if stepper.leading == BY_TABLEAU else verlet_step(stepper, h)
                if not converged:
                    abandon_step(limits)
                    break
                share = next_piece(limits, state) if limited else 0.0
                evaluate(stepper.field, state, results, stepper.evaluations)
            end = _record(state, results, time, course, rows, progress) if converged else _failure(stepper)
            budget -= 1
        progress[END] = end
        curve += end != _RUNNING
    return curve


@subkernel
def _begin(stepper: Stepper, tolerance: float, row: Array, progress: Indices) -> int:
    state, results, fields = stepper.state, stepper.results, stepper.fields
    evaluate(stepper.field, row, results, stepper.evaluations)
    for k in range(len(state)):
        state[k] = row[k]
        for i in range(len(fields)):
            fields[i, k] = results[k]
    row[-2], row[-1] = results[len(state)], 0.0
    progress[ROWS], progress[STRIDE] = 1, 1
    return _check(results[len(state)], tolerance)


@subkernel
def _record(state: Array, results: Array, time: float, course: Course, rows: Array, progress: Indices) -> int:
    """Keep the point that a step reached, unless it fails the Hamiltonian check, and say whether the curve ends."""
    end = _check(results[len(state)], course.tolerance)
    if end != _RUNNING:
        return end
    row = rows[progress[ROWS]]
    for k in range(len(state)):
        row[k] = state[k]
    row[-2], row[-1] = results[len(state)], time
    progress[STEPS] += 1
    if progress[STEPS] & (progress[STRIDE] - 1) == 0:
        progress[ROWS] += 1
        if progress[ROWS] == len(rows):
            _thin(rows, progress)
    for k in range(len(course.far)):
        if abs(state[k]) > course.far[k]:
            return _FAR
    return _HORIZON if progress[STEPS] == course.steps else _RUNNING


@subkernel
def _check(hamiltonian: float, tolerance: float) -> int:
    if not math.isfinite(hamiltonian):
        return _NOT_FINITE
    return _RUNNING if abs(hamiltonian) <= tolerance else _HAMILTONIAN


@subkernel
def _failure(stepper: Stepper) -> int:
    """Why a step failed: H is not a number at one of its stages, or else they did not converge."""
    total = stepper.results[len(stepper.state)]
    for i in range(len(stepper.fields)):
        total += stepper.fields[i, len(stepper.state)]
    return _NOT_FINITE if math.isnan(total) else _NO_CONVERGENCE


@subkernel
def _thin(rows: Array, progress: Indices) -> None:
    progress[ROWS] = (len(rows) + 1) // 2
    progress[STRIDE] *= 2
    for i in range(progress[ROWS]):
        for k in range(rows.shape[1]):
            rows[i, k] = rows[2 * i, k]
