"""The plant's linearisation at very many values of the set-points, and what a gain costs at each.

A design point takes tens of milliseconds to open, so a narrow band of set-points could lie between any affordable
number of them. Here every array is a stack, with a matrix for each value.
"""

import math
from typing import NamedTuple

import numpy as np

from separatrix.controllers.runtime.series import chebyshev_terms
from separatrix.controllers.schedule import Schedule
from separatrix.engine.basics.arrays import Array, Indices
from separatrix.engine.manifold.riccati import Riccati
from separatrix.engine.manifold.riccati.sampled import slope_for
from separatrix.engine.model import Model
from separatrix.engine.model.scheduled_slopes import linearised_at

# Values at which the plant is linearised, and at which LQR is solved. A large plant has fewer, for the same work.
_MOST_LINEARISED, _MOST_ENTRIES = 20_000, 1_000_000
_MOST_SOLVED, _MOST_OPERATIONS, _FEWEST = 1000, 100_000, 40
_BRIEF = 1e-4  # of the fastest pole's time constant: a sample so short stands for continuous feedback
_SERIES_STEP = 0.01  # of the plant's fastest time constant, over which three terms give the exponential
_DOUBLINGS, _DIED = 50, 1e-7  # each doubles the time that a cost is summed over, until the loop's response has died


class Scan(NamedTuple):
    """In z and the inputs with the disturbances, as in `Model` and `SampledRiccati`."""

    among: int  # values, of which these were chosen
    sigmas: Array
    drift: Array  # z' at the scheduled operating point, which should be 0
    G: Array
    N: Array
    W: Array
    flow: Array
    cost: Array
    P: Array  # NaN where LQR has none
    slopes: Array  # LQR's, as `Riccati.slope`

    def gains(self, slopes: Array) -> Array:
        return np.asarray(np.linalg.solve(self.W, _turned(slopes @ self.G + self.N)))

    def excess(self, slopes: Array) -> Array:
        """Of the loop with p = z·slope, in percent of LQR's mean cost. It is infinite where that loop is unstable."""
        both = _with_inputs(self.gains(slopes))
        with np.errstate(all="ignore"):
            closed, paid = self.flow @ both, _turned(both) @ self.cost @ both
            for _ in range(_DOUBLINGS):
                paid, closed = paid + _turned(closed) @ paid @ closed, closed @ closed
                if not ((sizes := _sizes(closed)) > _DIED).any():
                    break
            ratios = np.einsum("sii->s", paid) / np.einsum("sii->s", self.P)
        return np.where(np.isnan(_sizes(self.P)), np.nan, np.where(sizes <= _DIED, 100 * np.abs(ratios - 1), np.inf))


def scan(model: Model, riccati: Riccati, schedule: Schedule, orders: Indices, rng: np.random.Generator) -> Scan:
    """Half the values are random. The others are drawn to where a series of these orders misses the plant."""
    n, size = model.n, model.n + len(model.trim)
    among = max(min(_MOST_LINEARISED, _MOST_ENTRIES // size**2), _FEWEST)
    sigmas = rng.uniform(-1, 1, (among, len(schedule.setpoints)))
    entries = np.nan_to_num(linearised_at(model, schedule, values_at(schedule, sigmas)))
    varying, terms = entries[:, n:][:, np.ptp(entries[:, n:], axis=0) > 0], chebyshev_terms(sigmas, orders)
    misses = varying - terms @ np.linalg.lstsq(terms.T @ terms, terms.T @ varying, rcond=None)[0]
    units = np.abs(varying).mean(axis=0) + 1e-9 * np.abs(entries).max()
    offsets = np.abs(entries[:, :n]).max(axis=1) / riccati.slowest_decay
    chances = (np.abs(misses) / units).max(axis=1, initial=1e-12) + offsets
    count = max(min(_MOST_SOLVED, _MOST_OPERATIONS // n**3), _FEWEST) // 2
    rows = np.union1d(np.arange(count), rng.choice(among, count, replace=False, p=chances / chances.sum()))

    drift, matrices = entries[rows, :n], entries[rows, n:].reshape(len(rows), n + size, size)
    rates, weights = matrices[:, :n], matrices[:, n:]
    G, N, W = rates[:, :, n:], weights[:, :n, n:], weights[:, n:, n:]
    h = riccati.sampled.sample_time if riccati.sampled else _BRIEF / riccati.fastest_rate
    flow, cost = _over_a_sample(rates, weights, h)
    slopes = P = _least_cost(flow, cost)
    if riccati.sampled:
        total = cost + _turned(flow) @ np.nan_to_num(P) @ flow
        gains: Array = np.asarray(np.linalg.solve(total[:, n:, n:], total[:, n:, :n]))
        slopes = slope_for(gains, riccati.sampled.share * P @ (np.eye(n) + flow @ _with_inputs(gains)) / 2, G, N, W)
    return Scan(among, sigmas[rows], drift, G, N, W, flow, cost, P, slopes)


def values_at(schedule: Schedule, sigmas: Array) -> Array:
    low, high = schedule.ranges.T
    return np.asarray(low + (high - low) * (sigmas + 1) / 2)


def _over_a_sample(rates: Array, weights: Array, h: float) -> tuple[Array, Array]:
    """A series over a short step, and then doubling."""
    (n, size), fastest = rates.shape[1:], np.abs(rates[:, :, : rates.shape[1]]).sum(axis=2).max()
    doublings = max(math.ceil(math.log2(fastest * h / _SERIES_STEP + 1e-300)), 0)
    step, identity = np.pad(rates, ((0, 0), (0, size - n), (0, 0))) * h / 2**doublings, np.eye(size)
    half = identity + step / 2 @ (identity + step / 4 @ (identity + step / 6))
    flow = half @ half
    cost = (weights + 4 * _turned(half) @ weights @ half + _turned(flow) @ weights @ flow) * h / 2**doublings / 6
    for _ in range(doublings):
        flow, cost = flow @ flow, cost + _turned(flow) @ cost @ flow
    return flow[:, :n], cost


def _least_cost(flow: Array, cost: Array) -> Array:
    """The discrete Riccati equation's P, by the structure-preserving doubling algorithm."""
    n = flow.shape[1]
    B, inverse, N = flow[:, :, n:], np.linalg.pinv(cost[:, n:, n:]), cost[:, :n, n:]
    A, reach, P = flow[:, :, :n] - B @ inverse @ _turned(N), B @ inverse @ _turned(B), cost[:, :n, :n]
    P = P - N @ inverse @ _turned(N) + 1e-12 * _sizes(cost)[:, None, None] * np.eye(n)  # so that it sees every mode
    with np.errstate(all="ignore"):
        for _ in range(_DOUBLINGS):
            solved = np.linalg.solve(np.eye(n) + reach @ P, np.concatenate([A, reach], axis=2))
            moved, reached = solved[:, :, :n], solved[:, :, n:]
            A, reach, P = A @ moved, reach + A @ reached @ _turned(A), P + _turned(A) @ P @ moved
            if not ((sizes := _sizes(A)) > _DIED).any():
                break
    return np.where((sizes <= _DIED)[:, None, None], P, np.nan)


def _with_inputs(gains: Array) -> Array:
    n = gains.shape[2]
    return np.concatenate([np.broadcast_to(np.eye(n), (len(gains), n, n)), -gains], axis=1)


def _turned(matrices: Array) -> Array:
    return matrices.transpose(0, 2, 1)


def _sizes(matrices: Array) -> Array:
    return np.asarray(np.abs(matrices).max(axis=(1, 2)))
