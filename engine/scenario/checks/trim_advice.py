"""Changes to the targets that are known to give a steady state, because they were solved for."""

from collections.abc import Mapping, Sequence

import numpy as np

from separatrix.engine.basics.arrays import Array, Mask
from separatrix.engine.basics.suggestions import Suggestion
from separatrix.engine.scenario.problem.draft import Draft
from separatrix.engine.scenario.problem.problem import Problem
from separatrix.engine.scenario.problem.trim.operating_point import (
    MENDING_REACH,
    cheapest_near_typed,
    left_out_inputs,
    unknown_states,
)
from separatrix.engine.scenario.problem.trim.steady_states import SteadyStates
from separatrix.engine.scenario.wording import listed, point, quoted

ROOM = 0.05  # of a half-range: how far from a limit an offered target or limit is put


def nearest_to_rest(problem: Problem) -> Array:
    """The targets, with the unknown ones where the rates are least."""
    return SteadyStates(problem.draft).approach(_targets(problem), _unknown(problem))


def how_to_rest(problem: Problem) -> tuple[str, list[Suggestion]]:
    """For a plant that does not rest at its targets."""
    steady, y, unknown = SteadyStates(problem.draft), _targets(problem), _unknown(problem)
    found = _fewest_freed(steady, y, np.zeros(len(y), dtype=bool), unknown)
    if found is None:
        return "No equilibrium was found within the ranges and limits. Check the rates, or widen those.", []
    rest, freed = found
    moved = freed | (unknown & (rest != y))
    where = point(_named(steady, moved), rest[moved], digits=8)
    if not freed.any():
        values = _targets_set(problem, {index: rest[index] for index in np.flatnonzero(moved).tolist()})
        remedy = f"The plant rests at {where}. Give these as each one's `target`."
        return remedy, [Suggestion.of(f"resting at {where}", values)]
    remedy = f'The plant can rest at {where}: set `target = "free"` for {listed(_named(steady, freed))}.'
    suggestions = [freeing([problem.draft.path_of(index) for index in np.flatnonzero(freed).tolist()])]
    if unknown.any():
        names = listed(_named(steady, unknown))
        return f"No value of {names} within the ranges and limits keeps the other targets. {remedy}", suggestions
    return f"{_why_not_mended(steady)}{remedy}", suggestions


def to_be_freed(draft: Draft, fixed: Sequence[bool]) -> list[tuple[str, str]]:
    """The places of the fewest typed targets that must go for the plant to rest, with those that are `fixed` kept."""
    steady = SteadyStates(draft)
    found = _fewest_freed(steady, steady.typed, np.array(fixed), unknown_states(draft) | left_out_inputs(draft))
    return [] if found is None else [draft.path_of(index) for index in np.flatnonzero(found[1]).tolist()]


def freeing(places: Sequence[tuple[str, str]]) -> Suggestion:
    names = listed(name for _, name in places)
    return Suggestion.of(f'`target = "free"` for {names}', {(*place, "target"): "free" for place in places})


def how_to_rest_inside(problem: Problem, index: int) -> tuple[str, Suggestion] | None:
    """For an input that rests on its limit: a target for it just inside, and what must be freed for that."""
    steady, y = SteadyStates(problem.draft), _targets(problem)
    inward = 1 if y[index] - steady.low[index] < steady.high[index] - y[index] else -1
    step = float(f"{ROOM * steady.scale[index]:.1g}")
    y[index] = float(f"{y[index] + inward * step:.12g}")
    found = _fewest_freed(steady, y, np.arange(len(y)) == index, np.zeros(len(y), dtype=bool))
    if found is None:
        return None
    _, freed = found
    names, changed = _named(steady, freed), _named(steady, freed | (np.arange(len(y)) == index))
    remedy = f"set `target = {y[index]:.12g}` for {quoted(steady.names[index])}"
    if names:
        remedy += f', and `target = "free"` for {listed(names)}'
    values = _targets_set(problem, {index: y[index]} | dict.fromkeys(np.flatnonzero(freed).tolist(), "free"))
    suggestion = Suggestion.of(remedy.removeprefix("set "), values)
    if not problem.cost_from_weights:
        remedy += f". In the cost, weigh {listed(f'({name} - target({name}))^2' for name in changed)}"
    return remedy, suggestion


def _fewest_freed(steady: SteadyStates, y: Array, fixed: Mask, unknown: Mask) -> tuple[Array, Mask] | None:
    """A steady state, and the targets that must move for it besides the unknown ones.

    All are freed, and then fixed again one by one wherever that still works: the states first, being the set-points.
    """
    free = ~fixed
    rest = steady.any_with(y, free)
    if rest is None:
        return None
    for index in np.flatnonzero(free & ~unknown & steady.inside(y)):
        fewer = free & (np.arange(len(y)) != index)
        trial = steady.settle(np.where(fewer, rest, y), fewer)
        if trial is not None and steady.inside(trial)[fewer].all():
            rest, free = trial, fewer
    return rest, free & ~unknown


def _why_not_mended(steady: SteadyStates) -> str:
    cheapest = cheapest_near_typed(steady)
    moves = np.zeros(1) if cheapest is None else np.abs((cheapest - steady.typed) / steady.scale)[: steady.n]
    if moves.max() <= MENDING_REACH:
        return ""
    return (
        f"The cheapest equilibrium would move {quoted(steady.names[moves.argmax()])} by {moves.max():.1%} of its "
        f"half-range, and rounding is mended only up to {MENDING_REACH:.0%}. "
    )


def _targets_set(problem: Problem, values: Mapping[int, object]) -> dict[tuple[str, ...], object]:
    return {(*problem.draft.path_of(index), "target"): value for index, value in values.items()}


def _unknown(problem: Problem) -> Mask:
    return unknown_states(problem.draft) | left_out_inputs(problem.draft)


def _targets(problem: Problem) -> Array:
    return np.array(list(problem.targets.values()))


def _named(steady: SteadyStates, chosen: Mask) -> list[str]:
    return [steady.names[index] for index in np.flatnonzero(chosen)]
