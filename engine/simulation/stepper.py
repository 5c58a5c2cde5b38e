"""Integrating the closed loop, a slice of steps at a time, so that the caller can cancel, give up or go on."""

import math
from typing import Any

import numpy as np

from separatrix.engine.basics.arrays import Array
from separatrix.engine.basics.settings import BREACH
from separatrix.engine.compiled.jit import kernel, section, subkernel
from separatrix.engine.simulation.field import COST, PERIOD, SCALE, STATES, TARGET, TIME, Wiring, closed_loop, wrapped
from separatrix.engine.simulation.methods import (
    LAST,
    STIFF,
    SUBNODES,
    bulge,
    factorise,
    interpolate,
    solve_subnode,
    subnode_point,
)
from separatrix.engine.simulation.step_size import (
    BROKE_LIMIT,
    RUNNING,
    SETTLED,
    UNDEFINED,
    Plan,
    accept_sample,
    accept_step,
    begin,
    cut_short,
    end_slice,
    next_tick,
    next_time,
)
from separatrix.engine.simulation.switching import first_switch, renew_memory
from separatrix.engine.simulation.watch import NEAR_LIMIT, PIECES_NEAR_LIMIT, watch_limits, watch_ranges, watch_sample

# The rows of `work` are the subnodes U, then these: y' at the step's start, a point in the step, and y' there.
_SLOPE, _POINT, _RATES = range(SUBNODES, SUBNODES + 3)
_INNER_POINT, _INNER_RATES, _PIVOTS = range(SUBNODES + 3, SUBNODES + 6)
_MOST_PIECES = 16
_ROUNDING = 2e-15  # of z, in the few operations of a sample
_BULGE = 3e-4  # of the run's size: under a pixel between a plotted chord and the curve


def new_work(n: int) -> tuple[Array, Array]:
    """The arrays `work` and `matrix` of `advance`."""
    return np.zeros((_PIVOTS + 1, n + 1)), np.zeros((n + 1, n + 2))


@kernel
def advance(
    wiring: Wiring,
    work: Array,
    matrix: Array,
    plan: Plan,
    cursors: Any,
    all_y: Array,
    all_wires: Array,
    attempts: int,
    records: Array,
) -> None:
    """Try up to `attempts` steps of each run. Rows of wires go to its record, if it has one, until that is full."""
    frame, hold = wiring.frame, plan.sample_time > 0
    for run in range(len(cursors)):
        cursor, y, wires, record = cursors[run], all_y[run], all_wires[run], records[run]
        cursor.rows = cursor.rejections = 0
        cursor.travel, before = 0.0, cursor.attempts
        for attempt in range(attempts):
            if cursor.excess > plan.most_excess:
                break
            if cursor.status != RUNNING or 0 < len(record) <= cursor.rows + _MOST_PIECES:
                break
            sampling = hold and cursor.t >= next_tick(plan, cursor)
            if attempt == 0 or sampling or wiring.memory:
                wires[TIME], switched = cursor.t, False
                finite = closed_loop(wiring, wires, y, hold and not sampling, work[_SLOPE])
                if wiring.memory:
                    switched = renew_memory(wiring, wires, y)
                    finite = closed_loop(wiring, wires, y, hold, work[_SLOPE])
                cursor.ticks += sampling
                if sampling or switched or cursor.attempts == 0:
                    _record(frame, wires, y, cursor, record)
                if cursor.attempts == 0:
                    watch_limits(wiring, wires, cursor)
                    begin(plan, cursor, _distance(frame, y), work[_SLOPE])
                if wiring.stage and sampling and (cursor.ticks - 1) % len(plan.ticks) == 0:
                    finite &= watch_sample(wiring, wires, y, cursor)
                if not finite:
                    cursor.status = UNDEFINED
                if cursor.status != RUNNING:
                    break
            if plan.is_discrete:
                _take_sample(frame, work, plan, cursor, y, wires, record)
                continue
            method, began, end = cursor.method, cursor.t, next_time(plan, cursor)
            finite = _try_step(wiring, work, matrix, plan, cursor, end, y, wires)
            if accept_step(plan, cursor, end, finite, _distance(frame, work[_POINT]), y, work[_POINT], work):
                pieces, share = _pieces(cursor, method, work) if plan.smooth else 1, 1.0
                if wiring.memory:
                    share = first_switch(wiring, wires, hold, method, began, end, y, work, work[_POINT], work[_RATES])
                    cut_short(cursor, share, wires[TIME])
                if watch_limits(wiring, wires, cursor) > NEAR_LIMIT:
                    pieces = max(pieces, PIECES_NEAR_LIMIT)
                _take_step(wiring, work, hold, cursor, method, began, share, pieces, y, wires, record)
                watch_ranges(frame, y, cursor)
        if cursor.excess > (BREACH if cursor.status == SETTLED else plan.most_excess):
            cursor.status = BROKE_LIMIT
        if cursor.status == RUNNING:
            end_slice(plan, cursor, cursor.attempts - before, len(record) > 0)


# It allocates nothing, and counting the references to its arrays would take half of a step's time.
advance.targetoptions["_nrt"] = False  # type: ignore[attr-defined]


@section
def _try_step(
    wiring: Wiring, work: Array, matrix: Array, plan: Plan, cursor: Any, end: float, y: Array, wires: Array
) -> bool:
    """Fill in the subnodes, and leave the new y and its y' in `work`. False if some subnode is not finite."""
    method, h, hold = cursor.method, end - cursor.t, plan.sample_time > 0
    slope, point, rates = work[_SLOPE], work[_POINT], work[_RATES]
    if method == STIFF:
        for column in range(len(y) + 1):
            nudge = _nudge(plan, cursor, h, column, y, point, wires)
            if nudge > 0:
                closed_loop(wiring, wires, point, hold, rates)
            for i in range(len(y)):
                derivative = (rates[i] - slope[i]) / nudge
                matrix[i, column] = derivative if math.isfinite(derivative) else 0.0
        factorise(h, matrix, work[_PIVOTS])
    for subnode in range(SUBNODES):
        if subnode > 0:
            fraction = subnode_point(method, subnode, y, work, point)
            wires[TIME] = cursor.t + fraction * h if fraction < 1 else end
            if not closed_loop(wiring, wires, point, hold, rates):
                return False
        for i in range(len(y)):
            work[subnode, i] = h * (rates[i] if subnode > 0 else slope[i])
        if method == STIFF and subnode < LAST:
            solve_subnode(subnode, h, matrix, work[_PIVOTS], work)
    return True


@section
def _take_step(
    wiring: Wiring,
    work: Array,
    hold: bool,
    cursor: Any,
    method: int,
    began: float,
    share: float,
    pieces: int,
    y: Array,
    wires: Array,
    record: Array,
) -> None:
    """Move y through this share of the accepted step, and record that in so many pieces."""
    slope, point, rates, inner = work[_SLOPE], work[_POINT], work[_RATES], work[_INNER_POINT]
    # The wires are still those of the step's end, so its row is written first, behind room for the others.
    first = cursor.rows
    cursor.rows += pieces - 1
    _record(wiring.frame, wires, point, cursor, record)
    cursor.rows, last = first, cursor.rows
    for piece in range(1, pieces):
        interpolate(method, share * piece / pieces, y, work, inner)
        wires[TIME] = began + (cursor.t - began) * piece / pieces
        closed_loop(wiring, wires, inner, hold, work[_INNER_RATES])
        watch_limits(wiring, wires, cursor)
        _record(wiring.frame, wires, inner, cursor, record)
    cursor.rows = last
    for i in range(len(y)):
        y[i], slope[i] = point[i], rates[i]


@section
def _take_sample(frame: Array, work: Array, plan: Plan, cursor: Any, y: Array, wires: Array, record: Array) -> None:
    """y += h y', which is a discrete model's next state."""
    point, n = work[_POINT], len(y) - 1
    for i in range(n + 1):
        point[i] = y[i] + plan.sample_time * work[_SLOPE, i]
    for i in range(n):  # it may stop where a formula's domain does, as at an empty tank, and so must round inwards
        point[i] *= 1 - _ROUNDING - plan.state_noise
    accept_sample(plan, cursor, _distance(frame, point), y, point)
    for i in range(n + 1):
        y[i] = point[i]
    wires[TIME] = cursor.t
    _record(frame, wires, y, cursor, record)
    watch_ranges(frame, y, cursor)


@subkernel
def _distance(frame: Array, y: Array) -> float:
    """From the target, in half-ranges, along the farthest state."""
    distance = 0.0
    for i in range(len(y) - 1):
        distance = max(distance, abs(wrapped(y[i], frame[PERIOD, i])))
    return distance


@subkernel
def _record(frame: Array, wires: Array, y: Array, cursor: Any, record: Array) -> None:
    if len(record) == 0:
        return
    for i in range(record.shape[1]):
        record[cursor.rows, i] = wires[i]
    for i in range(len(y) - 1):  # in the wires, angles are wrapped
        record[cursor.rows, STATES + i] = frame[TARGET, i] + frame[SCALE, i] * y[i]
    record[cursor.rows, COST] = y[len(y) - 1]
    cursor.rows += 1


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
def _pieces(cursor: Any, method: int, subnodes: Array) -> int:
    """Into how many chords a step must be cut to look smooth."""
    return int(min(math.sqrt(bulge(method, subnodes) / (_BULGE * cursor.size)) + 1, _MOST_PIECES))
