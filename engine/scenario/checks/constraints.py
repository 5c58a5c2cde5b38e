"""Each line under [constraints] leaves the target room, is finite and periodic, and is convex in the inputs."""

from typing import NoReturn

import casadi as ca
import numpy as np

from separatrix.engine.basics.arrays import Array, Mask
from separatrix.engine.basics.errors import InputError
from separatrix.engine.scenario.formulas.symbolic import Evaluator, evaluator
from separatrix.engine.scenario.problem.probe import Probe
from separatrix.engine.scenario.problem.problem import Constraint
from separatrix.engine.scenario.wording import listed, point, quoted

_ROUNDING = 1e-9  # of the slack at the target
_CHORD_SHARES = (1.0, 0.3, 0.03)  # a long chord finds a jump, and a short one a dent that a long one passes over


def check_constraints(probe: Probe) -> None:
    for index, row in enumerate(probe.problem.constraints):
        if row.key.startswith("constraints."):
            _check_row(probe, row, probe.problem.equations.excesses[index])


def _check_row(probe: Probe, row: Constraint, formula: ca.SX) -> None:
    columns = evaluator(probe.y, formula)

    def excess(points: Array) -> Array:
        return columns(points).ravel()

    involved = np.array([ca.depends_on(formula, symbol) for symbol in ca.vertsplit(probe.y)])
    _check_room(probe, row, excess, evaluator(probe.y, ca.gradient(formula, probe.y)), involved)
    _check_finite(probe, row, excess, involved)
    _check_periodic(probe, row, excess)
    if row.on_inputs:
        _check_convex(probe, row, excess, involved)


def _check_room(probe: Probe, row: Constraint, excess: Evaluator, gradient: Evaluator, involved: Mask) -> None:
    if not (row.on_states or row.on_inputs):
        _refuse(row, "involves no state and no input, so no feedback can affect it. Correct or remove it.")
    value, slope = excess(probe.target[None])[0], gradient(probe.target[None]).ravel()
    where = _where(probe, probe.target, involved)
    if not np.isfinite([value, *slope]).all():
        _refuse(row, f"is not smooth at the target ({where}). Round it off, as in sqrt(x^2 + 1e-6), or square it.")
    # Any slack is scaled to 1, so one that is mere rounding shows as a huge slope.
    if value >= 0 or np.abs(slope) @ (probe.scale + np.abs(probe.target)) > 1 / _ROUNDING:
        shortfall = value * row.size if value > _ROUNDING * np.abs(slope) @ probe.scale else 0.0
        margin = float(f"{0.05 * row.size * np.abs(slope) @ probe.scale:.1g}") or 1.0
        fault = f"is broken by {shortfall:.4g}" if shortfall else "leaves no slack"
        _refuse(
            row,
            f"{fault} at the target ({where}), and the controller needs room on every side. Move the target, "
            f"or add {1.01 * shortfall + margin:.4g} to the greater side.",
        )


def _check_finite(probe: Probe, row: Constraint, excess: Evaluator, involved: Mask) -> None:
    for points in (probe.samples, probe.input_samples):
        for y in points[np.isnan(excess(points))]:
            _refuse(
                row,
                f"has no value at {_where(probe, y, involved)}, inside the ranges and limits. "
                "Narrow those, or write a formula that is valid across them.",
            )


def _check_periodic(probe: Probe, row: Constraint, excess: Evaluator) -> None:
    points = probe.input_samples
    values = excess(points)
    for column, state in enumerate(probe.problem.states):
        turned = points + 2 * np.pi * np.eye(len(probe.names))[column]
        if state.angle and not np.allclose(excess(turned), values, rtol=1e-6, atol=1e-6):
            _refuse(
                row,
                f"changes when the angle {quoted(state.name)} turns by 2π radians. "
                "Use its sine and cosine, or remove `angle = true`.",
            )


def _check_convex(probe: Probe, row: Constraint, excess: Evaluator, involved: Mask) -> None:
    """A convex function is nowhere above a chord."""
    columns = [column for column in probe.inputs if involved[column]]
    first = np.tile(probe.input_samples, (len(_CHORD_SHARES), 1))
    shares = np.repeat(_CHORD_SHARES, len(probe.input_samples))[:, None]
    second = first.copy()
    second[:, columns] += shares * (probe.rng.permutation(first) - first)[:, columns]
    ends, middle = np.array([excess(first), excess(second)]), excess((first + second) / 2)
    for chord in np.flatnonzero(middle > ends.mean(axis=0) + _ROUNDING * (1 + np.abs(ends).sum(axis=0))):
        names = [probe.names[column] for column in columns]
        _refuse(
            row,
            f"is not convex in {listed(names)} near {_where(probe, (first + second)[chord] / 2, involved)}, and only a "
            "convex constraint on the inputs can be kept exactly. Solve it for one input, as in u <= a formula of the "
            f"states, or make {quoted(names[0])} a state, driven by its rate as the new input.",
        )


def _where(probe: Probe, y: Array, involved: Mask) -> str:
    """In the variables that the constraint holds."""
    return point([name for name, is_involved in zip(probe.names, involved, strict=True) if is_involved], y[involved])


def _refuse(row: Constraint, fault: str) -> NoReturn:
    raise InputError(f"{quoted(row.text)} {fault}", key=row.key)
