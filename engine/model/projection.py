"""Moving inputs onto their constraints, in a fixed number of operations and continuously in the state.

Distance is weighted by each input's curvature in H, so that the nearest allowed input is also the cheapest. That is
exact for one linear constraint and the limits, with weights that are not coupled. Several constraints take turns.
"""

from collections.abc import Callable, Sequence
from math import isfinite

import casadi
from casadi import SX

from separatrix.engine.basics.arrays import Array
from separatrix.engine.model.saddle_point import Bounds, clip_each

_SWEEPS = 3  # each cuts the error by the squared cosine between two constraints that bind together
_FAR = 1e3  # times its usual size: how far an unlimited input may be moved
_TINY = 1e-30  # avoids 0/0, in single precision too
_ROUNDING = 1e-12  # of the slack at the trim


def project(wanted: SX, weights: SX, bounds: Sequence[Bounds], sizes: Array, v: SX, rows: Sequence[SX]) -> SX:
    """The input nearest to `wanted` within the bounds with each row, a formula of v, at most 0.

    By ascent on one multiplier at a time. Where the rows cannot all hold, the later ones prevail.
    """
    bounds = [
        (
            low if isfinite(low) else casadi.fmin(wanted[i], high) - _FAR * size,
            high if isfinite(high) else casadi.fmax(wanted[i], low) + _FAR * size,
        )
        for i, ((low, high), size) in enumerate(zip(bounds, sizes, strict=True))
    ]
    is_curved = not all(casadi.is_linear(row, v) for row in rows)
    remembers = v.numel() > 1 and len(rows) > 1
    pushes = [SX.zeros(v.numel()) for _ in rows]
    for _ in range(_SWEEPS if remembers or is_curved else 1):
        for j, row in enumerate(rows):
            wanted = wanted + pushes[j]
            excess, normal = _tangent(row, v, clip_each(wanted, bounds), weights)
            pushes[j] = _multiplier(excess, wanted, normal / weights, bounds) * normal / weights
            wanted = wanted - pushes[j]
    return clip_each(wanted, bounds)


def pull_inside(inputs: SX, trim: SX, v: SX, rows: Sequence[SX]) -> SX:
    """Towards the trim, where each row is −1, just so far that convexity guarantees them all."""
    if not rows:
        return inputs
    worst = casadi.mmax(casadi.substitute(casadi.vertcat(*rows), v, inputs))
    return trim + (inputs - trim) / (1 + casadi.fmax(worst + _ROUNDING, 0))


def _tangent(row: SX, v: SX, near: SX, weights: SX) -> tuple[Callable[[SX], SX], SX]:
    """A linear row that stands for this one, and its gradient.

    A curved row is linearised where the steepest line from `near` meets it, which for a circle is the nearest point.
    """
    curvature, gradient = casadi.hessian(row, v)
    if not casadi.is_linear(row, v):
        excess, normal, bend = casadi.substitute([row, gradient, curvature], [v], [near])
        direction, excess = normal / weights, casadi.fmax(excess, 0)
        slope, bend = casadi.dot(normal, direction), casadi.fmax(casadi.bilin(bend, direction), 0)
        root = 2 * excess / (slope + casadi.sqrt(casadi.fmax(slope**2 - 2 * bend * excess, 0)) + _TINY)
        near = near - casadi.fmin(root, slope / (bend + _TINY)) * direction
    excess, normal = casadi.substitute([row, gradient], [v], [near])
    return (lambda inputs: excess + casadi.dot(normal, inputs - near)), normal


def _multiplier(excess: Callable[[SX], SX], wanted: SX, direction: SX, bounds: Sequence[Bounds]) -> SX:
    """The least ν ≥ 0 with excess(clip(wanted − ν·direction)) ≤ 0, or else the one beyond which nothing moves.

    That function of ν falls, and is linear between the values at which an input meets a bound.
    """
    corners = [
        casadi.fmax((wanted[i] - bound) * direction[i] / (direction[i] ** 2 + _TINY), 0)
        for i, pair in enumerate(bounds)
        if not direction[i].is_zero()
        for bound in pair
    ]

    def at(multiplier: SX) -> SX:
        return excess(clip_each(wanted - multiplier * direction, bounds))

    low, last = SX(0), casadi.mmax(casadi.vertcat(0, *corners))
    high = last
    for corner in corners:
        broken = at(corner) > 0
        low, high = casadi.fmax(low, broken * corner), casadi.fmin(high, casadi.if_else(broken, last, corner))
    above, below = casadi.fmax(at(low), 0), casadi.fmax(-at(high), 0)
    return low + (high - low) * above / (above + below + _TINY)
