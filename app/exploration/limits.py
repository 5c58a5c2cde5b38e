"""Where a scenario's limits and constraints are broken, in the state space and along a run."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from separatrix.engine.basics.arrays import Array, Mask
from separatrix.engine.basics.settings import BREACH

if TYPE_CHECKING:
    from separatrix.engine.scenario import Scenario
    from separatrix.engine.simulation import Run

FINISHED = ("settled", "completed")  # the outcomes of a run that kept every limit and paid its whole cost


def rows_on_states_alone(scenario: Scenario) -> list[int]:
    """Only these forbid a part of the plane whatever the controller does."""
    return [index for index, row in enumerate(scenario.constraints) if not row.on_inputs]


def soft_excesses(scenario: Scenario) -> list[Callable[[Array], Array]]:
    """Of each soft constraint on the states alone: (k, n) -> (k, 1, 1), positive where it is broken."""
    import casadi

    from separatrix.engine.scenario.formulas.symbolic import evaluator

    if not scenario.sampled:
        return []
    draft = scenario.draft
    soft = (
        casadi.substitute(c.lesser - c.greater, draft.targets, draft.typed) for c in draft.inequalities if c.penalty
    )
    others = casadi.vertcat(draft.u, draft.w, scenario.sampled.previous)
    return [evaluator(draft.x, excess) for excess in soft if not casadi.depends_on(excess, others)]


class Limits:
    def __init__(self, scenario: Scenario) -> None:
        import casadi

        from separatrix.engine.model import trace

        equations, self._scenario = scenario.equations, scenario
        self._excesses = trace(casadi.vertcat(equations.x, equations.u), equations.excesses)

    def state_excess(self, x: Array) -> Array:
        """(k, n) -> (k,), positive where the state is forbidden."""
        excesses = self._excesses(np.hstack([x, np.zeros((len(x), len(self._scenario.inputs)))]))
        return np.asarray(excesses[:, rows_on_states_alone(self._scenario)].max(axis=1))

    def excesses(self, run: Run) -> Array:
        """(k, c), positive where a constraint is broken."""
        return np.clip(np.nan_to_num(self._excesses(np.hstack([run.x, run.u]))), -1e9, 1e9)

    def can_judge(self, run: Run) -> Mask:
        """(c,). A kept design's own model may lack a signal that a constraint holds."""
        return np.asarray(~np.isnan(self._excesses(np.hstack([run.x[:1], run.u[:1]])))[0])

    def time_of_breach(self, run: Run) -> float | None:
        """When a run that broke a limit crossed it. That is in view, where its farthest point may not be."""
        if run.outcome.value in FINISHED:
            return None
        excess = self.excesses(run).max(axis=1)
        if run.outcome.value != "broke a limit" and excess.max() <= BREACH:
            return None
        level = min(BREACH, excess.max())  # the peak may lie between the recorded points
        first = int(np.argmax(excess >= level))
        around = slice(max(first - 1, 0), first + 1)
        return float(np.interp(level, excess[around], run.t[around]))
