"""Driving the stepper slice by slice: cancellation, bounded work and memory, and what to do about chatter."""

from typing import Any, NamedTuple

import numpy as np

from separatrix.engine.arrays import Array
from separatrix.engine.progress import Monitor
from separatrix.engine.simulation.field import Circuit, evaluate_rows, new_scratch
from separatrix.engine.simulation.law_kernels import PackedLaw, law_workspace
from separatrix.engine.simulation.stepper import CHATTERING, CURSOR, OUT_OF_STEPS, RUNNING, Plan, advance

MOST_STEPS = 3_000_000
MOST_ROWS = 200_000
CHATTER_TOLERANCE = 1e-5  # the loosest tolerance with which a recorded run slides along a jump of the law

_MOST_STEPS_UNRECORDED = 300_000
_SLICE = 400  # attempted steps
_SLICE_ROWS = 2048
_CHATTER_SLICES_UNRECORDED = 5
_CHATTER_SLICES = 250


class System(NamedTuple):
    circuit: Circuit
    law: PackedLaw
    wire_count: int

    def arguments(self) -> tuple[Any, ...]:
        """The first arguments of a kernel, with work arrays that no other thread holds."""
        return self.circuit, self.law, law_workspace(self.law), new_scratch(self.circuit, self.wire_count)


class Trace(NamedTuple):
    rows: Array  # of wires
    cursor: Any  # where and why the run stopped
    wires: Array  # the last evaluation, which is the failed one if the run left the equations' domain
    chatter_time: float | None  # when the tolerance was first loosened


def evaluate(system: System, z: Array) -> tuple[Array, Array]:
    """The wires and y' at each row of z, at t = 0."""
    y, wires = _initial(system, z)
    rates = np.empty_like(y)
    evaluate_rows(*system.arguments(), wires, y, rates)
    return wires, rates


def record_run(system: System, plan: Plan, z: Array, tolerance: float, monitor: Monitor) -> Trace:
    """Integrate from z (n,), keeping at most about MOST_ROWS rows."""
    arguments, (y, wires), cursors = system.arguments(), _initial(system, z[None]), _cursors(1, tolerance)
    cursor, buffer = cursors[0], np.empty((_SLICE_ROWS, system.wire_count))
    recording, chatter_time, chattering = _Recording(), None, 0
    while True:
        before = cursor["attempts"]
        advance(*arguments, plan, cursors, y, wires, _SLICE, buffer)
        recording.add(buffer[: cursor["rows"]])
        if cursor["status"] != RUNNING:
            return Trace(recording.rows(), cursor, wires[0], chatter_time)
        monitor.check()
        if _chatters(cursors, cursor["attempts"] - before)[0]:
            chattering += 1
            chatter_time = float(cursor["t"]) if chatter_time is None else chatter_time
            cursor["tolerance"] = max(tolerance, min(30 * cursor["tolerance"], CHATTER_TOLERANCE))
        else:
            cursor["tolerance"] = max(tolerance, cursor["tolerance"] / 3)
        if chattering > _CHATTER_SLICES:
            cursor["status"] = CHATTERING
        elif cursor["attempts"] >= MOST_STEPS:
            cursor["status"] = OUT_OF_STEPS


def final_costs(system: System, plan: Plan, z: Array, tolerance: float, monitor: Monitor) -> tuple[Array, Any]:
    """The cost and the stepper's status at the end of the run from each row of z."""
    arguments, (y, wires), cursors = system.arguments(), _initial(system, z), _cursors(len(z), tolerance)
    nowhere, status = np.empty((0, system.wire_count)), cursors["status"]
    chattering = np.zeros(len(z), dtype=int)
    while True:
        advance(*arguments, plan, cursors, y, wires, _SLICE, nowhere)
        if RUNNING not in status:
            return y[:, -1], status
        monitor.check()
        chattering += _chatters(cursors, _SLICE)
        status[(status == RUNNING) & (chattering >= _CHATTER_SLICES_UNRECORDED)] = CHATTERING
        status[(status == RUNNING) & (cursors["attempts"] >= _MOST_STEPS_UNRECORDED)] = OUT_OF_STEPS


def _initial(system: System, z: Array) -> tuple[Array, Array]:
    y = np.zeros((len(z), system.circuit.n + 1))
    y[:, :-1] = z
    return y, np.zeros((len(z), system.wire_count))


def _cursors(count: int, tolerance: float) -> Any:
    cursors = np.zeros(count, CURSOR)
    cursors["tolerance"] = tolerance
    return cursors


def _chatters(cursors: Any, attempts: int) -> Any:
    """Along a jump that the flow meets from both sides, steps keep failing and move hardly more than their error."""
    return (cursors["rejections"] > attempts / 10) & (cursors["travel"] < 300 * attempts)


class _Recording:
    """Rows in order. Past MOST_ROWS they are thinned evenly; the first and the last always stay."""

    def __init__(self) -> None:
        self._blocks: list[Array] = []
        self._last: Array | None = None  # if thinning left it out
        self._seen = 0
        self._stride = 1

    def add(self, rows: Array) -> None:
        if not len(rows):
            return
        self._blocks.append(rows[-self._seen % self._stride :: self._stride].copy())
        self._seen += len(rows)
        if self._seen > MOST_ROWS * self._stride:
            self._blocks = [np.concatenate(self._blocks)[::2].copy()]
            self._stride *= 2
        self._last = rows[-1:].copy() if (self._seen - 1) % self._stride else None

    def rows(self) -> Array:
        blocks = self._blocks if self._last is None else [*self._blocks, self._last]
        return blocks[0] if len(blocks) == 1 else np.concatenate(blocks)
