"""The extended Kalman filter: predict over a sample, correct by the measurements, and restart when lost."""

import numpy as np

from separatrix.controllers.arrays import Array, wrap
from separatrix.controllers.regulation import (
    KNOWN_START,
    LOST,
    SURPRISE_DEVIATIONS,
    SURPRISE_REACH,
    TAYLOR_ORDER,
    Estimator,
)
from separatrix.controllers.regulator.roots import absorb, merged


class Filter:
    """q = (x, loads) is always finite. Each angle of x stays within half a turn of `centre`."""

    def __init__(self, estimator: Estimator, centre: Array, turns: Array, x0: Array | None) -> None:
        self.data, self.centre, self.turns, self.n = estimator, centre, turns, len(centre)
        self.q, self.root = np.zeros(len(estimator.spread)), np.diag(estimator.spread)
        self.lost = x0 is None or not np.isfinite(x0).all()
        self.q[: self.n] = centre if self.lost else x0
        self.root[: self.n] *= KNOWN_START
        self._confine()

    def predict(self, u: Array, theta: Array) -> None:
        """Each substep solves the plant's linearisation exactly, so a stiff plant needs no more of them."""
        data, n = self.data, self.n
        for _ in range(data.substeps):
            slopes = data.step * data.model(np.concatenate([self.q, u, theta])[None]).reshape(n, -1)
            growth = exponential_growth(slopes, data.halvings)
            if not (np.abs(growth[:, -1]) < LOST * data.spread[:n]).all():
                self.lost = True
                return
            self.q[:n] += growth[:, -1]
            self.root[:n] += growth[:, :-1] @ self.root
            self._confine()
        self.root = merged(self.root, data.drift)
        self.lost |= not (np.diag(self.root) < LOST * data.spread).all()

    def correct(self, y: Array) -> None:
        if not self.lost:
            self.lost = not self._measure(y, wary=True)
        if self.lost:
            for _ in range(self.data.passes):
                self.q[: self.n] = np.clip(self.q[: self.n], *self.data.usual.T)
                self.root = np.diag(self.data.spread)
                self._measure(y, wary=False)
        self.lost = False

    def _measure(self, y: Array, *, wary: bool) -> bool:
        """False, with q unchanged, if it is `wary` and a measurement is far from what it expects."""
        data, n, change = self.data, self.n, np.zeros(len(self.q))
        for j, row in enumerate(data.sensors(self.q[None, :n]).reshape(len(y), -1)):
            if not abs(y[j]) < np.inf:
                continue
            miss, seen = float(wrap(y[j] - row[n], data.periods[j])), row[:n] @ self.root[:n]
            deviation = np.sqrt(seen @ seen + data.noise[j] ** 2)
            is_sane = abs(miss) + deviation < LOST * data.reach[j]
            if wary and not (is_sane and abs(miss) < SURPRISE_DEVIATIONS * deviation + SURPRISE_REACH * data.reach[j]):
                return False
            if is_sane:
                absorb(self.root, change, row[:n], miss, data.noise[j])
        self.q += change
        self._confine()
        return True

    def _confine(self) -> None:
        x = self.q[: self.n]
        x -= self.turns * np.floor((x - self.centre) / (2 * np.pi) + 0.5)
        self.q = np.clip(self.q, *self.data.bounds.T)


def exponential_growth(slopes: Array, halvings: int) -> Array:
    """The top n rows of exp(2^halvings·M) − I, where M is `slopes` (..., n, columns) above rows of 0."""
    n, growth = slopes.shape[-2], slopes / TAYLOR_ORDER
    for order in range(TAYLOR_ORDER - 1, 0, -1):
        growth = (slopes + slopes[..., :n] @ growth) / order
    for _ in range(halvings):
        growth = 2 * growth + growth[..., :n] @ growth
    return growth
