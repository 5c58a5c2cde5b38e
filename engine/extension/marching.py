"""Marching curves backward in time under the Hamiltonian check, a bounded amount of work at a time."""

import math
from typing import NamedTuple

from separatrix.engine.arrays import Array, Indices
from separatrix.engine.curve import CurveEnd
from separatrix.engine.extension.stepper import Stepper, evaluate
from separatrix.engine.extension.switches import Limits, step_across_switches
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
    """Go on from the given curve for at most `budget` steps. Returns the first curve that has not ended."""
    while curve < len(records.points) and budget > 0:
        rows, progress = records.points[curve], records.progress[curve]
        end = _begin(stepper, course, rows, progress) if progress[ROWS] == 0 else _RUNNING
        while end == _RUNNING and budget > 0:
            end = _advance(stepper, limits, course, rows, progress)
            budget -= 1
        progress[END] = end
        curve += end != _RUNNING
    return curve


@subkernel
def _begin(stepper: Stepper, course: Course, rows: Array, progress: Indices) -> int:
    state = stepper.state
    for k in range(len(state)):
        state[k] = rows[0, k]
    evaluate(stepper.field, state, stepper.results, stepper.evaluations)
    for i in range(stepper.slopes.shape[1]):
        for k in range(len(state)):
            stepper.slopes[0, i, k] = stepper.results[k]
    progress[ROWS], progress[STRIDE] = 1, 1
    _write(stepper, 0.0, rows[0])
    return _check(stepper.results[len(state)], course.tolerance)


@subkernel
def _advance(stepper: Stepper, limits: Limits, course: Course, rows: Array, progress: Indices) -> int:
    """One step. A point that fails the check is not recorded."""
    steps = progress[STEPS] + 1
    time = -course.horizon if steps == course.steps else -steps * course.step
    converged = step_across_switches(stepper, limits, time + progress[STEPS] * course.step)
    hamiltonian = stepper.results[len(stepper.state)]
    end = _check(hamiltonian, course.tolerance) if converged or math.isnan(hamiltonian) else _NO_CONVERGENCE
    if end != _RUNNING:
        return end
    progress[STEPS] = steps
    _write(stepper, time, rows[progress[ROWS]])
    if steps & (progress[STRIDE] - 1) == 0:
        progress[ROWS] += 1
        if progress[ROWS] == len(rows):
            _thin(rows, progress)
    for k in range(len(course.far)):
        if abs(stepper.state[k]) > course.far[k]:
            return _FAR
    return _HORIZON if steps == course.steps else _RUNNING


@subkernel
def _check(hamiltonian: float, tolerance: float) -> int:
    if not math.isfinite(hamiltonian):
        return _NOT_FINITE
    return _RUNNING if abs(hamiltonian) <= tolerance else _HAMILTONIAN


@subkernel
def _write(stepper: Stepper, time: float, row: Array) -> None:
    size = len(stepper.state)
    for k in range(size):
        row[k] = stepper.state[k]
    row[size], row[size + 1] = stepper.results[size], time


@subkernel
def _thin(rows: Array, progress: Indices) -> None:
    progress[ROWS] = (len(rows) + 1) // 2
    progress[STRIDE] *= 2
    for i in range(progress[ROWS]):
        for k in range(rows.shape[1]):
            rows[i, k] = rows[2 * i, k]
