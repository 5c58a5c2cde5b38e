"""Many unrecorded runs that end where they come to rest, which under noise or model error is not quite the target."""

from typing import NamedTuple

import numpy as np

from separatrix.controllers.arrays import wrap
from separatrix.engine.basics.arrays import Array, Mask
from separatrix.engine.basics.progress import Monitor
from separatrix.engine.simulation.circuit import Circuit
from separatrix.engine.simulation.field import PERIOD
from separatrix.engine.simulation.integration import Runs, finish_runs
from separatrix.engine.simulation.plant import Plant
from separatrix.engine.simulation.step_size import RUNNING, TIME_IS_UP, Plan

ROUGH_TOLERANCE = 1e-4
_LOOKS = 3  # in a row, at which a run must be at rest
_STAGGER = np.array([1.0, 0.7, 1.3])  # of the interval, so that no oscillation keeps step with the looks


class Rest(NamedTuple):
    """What counts as rest, in half-ranges for each state."""

    near: Array | float  # the most that it may be from its target
    still: Array | float  # the most that it may have moved since the last look
    interval: float  # between looks: about the loop's slowest time constant
    duration: float


class Rested(NamedTuple):
    settled: Mask
    costs: Array
    offsets: Array  # (k, n), at the end, in half-ranges
    excess: Array  # by which the most broken limit was broken, or 0


def run_to_rest(
    runs: Runs, circuit: Circuit, plant: Plant, sample_time: float, rest: Rest, targets: Array | float, monitor: Monitor
) -> Rested:
    """`targets` are in z."""
    z, status, period = runs.y[:, :-1], runs.cursors["status"], circuit.frame[PERIOD]
    plan = Plan(0.0, 1e-3, np.inf, sample_time, circuit.state_noise, plant.cost_noise, False, np.inf, np.zeros(1))
    calm, look = np.zeros(len(z), dtype=int), 0
    while RUNNING in status and plan.duration < rest.duration:
        before, is_running, end = z.copy(), status == RUNNING, plan.duration + rest.interval * _STAGGER[look % _LOOKS]
        plan, look = plan._replace(duration=end, knots=np.array([end])), look + 1
        finish_runs(runs, plan, monitor)
        with np.errstate(all="ignore"):
            is_calm = (np.abs(wrap(z - targets, period)) <= rest.near) & (np.abs(z - before) <= rest.still)
        calm[is_running] = ((calm + 1) * (is_calm.all(axis=1) & (status == TIME_IS_UP)))[is_running]
        status[(status == TIME_IS_UP) & (calm < _LOOKS)] = RUNNING
        monitor.check()
    with np.errstate(all="ignore"):
        return Rested(calm >= _LOOKS, runs.y[:, -1], wrap(z - targets, period), runs.cursors["excess"].copy())
