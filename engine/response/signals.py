"""The states, inputs, disturbances, set-points and definitions of a scenario along a run, by name."""

from __future__ import annotations

from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np

from separatrix.engine.basics.arrays import Array

if TYPE_CHECKING:
    from separatrix.engine.scenario import Scenario
    from separatrix.engine.scenario.formulas.symbolic import Evaluator
    from separatrix.engine.simulation import Run

_JUST_AFTER = 1e-6  # of a sample, so that rounding does not pick the row before it


def values_along(scenario: Scenario, run: Run, name: str) -> Array:
    """(k,), of the signal or definition with this name."""
    return _evaluator(scenario, name)(np.hstack([run.x, run.u, run.w, *_given(scenario, run)]))[:, 0, 0]


def values_at_the_target(scenario: Scenario, run: Run, name: str) -> Array:
    """(k,): what it would be if the plant rested at its target of each moment."""
    setpoints, targets, _ = _given(scenario, run)
    trim = targets[:, len(scenario.states) :]
    return _evaluator(scenario, name)(np.hstack([targets, 0 * run.w, setpoints, targets, trim]))[:, 0, 0]


def _given(scenario: Scenario, run: Run) -> tuple[Array, Array, Array]:
    """The set-points, the targets of the states and inputs, and the inputs of the sample before."""
    rows, h = (len(run.t), 1), scenario.hardware.sample_time
    setpoints = np.tile([each.value for each in scenario.setpoints], rows) if run.setpoints is None else run.setpoints
    targets, previous = np.tile(list(scenario.targets.values()), rows), run.u
    if run.targets is not None:
        targets[:, : len(scenario.states)] = run.targets
    if scenario.sampled and h:
        # A time appears twice where the inputs jump, and its first row still has the old ones.
        ends_a_sample = np.append(np.diff(run.t) == 0, True)
        before = run.t - h + np.where(ends_a_sample, -_JUST_AFTER, _JUST_AFTER) * h
        previous = np.vstack([scenario.sampled.initial, run.u])[np.searchsorted(run.t, before)]
    return setpoints, targets, previous


@lru_cache(maxsize=64)
def _evaluator(scenario: Scenario, name: str) -> Evaluator:
    import casadi

    from separatrix.engine.scenario.formulas.symbolic import evaluator
    from separatrix.engine.scenario.sections.open_parameters import open_parameters

    draft, scope = scenario.general, open_parameters(scenario, ()).scope
    symbols = casadi.vertcat(draft.x, draft.u, draft.w, draft.s, draft.targets, scope.previous)
    return evaluator(symbols, scope.compile(name, name))
