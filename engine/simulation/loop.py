"""A plant and a controller, closed into a loop that can be run from any start."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from separatrix.controllers.controller import Controller
from separatrix.engine.basics.arrays import Array
from separatrix.engine.basics.progress import UNWATCHED, Monitor
from separatrix.engine.compiled.parallel import core_count, parallel_map
from separatrix.engine.scenario import Scenario
from separatrix.engine.simulation.closed_loop import ClosedLoop, NativeController
from separatrix.engine.simulation.driver import Stop, simulate
from separatrix.engine.simulation.endings import Ending, endings_of
from separatrix.engine.simulation.fast_sampling import (
    LONGEST_HOLD,
    hold_remark,
    samples_for_a_long_run,
    samples_within,
    shortest_time,
)
from separatrix.engine.simulation.field import SCALE, evaluate_rows
from separatrix.engine.simulation.requests import (
    WORST,
    Disturbance,
    checked_duration,
    checked_sample_time,
    checked_tolerance,
    disturbance_formulas,
    positive,
)
from separatrix.engine.simulation.run import Endings, Outcome, Run
from separatrix.engine.simulation.sampler import Timing
from separatrix.engine.simulation.surroundings import surroundings_of

_STARTS_PER_TASK = 16
_MANY_SAMPLES = 10_000  # a run with fewer has too few in a time constant to hold an input for several
_ROUGH = 1e-5  # the tolerance that the longest hold keeps. A shorter one keeps less by its square.
HOPELESS_EXCESS = 0.05  # up to here, how far a run breaks a limit tells how near it came to keeping it


class Loop:
    """Safe to use from several threads at once. `duration` is the default time limit of a run.

    The law sees the true states. Its input is held for `sample_time`, or else for the controller's own if it has one.
    Where the problem is posed sample by sample, a run lasts its duration, which is by default the scenario's.
    """

    def __init__(
        self,
        scenario: Scenario,
        controller: Controller,
        duration: float | None = None,
        sample_time: float | None = None,
    ) -> None:
        self.scenario = scenario
        self.duration = checked_duration(scenario, duration)
        self._given_sample_time = None if sample_time is None else positive(sample_time, "sample_time")
        self._surroundings = surroundings_of(scenario)
        self.controller, self._native = controller, NativeController(scenario, controller)

    def __reduce__(self) -> tuple[Any, ...]:
        """Symbols and addresses mean nothing in another process."""
        return Loop, (self.scenario, self.controller, self.duration, self._given_sample_time)

    @property
    def sample_time(self) -> float | None:
        """None for continuous feedback."""
        return self._given_sample_time or self.controller.sample_time

    def samples_in_a_hold(self, tolerance: float = _ROUGH, duration: float | None = None) -> int:
        """How many samples a run may take as one, at this tolerance. It is 1 unless the sampling is very fast."""
        h = None if self._given_sample_time or self.scenario.sampled else self.controller.sample_time
        if not h or (duration or self.duration) < _MANY_SAMPLES * h:
            return 1
        share = LONGEST_HOLD * math.sqrt(min(tolerance / _ROUGH, 1.0))
        return samples_within(share * shortest_time(self._native.plain, self._surroundings.plant.function), h)

    def with_controller(self, controller: Controller) -> "Loop":
        """The same plant under another law. Nothing is compiled if the feedback program is the same."""
        loop = object.__new__(type(self))
        vars(loop).update(vars(self), controller=controller, _native=NativeController(self.scenario, controller))
        return loop

    def run(
        self,
        start: ArrayLike,
        *,
        duration: float | None = None,
        disturbance: Disturbance = None,
        parameters: Mapping[str, float] | None = None,
        sample_time: float | None = None,
        tolerance: float = 1e-8,
        settle: float = 1e-7,
        smooth: bool = True,
        monitor: Monitor = UNWATCHED,
    ) -> Run:
        """The trajectory from `start` (n,), until it is within `settle` half-ranges of the target or cannot get there.

        `disturbance` is "worst", a formula of t and the parameters, or one formula for each disturbance. `parameters`
        changes the plant only: the cost, the targets and the controller stay nominal. A `sample_time` replaces the
        loop's own. `smooth` adds points between the integrator's own steps, for plotting.
        """
        z = self._native.scaled(start, "start", many=False)
        duration = self.duration if duration is None else positive(duration, "duration")
        settle, tolerance = positive(settle, "settle"), checked_tolerance(tolerance)
        surroundings = surroundings_of(self.scenario, parameters=parameters) if parameters else self._surroundings
        formulas = disturbance_formulas(disturbance, len(self.scenario.disturbances))
        held = 1
        if sample_time is None and (sample_time := self.sample_time):
            held = self.samples_in_a_hold(duration=duration)
            held = held if tolerance >= _ROUGH else samples_for_a_long_run(held, sample_time, duration)
            sample_time *= held
        timing = Timing(checked_sample_time(sample_time, duration))
        loop = ClosedLoop(surroundings, self._native, timing, formulas)

        # A loop that something may yet push off its target is judged only at the end.
        moved = bool(parameters) and not loop.plant.drift * duration <= settle
        stop = Stop(duration, settle, earliest=duration if loop.varying or moved else 0.0)
        runs = simulate(loop, z[None], stop, tolerance, monitor, record=True, smooth=bool(smooth))
        circumstance = " under the disturbance" if formulas else " on a plant with another equilibrium" if moved else ""
        ending = Ending(loop, runs)
        outcome, reason = ending.judged(settle, circumstance)
        return ending.as_run(outcome, reason + hold_remark(held))

    def costs(self, starts: ArrayLike, **options: Any) -> tuple[Array, list[Outcome]]:
        """The cost paid (k,) and the outcome from each start, with the options of `endings`."""
        return self.endings(starts, **options)[:2]

    def endings(
        self,
        starts: ArrayLike,
        *,
        worst_disturbance: bool = False,
        tolerance: float = 1e-6,
        settle: float = 1e-4,
        monitor: Monitor = UNWATCHED,
    ) -> Endings:
        """From each of `starts` (k, n), on all cores and with nothing recorded. A run ends once far beyond a limit."""
        z, tolerance = self._native.scaled(starts, "starts", many=True), checked_tolerance(tolerance)
        if not len(z):
            return Endings(np.empty(0), [], np.empty(0), np.empty(0), np.empty(0, dtype=np.int64))
        hold = self.sample_time and self.sample_time * self.samples_in_a_hold(tolerance)
        timing = Timing(checked_sample_time(hold, self.duration))
        loop = ClosedLoop(self._surroundings, self._native, timing, (WORST,) if worst_disturbance else ())
        stop = Stop(self.duration, positive(settle, "settle"), most_excess=HOPELESS_EXCESS)
        size = min(_STARTS_PER_TASK, -(-len(z) // core_count()))
        tasks = [z[first : first + size] for first in range(0, len(z), size)]
        return endings_of(parallel_map(lambda task: simulate(loop, task, stop, tolerance, monitor), tasks, monitor))

    def flow(self, x: ArrayLike) -> Array:
        """The closed loop's rates without disturbance; if discrete, its change per unit of time: (k, n) -> (k, n)."""
        return self._evaluated(x)[0] * self._native.frame[SCALE]

    def inputs(self, x: ArrayLike) -> Array:
        """The controller's u, after the `initial` inputs if it depends on the previous ones: (k, n) -> (k, m)."""
        return self._evaluated(x)[1].copy()

    def _evaluated(self, x: ArrayLike) -> tuple[Array, Array]:
        """z' and u."""
        loop, z = ClosedLoop(self._surroundings, self._native, Timing(0.0)), self._native.scaled(x, "x", many=True)
        y, wires = np.column_stack([z, np.zeros(len(z))]), loop.wires(len(z))
        rates = np.empty_like(y)
        if is_given := self.controller.gives_inputs:
            plain = self._native.plain
            wires[:, loop.u] = plain(plain.target + plain.scale * z)
        evaluate_rows(loop.wiring(), wires, y, is_given, rates)
        return rates[:, :-1], wires[:, loop.u]
