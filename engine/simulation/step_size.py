"""Step-size control: where a run stands, how long its next step is, which method takes it, and when it is over.

Errors are measured against the size of the run itself, in half-ranges and in its own cost, and no step size is
assumed. The units of the states, of time and of the cost therefore change nothing.
"""

from typing import Any, NamedTuple

import numpy as np

from separatrix.engine.basics.arrays import Array
from separatrix.engine.compiled.jit import subkernel
from separatrix.engine.simulation.methods import ERROR_ORDER, EXPLICIT, STIFF, at_stability_limit, error_ratio

RUNNING, SETTLED, ESCAPED, TIME_IS_UP, UNDEFINED, SINGULAR, CHATTERING, OUT_OF_STEPS, BROKE_LIMIT, AT_REST = range(10)
COMPLETED = 10  # the time is up, and there was no target to reach

# Half-ranges. Where the problem is posed sample by sample, the ranges hold only the starts, and may be narrow.
ESCAPE, SAMPLED_ESCAPE = 200.0, 1e6
_OUTSIDE = 2.0  # half-ranges: beyond the ranges wherever in them the target lies
_SMALLEST_SIZE = 1e-4  # half-ranges: what errors are measured against while a run is still at rest
_ROUNDING = 4e-15
_MOST_GROWTH = 5.0
_STIFF_HINTS = 12
_STIFF_TRIAL = 30  # steps in which the stiff method must show that it pays
CHATTER_TOLERANCE = 1e-5  # the loosest tolerance with which a recorded run slides along a jump of the law
# For costs, and for runs at a tolerance too loose to be more than a quick look. A nearly bang-bang law that is only
# steep looks like chatter for some thousands of steps.
_CHATTER_SLICES_QUICK = 40
_CHATTER_SLICES = 100
_STALL, _MOST_STALLS = 1e-4, 1000  # a share of a step, and how many such in a row mean switching without end
_SPARE_STEPS = 300_000  # of an unrecorded run, beyond one for each sample


class Plan(NamedTuple):
    """What the stepper needs beside the wiring. The first four are as in the driver's `Stop`."""

    duration: float
    settle: float
    earliest: float
    most_excess: float
    escape: float  # a run that is so many half-ranges away has escaped
    sample_time: float  # 0 for continuous feedback
    ticks: Array  # the shares of a sample at which something happens: 0, and each at which a delayed input arrives
    is_discrete: bool  # then the rates are the change to the next sample, per unit of time
    knots: Array  # rising times that no step may cross; the last is `duration`
    state_noise: float  # rounding in z
    cost_noise: float  # rounding in the running cost
    smooth: bool  # whether to record points within steps too
    tolerance: float
    most_steps: int


# Where a run stands between slices. All zeros and a tolerance is a run about to start.
CURSOR = np.dtype(
    [
        *((name, float) for name in ("tolerance", "t", "h", "first_h", "explicit_h", "distance", "escape")),
        *((name, float) for name in ("size", "cost_size")),  # the largest distance and cost so far
        ("travel", float),  # in this slice, in units of the allowed error
        *((name, np.int64) for name in ("status", "method", "hints", "patience", "knot", "ticks", "attempts", "rows")),
        ("rejections", np.int64),  # in this slice
        *(("chatter", np.int64), ("chatter_time", float)),  # how many slices chattered, and when the first ended
        *(("excess", float), ("excess_time", float), ("excess_row", np.int64)),  # of the most broken constraint so far
        *(("reach", float), ("reach_state", np.int64)),  # the most half-ranges that a state was from its range's middle
        ("stalls", np.int64),  # steps in a row that a switch ended almost at once
        ("growth", float),  # the most that the next step may grow
    ]
)


@subkernel
def begin(plan: Plan, cursor: Any, distance: float, slope: Array) -> None:
    cursor.distance, cursor.growth = distance, _MOST_GROWTH
    cursor.size = max(distance, _SMALLEST_SIZE)
    cursor.escape = max(plan.escape, 2 * distance)
    speed = 0.0
    for i in range(len(slope) - 1):
        speed = max(speed, abs(slope[i]))
    cursor.h = cursor.first_h = min(0.3 * cursor.tolerance**0.2 * cursor.size / speed, plan.duration / 100)
    cursor.cost_size = abs(slope[len(slope) - 1]) * cursor.h
    if distance <= plan.settle and plan.earliest <= 0:
        cursor.status = SETTLED


@subkernel
def next_tick(plan: Plan, cursor: Any) -> float:
    """When an input next changes."""
    count = len(plan.ticks)
    return (cursor.ticks // count + plan.ticks[cursor.ticks % count]) * plan.sample_time


@subkernel
def next_time(plan: Plan, cursor: Any) -> float:
    while plan.knots[cursor.knot] <= cursor.t:
        cursor.knot += 1
    stop = plan.knots[cursor.knot]
    if plan.sample_time > 0:
        stop = min(stop, next_tick(plan, cursor))
    return stop if cursor.t + 1.05 * cursor.h >= stop else cursor.t + cursor.h


@subkernel
def accept_step(
    plan: Plan, cursor: Any, end: float, finite: bool, distance: float, y: Array, point: Array, subnodes: Array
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
    error = error_ratio(cursor.method, subnodes, allowance, cursor.tolerance * cost_size + h * plan.cost_noise)
    factor = min(max(0.85 * error ** (-1 / ERROR_ORDER[cursor.method]), 0.2), cursor.growth)
    # Between two knots that only rounding keeps apart, a signal jumps, and no shorter step would do better.
    sliver = h < cursor.h and h <= _ROUNDING * (end + cursor.first_h)
    if error > 1 and not sliver:
        cursor.h = h * factor
        cursor.rejections += 1
        cursor.growth = 1.0  # what failed this step, often a kink, probably still lies ahead
        if cursor.h <= _ROUNDING * (cursor.t + 1e-6 * cursor.first_h):
            running_away = cursor.distance >= max(cursor.size, _OUTSIDE)
            cursor.status = ESCAPED if running_away else SINGULAR
        return False

    if h > 0.9 * cursor.h:  # a step cut short by a stop says little about the next
        cursor.h = h * factor
    cursor.growth = min(2 * cursor.growth, _MOST_GROWTH)
    _choose_method(cursor, h, subnodes)
    _move(plan, cursor, end, distance, y, point, allowance)
    return True


@subkernel
def accept_sample(plan: Plan, cursor: Any, distance: float, y: Array, point: Array) -> None:
    """Move the cursor to the next sample of a discrete model, which has no error to judge."""
    cursor.attempts += 1
    _move(plan, cursor, next_tick(plan, cursor), distance, y, point, 1.0)


@subkernel
def cut_short(cursor: Any, share: float, time: float) -> None:
    """Take the cursor back to this share of the step that was just accepted."""
    if time < cursor.t:
        cursor.t, cursor.status = time, RUNNING
    cursor.stalls = cursor.stalls + 1 if share < _STALL else 0
    if cursor.stalls > _MOST_STALLS:
        cursor.status = CHATTERING


@subkernel
def end_slice(plan: Plan, cursor: Any, attempts: int, is_recorded: bool) -> None:
    """Give up a run that takes too long. One that somebody will look at may first loosen its tolerance."""
    # Along a jump that the flow meets from both sides, steps keep failing and move hardly more than their error.
    chatters = cursor.rejections > attempts / 10 and cursor.travel < 300 * attempts
    if cursor.chatter == 0:
        cursor.chatter_time = cursor.t
    cursor.chatter += chatters
    if is_recorded:
        wanted = min(30 * cursor.tolerance, CHATTER_TOLERANCE) if chatters else cursor.tolerance / 3
        cursor.tolerance = max(plan.tolerance, wanted)
    is_patient = is_recorded and plan.tolerance <= CHATTER_TOLERANCE
    most_steps = plan.most_steps if is_recorded else _SPARE_STEPS + min(cursor.ticks, plan.most_steps)
    if cursor.chatter >= (_CHATTER_SLICES if is_patient else _CHATTER_SLICES_QUICK):
        cursor.status = CHATTERING
    elif cursor.attempts >= most_steps:
        cursor.status = OUT_OF_STEPS


@subkernel
def _move(plan: Plan, cursor: Any, end: float, distance: float, y: Array, point: Array, allowance: float) -> None:
    n = len(y) - 1
    moved = 0.0
    for i in range(n):
        moved = max(moved, abs(point[i] - y[i]))
    cursor.travel += moved / allowance
    cursor.t, cursor.distance = end, distance
    cursor.cost_size = max(cursor.cost_size, abs(point[n]))
    cursor.size = max(cursor.size, distance)
    if distance <= plan.settle and end >= plan.earliest:
        cursor.status = SETTLED
    elif distance >= cursor.escape:
        cursor.status = ESCAPED
    elif end >= plan.duration:
        cursor.status = TIME_IS_UP


@subkernel
def _choose_method(cursor: Any, h: float, subnodes: Array) -> None:
    """Go stiff when stability limits the explicit steps. Come back, for longer each time, if steps do not grow."""
    if cursor.method == EXPLICIT:
        cursor.hints = cursor.hints + 2 if at_stability_limit(subnodes) else max(cursor.hints - 1, 0)
        if cursor.hints > 2 * _STIFF_HINTS + cursor.patience:
            cursor.method, cursor.hints, cursor.explicit_h = STIFF, 0, h
    else:
        cursor.hints = cursor.hints + 1 if cursor.h < 2 * cursor.explicit_h else 0
        if cursor.hints > _STIFF_TRIAL:
            cursor.method, cursor.hints = EXPLICIT, 0
            cursor.patience = min(2 * cursor.patience + _STIFF_TRIAL, 1000)
