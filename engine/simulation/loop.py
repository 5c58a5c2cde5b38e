"""A plant and a controller, closed into a loop that can be run from any start."""

import copy
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from separatrix.controllers.controller import Controller
from separatrix.engine.basics.arrays import Array
from separatrix.engine.basics.errors import InputError
from separatrix.engine.basics.progress import UNWATCHED, Monitor
from separatrix.engine.compiled.parallel import core_count, parallel_map
from separatrix.engine.scenario import Scenario
from separatrix.engine.simulation.circuit import Circuit
from separatrix.engine.simulation.endings import OUTCOMES, Ending
from separatrix.engine.simulation.field import SCALE, STATES
from separatrix.engine.simulation.integration import evaluate, finish_runs, new_runs, record_run
from separatrix.engine.simulation.knots import signal_knots
from separatrix.engine.simulation.plant import Plant, compile_plant, compile_waveform
from separatrix.engine.simulation.requests import (
    WORST,
    Disturbance,
    checked_sample_time,
    checked_tolerance,
    disturbance_formulas,
    positive,
)
from separatrix.engine.simulation.run import Endings, Outcome, Run
from separatrix.engine.simulation.step_size import Plan

_STARTS_PER_TASK = 16
_CHANGED_PLANTS_KEPT = 8
_HOPELESS_EXCESS = 0.05  # up to here, how far a run breaks a limit tells how near it came to holding it


class Loop:
    """Safe to use from several threads at once. `duration` is the default time limit of a run.

    The law sees the true states. Its input is held for `sample_time`, or else for the controller's own if it has one.
    """

    def __init__(
        self, scenario: Scenario, controller: Controller, duration: float, sample_time: float | None = None
    ) -> None:
        self.scenario = scenario
        self.duration = positive(duration, "duration")
        self._given_sample_time = None if sample_time is None else positive(sample_time, "sample_time")
        self._plant = compile_plant(scenario, scenario)
        self._changed_plants: dict[str, Plant] = {}
        self.controller, self._circuit = controller, Circuit(scenario, controller)

    @property
    def sample_time(self) -> float | None:
        """None for continuous feedback."""
        return self._given_sample_time or self.controller.sample_time

    def with_controller(self, controller: Controller) -> "Loop":
        """The same plant under another law. Nothing is compiled if the feedback program is the same."""
        loop = copy.copy(self)
        loop.controller, loop._circuit = controller, Circuit(self.scenario, controller)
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
        z = self._circuit.scaled(start, "start", many=False)
        duration = self.duration if duration is None else positive(duration, "duration")
        settle = positive(settle, "settle")
        plant = self._changed_plant(parameters) if parameters else self._plant
        formulas = disturbance_formulas(disturbance, len(self.scenario.disturbances))
        worst = formulas == (WORST,)
        signal = compile_waveform(self.scenario, formulas) if formulas and not worst else None

        # A loop that something may yet push off its target is judged only at the end.
        moved = plant is not self._plant and not plant.drift * duration <= settle
        plan = Plan(
            duration=duration,
            settle=settle,
            earliest=duration if signal or moved else 0.0,
            sample_time=checked_sample_time(self.sample_time if sample_time is None else sample_time, duration),
            state_noise=self._circuit.state_noise,
            cost_noise=plant.cost_noise,
            smooth=bool(smooth),
            most_excess=np.inf,
            knots=signal_knots(signal.program, duration) if signal else np.array([duration]),
        )
        runs = new_runs(self._circuit.wiring(plant, signal, worst), z[None], checked_tolerance(tolerance))
        trace = record_run(runs, plan, monitor)
        circumstance = " under the disturbance" if formulas else " on a plant with another equilibrium" if moved else ""
        ending = Ending(trace, self.scenario, plant, self._circuit.frame)
        return self._circuit.as_run(trace.rows, *ending.judged(settle, circumstance))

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
        z, tolerance = self._circuit.scaled(starts, "starts", many=True), checked_tolerance(tolerance)
        if not len(z):
            return Endings(np.empty(0), [], np.empty(0), np.empty(0), np.empty(0, dtype=np.int64))
        noises, knots = (self._circuit.state_noise, self._plant.cost_noise), np.array([self.duration])
        held = checked_sample_time(self.sample_time, self.duration)
        plan = Plan(self.duration, positive(settle, "settle"), 0.0, held, *noises, False, _HOPELESS_EXCESS, knots)
        size = min(_STARTS_PER_TASK, -(-len(z) // core_count()))
        tasks = [z[first : first + size] for first in range(0, len(z), size)]

        def finish(task: Array) -> tuple[Array, Any]:
            runs = new_runs(self._circuit.wiring(self._plant, worst=bool(worst_disturbance)), task, tolerance)
            finish_runs(runs, plan, monitor)
            return runs.y[:, -1], runs.cursors

        costs, cursors = (np.concatenate(part) for part in zip(*parallel_map(finish, tasks, monitor), strict=True))
        outcomes = [OUTCOMES[status] for status in cursors["status"].tolist()]
        return Endings(costs, outcomes, cursors["excess"], cursors["reach"], cursors["reach_state"])

    def flow(self, x: ArrayLike) -> Array:
        """The closed loop's rates without disturbance: (k, n) -> (k, n)."""
        _, rates = evaluate(self._circuit.wiring(self._plant), self._circuit.scaled(x, "x", many=True))
        return rates[:, :-1] * self._circuit.frame[SCALE]

    def inputs(self, x: ArrayLike) -> Array:
        """The controller's u: (k, n) -> (k, m)."""
        wires, _ = evaluate(self._circuit.wiring(self._plant), self._circuit.scaled(x, "x", many=True))
        first = STATES + 2 * len(self.scenario.states)
        return wires[:, first : first + len(self.scenario.inputs)].copy()

    def _changed_plant(self, parameters: Mapping[str, float]) -> Plant:
        if not isinstance(parameters, Mapping):
            raise InputError(f"must map names to values, as in {{'mass': 2}}, not {parameters!r}.", key="parameters")
        key = repr(dict(parameters))
        plant = self._changed_plants.get(key)
        if plant is None:
            plant = compile_plant(self.scenario, self.scenario.with_parameters(parameters))
            self._changed_plants = dict([*self._changed_plants.items(), (key, plant)][-_CHANGED_PLANTS_KEPT:])
        return plant
