"""Moving inputs onto their constraints, in a fixed number of operations and continuously in the state.

Distance is weighted by each input's curvature in H, so that the nearest allowed input is also the cheapest. That is
exact for one linear constraint and the limits, with weights that are not coupled. Several constraints take turns.
"""

from collections.abc import Sequence
from math import isfinite
from typing import NamedTuple

import casadi
from casadi import SX

from separatrix.engine.basics.arrays import Array
from separatrix.engine.model.saddle_point import Bounds, clip, clip_each

_SWEEPS = 3  # each cuts the error by the squared cosine between two constraints that bind together
_FACING_STEPS = 4  # enough for an ellipse twice as long as wide, under weights ten times apart
_MOST_RADII = 30.0  # of curvature, from a curved row: each sweep multiplies rounding errors by this distance
_FAR = 1e3  # times its usual size: how far an unlimited input may be moved
_TINY = 1e-30  # avoids 0/0, in single precision too
_ROUNDING = 1e-12  # of the slack at the trim


class InputSpace(NamedTuple):
    v: SX  # the symbols
    trim: SX
    bounds: list[tuple[float, float]]
    sizes: Array  # of their usual deviations


def project(wanted: SX, weights: SX, space: InputSpace, guards: Sequence[SX], constraints: Sequence[SX]) -> SX:
    """The input nearest to `wanted` within the bounds, with each guard and constraint, a formula of v, at most 0.

    By ascent on one multiplier at a time. Where they cannot all hold, the later ones prevail. Constraints are convex.
    """
    v, rows, bounds = space.v, [*guards, *constraints], _finite_bounds(wanted, space)
    curved = [not casadi.is_linear(row, v) for row in rows]
    near = clip_each(wanted, bounds)
    for row in constraints:
        if not casadi.is_linear(row, v):
            wanted, near = _facing(row, wanted, weights, space)
    is_direct = not any(curved) and min(v.numel(), len(rows)) <= 1
    pushes = [SX.zeros(v.numel()) for _ in rows]
    for sweep in range(1 if is_direct else _SWEEPS + (len(guards) > 1)):
        # Where cheap inputs want to be far beyond their limits, the multipliers creep. So one more sweep starts afresh
        # from the inputs found, only to make the guards hold.
        if sweep == _SWEEPS:
            wanted, pushes = near, [SX.zeros(v.numel()) for _ in rows]
        for j, row in enumerate(rows):
            anchor = _on_boundary(row, near, space) if curved[j] and j >= len(guards) else near
            excess, normal = casadi.substitute([row, casadi.gradient(row, v)], [v], [anchor])
            wanted = wanted + pushes[j]
            offset, direction = excess - casadi.dot(normal, anchor), normal / weights
            pushes[j] = _multiplier(offset, normal, wanted, direction, bounds) * direction
            wanted = wanted - pushes[j]
            near = clip_each(wanted, bounds)
    return near


def pull_inside(inputs: SX, space: InputSpace, rows: Sequence[SX]) -> SX:
    """Towards the trim, where each row is −1, just so far that convexity guarantees them all."""
    if not rows:
        return inputs
    worst = casadi.mmax(casadi.substitute(casadi.vertcat(*rows), space.v, inputs))
    return space.trim + (inputs - space.trim) / (1 + casadi.fmax(worst + _ROUNDING, 0))


def _finite_bounds(wanted: SX, space: InputSpace) -> list[Bounds]:
    return [
        (
            low if isfinite(low) else casadi.fmin(wanted[i], space.trim[i]) - _FAR * size,
            high if isfinite(high) else casadi.fmax(wanted[i], space.trim[i]) + _FAR * size,
        )
        for i, ((low, high), size) in enumerate(zip(space.bounds, space.sizes, strict=True))
    ]


def _on_boundary(row: SX, point: SX, space: InputSpace, *, from_inside: bool = False) -> SX:
    """Where the line from the trim through the point leaves the row. Each pass is exact for a quadratic.

    A point that is inside stays, unless `from_inside`.
    """
    curvature, gradient = casadi.hessian(row, space.v)
    for _ in range(2):
        excess, normal, bend = casadi.substitute([row, gradient, curvature], [space.v], [point])
        ray, excess = point - space.trim, excess if from_inside else casadi.fmax(excess, 0)
        slope, bend = casadi.fmax(casadi.dot(normal, ray), 0), casadi.fmax(casadi.bilin(bend, ray), 0)
        root = 2 * excess / (slope + casadi.sqrt(casadi.fmax(slope**2 - 2 * bend * excess, 0)) + _TINY)
        point = point - clip(root, (-1.0, 1.0)) * ray
    return point


def _facing(row: SX, wanted: SX, weights: SX, space: InputSpace) -> tuple[SX, SX]:
    """`wanted` moved onto the normal at the nearest point of a curved row, and that point.

    From far away, the slightest tilt of a tangent would send the projection far along it. So Newton's method, with the
    row's curvature, finds the point first.
    """
    curvature, gradient = casadi.hessian(row, space.v)
    point = _on_boundary(row, wanted, space)
    for step in range(_FACING_STEPS + 1):
        normal, bend = casadi.substitute([gradient, casadi.diag(curvature)], [space.v], [point])
        pull = weights * (wanted - point)
        multiplier = casadi.fmax(casadi.dot(normal, pull), 0) / (casadi.sumsqr(normal) + _TINY)
        if step < _FACING_STEPS:
            move = (pull - multiplier * normal) / (weights + multiplier * casadi.fmax(bend, 0))
            point = _on_boundary(row, point + move, space, from_inside=True)
    multiplier = casadi.fmin(multiplier, _MOST_RADII / (casadi.mmax(casadi.fabs(bend) / weights) + _TINY))
    is_outside = casadi.substitute(row, space.v, wanted) > 0
    on_normal = casadi.if_else(is_outside, point + multiplier * normal / weights, wanted)
    return on_normal, casadi.if_else(is_outside, point, wanted)


def _multiplier(offset: SX, normal: SX, wanted: SX, direction: SX, bounds: Sequence[Bounds]) -> SX:
    """The least ν ≥ 0 with offset + normal'clip(wanted − ν·direction) ≤ 0, or else the one beyond which nothing moves.

    That function of ν falls, and is linear between the values at which an input meets a bound.
    """
    corners = [
        casadi.fmax((wanted[i] - bound) * direction[i] / (direction[i] ** 2 + _TINY), 0)
        for i, pair in enumerate(bounds)
        if not direction[i].is_zero()
        for bound in pair
    ]

    def at(multiplier: SX) -> SX:
        return offset + casadi.dot(normal, clip_each(wanted - multiplier * direction, bounds))

    low, last = SX(0), casadi.mmax(casadi.vertcat(0, *corners))
    high = last
    for corner in corners:
        broken = at(corner) > 0
        low, high = casadi.fmax(low, broken * corner), casadi.fmin(high, casadi.if_else(broken, last, corner))
    above, below = casadi.fmax(at(low), 0), casadi.fmax(-at(high), 0)
    return low + (high - low) * above / (above + below + _TINY)
