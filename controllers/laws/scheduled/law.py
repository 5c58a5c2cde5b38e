"""A network law for each value σ of the scaled set-points: they give LQR's part, and bias the first layer."""

from dataclasses import dataclass

import numpy as np

from separatrix.controllers.arrays import Array, Indices
from separatrix.controllers.chebyshev import chebyshev_terms
from separatrix.controllers.laws.network.law import Network, NetworkLaw


@dataclass(frozen=True, eq=False)
class ScheduledLaw(Network):
    """`linear` is a Chebyshev series in σ, (TERMS, n, n)."""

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
        stretch = self._stretch(z)
        y = z / stretch
        linear = np.einsum("...t,t...j->...j", chebyshev_terms(sigma, self.orders), y @ self.linear)
        return np.asarray(stretch * (linear + self._correction(y, sigma @ self.steering)))
