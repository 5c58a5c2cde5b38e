"""The costate as LQR's, plus a network with two or more hidden layers that fades out towards the target.

    s = max(1, max |z|/extent)     y = z/s              beyond the data, the law grows in proportion
    q = y'·metric·y                r = 1/√(q + core)    q is about LQR's cost, as a share of a typical start's
    features = (y, r·y, log r, 1)                       r·y is the direction, which matters at every distance
    costate = s·(linear·y + q·r·network(features))

The factor q·r is of second order at the target, so the law there is LQR whatever the weights.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from separatrix.controllers.arrays import Array, elementwise
from separatrix.controllers.read_only import ReadOnlyArrays


@dataclass(frozen=True, eq=False)
class Network(ReadOnlyArrays):
    """What this law shares with the scheduled one."""

    linear: Array  # (n, n), or a series of such
    metric: Array  # (n, n)
    core: float
    extent: Array  # (n,)
    first: Array  # (2n + 2, W)
    second: Array  # (W + 1, W); the last row of each layer is its bias
    last: Array  # (W + 1, n)


@dataclass(frozen=True, eq=False)
class NetworkLaw(Network):
    def costate(self, z: Array) -> Array:
        """dV/dz: (n,) -> (n,), and (k, n) -> (k, n)."""
        return network_costate(self, z, None)


@dataclass(frozen=True, eq=False)
class DeepNetworkLaw(NetworkLaw):
    """Each further layer adds to the signals of the one before. Depth follows switches and jumps that width cannot."""

    deeper: Array  # (DEPTH, W + 1, W)

    def costate(self, z: Array) -> Array:
        return deep_costate(self, z, None)


# Apart from `network_costate`, since each is printed into the exports, and a law without `deeper` has no such table.
def deep_costate(t: Any, z: Array, _sigma: Any) -> Array:
    """dV/dz."""
    stretch = stretch_of(t, z)
    y = z / stretch[..., None]
    signals, gate = features(y, t.metric, t.core)
    lower = ramp(signals @ t.first)
    upper = ramp(lower @ t.second[:-1] + t.second[-1])
    for layer in range(t.deeper.shape[0]):
        lower[:] = ramp(upper @ t.deeper[layer, :-1] + t.deeper[layer, -1])
        upper += lower
    return stretch[..., None] * (gate[..., None] * (upper @ t.last[:-1] + t.last[-1]) + y @ t.linear)


def network_costate(t: Any, z: Array, _sigma: Any) -> Array:
    """dV/dz."""
    stretch = stretch_of(t, z)
    y = z / stretch[..., None]
    signals, gate = features(y, t.metric, t.core)
    return stretch[..., None] * (gate[..., None] * outputs(t, signals @ t.first) + y @ t.linear)


def stretch_of(t: Any, z: Array) -> Array:
    """How many times further out z is than the data, and 1 among them."""
    return np.max(np.abs(z / t.extent), axis=-1, initial=1.0)


def outputs(t: Any, sums: Array) -> Array:
    """Of the network, from the sums of its first layer, which are overwritten."""
    sums[:] = ramp(sums)
    upper = ramp(sums @ t.second[:-1] + t.second[-1])
    return upper @ t.last[:-1] + t.last[-1]


def features(y: Array, metric: Array, core: float) -> tuple[Array, Array]:
    """The network's inputs, and the factor on its outputs."""
    level = np.abs(np.sum((y @ metric) * y, axis=-1))
    nearness = 1 / np.sqrt(level + core)
    n = y.shape[-1]
    signals = np.empty((*level.shape, n + n + 2), dtype=level.dtype)
    signals[..., :n] = y
    signals[..., n : n + n] = nearness[..., None] * y
    signals[..., n + n] = np.log(nearness)
    signals[..., n + n + 1] = 1
    return signals, level * nearness


@elementwise
def ramp(a: Array) -> Array:
    """A smooth ramp that needs only a square root."""
    return a * (1 + a / np.sqrt(1 + a * a)) / 2
