"""Advancing any number of runs of a closed loop until a stopping rule holds, in slices that can be cancelled."""

from collections.abc import Iterator
from itertools import cycle
from typing import Any, NamedTuple

import numpy as np

from separatrix.controllers.arrays import wrap
from separatrix.engine.basics.arrays import Array, Mask
from separatrix.engine.basics.progress import Monitor
from separatrix.engine.basics.settings import BREACH
from separatrix.engine.simulation.closed_loop import ClosedLoop
from separatrix.engine.simulation.field import PERIOD
from separatrix.engine.simulation.knots import signal_knots
from separatrix.engine.simulation.requests import MOST_STEPS
from separatrix.engine.simulation.step_size import (
    AT_REST,
    BROKE_LIMIT,
    COMPLETED,
    CURSOR,
    ESCAPE,
    RUNNING,
    SAMPLED_ESCAPE,
    TIME_IS_UP,
    Plan,
)
from separatrix.engine.simulation.stepper import advance, new_work

MOST_ROWS = 200_000

_SLICE = 400  # attempted steps
_SLICE_ROWS = 2048
_STAGGER = (1.0, 0.7, 1.3)  # of the interval, so that no oscillation keeps step with the checks of rest


class Rest(NamedTuple):
    """What counts as rest, which under noise or model error is not quite at the target. In half-ranges, by state."""

    near: Array | float  # the most that it may be from its target
    still: Array | float  # the most that it may have moved since the last check
    interval: float  # between checks: about the loop's slowest time constant
    targets: Array | float = 0.0  # (k, n), in z


class Stop(NamedTuple):
    """When a run ends, unless it escapes or is given up first."""

    duration: float
    settle: float  # the distance from the target, in half-ranges, that counts as settled
    earliest: float = 0.0  # no run settles before this time
    most_excess: float = np.inf  # a run that breaks a limit by more ends there
    rest: Rest | None = None


class Runs(NamedTuple):
    """Where each run ended."""

    z: Array  # (k, n)
    costs: Array  # (k,)
    at_rest: Mask
    excess: Array  # (k,), by which the most broken limit was broken, or 0
    wires: Array  # the last evaluation, which is the failed one if the run left the equations' domain
    cursors: Any  # (k,) of CURSOR
    records: list[Array]  # rows of wires for each run, if they were recorded


def simulate(
    loop: ClosedLoop,
    z: Array,
    stop: Stop,
    tolerance: float,
    monitor: Monitor,
    *,
    wires: Array | None = None,
    record: bool = False,
    smooth: bool = False,
) -> Runs:
    """From each row of z, on this thread. `wires` are from `loop.wires`, and are changed in place.

    A record has at most about MOST_ROWS rows. `smooth` adds some within the steps, for plotting. A problem that is
    posed sample by sample has no target to settle at: its runs last the nearest whole number of samples.
    """
    if loop.scenario.sampled:
        samples = max(round(stop.duration / loop.timing.sample_time), 1)
        stop = stop._replace(duration=samples * loop.timing.sample_time, earliest=np.inf)
    (count, n), wiring = z.shape, loop.wiring()
    y, cursors, work = np.zeros((count, n + 1)), np.zeros(count, CURSOR), new_work(n)
    y[:, :n], cursors["tolerance"] = z, tolerance
    z, status, wires = y[:, :n], cursors["status"], loop.wires(count) if wires is None else wires
    loop.start_memory(wires, z)
    width = loop.sampler.estimated.stop if loop.sampler else loop.plant.function.arguments
    buffers = np.empty((count, _SLICE_ROWS * record, width))
    recordings = [_Recording() for _ in range(count * record)]
    for end in _checks(z, cursors, stop.rest, stop.duration, wiring.frame, monitor) if stop.rest else [stop.duration]:
        plan = Plan(
            duration=end,
            settle=stop.settle,
            earliest=stop.earliest,
            most_excess=stop.most_excess,
            escape=SAMPLED_ESCAPE if loop.scenario.sampled else ESCAPE,
            sample_time=loop.timing.sample_time,
            ticks=loop.timing.ticks(loop.is_discrete),
            is_discrete=loop.is_discrete,
            knots=signal_knots(loop.varying, end) if loop.varying and not loop.is_discrete else np.array([end]),
            state_noise=loop.native.state_noise,
            cost_noise=loop.plant.cost_noise,
            smooth=smooth,
            tolerance=tolerance,
            most_steps=MOST_STEPS,
        )
        while True:
            advance(wiring, *work, plan, cursors, y, wires, _SLICE, buffers)
            for run, recording in enumerate(recordings):
                recording.add(buffers[run, : cursors["rows"][run]])
            if RUNNING not in status.tolist():
                break
            monitor.check()
    if loop.scenario.sampled:
        status[:] = np.where(status == TIME_IS_UP, np.where(cursors["excess"] > BREACH, BROKE_LIMIT, COMPLETED), status)
    return Runs(z, y[:, n], status == AT_REST, cursors["excess"], wires, cursors, [each.rows() for each in recordings])


def _checks(z: Array, cursors: Any, rest: Rest, duration: float, frame: Array, monitor: Monitor) -> Iterator[float]:
    """The times to advance to. A run is at rest once it has passed a whole round of staggered checks in a row."""
    status, passed, end, shares = cursors["status"], np.zeros(len(z), dtype=int), 0.0, cycle(_STAGGER)
    while (goes_on := (status == RUNNING) | (status == TIME_IS_UP)).any() and end < duration:
        status[goes_on], cursors["knot"], cursors["chatter"] = RUNNING, 0, 0
        before, end = z.copy(), end + rest.interval * next(shares)
        yield end
        with np.errstate(all="ignore"):
            is_near = np.abs(wrap(z - rest.targets, frame[PERIOD])) <= rest.near
            passed = (passed + 1) * (is_near & (np.abs(z - before) <= rest.still)).all(axis=1)
        status[(status == TIME_IS_UP) & (passed >= len(_STAGGER))] = AT_REST
        monitor.check()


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
