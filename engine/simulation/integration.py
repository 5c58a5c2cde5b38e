"""Driving the stepper slice by slice: cancellation, bounded work and memory, and what to do about chatter."""

from typing import Any, NamedTuple

import numpy as np

from separatrix.engine.basics.arrays import Array
from separatrix.engine.basics.progress import Monitor
from separatrix.engine.simulation.field import Wiring, evaluate_rows, wire_count
from separatrix.engine.simulation.step_size import CHATTERING, CURSOR, OUT_OF_STEPS, RUNNING, Plan
from separatrix.engine.simulation.stepper import advance, new_work

MOST_STEPS = 3_000_000
MOST_ROWS = 200_000
CHATTER_TOLERANCE = 1e-5  # the loosest tolerance with which a recorded run slides along a jump of the law

_MOST_STEPS_UNRECORDED = 300_000
_SLICE = 400  # attempted steps
_SLICE_ROWS = 2048
_CHATTER_SLICES_QUICK = 5  # for costs, and for runs at a tolerance too loose to be more than a quick look
_CHATTER_SLICES = 100


class Trace(NamedTuple):
    rows: Array  # of wires
    cursor: Any  # where and why the run stopped
    wires: Array  # the last evaluation, which is the failed one if the run left the equations' domain
    chatter_time: float | None  # when the tolerance was first loosened


class Runs(NamedTuple):
    """Where each of several runs stands. The stepper changes the arrays in place."""

    wiring: Wiring
    y: Array  # (k, n + 1): z, and the cost so far
    wires: Array
    cursors: Any


def new_runs(wiring: Wiring, z: Array, tolerance: float, wires: Array | None = None) -> Runs:
    """From each row of z. `wires` are needed where more than zeros follow w."""
    y, cursors = np.zeros((len(z), wiring.n + 1)), np.zeros(len(z), CURSOR)
    y[:, :-1], cursors["tolerance"] = z, tolerance
    return Runs(wiring, y, np.zeros((len(z), wire_count(wiring))) if wires is None else wires, cursors)


def evaluate(wiring: Wiring, z: Array) -> tuple[Array, Array]:
    """The wires and y' at each row of z, at t = 0."""
    _, y, wires, _ = new_runs(wiring, z, 0.0)
    rates = np.empty_like(y)
    evaluate_rows(wiring, wires, y, False, rates)
    return wires, rates


def record_run(runs: Runs, plan: Plan, monitor: Monitor, columns: int = 0) -> Trace:
    """Integrate a single run, keeping at most about MOST_ROWS rows of its first `columns` wires, or of all."""
    (wiring, y, wires, cursors), work = runs, new_work(runs.wiring.n)
    cursor, buffer = cursors[0], np.empty((_SLICE_ROWS, columns or wires.shape[1]))
    tolerance = float(cursor["tolerance"])
    recording, chatter_time, chattering = _Recording(), None, 0
    while True:
        before = cursor["attempts"]
        advance(wiring, *work, plan, cursors, y, wires, _SLICE, buffer)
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
        if chattering >= (_CHATTER_SLICES if tolerance <= CHATTER_TOLERANCE else _CHATTER_SLICES_QUICK):
            cursor["status"] = CHATTERING
        elif cursor["attempts"] >= MOST_STEPS:
            cursor["status"] = OUT_OF_STEPS


def finish_runs(runs: Runs, plan: Plan, monitor: Monitor) -> None:
    """Take each run to its end, with nothing recorded."""
    (wiring, y, wires, cursors), work = runs, new_work(runs.wiring.n)
    nowhere, status = np.empty((0, wire_count(wiring))), cursors["status"]
    chattering = np.zeros(len(y), dtype=int)
    while True:
        advance(wiring, *work, plan, cursors, y, wires, _SLICE, nowhere)
        if RUNNING not in status:
            return
        monitor.check()
        chattering += _chatters(cursors, _SLICE)
        status[(status == RUNNING) & (chattering >= _CHATTER_SLICES_QUICK)] = CHATTERING
        spare = cursors["attempts"] - np.minimum(cursors["ticks"], MOST_STEPS)  # every sample needs a step
        status[(status == RUNNING) & (spare >= _MOST_STEPS_UNRECORDED)] = OUT_OF_STEPS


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
