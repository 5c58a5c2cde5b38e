"""What the measurements are, and what they show of the states."""

import casadi
import numpy as np
from casadi import SX

from separatrix.controllers.program import Program
from separatrix.engine.basics.arrays import Array, Mask
from separatrix.engine.manifold.riccati.reach import Mode, hidden_modes
from separatrix.engine.model import Model, trace
from separatrix.engine.scenario import Scenario

RANK = 1e-9  # of the largest singular value, below which another counts as 0


def with_jacobian(formulas: SX, symbols: SX) -> SX:
    """Row by row: a formula's gradient, and then its value."""
    return casadi.vec(casadi.horzcat(casadi.jacobian(formulas, symbols), formulas).T)


def sensor_program(scenario: Scenario) -> Program:
    equations = scenario.equations
    return trace(
        equations.x, with_jacobian(equations.measurements if scenario.measurements else equations.x, equations.x)
    )


def sensor_slopes(model: Model) -> Array:
    """dy/dz at the target, (p, n), with rows of length 1 or 0."""
    slopes = sensor_program(model.scenario)(model.target[None]).reshape(-1, model.n + 1)[:, :-1] * model.scale
    lengths = np.linalg.norm(slopes, axis=1, keepdims=True)
    # The rounding of sin(π) is no slope.
    is_flat = lengths <= RANK * np.abs(_slopes_nearby(model)).max(axis=(0, 2))[:, None]
    return np.where(is_flat, 0.0, slopes / np.where(is_flat, 1.0, lengths))


def _slopes_nearby(model: Model) -> Array:
    x = model.unscaled(1e-3 * np.eye(model.n))
    return np.nan_to_num(sensor_program(model.scenario)(x).reshape(model.n, -1, model.n + 1)[..., :-1] * model.scale)


def unseen_modes(model: Model) -> list[Mode]:
    """Of the linearisation, the least stable first. A mode's direction is how the states move in it."""
    return hidden_modes(model.A.T, sensor_slopes(model).T)


def states_in(model: Model, directions: Array) -> list[str]:
    """The names of those that take a clear part in any of the rows."""
    shares = np.abs(np.atleast_2d(directions))
    chosen = (shares > 0.05 * shares.max(axis=1, keepdims=True)).any(axis=0)
    return [state.name for state, is_chosen in zip(model.scenario.states, chosen, strict=True) if is_chosen]


def turns_of(sensors: Program, x: Array, angles: Mask) -> Array:
    """(p,): by how much each measurement moves when an angle turns once, if that is the same at all of `x`, or 0."""

    def values(x: Array) -> Array:
        return sensors(x).reshape(len(x), -1, x.shape[1] + 1)[..., -1]

    plain = values(x)
    periods = np.full(plain.shape[1], np.inf)
    for turn in 2 * np.pi * np.eye(x.shape[1])[angles]:
        moves = np.abs(values(x + turn) - plain)
        move = np.nanmedian(moves, axis=0)
        is_steady = np.nanmax(np.abs(moves - move), axis=0) <= 1e-6 * move
        is_clear = move > 1e-9 * np.nanmax(np.abs(plain), axis=0)
        periods = np.where(is_steady & is_clear, np.minimum(periods, move), periods)
    return np.where(np.isfinite(periods), periods, 0.0)
