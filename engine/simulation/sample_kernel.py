"""One sample of the whole loop, compiled: the sensors, controllers/regulator/ step for step, and the delay.

It is called by address, so that only a run which needs it compiles it. Matrices are flat, row by row.
"""

import math
from typing import Any

import numpy as np
from numba import carray

from separatrix.controllers.regulation import (
    BALANCE_SLACK,
    LIMIT_SLACK,
    LOST,
    SURPRISE_DEVIATIONS,
    SURPRISE_REACH,
    TAYLOR_ORDER,
)
from separatrix.engine.basics.arrays import Array
from separatrix.engine.compiled.jit import addressed, call_native, section, subkernel
from separatrix.engine.simulation.field import STATES, wrapped

_COUNTS = ("n", "m", "size", "p", "k", "thetas", "shifts", "conditions", "substeps", "halvings", "passes", "slots")
_SWITCHES = ("estimates", "holds", "ticks_per_sample")
_ADDRESSES = ("world", "model", "sensors", "balance", "law", "feedback")
# Where each array begins in the table, and in the wires, where the first two are recorded.
CONSTANTS = (
    *("centre", "trim", "scale", "turns", "deviations", "step", "noise", "periods", "reach", "drift", "spread"),
    *("usual", "bounds", "freedom", "sizes", "pace", "box", "law_table"),
)
MEMORY = (
    *("y", "q", "u", "theta", "ticks", "draws", "lost", "root", "shift", "queue", "sensed", "arguments", "results"),
    *("change", "seen", "first", "second", "law_workspace"),
)
HEADER = np.dtype(
    [(name, np.int64) for name in ("table_size", "wire_count", *_COUNTS, *_SWITCHES, *_ADDRESSES, *CONSTANTS, *MEMORY)]
)
_HEADER_SIZE = HEADER.itemsize // 8


@addressed
def sample_address(table_pointer: Any, wires_pointer: Any) -> None:
    """Reads t and x from the wires, and writes dV/dx and u. With a lag, every second call only lets an input in."""
    at = carray(table_pointer, _HEADER_SIZE).view(HEADER)[0]
    table, wires = carray(table_pointer, at.table_size), carray(wires_pointer, at.wire_count)
    sample, phase = divmod(int(wires[at.ticks]), at.ticks_per_sample)
    wires[at.ticks] += 1
    if phase == 0:
        _step(at, table, wires, sample > 0)
        _copy(wires[at.u :], wires[at.queue + sample % at.slots * at.m :], at.m)
    if phase == at.ticks_per_sample - 1:
        _copy(wires[at.queue + (sample + 1) % at.slots * at.m :], wires[STATES + 2 * at.n :], at.m)


@section
def _step(at: Any, table: Array, wires: Array, started: bool) -> None:
    y, sensed = wires[at.y :], wires[at.sensed :]
    call_native(at.world, wires, sensed)  # (y, θ, σ)
    for j in range(at.p):
        y[j] = sensed[j]
        if table[at.deviations + j] > 0:
            y[j] += table[at.deviations + j] * _normal(wires[at.draws :])
    if at.estimates and started:
        _predict(at, table, wires)
    _copy(sensed[at.p :], wires[at.theta :], at.thetas)
    if at.estimates:
        _correct(at, table, wires)
    else:
        _copy(y, wires[at.q :], at.n)
    if at.shifts:
        _move_shift(at, table, wires)
    _apply_law(at, table, wires)


@section
def _predict(at: Any, table: Array, wires: Array) -> None:
    """In the wires, u and θ follow q, as the model's arguments do."""
    n, size, q, root = at.n, at.size, wires[at.q :], wires[at.root :]
    slopes, growth, product, width = wires[at.results :], wires[at.first :], wires[at.second :], at.size + 1
    is_sane = True
    for _ in range(at.substeps):
        call_native(at.model, q, slopes)
        for i in range(n * width):
            slopes[i] *= table[at.step]
            growth[i] = slopes[i] / TAYLOR_ORDER
        for order in range(TAYLOR_ORDER - 1, -at.halvings, -1):  # Horner's rule, and from order 0 down the doublings
            _multiply(slopes if order > 0 else growth, width, growth, product, n, n, width)
            for i in range(n * width):
                growth[i] = (slopes[i] + product[i]) / order if order > 0 else 2 * growth[i] + product[i]
        for i in range(n):
            is_sane &= abs(growth[i * width + size]) < LOST * table[at.spread + i]
        if not is_sane:
            break
        _multiply(growth, width, root, product, n, size, size)
        for i in range(n * size):
            root[i] += product[i]
        for i in range(n):
            q[i] += growth[i * width + size]
        _confine(at, table, q)
    if is_sane:
        _merge(root, table[at.drift :], growth, size)
        for i in range(size):
            is_sane &= root[i * width] < LOST * table[at.spread + i]
    if not is_sane:
        wires[at.lost] = 1.0


@section
def _correct(at: Any, table: Array, wires: Array) -> None:
    """Attempt 0 is the wary one, and the others are the passes of a restart."""
    q, root = wires[at.q :], wires[at.root :]
    for attempt in range(int(wires[at.lost]), at.passes + 1):
        if attempt:
            for i in range(at.n):
                q[i] = min(max(q[i], table[at.usual + 2 * i]), table[at.usual + 2 * i + 1])
            for i in range(at.size * at.size):
                root[i] = table[at.spread + i // at.size] if i % (at.size + 1) == 0 else 0.0
        if _measure(at, table, wires, attempt == 0) and attempt == 0:
            break
    wires[at.lost] = 0.0


@subkernel
def _measure(at: Any, table: Array, wires: Array, wary: bool) -> bool:
    n, size, q, root, change, seen = (
        at.n,
        at.size,
        wires[at.q :],
        wires[at.root :],
        wires[at.change :],
        wires[at.seen :],
    )
    call_native(at.sensors, q, wires[at.results :])
    for i in range(size):
        change[i] = 0.0
    for j in range(at.p):
        if not math.isfinite(wires[at.y + j]):
            continue
        row, reach = wires[at.results + j * (n + 1) :], table[at.reach + j]
        miss = wrapped(wires[at.y + j] - row[n], table[at.periods + j])
        deviation = _look(root, row, n, size, table[at.noise + j], seen)
        is_sane = abs(miss) + deviation < LOST * reach
        if wary and not (is_sane and abs(miss) < SURPRISE_DEVIATIONS * deviation + SURPRISE_REACH * reach):
            return False
        if is_sane:
            _absorb(root, change, size, seen, miss - _dot(row, change, n), table[at.noise + j], deviation)
    for i in range(size):
        q[i] += change[i]
    _confine(at, table, q)
    return True


@section
def _move_shift(at: Any, table: Array, wires: Array) -> None:
    size, loads, shift, arguments = at.shifts, at.size - at.n, wires[at.shift :], wires[at.arguments :]
    root, step, seen = wires[at.first :], wires[at.change :], wires[at.seen :]
    _copy(shift, arguments, size)
    _copy(wires[at.q + at.n :], arguments[size:], loads)
    _copy(wires[at.theta :], arguments[size + loads :], at.thetas)
    call_native(at.balance, arguments, wires[at.results :])
    _copy(table[at.freedom :], root, size * size)
    for i in range(size):
        step[i] = -shift[i]
    for j in range(at.conditions):
        row, slack = wires[at.results + j * (size + 1) :], BALANCE_SLACK if j < at.n else LIMIT_SLACK
        excess = _dot(row, step, size) + row[size]
        if j < at.n or excess > 0:
            _absorb(root, step, size, seen, -excess, slack, _look(root, row, size, size, slack, seen))
    length, rest = 0.0, wires[at.theta + at.k :] if at.k else table[at.centre :]  # `trim` follows `centre`
    for i in range(size):
        length += abs(step[i] / table[at.sizes + i])
    for i in range(size):
        moved = shift[i] + table[at.pace] / (1 + length) * step[i] if length < math.inf else shift[i] / 2
        shift[i] = min(max(moved, table[at.box + 2 * i] - rest[i]), table[at.box + 2 * i + 1] - rest[i])


@section
def _apply_law(at: Any, table: Array, wires: Array) -> None:
    n, arguments, z, actions = at.n, wires[at.arguments :], wires[at.change :], wires[at.results :]
    target, finite = wires[at.theta + at.k :] if at.k else table[at.centre :], True
    for i in range(n):
        centre = target[i] + (wires[at.shift + i] if at.shifts else 0.0)
        deviation = wrapped(wires[at.q + i] - centre, table[at.turns + i])
        arguments[i], z[i] = centre + deviation, deviation / table[at.scale + i]
    _copy(wires[at.sensed + at.p + at.thetas :], z[n:], at.k)
    call_native(at.law, table[at.law_table :], z, arguments[n:], wires[at.law_workspace :])
    for i in range(n):
        arguments[n + i] /= table[at.scale + i]
        wires[STATES + n + i] = arguments[n + i]
        finite &= math.isfinite(arguments[n + i])
    _copy(wires[at.theta :], arguments[2 * n :], at.thetas)
    _copy(wires[at.shift :], arguments[2 * n + at.thetas :], at.shifts)
    call_native(at.feedback, arguments, actions)
    for i in range(at.m):
        finite &= math.isfinite(actions[i])
    if finite or not at.holds:
        _copy(actions, wires[at.u :], at.m)
    else:
        wires[at.lost] = 1.0


@subkernel
def _confine(at: Any, table: Array, q: Array) -> None:
    for i in range(at.size):
        if i < at.n:
            q[i] -= table[at.turns + i] * np.floor((q[i] - table[at.centre + i]) / (2 * math.pi) + 0.5)
        q[i] = min(max(q[i], table[at.bounds + 2 * i]), table[at.bounds + 2 * i + 1])


@subkernel
def _look(root: Array, row: Array, length: int, size: int, noise: float, seen: Array) -> float:
    """seen = row·root. Returns the standard deviation of what the row will miss by."""
    _multiply(row, length, root, seen, 1, length, size)
    return math.sqrt(_dot(seen, seen, size) + noise * noise)


@subkernel
def _absorb(root: Array, change: Array, size: int, seen: Array, miss: float, noise: float, deviation: float) -> None:
    """Potter's update, after `_look`."""
    inverse, shrinkage = 1 / (deviation * deviation), 1 / (1 + noise / deviation)
    for i in range(size):
        row = root[i * size :]
        gain = _dot(row, seen, size) * inverse
        change[i] += gain * miss
        for j in range(size):
            row[j] -= gain * shrinkage * seen[j]


@subkernel
def _merge(root: Array, other: Array, rows: Array, size: int) -> None:
    """As `roots.merged`, in place."""
    width = 2 * size
    for i in range(size):
        _copy(root[i * size :], rows[i * width :], size)
        _copy(other[i * size :], rows[i * width + size :], size)
    for i in range(size):
        row = rows[i * width :]
        root[i * size + i] = length = math.sqrt(_dot(row, row, width))
        for k in range(width):
            row[k] /= length
        for j in range(i + 1, size):
            later = rows[j * width :]
            root[j * size + i], root[i * size + j] = _dot(later, row, width), 0.0
            for k in range(width):
                later[k] -= root[j * size + i] * row[k]


@subkernel
def _multiply(left: Array, stride: int, right: Array, product: Array, rows: int, inner: int, columns: int) -> None:
    """The rows of `left` are `stride` apart, and only their first `inner` entries count."""
    for i in range(rows):
        factors = left[i * stride :]
        for j in range(columns):
            total = 0.0
            for k in range(inner):
                total += factors[k] * right[np.uint64(k * columns + j)]
            product[np.uint64(i * columns + j)] = total


@subkernel
def _dot(first: Array, second: Array, count: int) -> float:
    total = 0.0
    for i in range(count):
        total += first[i] * second[i]
    return total


@subkernel
def _copy(source: Array, sink: Array, count: int) -> None:
    for i in range(count):
        sink[i] = source[i]


@subkernel
def _normal(draws: Array) -> float:
    """Box and Muller's transform of two halves of SplitMix64 at a counter, which is all of a run's random state."""
    draws[0] += 1
    bits = np.uint64(draws[0]) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    bits ^= bits >> np.uint64(31)
    first, second = (float(bits >> np.uint64(32)) + 0.5) / 2.0**32, float(bits & np.uint64(0xFFFFFFFF)) / 2.0**32
    return math.sqrt(-2 * math.log(first)) * math.cos(2 * math.pi * second)
