"""A problem at any set-points, and about any shifted operating point: what a controller needs at run time."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import casadi
import numpy as np
from casadi import DM, SX

from separatrix.controllers.program import Program
from separatrix.controllers.schedule import Schedule
from separatrix.engine.basics.arrays import Array
from separatrix.engine.basics.errors import InputError
from separatrix.engine.model.guards import guards
from separatrix.engine.model.hamiltonian import Model
from separatrix.engine.model.optimal_input import input_space, optimal_inputs
from separatrix.engine.model.saddle_point import clip_each
from separatrix.engine.model.tracing import trace
from separatrix.engine.scenario import Equations, Scenario
from separatrix.engine.scenario.problem.trim.series import fit_series
from separatrix.engine.scenario.sections.constraints import general_excesses

_TOLERANCE = 1e-7  # in half-ranges: the rounding of single precision


@dataclass(frozen=True, eq=False)
class General:
    """A scenario's equations with θ = (s, x*, u*, λ) left open. Without set-points θ is empty.

    Where the problem is posed sample by sample, θ is the set-points alone, and only the rates hold it.
    """

    equations: Equations  # the running cost is right up to a term in θ alone
    theta: SX
    nominal: Array  # θ at the set-points' own values
    target: SX  # (n,)
    trim: SX  # (m,)


def general_equations(scenario: Scenario) -> General:
    n, point = len(scenario.states), np.array(list(scenario.targets.values()))
    if scenario.sampled:
        draft, values = scenario.general, np.array([each.value for each in scenario.setpoints])
        [rates] = casadi.substitute([SX(draft.rates)], [draft.targets], [draft.typed])
        return General(replace(scenario.equations, rates=rates), draft.s, values, SX(point[:n]), SX(point[n:]))
    if scenario.family is None:
        return General(scenario.equations, SX(0, 1), np.zeros(0), SX(point[:n]), SX(point[n:]))
    draft, family = scenario.general, scenario.family
    values, multiplier = np.array([each.value for each in scenario.setpoints]), SX.sym("multiplier", n)
    running = draft.running
    if family.has_multiplier:
        running += casadi.dot(multiplier, casadi.substitute(draft.rates, draft.w, SX.zeros(draft.w.shape)))
    excesses = general_excesses(draft, np.concatenate([point, values]))
    return General(
        replace(scenario.equations, rates=draft.rates, running=running, excesses=excesses),
        casadi.vertcat(draft.s, draft.targets, multiplier),
        np.concatenate([values, family.point_at(np.concatenate([point, values]))]),
        draft.targets[:n],
        draft.targets[n:],
    )


def fit_schedule(
    scenario: Scenario, tolerance: float = _TOLERANCE, check: Callable[[], None] = lambda: None
) -> Schedule:
    """θ across the set-points' ranges. Where the steady states are not smooth, its `error` is above the tolerance."""
    if scenario.family is None:
        raise InputError("There is no set-point with a steady state, so nothing to schedule.", key="setpoints")
    with np.errstate(all="ignore"):
        return replace(fit_series(scenario.family, tolerance, check)[0], setpoints=scenario.setpoints)


def general_feedback(
    model: Model, sample_time: float | None = None, *, linear: bool = False, guarded: bool = True
) -> Program:
    """(x, dV/dx, θ if there are set-points, (δx, δu) if there is `offset_free`) -> (u, w).

    A shift moves the cost's least to (x* + δx, u* + δu), where the plant rests under its load. The limits stay.
    A `linear` feedback takes the plant and the cost as they are at that point, so a linear costate gives LQR.
    """
    scenario, general = model.scenario, general_equations(model.scenario)
    equations, costate = general.equations, SX.sym("costate", model.n)
    point, rest = casadi.vertcat(equations.x, equations.u), casadi.vertcat(general.target, general.trim)
    shift, loaded = SX(0, 1), equations
    if scenario.hardware.offset_free:
        shift = SX.sym("shift", model.n + model.m)
        rest = rest + shift
        equations = replace(equations, running=casadi.substitute(equations.running, point, point - shift))
        # The guards need the true rates, and the load is what cancels the model's at the shifted point.
        loaded = replace(equations, rates=equations.rates - casadi.substitute(equations.rates, point, rest))

    space = input_space(scenario, model.input_sizes, general.trim)
    start = casadi.vertcat(clip_each(rest[model.n :], space.bounds[: model.m]), SX.zeros(model.d))

    def at_nominal(formula: SX) -> SX:
        return casadi.substitute([formula], [general.theta, shift], [SX(DM(general.nominal)), SX.zeros(shift.shape)])[0]

    guarding = guards(scenario, model.input_sizes, sample_time or model.sample_time, loaded, at_nominal)
    hamiltonian = casadi.dot(costate, equations.rates) + equations.running
    if linear:
        v, at_rest = casadi.vertcat(equations.u, equations.w), casadi.vertcat(rest, SX.zeros(model.d))
        both, gains = casadi.vertcat(equations.x, v), casadi.jacobian(equations.rates, v)
        gains, weights = casadi.substitute([gains, casadi.hessian(equations.running, both)[0]], [both], [at_rest])
        equations = replace(equations, rates=gains @ v)
        hamiltonian = casadi.dot(costate, equations.rates) + casadi.bilin(weights, both - at_rest) / 2
    inputs = optimal_inputs(equations, space, hamiltonian, guarding if guarded else [], start)
    return trace(casadi.vertcat(equations.x, costate, general.theta, shift), inputs)
