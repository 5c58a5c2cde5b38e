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


def values_along(scenario: Scenario, run: Run, name: str) -> Array:
    """(k,), of the signal or definition with this name. A definition is the simulated plant's."""
    from separatrix.engine.simulation.run import previous_inputs

    if run.definitions and name in run.definitions:
        return run.definitions[name]
    (evaluate, holds_targets), setpoints, previous = _formula(scenario, name), setpoints_along(scenario, run), run.u
    if scenario.sampled and (h := scenario.hardware.sample_time):
        previous = previous_inputs(run.t, run.u, scenario.sampled.initial, h)
    targets = _targets(scenario, run) if holds_targets else np.zeros((len(run.t), len(scenario.targets)))
    return evaluate(np.hstack([run.x, run.u, run.w, setpoints, targets, previous]))[:, 0, 0]


def values_at_the_target(scenario: Scenario, run: Run, name: str) -> Array:
    """(k,): what it would be in the model, at rest at its target of each moment."""
    targets, evaluate = _targets(scenario, run), _formula(scenario, name)[0]
    trim = targets[:, len(scenario.states) :]
    return evaluate(np.hstack([targets, 0 * run.w, setpoints_along(scenario, run), targets, trim]))[:, 0, 0]


def setpoints_along(scenario: Scenario, run: Run) -> Array:
    own = [each.value for each in scenario.setpoints]
    return np.tile(own, (len(run.t), 1)) if run.setpoints is None else run.setpoints


def _targets(scenario: Scenario, run: Run) -> Array:
    """Of the states and then the inputs, which follow the set-points."""
    from separatrix.engine.scenario.formulas.symbolic import evaluator
    from separatrix.engine.simulation.surroundings import fitted_schedule

    setpoints, targets = setpoints_along(scenario, run), np.tile(list(scenario.targets.values()), (len(run.t), 1))
    if (setpoints != [each.value for each in scenario.setpoints]).any():
        if scenario.sampled:
            return evaluator(scenario.general.s, scenario.general.typed)(setpoints)[..., 0]
        targets = fitted_schedule(scenario).at(setpoints)[:, len(scenario.setpoints) :][:, : targets.shape[1]]
    if run.targets is not None:
        targets[:, : len(scenario.states)] = run.targets
    return targets


@lru_cache(maxsize=64)
def _formula(scenario: Scenario, name: str) -> tuple[Evaluator, bool]:
    """With whether it holds a target."""
    import casadi

    from separatrix.engine.scenario.formulas.symbolic import evaluator
    from separatrix.engine.scenario.sections.open_parameters import open_parameters

    draft, scope = scenario.general, open_parameters(scenario, ()).scope
    symbols = casadi.vertcat(draft.x, draft.u, draft.w, draft.s, draft.targets, scope.previous)
    formula = scope.compile(name, name)
    return evaluator(symbols, formula), bool(casadi.depends_on(formula, draft.targets))
