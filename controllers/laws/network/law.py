"""The costate as LQR's, plus a network with two hidden layers that fades out towards the target.

    s = max(1, max |z|/extent)     y = z/s              beyond the data, the law grows in proportion
    q = y'·metric·y                r = 1/√(q + core)    q is about LQR's cost, as a share of a typical start's
    features = (y, r·y, log r, 1)                       r·y is the direction, which matters at every distance
    costate = s·(linear·y + q·r·network(features))

The factor q·r is of second order at the target, so the law there is LQR whatever the weights.
"""

from dataclasses import dataclass

import numpy as np

from separatrix.controllers.arrays import Array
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

    def _stretch(self, z: Array) -> Array:
        return np.asarray(np.abs(z / self.extent).max(axis=-1, initial=1.0, keepdims=True))

    def _correction(self, y: Array, bias: Array | float = 0.0) -> Array:
        """q·r·network(features), with `bias` added to the sums of the first layer."""
        signals, gate = features(y, self.metric, self.core)
        signals = activation(signals @ self.first + bias)
        signals = activation(signals @ self.second[:-1] + self.second[-1])
        return np.asarray(gate * (signals @ self.last[:-1] + self.last[-1]))


@dataclass(frozen=True, eq=False)
class NetworkLaw(Network):
    def costate(self, z: Array) -> Array:
        """dV/dz: (n,) -> (n,), and (k, n) -> (k, n)."""
        stretch = self._stretch(z)
        y = z / stretch
        return np.asarray(stretch * (y @ self.linear + self._correction(y)))


def features(y: Array, metric: Array, core: float) -> tuple[Array, Array]:
    """The network's inputs, and the factor q·r on its outputs."""
    level = np.abs(((y @ metric) * y).sum(axis=-1, keepdims=True))
    nearness = 1 / np.sqrt(level + core)
    return np.concatenate([y, nearness * y, np.log(nearness), np.ones_like(level)], axis=-1), level * nearness


def activation(a: Array) -> Array:
    """A smooth ramp that needs only a square root."""
    return np.asarray(a * (1 + a / np.sqrt(1 + a * a)) / 2)
