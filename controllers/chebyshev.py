"""The terms of a Chebyshev series in several variables."""

import numpy as np

from separatrix.controllers.arrays import Array, Indices

MOST_ORDER = 255  # so that an order takes one byte


def chebyshev_terms(sigma: Array, orders: Indices) -> Array:
    """The product over j of T(orders[t, j]) at sigma[j], for each term t: (..., k) -> (..., TERMS)."""
    sigma = np.asarray(sigma, dtype=float)
    polynomials = [np.ones_like(sigma), sigma]
    for _ in range(int(orders.max(initial=0)) - 1):
        polynomials.append(2 * sigma * polynomials[-1] - polynomials[-2])
    return np.asarray(np.stack(polynomials, axis=-2)[..., orders, np.arange(orders.shape[1])].prod(axis=-1))
