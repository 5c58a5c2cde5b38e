"""The final trial of a controller, beside the receding-horizon optimum and from fresh starts."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from separatrix.controllers.controller import Controller
from separatrix.engine.basics.arrays import Mask
from separatrix.engine.basics.errors import OutOfTime
from separatrix.engine.basics.progress import Phase
from separatrix.engine.receding.comparison import Comparison, compare, with_room
from separatrix.engine.receding.conditions import Conditions, at_random, from_states
from separatrix.engine.receding.horizon import Horizon
from separatrix.engine.receding.optimum import optimal_runs, work_of_a_run
from separatrix.engine.receding.plans import Plans
from separatrix.engine.receding.policy import policy_of
from separatrix.engine.receding.runs import Runs, joined, run_policy

_AT_THE_EDGES = 0.2  # so many more runs, for the worst case alone
_PART, _FEWEST_IN_A_PART = 2.5e6, 6  # its work, and its runs. If time runs out, the parts that are done are fair.


class Trial(NamedTuple):
    """The initial states come first."""

    found: Comparison
    is_sample: Mask  # the runs that are uniform across the ranges
    conditions: Conditions
    optimal: Runs


def final_trial(
    controller: Controller, plans: Plans, horizon: Horizon, count: int, rng: np.random.Generator
) -> Trial | None:
    """None if no run had the time."""
    planner, samples, done = plans.planner, horizon.samples, list[tuple[Runs, Runs, Mask]]()
    named = from_states(planner, np.reshape(planner.scenario.initial_states, (-1, len(controller.states))), samples)
    sample = at_random(planner, count, samples, rng, to_the_edges=False)
    everything = joined(
        [named, sample, at_random(planner, int(_AT_THE_EDGES * count), samples, rng, to_the_edges=True)]
    )
    total = len(everything.starts)
    parts = 1 + int(min(total * work_of_a_run(plans, horizon) / _PART, total / _FEWEST_IN_A_PART))
    plans.law = policy = policy_of(planner, controller)
    with suppress(OutOfTime):
        for index, conditions in enumerate(map(everything.part, np.array_split(np.arange(total), parts))):
            plans.monitor.report(Phase.VERIFY, 0.9 + 0.1 * index / parts, "the final trial, beside online MPC")
            ours, optimal = run_policy(planner, conditions, policy), optimal_runs(plans, conditions, horizon)
            done.append((ours, optimal, with_room(plans, horizon, conditions, optimal.works & ~ours.works)))
    if not done:
        return None
    ours, optimal = joined([each[0] for each in done]), joined([each[1] for each in done])
    rows, found = np.arange(len(ours.z)), compare(ours, optimal, np.concatenate([each[2] for each in done]))
    is_sample = (rows >= len(named.starts)) & (rows < len(named.starts) + count)
    return Trial(found, is_sample, everything.part(rows), optimal)
