"""Refusing a problem that has no optimal plan, with the cause."""

import numpy as np

from separatrix.engine.basics.arrays import Array, Mask
from separatrix.engine.basics.errors import InputError
from separatrix.engine.basics.settings import BREACH
from separatrix.engine.receding.conditions import at_random, with_initial_states
from separatrix.engine.receding.plans import OUTSIDE_LIMITS, Plans
from separatrix.engine.scenario.wording import listed
from separatrix.engine.stages.planner import Planner

_STARTS = 16, 128  # the second only if none of the first has a plan
_STAGES = 16
_SIZES = 1e8, 1e10, 1e12  # of inputs, beside their usual ones: far beyond what any choice of units explains


def check_solvable(plans: Plans, rng: np.random.Generator) -> None:
    planner, scenario = plans.planner, plans.planner.scenario
    assert scenario.sampled
    stages = min(scenario.sampled.horizon or _STAGES, 4 * _STAGES)
    for count in _STARTS:
        starts = with_initial_states(planner, at_random(planner, count, 1, rng, to_the_edges=False)).starts
        found = [plan for plan in plans.through(starts, stages) if plan and planner.is_feasible(plan)]
        held = [sign * np.tile(row, (stages, 1)) for row in np.eye(planner.m) for sign in (-1, 1)]
        for direction in [*held, *(planner.inputs(plan) - planner.initial for plan in found[:1])]:
            if (grows := _falls_along(planner, starts, direction)).any():
                names = listed(each.name for each, so in zip(scenario.inputs, grows, strict=True) if so)
                reason = f"The cost is unbounded: it goes on falling as {names} grows. Give that `limits` or a weight"
                raise InputError(f"{reason}, or check the cost's sign.", key="cost", source=scenario.source)
        if found:
            return
    raise why_no_plan(plans)


def why_no_plan(plans: Plans) -> InputError:
    scenario, nowhere = plans.planner.scenario, f"from any of {plans.count:,} states in the ranges"
    [(cause, count)] = plans.failures.most_common(1)
    if cause == OUTSIDE_LIMITS:
        return InputError(
            f"No inputs keep the limits and the constraints, {nowhere}. Widen them or the inputs' limits, move "
            "the ranges to where they can be kept, or make a constraint soft with a `penalty`.",
            key="constraints" if scenario.general.hard_inequalities else "states",
            source=scenario.source,
        )
    return InputError(
        f"No optimal inputs were found {nowhere}. In {count:,} solves {cause}. Check that the cost has a minimum, as "
        "with limits or a weight on each input, and that the formulas are defined where the trajectories go.",
        key="cost",
        source=scenario.source,
    )


def _falls_along(planner: Planner, starts: Array, direction: Array) -> Mask:
    """The inputs that grow along it (N, m), if from some start the cost falls ever faster and the constraints hold."""
    half = np.ptp(planner.usual_inputs, axis=1) / 2
    direction = direction / half / (np.abs(direction / half).max() + 1e-300)
    is_free = np.where(direction > 0, *np.isinf(planner.limits.T[::-1])) & np.isinf(planner.max_change)
    direction = np.where(is_free & (np.abs(direction) > 1e-3), direction, 0)
    z, costs = np.tile(starts, (len(_SIZES), 1, 1)), np.zeros((len(_SIZES), len(starts)))
    with np.errstate(all="ignore"):
        for row in direction if direction.any() else ():
            u = np.broadcast_to(planner.initial + np.outer(_SIZES, half * row)[:, None], (*costs.shape, planner.m))
            z, cost, excesses = planner.advance(z, u)
            costs += np.where((excesses <= BREACH).all(axis=2), cost, np.nan)
        first, second = np.diff(costs + planner.end_costs(z), axis=0)
    return np.asarray(direction.any(axis=0) & ((first < 0) & (second < 10 * first)).any())
