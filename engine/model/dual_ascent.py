"""The minimum of a convex quadratic within limits and constraints, by ascent on one multiplier at a time.

It is exact for one linear constraint with weights that are not coupled. One curved constraint takes Newton's method,
and several constraints take turns, each for a fixed number of steps.
"""

from collections.abc import Sequence
from itertools import compress
from math import inf
from typing import NamedTuple

import casadi
import numpy as np
from casadi import SX

from separatrix.engine.model.active_sets import TINY, HalfSpace, exact_minimum, is_enumerable
from separatrix.engine.model.saddle_point import Bounds, clip, clip_each, saddle_point

_SWEEPS = 3  # each cuts the error by the squared cosine between two constraints that bind together
_NEWTON_STEPS = 6  # in all, for a curved row: enough for an ellipse five times as long as wide, at weights 30 apart
_JOINT_STEPS = 3  # on all tangents at once, which find a corner that turns would only creep towards


class Quadratic(NamedTuple):
    """slope'v + v'·weights·v/2."""

    slope: SX
    weights: SX

    def bent(self, bend: SX, about: SX) -> "Quadratic":
        """Plus (v − about)'·bend·(v − about)/2."""
        return Quadratic(self.slope - bend @ about, casadi.sparsify(self.weights + bend))

    def pushed(self, push: SX) -> "Quadratic":
        return Quadratic(self.slope + push, self.weights)


class Region(NamedTuple):
    """Where each row, a formula of v, is at most 0. The origin is the trim, and the constraints are convex."""

    v: SX
    bounds: list[Bounds]
    guards: list[SX]
    constraints: list[SX]

    @property
    def rows(self) -> list[SX]:
        return [*self.guards, *self.constraints]

    def tangent(self, row: SX, point: SX) -> HalfSpace:
        excess, normal = casadi.substitute([row, casadi.gradient(row, self.v)], [self.v], [point])
        return HalfSpace(casadi.sparsify(normal), casadi.dot(normal, point) - excess)

    def bend(self, row: SX, point: SX) -> SX:
        """The Hessian. Convexity was checked only within the ranges, so its diagonal is kept from going negative."""
        bend = casadi.substitute(casadi.hessian(row, self.v)[0], self.v, point)
        return casadi.sparsify(bend + casadi.diag(casadi.fmax(-casadi.diag(bend), 0)))

    def on_boundary(self, row: SX, point: SX) -> SX:
        """Where the line to a point outside the row leaves it: from the row's centre if it has one, or from the trim.

        A pass is exact for a quadratic. The second mends the rounding of the first, which from afar can end inside.
        """
        curvature, gradient = casadi.hessian(row, self.v)
        centre = SX.zeros(point.shape)
        if curvature.is_constant():
            centre = -SX(np.linalg.pinv(casadi.evalf(curvature).full())) @ casadi.substitute(gradient, self.v, centre)
        ray, share = point - centre, SX(1)
        for _ in range(2):
            excess, normal, bend = casadi.substitute([row, gradient, curvature], [self.v], [centre + share * ray])
            slope, bend = casadi.dot(normal, ray), casadi.fmax(casadi.bilin(bend, ray), 0)
            steepness = casadi.fmax(slope + casadi.sqrt(casadi.fmax(slope**2 - 2 * bend * excess, 0)), TINY)
            share = clip(share - 2 * excess / steepness, (0.0, 1.0))
        return centre + share * ray


def ascend(cost: Quadratic, region: Region, near: SX, finite: Sequence[Bounds]) -> SX:
    """From the minimum `near` that keeps only the bounds. `finite` are those, with far ones where there are none."""
    rows, guards, none = region.rows, len(region.guards), SX(*near.shape)
    curved = [j >= guards and not casadi.is_linear(row, region.v) for j, row in enumerate(rows)]
    is_direct = len(rows) == 1 and (
        curved[0] or (cost.weights.sparsity().is_diag() and casadi.is_linear(rows[0], region.v))
    )
    sweeps = 1 if is_direct else _SWEEPS
    pushes, multipliers, anchors = [none] * len(rows), [SX(0)] * len(rows), [near] * len(rows)
    for j in compress(range(len(rows)), curved):
        # From a limit that nearly touches a curved row, Newton's method would only halve its distance at each step.
        anchors[j] = region.on_boundary(rows[j], saddle_point(*cost, [(-inf, inf)] * near.numel()))
        multipliers[j] = _on_one_row(cost, region.tangent(rows[j], anchors[j]), region.bounds, anchors[j], finite)[1]
    for sweep in range(sweeps + (guards > 0 and len(rows) > 1)):
        # Where cheap inputs want to be far beyond their limits, the multipliers creep. So one more sweep starts afresh
        # from the inputs found, only to make the guards hold.
        if sweep == sweeps:
            cost = cost._replace(slope=-cost.weights @ near)
            pushes, multipliers = [none] * len(rows), [SX(0)] * len(rows)
        for j, row in enumerate(rows):
            own = cost.pushed(sum(pushes[:j] + pushes[j + 1 :], none))
            if curved[j]:
                for _ in range(_NEWTON_STEPS // sweeps):
                    near, multipliers[j], anchors[j] = _newton_step(
                        own, region, row, multipliers[j], anchors[j], finite
                    )
                tangent = region.tangent(row, near)
            else:
                tangent = region.tangent(row, near)
                near, multipliers[j] = _on_one_row(own, tangent, region.bounds, near, finite)
            pushes[j] = multipliers[j] * tangent.normal
    # Guards may contradict the constraints, and tangents that do so meet far away.
    if len(rows) > 1 and not guards and is_enumerable(region.bounds, len(rows)):
        for _ in range(_JOINT_STEPS):
            near = _on_all_tangents(cost, region, multipliers, near)
    return near


def _newton_step(
    cost: Quadratic, region: Region, row: SX, multiplier: SX, anchor: SX, finite: Sequence[Bounds]
) -> tuple[SX, SX, SX]:
    """The inputs, the multiplier and the anchor, a point of the row, after one step on its secular equation.

    With the tangent taken on the way to the Lagrangian's minimum, this is Moré and Sorensen's (1983) iteration, which
    does not overshoot from far outside.
    """
    lagrangian = cost.bent(multiplier * region.bend(row, anchor), anchor)
    lagrangian = lagrangian.pushed(multiplier * region.tangent(row, anchor).normal)
    anchor = region.on_boundary(row, saddle_point(*lagrangian, region.bounds))
    bent = cost.bent(multiplier * region.bend(row, anchor), anchor)
    return *_on_one_row(bent, region.tangent(row, anchor), region.bounds, anchor, finite), anchor


def _on_all_tangents(cost: Quadratic, region: Region, multipliers: Sequence[SX], near: SX) -> SX:
    tangents = []
    for row, multiplier in zip(region.rows, multipliers, strict=True):
        anchor = near if casadi.is_linear(row, region.v) else region.on_boundary(row, near)
        cost = cost.bent(multiplier * region.bend(row, anchor), anchor)
        tangents.append(region.tangent(row, anchor))
    return exact_minimum(*cost, region.bounds, tangents)


def _on_one_row(
    cost: Quadratic, row: HalfSpace, bounds: Sequence[Bounds], near: SX, finite: Sequence[Bounds]
) -> tuple[SX, SX]:
    """The minimum within the bounds and one row, and that row's multiplier.

    An uncoupled quadratic that touches the cost at `near` and lies above it gives a step towards the minimum. From the
    minimum itself it stays there, and gives the multiplier.
    """
    diagonal = casadi.diag(cost.weights)
    coupling = casadi.sparsify(cost.weights - casadi.diag(diagonal))
    if coupling.nnz() and is_enumerable(bounds, 1):
        near = clip_each(exact_minimum(*cost, bounds, [row]), finite)
    # Gershgorin's bound, in a form that does not depend on the inputs' units.
    added = casadi.sqrt(diagonal) * (casadi.fabs(coupling) @ (1 / casadi.sqrt(diagonal)))
    wanted = (added * near - coupling @ near - cost.slope) / (diagonal + added)
    direction = row.normal / (diagonal + added)
    reach = casadi.dot(row.normal, direction) + TINY  # divided out, or heavy weights would shrink the direction to TINY
    push = _multiplier(row, wanted, direction / reach, finite)
    return clip_each(wanted - push * (direction / reach), finite), push / reach


def _multiplier(row: HalfSpace, wanted: SX, direction: SX, bounds: Sequence[Bounds]) -> SX:
    """The least ν ≥ 0 for which clip(wanted − ν·direction) keeps the row, or else the one beyond which nothing moves.

    The row's excess falls with ν, and is linear between the values at which an input meets a bound.
    """
    corners = [
        casadi.fmax((wanted[i] - bound) * direction[i] / (direction[i] ** 2 + TINY), 0)
        for i, pair in enumerate(bounds)
        if not direction[i].is_zero()
        for bound in pair
    ]

    def at(multiplier: SX) -> SX:
        return casadi.dot(row.normal, clip_each(wanted - multiplier * direction, bounds)) - row.room

    low, last = SX(0), casadi.mmax(casadi.vertcat(0, *corners))
    high = last
    for corner in corners:
        broken = at(corner) > 0
        low, high = casadi.fmax(low, broken * corner), casadi.fmin(high, casadi.if_else(broken, last, corner))
    above, below = casadi.fmax(at(low), 0), casadi.fmax(-at(high), 0)
    return low + (high - low) * above / (above + below + TINY)
