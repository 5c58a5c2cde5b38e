"""A network law for each value σ of the scaled set-points: they give LQR's part, and bias the first layer."""

from dataclasses import dataclass

import numpy as np

from separatrix.controllers.arrays import Array, Indices
from separatrix.controllers.chebyshev import chebyshev_terms
from separatrix.controllers.laws.network.law import NetworkLaw, activation, features
from separatrix.controllers.read_only import ReadOnlyArrays


@dataclass(frozen=True, eq=False)
class ScheduledLaw(ReadOnlyArrays):
    linear: Array  # (TERMS, n, n), a Chebyshev series in σ
    metric: Array  # (n, n)
    core: float
    extent: Array  # (n,)
    first: Array  # (2n + 2, W)
    second: Array  # (W + 1, W); the last row of each layer is its bias
    last: Array  # (W + 1, n)
    orders: Indices  # (TERMS, k)
    steering: Array  # (k, W)

    def at(self, sigma: Array) -> NetworkLaw:
        first = self.first.copy()
        first[-1] += sigma @ self.steering
        linear = np.tensordot(chebyshev_terms(sigma, self.orders), self.linear, axes=1)
        return NetworkLaw(linear, self.metric, self.core, self.extent, first, self.second, self.last)

    def costate(self, z: Array) -> Array:
        """dV/dz at rows (z, σ): (n + k,) -> (n,), and (r, n + k) -> (r, n)."""
        z, sigma = np.split(z, [len(self.extent)], axis=-1)
        stretch = np.abs(z / self.extent).max(axis=-1, initial=1.0, keepdims=True)
        y = z / stretch
        signals, gate = features(y, self.metric, self.core)
        signals = activation(signals @ self.first + sigma @ self.steering)
        signals = activation(signals @ self.second[:-1] + self.second[-1])
        linear = np.einsum("...t,t...j->...j", chebyshev_terms(sigma, self.orders), y @ self.linear)
        return np.asarray(stretch * (linear + gate * (signals @ self.last[:-1] + self.last[-1])))
