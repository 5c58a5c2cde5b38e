"""The minimum of a convex quadratic within limits and linear constraints, exactly and as one formula.

Solve without the last limit or constraint. If the answer breaks it, the true minimum lies on it, so solve again there,
with one freedom less. Unrolled, that is a formula for each set of them that can be active together.
"""

from collections.abc import Sequence
from math import comb
from typing import NamedTuple

import casadi
from casadi import SX

from separatrix.engine.model.saddle_point import Bounds, clip, is_limited
from separatrix.engine.scenario import limits

_MOST_ACTIVE_SETS = 2 ** (limits.COUPLED_LIMITED_INPUTS + 1)  # as many limited inputs as may be coupled, and one row
TINY = 1e-30  # avoids 0/0, in single precision too
# Squared sines of the angle below which two constraints count as parallel. Constants are worked out here in double
# precision, and the rest perhaps on a board in single.
_PARALLEL_CONSTANTS, _PARALLEL = 1e-12, 1e-6


class HalfSpace(NamedTuple):
    """normal'v ≤ room."""

    normal: SX
    room: SX


class _ActiveSet(NamedTuple):
    """With some limits and constraints met as equations, the minimum is at offset − inverse·slope."""

    offset: SX
    inverse: SX
    freedoms: int

    def adding(self, normal: SX, value: SX, reach: SX) -> "_ActiveSet":
        """With normal'v = value too. `reach` is normal'·inverse·normal, or anything but 0 where that is 0."""
        direction = self.inverse @ normal
        gain = direction / reach
        # With no freedom left, the inverse is zero, and its rounding must not be multiplied by a huge slope.
        inverse = self.inverse - gain @ direction.T if self.freedoms > 1 else SX(*self.inverse.shape)
        return _ActiveSet(self.offset + gain * (value - casadi.dot(normal, self.offset)), inverse, self.freedoms - 1)

    def fixing(self, index: int, value: SX) -> "_ActiveSet":
        offset, inverse, freedoms = self.adding(
            SX.eye(self.offset.numel())[:, index], value, self.inverse[index, index]
        )
        offset[index], inverse[index, :], inverse[:, index] = value, 0, 0
        return _ActiveSet(offset, casadi.sparsify(inverse), freedoms)


def is_enumerable(bounds: Sequence[Bounds], rows: int) -> bool:
    """Whether the formula, which grows with the number of active sets, is short enough."""
    conditions = sum(map(is_limited, bounds)) + rows
    return sum(comb(conditions, active) for active in range(len(bounds) + 1)) <= _MOST_ACTIVE_SETS


def exact_minimum(slope: SX, curvature: SX, bounds: Sequence[Bounds], rows: Sequence[HalfSpace]) -> SX:
    """Of slope'v + v'·curvature·v/2. Where the rows cannot all hold, later ones prevail, and the bounds over all."""

    def within_limits(active: _ActiveSet, limited: list[int]) -> SX:
        if not limited:
            return within_rows(active, rows, active.inverse)
        *others, last = limited
        v = within_limits(active, others)
        allowed = clip(v[last], bounds[last])
        return casadi.if_else(
            casadi.fabs(allowed - v[last]) > 0, within_limits(active.fixing(last, allowed), others), v
        )

    def within_rows(active: _ActiveSet, rows: Sequence[HalfSpace], before_rows: SX) -> SX:
        if not rows or not active.freedoms:
            return active.offset - active.inverse @ slope
        *others, (normal, room) = rows
        v, reach = within_rows(active, others, before_rows), casadi.bilin(active.inverse, normal)
        parallel = _PARALLEL_CONSTANTS if reach.is_constant() else _PARALLEL
        can_move = reach > parallel * casadi.bilin(before_rows, normal) + TINY
        if can_move.is_zero():
            return v
        on_row = within_rows(active.adding(normal, room, casadi.fmax(reach, TINY)), others, before_rows)
        return casadi.if_else(can_move * (casadi.dot(normal, v) > room), on_row, v)

    count = len(bounds)
    inverse = casadi.ldl_solve(SX.eye(count), *casadi.ldl(casadi.triu2symm(casadi.triu(curvature)), False))
    free = _ActiveSet(SX.zeros(count), casadi.sparsify(inverse), count)
    return casadi.densify(within_limits(free, [index for index, pair in enumerate(bounds) if is_limited(pair)]))
