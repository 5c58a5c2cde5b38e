"""The inputs that minimise the Hamiltonian within their limits and constraints, as one formula."""

from collections.abc import Sequence
from math import inf

import casadi
from casadi import SX

from separatrix.engine.basics.arrays import Array
from separatrix.engine.model.projection import InputSpace, project, pull_inside
from separatrix.engine.model.saddle_point import clip_each, saddle_point
from separatrix.engine.scenario import Scenario

_NEWTON_STEPS = 4  # where H is not quadratic in the inputs; near the trim each squares the error
_FLATTEST = 0.1  # of the cost's own curvature: what stands in where H has less, or is concave


def optimal_inputs(scenario: Scenario, hamiltonian: SX, sizes: Array, guards: Sequence[SX] = ()) -> SX:
    """(u, w) in place of the scenario's symbols for them in `hamiltonian`.

    `sizes` are the inputs' usual deviations. `guards` are further formulas of x and u to keep at most 0; they yield
    to the constraints, and all yield to the limits.
    """
    equations, (mixed, exact) = scenario.equations, _rows_on_inputs(scenario)
    space = _space(scenario, sizes, len(scenario.disturbances))
    v, (curvature, slope) = space.v, casadi.hessian(hamiltonian, space.v)
    # With disturbances, loading has made sure of it.
    is_quadratic = bool(scenario.disturbances) or (
        casadi.is_linear(equations.rates, v) and not casadi.depends_on(curvature, v)
    )
    if not is_quadratic:
        curvature = _convex(curvature, casadi.substitute(casadi.hessian(equations.running, v)[0], v, space.trim))
    inputs = space.trim
    for _ in range(1 if is_quadratic else _NEWTON_STEPS):
        gradient, weights = casadi.substitute([slope, curvature], [v], [inputs])
        room = [
            (low - inputs[i] if low > -inf else low, high - inputs[i] if high < inf else high)
            for i, (low, high) in enumerate(space.bounds)
        ]
        step = saddle_point(gradient, weights, room)
        inputs = inputs + step
        if guards or mixed or exact:
            # With the weights uncoupled, this is what the inputs would be without their limits.
            wanted = inputs - (gradient + weights @ step) / casadi.diag(weights)
            inputs = project(wanted, casadi.diag(weights), space, guards, mixed + exact)
    return pull_inside(inputs, space, exact)


def admissible_inputs(scenario: Scenario, wanted: SX, weights: Array, sizes: Array) -> SX:
    """The inputs nearest to `wanted` within their limits and constraints."""
    space, (mixed, exact) = _space(scenario, sizes, 0), _rows_on_inputs(scenario)
    if not mixed + exact:
        return clip_each(wanted, space.bounds)
    return pull_inside(project(wanted, SX(weights), space, [], mixed + exact), space, exact)


def _space(scenario: Scenario, sizes: Array, disturbances: int) -> InputSpace:
    v = (
        casadi.vertcat(scenario.equations.u, scenario.equations.w[:disturbances])
        if disturbances
        else scenario.equations.u
    )
    trim = SX([u.target for u in scenario.inputs] + [0.0] * disturbances)
    return InputSpace(v, trim, [(u.low, u.high) for u in scenario.inputs] + [(-inf, inf)] * disturbances, sizes)


def _rows_on_inputs(scenario: Scenario) -> tuple[list[SX], list[SX]]:
    """The excesses that depend on the states too, and those that do not. Only the latter can always hold."""
    rows = [(row, scenario.equations.excesses[j]) for j, row in enumerate(scenario.constraints) if row.on_inputs]
    return [excess for row, excess in rows if row.on_states], [excess for row, excess in rows if not row.on_states]


def _convex(curvature: SX, of_cost: SX) -> SX:
    """The cost's curvature at the trim, with as much of the true diagonal as keeps it positive definite."""
    own = casadi.diag(of_cost)
    least = _FLATTEST * own if casadi.sparsify(of_cost).sparsity().is_diag() else own
    return of_cost + casadi.diag(casadi.fmax(casadi.diag(curvature), least) - own)
