"""The minimum of a quadratic in the inputs within their limits, against the disturbances that maximise it."""

from collections.abc import Sequence
from math import isfinite

import casadi
from casadi import SX

Bounds = tuple[float | SX, float | SX]


def saddle_point(slope: SX, curvature: SX, bounds: Sequence[Bounds]) -> SX:
    """The stationary v of slope'v + v'·curvature·v/2 within the bounds, in closed form.

    The form must be convex in the bounded entries once the unbounded ones are eliminated.
    """
    order = sorted(range(len(bounds)), key=lambda i: is_limited(bounds[i]))
    solved = _eliminate(slope[order], casadi.sparsify(curvature[order, order]), [bounds[i] for i in order])
    return casadi.vertcat(*(solved[order.index(i)] for i in range(len(bounds))))


def _eliminate(slope: SX, curvature: SX, bounds: Sequence[Bounds]) -> SX:
    """Solve with the first entry free, clip it, and solve again for the entries that it is coupled to.

    Clipping is exact: the minimum over the other entries is a convex function of the first.
    """
    pivot = curvature[0, 0]
    if len(bounds) == 1:
        return clip(-slope[0] / pivot, bounds[0])
    coupling, others = curvature[1:, 0], curvature[1:, 1:]
    rest = _eliminate(slope[1:] - coupling * slope[0] / pivot, others - coupling @ coupling.T / pivot, bounds[1:])
    first = clip(-(slope[0] + casadi.dot(coupling, rest)) / pivot, bounds[0])
    if is_limited(bounds[0]) and not coupling.is_zero():
        rest = _eliminate(slope[1:] + coupling * first, others, bounds[1:])
    return casadi.vertcat(first, rest)


def clip(value: SX, bounds: Bounds) -> SX:
    low, high = bounds
    value = casadi.fmax(value, low) if is_given(low) else value
    return casadi.fmin(value, high) if is_given(high) else value


def clip_each(values: SX, bounds: Sequence[Bounds]) -> SX:
    return casadi.vertcat(*(clip(values[i], pair) for i, pair in enumerate(bounds)))


def bounds_from(origin: SX, bounds: Sequence[tuple[float, float]]) -> list[Bounds]:
    """On the deviations from a point."""
    return [
        (low - origin[i] if isfinite(low) else low, high - origin[i] if isfinite(high) else high)
        for i, (low, high) in enumerate(bounds)
    ]


def is_limited(bounds: Bounds) -> bool:
    return any(map(is_given, bounds))


def is_given(bound: float | SX) -> bool:
    return isinstance(bound, SX) or isfinite(bound)
