"""The operating points of a family as a Chebyshev series in its set-points, with only the terms that count."""

from collections.abc import Callable

import numpy as np

from separatrix.controllers.arrays import Indices
from separatrix.controllers.runtime.series import chebyshev_terms
from separatrix.controllers.schedule import Schedule
from separatrix.engine.basics.arrays import Array
from separatrix.engine.scenario.problem.trim.family import Family, ends_of

_USUAL_ORDER = 40  # a series that needs more is following a sharp bend, and gains little from each further term
_ROUGH_TOLERANCE = 2e-4  # in half-ranges: what such a series must meet, so that it stays small
_MOST_ORDER = 120
_MOST_TERMS = 400
_POINTS_PER_TERM = 2.5  # so that the error at the points stands for the error between them
_NEGLIGIBLE = 0.05  # of the tolerance: a term so small has no neighbours worth trying


def fit_series(family: Family, tolerance: float, check: Callable[[], None] = lambda: None) -> tuple[Schedule, Array]:
    """To the tolerance in half-ranges if it can be met, and the set-points at which it errs most. Raises InputError.

    `check` may raise before each steady state. With six set-points a series takes thousands of them.
    """
    samples = _Samples(family, check)
    orders = np.zeros((1, len(family.low)), dtype=np.int64)
    while True:
        tried = np.vstack([orders, _neighbours(orders)])
        samples.extend(int(_POINTS_PER_TERM * len(tried)))
        coefficients, errors = samples.fit(tried)
        wanted = np.abs(coefficients).max(axis=1) > _NEGLIGIBLE * tolerance
        wanted[: len(orders)] = True
        if tried.max() > _USUAL_ORDER:
            tolerance = max(tolerance, min(_ROUGH_TOLERANCE, 2 * errors.max()))
        if errors.max() <= tolerance / 2 or len(tried) == len(orders) or len(tried) > _MOST_TERMS:
            break
        # If no neighbour helps, what is left lies in a term further out.
        orders = tried[wanted] if wanted.sum() > len(orders) else tried

    orders = _fewest(samples, tried, coefficients, max(tolerance, 1.2 * errors.max()))
    coefficients, errors = samples.fit(orders)
    moving = np.flatnonzero(np.abs(coefficients[1:]).sum(axis=0) > _NEGLIGIBLE * tolerance)
    # What does not move is taken from the set-points' own values, where a typed target is exact.
    base = family.point_at(family.nominal)
    base[moving] = (coefficients[0] * family.units)[moving]
    series = (coefficients[1:] * family.units)[:, moving]
    schedule = Schedule(family.general.setpoints, base, moving, orders[1:], series, float(errors.max()))
    return schedule, samples.setpoints(samples.sigma[errors.argmax()])


class _Samples:
    """Operating points at the ends of the ranges, and then spread as Chebyshev's nodes are."""

    def __init__(self, family: Family, check: Callable[[], None]) -> None:
        self.family, self._check, k = family, check, len(family.low)
        self.sigma = np.unique(ends_of(np.zeros(k), -np.ones(k), np.ones(k)), axis=0)
        self.values = self._values(self.sigma)
        self._drawn = 0

    def setpoints(self, sigma: Array) -> Array:
        low, high = self.family.low, self.family.high
        return np.clip((low + high) / 2 + (high - low) / 2 * sigma, low, high)

    def extend(self, count: int) -> None:
        """By Roberts' sequence, which stays even however far it is taken."""
        k, ratio = self.sigma.shape[1], 2.0
        for _ in range(30):
            ratio = (1 + ratio) ** (1 / (k + 1))
        if count > self._drawn:
            shares = (0.5 + np.outer(np.arange(self._drawn, count), ratio ** -np.arange(1.0, k + 1))) % 1
            sigma, self._drawn = np.cos(np.pi * shares), count
            self.sigma, self.values = np.vstack([self.sigma, sigma]), np.vstack([self.values, self._values(sigma)])

    def fit(self, orders: Indices) -> tuple[Array, Array]:
        """The coefficients, and the error at each point."""
        terms = chebyshev_terms(self.sigma, orders)
        coefficients = np.linalg.lstsq(terms, self.values, rcond=None)[0].astype(float)
        return coefficients, np.abs(terms @ coefficients - self.values).max(axis=1)

    def _values(self, sigma: Array) -> Array:
        family, points = self.family, []
        for s in self.setpoints(sigma):
            self._check()
            points.append(family.point_at(family.at(s)))
        return np.array(points) / family.units


def _neighbours(orders: Indices) -> Indices:
    """One and two orders up, since an odd or an even function has every other term only."""
    steps = np.eye(orders.shape[1], dtype=np.int64)
    further = (orders[:, None] + np.vstack([steps, 2 * steps])).reshape(-1, orders.shape[1])
    new = {tuple(row) for row in further.tolist() if max(row) <= _MOST_ORDER} - set(map(tuple, orders.tolist()))
    return np.array(sorted(new), dtype=np.int64).reshape(-1, orders.shape[1])


def _fewest(samples: _Samples, orders: Indices, coefficients: Array, tolerance: float) -> Indices:
    """The constant term, and as few of the largest others as meet the tolerance."""
    ranked = np.concatenate([[0], 1 + np.argsort(-np.abs(coefficients[1:]).max(axis=1), kind="stable")])
    too_few, enough = 0, len(ranked)
    while enough - too_few > 1:
        count = (too_few + enough) // 2
        if samples.fit(orders[ranked[:count]])[1].max() <= tolerance:
            enough = count
        else:
            too_few = count
    return np.asarray(orders[np.sort(ranked[:enough])])
