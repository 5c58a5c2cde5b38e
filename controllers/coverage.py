"""Where a law rests on data."""

from dataclasses import dataclass

import numpy as np

from separatrix.controllers.arrays import Array, Mask, row_blocks, wrap
from separatrix.controllers.read_only import ReadOnlyArrays

# Rounding must not push a corner of the box out of it, in single precision either.
_SLACK = 1e-6


@dataclass(frozen=True, eq=False)
class Coverage(ReadOnlyArrays):
    """The union of a box and of balls, in scaled deviations z."""

    box: Array | None  # (n, 2): low and high
    centres: Array  # (C, n); C may be 0
    radii: Array  # (C,)

    def __post_init__(self) -> None:
        if self.box is not None:
            object.__setattr__(self, "box", np.ascontiguousarray(self.box, dtype=float))
        object.__setattr__(self, "centres", np.ascontiguousarray(self.centres, dtype=float))
        object.__setattr__(self, "radii", np.ascontiguousarray(self.radii, dtype=float))
        super().__post_init__()

    def box_about_middle(self, n: int) -> tuple[Array, Array]:
        """The box's middle and half-widths, a form in which angles can wrap. Without a box the widths are negative."""
        if self.box is None:
            return np.zeros(n), np.full(n, -1.0)
        return self.box.mean(axis=1), (self.box[:, 1] - self.box[:, 0]) / 2 * (1 + _SLACK)

    def moved(self, by: Array) -> "Coverage":
        return Coverage(None if self.box is None else self.box + by[:, None], self.centres + by, self.radii)

    def contains(self, z: Array, period: Array) -> Mask:
        """(n,) -> a truth value, and (k, n) -> (k,). `period` (n,) is in z, and 0 where a state is not an angle."""
        points = np.atleast_2d(np.asarray(z, dtype=float))
        period = np.asarray(period, dtype=float)
        middle, half_width = self.box_about_middle(len(period))
        with np.errstate(all="ignore"):
            covered = np.asarray((np.abs(wrap(points - middle, period)) <= half_width).all(axis=1))
            if len(self.radii):
                covered[~covered] = self._in_a_ball(points[~covered], period)
        return covered if np.ndim(z) > 1 else covered[0]

    def _in_a_ball(self, points: Array, period: Array) -> Mask:
        inside = np.empty(len(points), dtype=bool)
        for block in row_blocks(len(points), len(self.radii)):
            squared = np.zeros((len(points[block]), len(self.radii)))
            for axis, turn in enumerate(period):
                difference = points[block, axis, None] - self.centres[:, axis]
                squared += (wrap(difference, turn) if turn else difference) ** 2
            inside[block] = (squared <= self.radii**2).any(axis=1)
        return inside
