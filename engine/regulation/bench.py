"""Running a controller's loop from many starts until each comes to rest."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

import numpy as np

from separatrix.controllers.controller import Controller
from separatrix.engine.basics.arrays import Array
from separatrix.engine.basics.errors import OutOfTime
from separatrix.engine.basics.progress import Monitor
from separatrix.engine.compiled.parallel import parallel_map
from separatrix.engine.model import Model
from separatrix.engine.regulation.linear_loop import LinearLoop
from separatrix.engine.simulation.circuit import Circuit
from separatrix.engine.simulation.field import wire_count
from separatrix.engine.simulation.integration import new_runs
from separatrix.engine.simulation.plant import Plant
from separatrix.engine.simulation.resting import ROUGH_TOLERANCE, Rest, Rested, run_to_rest
from separatrix.engine.simulation.sampler import Sampler
from separatrix.engine.verification.linear import is_linear_quadratic

Answer = TypeVar("Answer")

AT_REST = 1e-3  # half-ranges
_TIME_CONSTANTS = 10  # of the slowest mode, that a usual run takes to come to rest and be seen to
_STEPS_PER_RADIAN = 1.5  # of an oscillation that lasts, at the rough tolerance
_CUBES_PER_STEP = 1000  # a filter on ten states takes about as long as a step of the plant and the law
_PART_STEPS = 20_000  # some hundredths of a second
_LONGEST_RUN = 250_000  # steps; the simulator gives an unrecorded run up soon after


def is_linear_loop(model: Model, controller: Controller) -> bool:
    """Its linearisation then tells all, and no run is needed."""
    return controller.regulation is None and is_linear_quadratic(model)


@dataclass(frozen=True, eq=False)
class Bench:
    model: Model
    controller: Controller
    linear: LinearLoop  # stable
    duration: float  # that the law is given to settle
    monitor: Monitor

    @cached_property
    def circuit(self) -> Circuit:
        return Circuit(self.model.scenario, self.controller)

    @property
    def declared_noise(self) -> Array:
        return np.array([each.noise for each in self.model.scenario.measurements] or np.zeros(self.model.n))

    def rest(self, near: Array | float, still: Array | float) -> Rest:
        """An estimator may add slower modes than the law has, and so may a plant that is off."""
        interval = 1 / self.linear.decay
        return Rest(near, still, interval, self.duration + 2 * _TIME_CONSTANTS * interval)

    def affordable(self, steps: float, most: int, sample_time: float | None = None) -> int:
        """How many runs take about so many steps in all, so that a seed and no clock decides. 0 if one is too long."""
        poles, sample_time = self.linear.poles, sample_time or self.controller.sample_time
        swinging = _STEPS_PER_RADIAN * _TIME_CONSTANTS * np.abs(poles.imag / poles.real).max()
        each = max(swinging, _TIME_CONSTANTS / self.linear.decay / sample_time if sample_time else 1.0)
        if swinging > _LONGEST_RUN or each > 10 * _LONGEST_RUN:
            return 0
        if self.controller.regulation:
            estimator = self.controller.regulation.estimator
            each *= 1 + estimator.substeps * len(estimator.spread) ** 3 / _CUBES_PER_STEP
        return int(min(max(steps / each, 2), most))

    def run(
        self,
        plant: Plant,
        z: Array,
        rest: Rest,
        *,
        given: Array | None = None,
        targets: Array | float = 0.0,
        sampler: Sampler | None = None,
        wires: Array | None = None,
    ) -> Rested:
        """On this thread. `wires` are the sampler's, and `given` (k, count) follow w in them."""
        wiring, extra = self.circuit.wiring(plant, sampler=sampler), 0 if given is None else given.shape[1]
        first = wire_count(wiring)
        wires = np.zeros((len(z), first + extra)) if wires is None else wires
        if given is not None:
            wires[:, first : first + extra] = given
        runs = new_runs(wiring, z, ROUGH_TOLERANCE, wires)
        return run_to_rest(runs, self.circuit, plant, self.linear.sample_time, rest, targets, self.monitor)

    def in_parts(self, work: Callable[[slice], Answer], count: int) -> list[Answer]:
        """On all cores. If the deadline passes, the parts from the first on that are done are a fair sample."""
        done: dict[int, Answer] = {}
        size = max(min(self.affordable(_PART_STEPS, count), math.ceil(count / 2)), 1)
        with suppress(OutOfTime):
            firsts = range(0, count, size)
            parallel_map(lambda at: done.setdefault(at // size, work(slice(at, at + size))), firsts, self.monitor)
        return [done[part] for part in range(next(part for part in range(len(done) + 1) if part not in done))]
