"""Where a curve's nodes go: dense enough that a cubic through four of them follows the curve."""

import numpy as np

from separatrix.engine.arrays import Array
from separatrix.engine.jit import kernel, subkernel

FEWEST_NODES = 6
_GROWTH = 0.35  # a step may exceed its neighbour by this share


@kernel
def wanted_steps(t: Array, y: Array, costate_size: float, tolerance: float, longest: float, steps: Array) -> float:
    """Writes the step that each interval should have, and returns the largest ratio of actual to wanted.

    The cubic's error is about (9/16)·h⁴·|fourth divided difference|. Node values alone go into it, since slopes
    would magnify the errors in a stiff plant.
    """
    intervals, n = len(t) - 1, y.shape[1] // 2
    reach = 0.0
    for i in range(n):
        reach = max(reach, abs(y[0, i]))
    floor = 0.1 * min(reach, 1.0) + 1e-3
    for k in range(intervals):
        steps[k] = longest
    for first in range(intervals - 3):
        error = max(
            _roughness(t, y, first, 0, n, floor, 1.0), _roughness(t, y, first, n, 2 * n, floor * costate_size, np.inf)
        )
        step = np.sqrt(np.sqrt(tolerance / (0.5625 * error + 1e-300)))
        for k in range(first + 1 if first else 0, first + 3 if first < intervals - 4 else intervals):
            steps[k] = min(steps[k], step)
    worst = 0.0
    for k in range(intervals):
        worst = max(worst, (t[k + 1] - t[k]) / steps[k])
    for k in range(1, intervals):
        steps[k] = min(steps[k], steps[k - 1] + _GROWTH * (t[k + 1] - t[k - 1]) / 2)
    for k in range(intervals - 2, -1, -1):
        steps[k] = min(steps[k], steps[k + 1] + _GROWTH * (t[k + 2] - t[k]) / 2)
    return worst


@subkernel
def _roughness(t: Array, y: Array, first: int, low: int, high: int, floor: float, ceiling: float) -> float:
    """The largest fourth divided difference among the columns from low to high, relative to their size."""
    largest = size = 0.0
    for a in range(low, high):
        difference = 0.0
        for i in range(first, first + 5):
            product = 1.0
            for j in range(first, first + 5):
                product *= t[i] - t[j] if i != j else 1.0
            difference += y[i, a] / product
        largest = max(largest, abs(difference))
        size = max(size, abs(y[first + 2, a]))
    return largest / (min(size, ceiling) + floor)


@kernel
def resample(t: Array, y: Array, decay: float, times: Array, fractions: Array, points: Array) -> None:
    """Writes the curve at these fractions of each new step. Past its end it fades at the given rate."""
    last, interval = len(t) - 1, 0
    for k in range(len(times)):
        h = times[k + 1] - times[k] if k + 1 < len(times) else 0.0
        for i in range(len(fractions)):
            time = times[k] + fractions[i] * h
            while interval + 1 < last and t[interval + 1] < time:
                interval += 1
            first = min(max(interval - 1, 0), last - 3)
            fade = np.exp(-decay * (time - t[last])) if time > t[last] else 1.0
            time = min(time, t[last])
            for a in range(y.shape[1]):
                points[k, i, a] = 0.0
            for node in range(first, first + 4):
                weight = fade
                for other in range(first, first + 4):
                    if other != node:
                        weight *= (time - t[other]) / (t[node] - t[other])
                for a in range(y.shape[1]):
                    points[k, i, a] += weight * y[node, a]


@kernel
def place_nodes(t: Array, steps: Array, duration: float, longest: float, times: Array) -> int:
    """Writes nodes from 0 to just past `duration`, and returns how many, or 0 if they do not fit in `times`."""
    count, interval, step = 1, 0, np.inf
    times[0] = 0.0
    while times[count - 1] < duration or count < FEWEST_NODES:
        if count == len(times):
            return 0
        time = times[count - 1]
        while interval < len(steps) and t[interval + 1] <= time:
            interval += 1
        step = min(step * (1 + _GROWTH), longest)
        for k in range(interval, len(steps)):
            if t[k] >= time + step:
                break
            step = min(step, max(steps[k], t[k] - time))
        times[count] = time + step
        count += 1
    return count
