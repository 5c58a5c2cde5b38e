"""Interpolation and integration on [0, 1]."""

import numpy as np

from separatrix.engine.basics.arrays import Array


def gauss_rule(count: int) -> tuple[Array, Array]:
    """Gauss–Legendre nodes and weights."""
    roots, weights = np.polynomial.legendre.leggauss(count)
    return (roots + 1) / 2, weights / 2


def lagrange_coefficients(nodes: Array) -> Array:
    """Entry [q, j] multiplies t^q in the polynomial that is 1 at node j and 0 at the others."""
    return np.asarray(np.linalg.inv(np.vander(nodes, increasing=True)), dtype=np.float64)
