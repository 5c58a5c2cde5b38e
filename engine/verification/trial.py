"""One law's closed-loop costs from many starts, beside LQR's and the optimal ones."""

from dataclasses import dataclass, fields, replace
from enum import IntEnum

import numpy as np

from separatrix.engine.basics.arrays import Array, Indices, Mask


class Origin(IntEnum):
    INITIAL = 0  # one of the scenario's initial states
    NEAR_INITIAL = 1
    CORNER = 2
    SAMPLE = 3  # uniform in the ranges
    OUTWARD = 4  # denser towards their faces
    STEP = 5  # the steady state of another set-point
    SEARCHED = 6  # where the loop was likeliest to do badly


class Status(IntEnum):
    STABILISED = 0  # the loop settles within all limits
    LOST = 1  # it does not, although the start is feasible
    MARGINAL = 2  # it is feasible, but not with SPARE to spare on the states' limits
    INFEASIBLE = 3  # it does not, and no feasible trajectory was found
    UNSOUGHT = 4  # it does not, and none was looked for


SPARE = 0.02  # of a half-range: a curve that comes nearer to a limit leaves no room for any feedback's error
FEW_OUT_OF_REACH = 10  # starts in a trial, which can each be searched from thoroughly before they are called infeasible


@dataclass(frozen=True)
class Trial:
    """Every array has a row for each start."""

    starts: Array  # (k, n), in z
    origins: Indices
    statuses: Indices
    costs: Array  # infinite where the loop does not stabilise the start
    lqr_costs: Array  # likewise, and NaN where LQR was not run
    sought: Mask  # the starts chosen for comparing, before anything was known of their cost
    optimal: Array  # NaN where it was not looked for, or not found
    reach: Array  # the most half-ranges that a state was from the middle of its range
    reach_state: Indices
    sigmas: Array  # (k, set-points), scaled

    @classmethod
    def of_runs(cls, z: Array, origin: Origin, costs: Array, lqr_costs: Array, reach: tuple[Array, Indices]) -> "Trial":
        """Before any curve was sought."""
        statuses = np.where(np.isfinite(costs), Status.STABILISED, Status.UNSOUGHT).astype(np.int64)
        origins, sought, optimal = np.full(len(z), origin, np.int64), np.zeros(len(z), bool), np.full(len(z), np.nan)
        return cls(z, origins, statuses, costs, lqr_costs, sought, optimal, *reach, z[:, :0])

    def __getitem__(self, rows: Mask) -> "Trial":
        return Trial(*(getattr(self, field.name)[rows] for field in fields(self)))

    def __add__(self, other: "Trial") -> "Trial":
        return Trial(*(np.concatenate([getattr(self, f.name), getattr(other, f.name)]) for f in fields(self)))

    def __len__(self) -> int:
        return len(self.starts)

    @property
    def places(self) -> Array:
        return np.hstack([self.starts, self.sigmas])

    @property
    def draws(self) -> Indices:
        """Starts that share their set-points share a number, since they are not independent evidence."""
        if not self.sigmas.size:
            return np.arange(len(self))
        return np.unique(self.sigmas, axis=0, return_inverse=True)[1].ravel()

    @property
    def stabilised(self) -> Mask:
        return np.isfinite(self.costs)

    @property
    def lost(self) -> Mask:
        return np.asarray(self.statuses == Status.LOST)

    @property
    def compared(self) -> Mask:
        return self.sought & np.isfinite(self.optimal) & (self.stabilised | self.lost)

    @property
    def excess(self) -> Array:
        return excess_over(self.costs, self.optimal)

    @property
    def lost_to_lqr(self) -> Mask:
        return ~self.stabilised & np.isfinite(self.lqr_costs)

    def gains_on_lqr(self, percent: float) -> bool:
        """Whether any start costs so much more with LQR, or is stabilised only without it."""
        return bool((self.lqr_costs > (1 + percent / 100) * self.costs).any())

    @property
    def of_lqr(self) -> "Trial":
        """With LQR's costs in place of the law's."""
        return replace(self, costs=np.nan_to_num(self.lqr_costs, nan=np.inf, posinf=np.inf))

    @property
    def cost_ratio(self) -> float:
        """The geometric mean of the cost over LQR's, on the compared starts that both stabilise."""
        both = self.sought & self.stabilised & np.isfinite(self.lqr_costs) & (self.costs > 0) & (self.lqr_costs > 0)
        return float(np.exp(np.log(self.costs[both] / self.lqr_costs[both]).mean())) if both.any() else 1.0


def excess_over(costs: Array, optimal: Array) -> Array:
    """In percent, and NaN where there is nothing to compare with.

    It is the size of the difference: against a disturbance, a poor law can also cost less than V.
    """
    known = np.abs(optimal[np.isfinite(optimal)])
    # The loop stops just short of the target, so costs that tiny are not told apart.
    floor = 1e-3 * (np.median(known) if len(known) else 0.0) + 1e-300
    return 100 * np.abs(costs - optimal) / np.maximum(np.abs(optimal), floor)


def no_trial(n: int) -> Trial:
    none = np.zeros(0)
    return Trial.of_runs(np.zeros((0, n)), Origin.SAMPLE, none, none, (none, np.zeros(0, dtype=np.int64)))
