"""The inputs that minimise the Hamiltonian within their limits and constraints, as one formula."""

from collections.abc import Sequence
from itertools import compress
from math import inf

import casadi
from casadi import SX

from separatrix.engine.basics.arrays import Array
from separatrix.engine.model.projection import InputSpace, project, projection_is_exact, pull_inside
from separatrix.engine.model.saddle_point import bounds_from, clip_each, saddle_point
from separatrix.engine.scenario import Equations, Scenario

_NEWTON_STEPS = 4  # where H is not quadratic in the inputs; near the trim each squares the error
# Of the cost's own curvature: what stands in where H has less, or is concave. With a fifth of it, the input changed so
# steeply between two minima of H that loops chattered.
_FLATTEST = 0.5


def optimal_inputs(
    equations: Equations, space: InputSpace, hamiltonian: SX, guards: Sequence[SX] = (), start: SX | None = None
) -> SX:
    """(u, w) in place of the equations' symbols for them in `hamiltonian`.

    `guards` are further formulas of x and u to keep at most 0; they yield to the constraints, and all yield to the
    limits. `start` is where the inputs rest, if that is not the trim.
    """
    inputs, (mixed, exact) = space.trim if start is None else start, _rows_on_inputs(equations)
    slope, curvature, is_quadratic = _derivatives(equations, space, hamiltonian, inputs)
    for _ in range(1 if is_quadratic else _NEWTON_STEPS):
        gradient, weights = casadi.substitute([slope, curvature], [space.v], [inputs])
        if guards or mixed or exact:
            inputs = project(gradient + weights @ (space.trim - inputs), weights, space, guards, mixed + exact)
        else:
            inputs = inputs + saddle_point(gradient, weights, bounds_from(inputs, space.bounds))
    return pull_inside(inputs, space, exact)


def meets_constraints_exactly(equations: Equations, space: InputSpace, hamiltonian: SX, guards: Sequence[SX]) -> bool:
    """Whether `optimal_inputs` loses nothing where the guards and constraints bind."""
    mixed, exact = _rows_on_inputs(equations)
    if not (guards or mixed or exact):
        return True
    return projection_is_exact(_derivatives(equations, space, hamiltonian, space.trim)[1], space, guards, mixed + exact)


def admissible_inputs(scenario: Scenario, wanted: SX, weights: Array, sizes: Array) -> SX:
    """The inputs nearest to `wanted` within their limits and constraints."""
    space, (mixed, exact) = input_space(scenario, sizes), _rows_on_inputs(scenario.equations)
    if not mixed + exact:  # as always with disturbances
        return clip_each(wanted, space.bounds[: len(scenario.inputs)])
    metric = casadi.diag(SX(weights))
    return pull_inside(project(metric @ (space.trim - wanted), metric, space, [], mixed + exact), space, exact)


def input_space(scenario: Scenario, sizes: Array, trim: SX | None = None) -> InputSpace:
    """Of the inputs and then the disturbances. `sizes` are the inputs' usual deviations."""
    equations, count = scenario.equations, len(scenario.disturbances)
    trim = SX([u.target for u in scenario.inputs]) if trim is None else trim
    bounds = [(u.low, u.high) for u in scenario.inputs] + [(-inf, inf)] * count
    return InputSpace(casadi.vertcat(equations.u, equations.w), casadi.vertcat(trim, SX.zeros(count)), bounds, sizes)


def _rows_on_inputs(equations: Equations) -> tuple[list[SX], list[SX]]:
    """The excesses that depend on the states too, and those that do not. Only the latter can always hold.

    Curved ones come last, so that they have nothing to do where the linear ones suffice.
    """
    rows = [row for row in equations.excesses.elements() if casadi.depends_on(row, equations.u)]
    rows.sort(key=lambda row: not casadi.is_linear(row, equations.u))
    on_states = [casadi.depends_on(row, equations.x) for row in rows]
    return list(compress(rows, on_states)), [row for row, mixed in zip(rows, on_states, strict=True) if not mixed]


def _derivatives(equations: Equations, space: InputSpace, hamiltonian: SX, rest: SX) -> tuple[SX, SX, bool]:
    """H's slope in the inputs, the curvature for a Newton step, and whether one step is enough."""
    v, (curvature, slope) = space.v, casadi.hessian(hamiltonian, space.v)
    # With disturbances, loading has made sure of it.
    if equations.w.numel() or (casadi.is_linear(equations.rates, v) and not casadi.depends_on(curvature, v)):
        return slope, curvature, True
    return slope, _convex(curvature, casadi.substitute(casadi.hessian(equations.running, v)[0], v, rest)), False


def _convex(curvature: SX, of_cost: SX) -> SX:
    """The cost's curvature at the trim, with as much of the true diagonal as keeps it positive definite."""
    own = casadi.diag(of_cost)
    least = _FLATTEST * own if casadi.sparsify(of_cost).sparsity().is_diag() else own
    return of_cost + casadi.diag(casadi.fmax(casadi.diag(curvature), least) - own)
