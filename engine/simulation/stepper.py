"""Error-controlled integration of the closed loop, in slices, so that the caller can cancel, give up or go on.

Errors are measured against the size of the run itself, in half-ranges and in its own cost, and no step size is
assumed. The units of the states, of time and of the cost therefore change nothing.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from separatrix.engine.arrays import Array
from separatrix.engine.jit import kernel, subkernel
from separatrix.engine.simulation.field import COST, PERIOD, SCALE, STATES, TARGET, TIME, Circuit, closed_loop, wrapped
from separatrix.engine.simulation.methods import (
    ERROR_ORDER,
    EXPLICIT,
    LAST,
    STAGES,
    STIFF,
    at_stability_limit,
    bulge,
    error_ratio,
    factorise,
    interpolate,
    solve_stage,
    stage_point,
)

RUNNING, SETTLED, ESCAPED, TIME_IS_UP, UNDEFINED, SINGULAR, CHATTERING, OUT_OF_STEPS = range(8)
ESCAPE = 200.0  # half-ranges
MOST_ROWS_PER_STEP = 16
SLOPE, POINT, RATES, PIVOTS = range(STAGES, STAGES + 4)  # rows of `work` after the stages; then the stiff matrix

_SMALLEST_SIZE = 1e-4  # half-ranges: what errors are measured against while a run is still at rest
_BULGE = 3e-4  # of the run's size: under a pixel between a plotted chord and the curve
_ROUNDING = 4e-15
_STIFF_HINTS = 12
_STIFF_TRIAL = 30  # steps in which the stiff method must show that it pays


class Plan(NamedTuple):
    duration: float
    settle: float  # the distance from the target, in half-ranges, that counts as settled
    earliest: float  # no run settles before this time
    sample_time: float  # 0 for continuous feedback
    state_noise: float  # rounding in z
    cost_noise: float  # rounding in the running cost
    smooth: bool  # whether to record points within steps too
    knots: Array  # rising times that no step may cross; the last is `duration`


# Where a run stands between slices. All zeros and a tolerance is a run about to start.
CURSOR = np.dtype(
    [
        *((name, float) for name in ("tolerance", "t", "h", "first_h", "explicit_h", "distance", "escape")),
        *((name, float) for name in ("size", "cost_size")),  # the largest distance and cost so far
        ("travel", float),  # in this slice, in units of the allowed error
        *(
            (name, np.int64)
            for name in ("status", "method", "hints", "patience", "knot", "samples", "attempts", "rows")
        ),
        ("rejections", np.int64),  # in this slice
    ]
)


@kernel
def advance(
    circuit: Circuit,
    law: Any,
    workspace: Array,
    scratch: Array,
    plan: Plan,
    cursors: Any,
    states: Array,
    all_wires: Array,
    attempts: int,
    record: Array,
) -> None:
    """Try up to `attempts` steps of each run. Rows of wires go to `record`, unless it is empty, until it is full."""
    n = circuit.n
    work = np.zeros((PIVOTS + 1, n + 1))
    matrix = np.zeros((n + 1, n + 2))
    stages, slope, point, rates, pivots = work[:STAGES], work[SLOPE], work[POINT], work[RATES], work[PIVOTS]
    hold = plan.sample_time > 0
    for run in range(len(cursors)):
        cursor, y, wires = cursors[run], states[run], all_wires[run]
        cursor.rows = cursor.rejections = 0
        cursor.travel = 0.0
        stale = True  # whether `slope` must be evaluated afresh
        for _ in range(attempts):
            if cursor.status != RUNNING or 0 < len(record) < cursor.rows + MOST_ROWS_PER_STEP + 2:
                break
            sampling = hold and cursor.t >= cursor.samples * plan.sample_time
            if stale or sampling:
                wires[TIME] = cursor.t
                finite = closed_loop(circuit, law, workspace, scratch, wires, y, hold and not sampling, slope)
                if sampling or cursor.attempts == 0:
                    _record(circuit, wires, y, cursor, record)
                if cursor.attempts == 0:
                    _begin(plan, cursor, _distance(circuit, y), slope)
                cursor.samples += sampling
                stale = False
                if not finite:
                    cursor.status = UNDEFINED
                if cursor.status != RUNNING:
                    break

            method, end = cursor.method, _next_time(plan, cursor)
            h = end - cursor.t
            if method == STIFF:
                for column in range(n + 2):
                    nudge = _nudge(plan, cursor, h, column, y, point, wires)
                    if nudge > 0:
                        closed_loop(circuit, law, workspace, scratch, wires, point, hold, rates)
                    _difference(nudge, column, slope, rates, matrix)
                factorise(h, matrix, pivots)

            finite = True
            for stage in range(STAGES):
                if stage > 0:
                    fraction = stage_point(method, stage, y, stages, point)
                    wires[TIME] = cursor.t + fraction * h if fraction < 1 else end
                    finite = closed_loop(circuit, law, workspace, scratch, wires, point, hold, rates)
                    if not finite:
                        break
                for i in range(n + 1):
                    stages[stage, i] = h * (rates[i] if stage > 0 else slope[i])
                if method == STIFF and stage < LAST:
                    solve_stage(stage, h, matrix, pivots, stages)

            began = cursor.t
            if not _accept(plan, cursor, end, finite, _distance(circuit, point), y, point, stages):
                continue
            pieces = _pieces(cursor, method, stages) if plan.smooth else 1
            for i in range(n + 1):
                slope[i] = rates[i]
            for piece in range(1, pieces + 1 if pieces > 1 else 0):
                interpolate(method, piece / pieces, y, stages, point)
                wires[TIME] = began + h * piece / pieces if piece < pieces else end
                if closed_loop(circuit, law, workspace, scratch, wires, point, hold, rates) and piece < pieces:
                    _record(circuit, wires, point, cursor, record)
            for i in range(n + 1):
                y[i] = point[i]
            _record(circuit, wires, y, cursor, record)


@subkernel
def _distance(circuit: Circuit, y: Array) -> float:
    """From the target, in half-ranges, along the farthest state."""
    distance = 0.0
    for i in range(circuit.n):
        distance = max(distance, abs(wrapped(y[i], circuit.frame[PERIOD, i])))
    return distance


@subkernel
def _record(circuit: Circuit, wires: Array, y: Array, cursor: Any, record: Array) -> None:
    if len(record) == 0:
        return
    for i in range(len(wires)):
        record[cursor.rows, i] = wires[i]
    for i in range(circuit.n):  # the wires hold angles wrapped
        record[cursor.rows, STATES + i] = circuit.frame[TARGET, i] + circuit.frame[SCALE, i] * y[i]
    record[cursor.rows, COST] = y[circuit.n]
    cursor.rows += 1


@subkernel
def _begin(plan: Plan, cursor: Any, distance: float, slope: Array) -> None:
    cursor.distance = distance
    cursor.size = max(distance, _SMALLEST_SIZE)
    cursor.escape = max(ESCAPE, 2 * distance)
    speed = 0.0
    for i in range(len(slope) - 1):
        speed = max(speed, abs(slope[i]))
    cursor.h = cursor.first_h = min(0.3 * cursor.tolerance**0.2 * cursor.size / speed, plan.duration / 100)
    cursor.cost_size = abs(slope[len(slope) - 1]) * cursor.h
    if distance <= plan.settle and plan.earliest <= 0:
        cursor.status = SETTLED


@subkernel
def _next_time(plan: Plan, cursor: Any) -> float:
    while plan.knots[cursor.knot] <= cursor.t:
        cursor.knot += 1
    stop = plan.knots[cursor.knot]
    if plan.sample_time > 0:
        stop = min(stop, cursor.samples * plan.sample_time)
    return stop if cursor.t + 1.05 * cursor.h >= stop else cursor.t + cursor.h


@subkernel
def _nudge(plan: Plan, cursor: Any, h: float, column: int, y: Array, point: Array, wires: Array) -> float:
    """Move a state of `point`, or the time, for a column of (J, df/dt). Returns how far: 0 for an empty column."""
    n = len(y) - 1
    for i in range(n + 1):
        point[i] = y[i]
    wires[TIME] = cursor.t
    if column < n:
        point[column] += 1e-7 * max(abs(y[column]), cursor.distance) + 1e3 * plan.state_noise
        return point[column] - y[column]
    if column > n and plan.earliest > 0:
        wires[TIME] += 1e-6 * h
    return wires[TIME] - cursor.t


@subkernel
def _difference(nudge: float, column: int, slope: Array, rates: Array, matrix: Array) -> None:
    for i in range(len(slope)):
        derivative = (rates[i] - slope[i]) / nudge
        matrix[i, column] = derivative if math.isfinite(derivative) else 0.0


@subkernel
def _accept(
    plan: Plan, cursor: Any, end: float, finite: bool, distance: float, y: Array, point: Array, stages: Array
) -> bool:
    """Judge the step from y to `point`, choose the next one, and move the cursor if it is good."""
    n, h = len(y) - 1, end - cursor.t
    cursor.attempts += 1
    if not finite:
        cursor.h = h / 4
        if h <= 1e-10 * (cursor.t + cursor.first_h):
            cursor.status = UNDEFINED
        return False

    # Near the target the allowance shrinks with the distance, or errors alone would keep the run from settling.
    reach = max(distance, cursor.distance)
    allowance = min(cursor.tolerance * max(reach, min(cursor.size, 1.0)), 1e-3 * max(reach, plan.settle))
    allowance += plan.state_noise
    cost_size = max(cursor.cost_size, abs(point[n]))
    error = error_ratio(cursor.method, stages, allowance, cursor.tolerance * cost_size + h * plan.cost_noise)
    factor = min(max(0.85 * error ** (-1 / ERROR_ORDER[cursor.method]), 0.2), 5.0)
    # Between two knots that only rounding keeps apart, a signal jumps, and no shorter step would do better.
    sliver = h < cursor.h and h <= _ROUNDING * (end + cursor.first_h)
    if error > 1 and not sliver:
        cursor.h = h * factor
        cursor.rejections += 1
        if cursor.h <= _ROUNDING * (cursor.t + 1e-6 * cursor.first_h):
            cursor.status = SINGULAR
        return False

    if h > 0.9 * cursor.h:  # a step cut short by a stop says little about the next
        cursor.h = h * factor
    _choose_method(cursor, h, stages)
    moved = 0.0
    for i in range(n):
        moved = max(moved, abs(point[i] - y[i]))
    cursor.travel += moved / allowance
    cursor.t, cursor.distance, cursor.cost_size = end, distance, cost_size
    cursor.size = max(cursor.size, distance)
    if distance <= plan.settle and end >= plan.earliest:
        cursor.status = SETTLED
    elif distance >= cursor.escape:
        cursor.status = ESCAPED
    elif end >= plan.duration:
        cursor.status = TIME_IS_UP
    return True


@subkernel
def _choose_method(cursor: Any, h: float, stages: Array) -> None:
    """Go stiff when stability limits the explicit steps. Come back, for longer each time, if steps do not grow."""
    if cursor.method == EXPLICIT:
        cursor.hints = cursor.hints + 2 if at_stability_limit(stages) else max(cursor.hints - 1, 0)
        if cursor.hints > 2 * _STIFF_HINTS + cursor.patience:
            cursor.method, cursor.hints, cursor.explicit_h = STIFF, 0, h
    else:
        cursor.hints = cursor.hints + 1 if cursor.h < 2 * cursor.explicit_h else 0
        if cursor.hints > _STIFF_TRIAL:
            cursor.method, cursor.hints = EXPLICIT, 0
            cursor.patience = min(2 * cursor.patience + _STIFF_TRIAL, 1000)


@subkernel
def _pieces(cursor: Any, method: int, stages: Array) -> int:
    """Into how many chords a step must be cut to look smooth."""
    return int(min(math.sqrt(bulge(method, stages) / (_BULGE * cursor.size)) + 1, MOST_ROWS_PER_STEP))
