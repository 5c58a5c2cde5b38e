"""The design of a problem that is posed sample by sample. It has no target, no LQR and no manifold."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from separatrix.controllers.controller import Controller
from separatrix.controllers.given_states import read_states
from separatrix.engine.basics.arrays import Array
from separatrix.engine.basics.errors import InputError
from separatrix.engine.basics.interrupts import interruptible
from separatrix.engine.basics.progress import Monitor
from separatrix.engine.delivery.result import Design
from separatrix.engine.receding.conditions import at_random, from_states, with_setpoints
from separatrix.engine.receding.horizon import MOST_SAMPLES, Horizon
from separatrix.engine.receding.optimum import optimal_runs
from separatrix.engine.receding.pilot import PILOT_RUNS, look_for_other_optima, suited_to
from separatrix.engine.receding.plans import Plans
from separatrix.engine.receding.policy import policy_of
from separatrix.engine.receding.runs import Runs, run_policy
from separatrix.engine.simulation import Loop, Outcome, Run
from separatrix.engine.stages.planner import Planner


class SampledDesign(Design):
    has_lqr = False

    @cached_property
    def lqr(self) -> Controller:
        raise InputError(
            "This problem is posed sample by sample and has no target, so it has no LQR. `optimal_run` gives the "
            "receding-horizon optimum to compare with."
        )

    @cached_property
    def loop(self) -> Loop:
        return Loop(self.scenario, self.controller, self.duration)

    def at(self, setpoints: Sequence[float] | Mapping[str, float]) -> Design:
        scenario = self.scenario.at_setpoints(setpoints)
        return replace(self, scenario=scenario, controller=self.controller.at([s.value for s in scenario.setpoints]))

    def optimal_cost(self, start: ArrayLike) -> float | None:
        run = self.optimal_run(start)
        return run.cost if run else None

    @interruptible()
    def optimal_run(
        self, start: ArrayLike, setpoints: ArrayLike | None = None, monitor: Monitor | None = None
    ) -> Run | None:
        """The receding-horizon optimum over the duration, at the samples. None if it breaks a limit.

        `setpoints` has a row of their values for each sample, and then says how long the run is.
        """
        self._scaled_start(start)
        scenario, h = self.scenario, self.controller.sample_time
        assert h and self.diagnostics.horizon
        x = read_states(start, [state.name for state in scenario.states]).reshape(1, -1)
        plans = self._plans.under(monitor or Monitor())
        planner, samples = plans.planner, max(round(self.duration / h), 1)
        conditions = from_states(planner, x, samples)
        if setpoints is not None and scenario.setpoints:
            told = read_states(setpoints, [each.name for each in scenario.setpoints], "setpoints")
            told = told.reshape(-1, len(scenario.setpoints))
            conditions, samples = with_setpoints(planner, conditions, told), len(told)
        runs = optimal_runs(plans, conditions, Horizon(self.diagnostics.horizon, None, samples, (), ()))
        if not runs.works[0]:
            return None
        rows = np.arange(2 * samples)
        sample, end = rows // 2, (rows + 1) // 2  # of each row's input, and of its time
        states, paid = planner.unscaled(runs.z[0, end]), np.append(0.0, runs.costs[0].cumsum())
        return Run(
            t=h * end.astype(float),
            x=states[:, planner.states],
            u=runs.u[0, sample],
            w=np.zeros((len(end), 0)),
            costate=np.full((len(end), x.size), np.nan),
            accumulated_cost=paid[end],
            cost=float(paid[-1]),
            outcome=Outcome.COMPLETED,
            reason=f"Online MPC, with a horizon of {self.diagnostics.horizon:,} samples.",
            names=tuple(scenario.targets),
            setpoints=states[:, planner.setpoints] if scenario.setpoints else None,
            units=(*(each.unit for each in scenario.states), *(each.unit for each in scenario.inputs)),
        )

    def plot(self, *components: str, **_options: Any) -> Any:
        raise InputError("This problem has no stable manifold to plot. Plot a run, as in `simulate(start).plot()`.")

    def value(self, x: ArrayLike) -> Array:
        """The cost of the law's run from each state, or NaN where it is not completed within the limits."""
        states = read_states(x, [state.name for state in self.scenario.states], grid=True)
        costs, outcomes = self.loop.costs(states.reshape(-1, states.shape[-1]))
        costs = np.where([outcome is Outcome.COMPLETED for outcome in outcomes], costs, np.nan)
        return costs.reshape(states.shape[:-1] or 1)

    @cached_property
    def _plans(self) -> Plans:
        assert self.diagnostics.horizon and self.controller.sample_time
        samples = min(max(round(self.duration / self.controller.sample_time), 1), MOST_SAMPLES)
        planner, rng = Planner(self.scenario), np.random.default_rng(0)

        def runs() -> Runs:
            conditions = at_random(planner, PILOT_RUNS, samples, rng, to_the_edges=False)
            return run_policy(planner, conditions, policy_of(planner, self.controller))

        planner = suited_to(planner, runs(), rng)
        plans = Plans(planner, Monitor())
        plans.law = policy_of(planner, self.controller)
        look_for_other_optima(plans, runs(), self.diagnostics.horizon, rng)
        return plans
