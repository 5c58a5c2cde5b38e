"""What a run should bring to a wanted value: each state to its target, or what the cost ties to a set-point."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import TYPE_CHECKING

import numpy as np

from separatrix.controllers.display import with_unit
from separatrix.engine.basics.arrays import Array
from separatrix.engine.response.signals import setpoints_along

if TYPE_CHECKING:
    from casadi import SX

    from separatrix.engine.scenario import Scenario
    from separatrix.engine.simulation import Run


@dataclass(frozen=True)
class Tracked:
    name: str
    unit: str
    state: int | None  # None for a formula of the states
    half_range: float
    angle: bool
    values: Callable[[Run], Array]  # (k,)
    wanted: Callable[[Run], Array]

    @property
    def caption(self) -> str:
        return with_unit(self.name, self.unit)


@lru_cache(maxsize=4)
def tracked_in(scenario: Scenario) -> list[Tracked]:
    if not scenario.sampled:
        return [_state(scenario, index, partial(_target, scenario, index)) for index in range(len(scenario.states))]
    tied = [each for index in range(len(scenario.setpoints)) for each in _tied_to(scenario, index)]
    references = _references(scenario) if all(each.state is not None for each in tied) else {}
    others = sorted(set(references) - {each.state for each in tied})
    return tied + [_state(scenario, index, references[index]) for index in others]


def _state(scenario: Scenario, index: int, wanted: Callable[[Run], Array]) -> Tracked:
    state = scenario.states[index]
    return Tracked(
        state.name, state.unit, index, (state.high - state.low) / 2, state.angle, lambda run: run.x[:, index], wanted
    )


def _target(scenario: Scenario, index: int, run: Run) -> Array:
    return np.full(len(run.t), scenario.states[index].target) if run.targets is None else run.targets[:, index]


def _tied_to(scenario: Scenario, index: int) -> Iterator[Tracked]:
    from separatrix.engine.scenario.formulas.symbolic import evaluator

    def wanted(run: Run) -> Array:
        return setpoints_along(scenario, run)[:, index]

    def values(formula: SX) -> Callable[[Run], Array]:
        evaluate = evaluator(draft.x, formula)
        return lambda run: evaluate(run.x)[:, 0, 0]

    draft, setpoint = scenario.general, scenario.setpoints[index]
    assert draft.sampled is not None
    formulas = _compared_with(draft.s[index], [draft.sampled.stage, draft.running], draft.x)
    states = [each.element_hash() for each in draft.x.elements()]
    yield from (_state(scenario, states.index(key), wanted) for key in formulas if key in states)
    others = [formula for key, formula in formulas.items() if key not in states]
    for formula in others:
        name = _definition_of(formula, scenario) or f"output for {setpoint.name}"
        yield Tracked(name, "", None, (setpoint.high - setpoint.low) / 2, False, values(formula), wanted)


def _references(scenario: Scenario) -> dict[int, Callable[[Run], Array]]:
    """For each state whose distance from a formula of the set-points the cost weighs, that formula along a run."""
    import casadi

    from separatrix.engine.scenario.formulas.kinks import nodes_of
    from separatrix.engine.scenario.formulas.symbolic import evaluator
    from separatrix.engine.scenario.problem.region import stage_symbols

    def along(formula: SX) -> Callable[[Run], Array]:
        evaluate = evaluator(draft.s, formula)
        return lambda run: evaluate(setpoints_along(scenario, run))[:, 0, 0]

    draft, found = scenario.general, {}
    assert draft.sampled is not None
    symbols, cost = (
        stage_symbols(draft),
        casadi.substitute(draft.sampled.stage + draft.running, draft.targets, draft.typed),
    )
    for node in nodes_of(casadi.vertcat(symbols, draft.w), cost, casadi.OP_SQ, casadi.OP_FABS):
        error, held = node.dep(0), np.flatnonzero(casadi.which_depends(node, symbols, 1, False)).tolist()
        signals = [index for index in held if index < symbols.numel() - draft.s.numel()]
        if len(signals) == 1 < len(held) and signals[0] < draft.x.numel() and not casadi.depends_on(error, draft.w):
            state = draft.x[signals[0]]
            if (slope := casadi.gradient(error, state)).is_constant() and float(slope):
                found[signals[0]] = along(-casadi.substitute(error, state, 0) / slope)
    return found


def _compared_with(symbol: SX, costs: list[SX], x: SX) -> dict[int, SX]:
    """Each y(x) of a difference y − symbol that is no mere part of a longer sum, by its hash."""
    import casadi

    states, found, seen = {each.element_hash() for each in x.elements()}, {}, set()
    nodes = [(casadi.SX(cost), False) for cost in costs]
    while nodes:
        node, in_a_sum = nodes.pop()
        if (node.element_hash(), in_a_sum) in seen:
            continue
        seen.add((node.element_hash(), in_a_sum))
        parts = [node.dep(index) for index in range(node.n_dep())]
        nodes += [(part, node.op() in (casadi.OP_ADD, casadi.OP_SUB)) for part in parts]
        others = [part for part in parts if part.element_hash() != symbol.element_hash()]
        if node.op() == casadi.OP_SUB and len(others) == 1 and not in_a_sum:
            used = {each.element_hash() for each in casadi.symvar(others[0])}
            if used and used <= states:
                found[others[0].element_hash()] = others[0]
    return found


def _definition_of(formula: SX, scenario: Scenario) -> str | None:
    """A compiled formula has lost its name, so that is the name of a definition which has the same values."""
    import casadi

    from separatrix.engine.scenario.formulas.symbolic import evaluator
    from separatrix.engine.scenario.problem.region import sample_box
    from separatrix.engine.scenario.sections.open_parameters import open_parameters

    x, scope = scenario.general.x, open_parameters(scenario, ()).scope
    low, high = np.array([(state.low, state.high) for state in scenario.states]).T
    points, own = sample_box(low, high, np.random.default_rng(0)), {each.element_hash() for each in x.elements()}
    for name in reversed(scenario.definitions):
        defined = casadi.SX(scope.compile(name, name))
        if {each.element_hash() for each in casadi.symvar(defined)} <= own:
            pair = evaluator(x, casadi.vertcat(formula, defined))(points)
            if np.allclose(pair[:, 0], pair[:, 1], rtol=1e-9, atol=0, equal_nan=True):
                return name
    return None
