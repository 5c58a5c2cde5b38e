"""Whether a loop comes to rest, and if so on which limits."""

import numpy as np

from separatrix.engine.basics.settings import ON_LIMIT
from separatrix.engine.receding.conditions import at_random, from_scaled
from separatrix.engine.receding.runs import run_policy
from separatrix.engine.scenario.wording import listed
from separatrix.engine.stages.planner import Planner, Policy

NONE_RESTS = "none comes to rest."
_RUNS, _LONGER = 40, 2  # and how many times longer than a trial's they are, since those need not have ended
_STILL = 0.01  # half-ranges, over the last tenth of a run


def how_runs_end(planner: Planner, policy: Policy, samples: int) -> str:
    rng = np.random.default_rng(0)
    starts = at_random(planner, _RUNS, 1, rng, to_the_edges=False).starts
    runs = run_policy(planner, from_scaled(planner, starts, _LONGER * samples, rng), policy)
    last = runs.z[:, -max(_LONGER * samples // 10, 2) :, planner.states]
    rests = np.ptp(last, axis=1).max(axis=1) < _STILL
    opening = f"Of {_RUNS} runs of {_LONGER * samples:,} samples"
    opening += " with no step of a set-point" * bool(planner.scenario.setpoints)
    if not rests.any():
        return f"{opening}, {NONE_RESTS}"
    room = np.abs(runs.u[rests, -1, :, None] - planner.limits).min(axis=2) / np.ptp(planner.usual_inputs, axis=1)
    on_inputs, on_others = room < ON_LIMIT / 2, (runs.excesses[rests, -1] > -ON_LIMIT).any(axis=1)
    names = [each.name for each, is_on in zip(planner.scenario.inputs, on_inputs.any(axis=0), strict=True) if is_on]
    places = [f"a limit of {listed(names, 'or')}"] if names else []
    places += ["a state's limit or a constraint"] if on_others.any() else []
    on_limits = f"{(on_inputs.any(axis=1) | on_others).sum()} of them on {', or on '.join(places)}"
    return f"{opening}, {rests.sum()} come to rest, {on_limits if places else 'all inside the limits'}."
