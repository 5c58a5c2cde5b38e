"""Covariances as root·root'. No matrix is inverted, and no rounding can make one indefinite."""

import numpy as np

from separatrix.controllers.arrays import Array


def absorb(root: Array, change: Array, row: Array, miss: float, noise: float) -> None:
    """Take in row·change = miss, give or take `noise`, by Potter's update of `change` and `root` in place.

    The row may be short, and is then 0 in the rest.
    """
    seen = row @ root[: len(row)]
    variance = seen @ seen + noise * noise
    gain = root @ seen / variance
    change += gain * (miss - row @ change[: len(row)])
    root -= np.outer(gain / (1 + noise / np.sqrt(variance)), seen)


def merged(root: Array, other: Array) -> Array:
    """The lower triangular root of the sum of two covariances, by modified Gram–Schmidt on the rows."""
    rows, result = np.hstack([root, other]), np.zeros_like(root)
    for i, row in enumerate(rows):
        result[i, i] = np.sqrt(row @ row)
        row /= result[i, i]
        result[i + 1 :, i] = rows[i + 1 :] @ row
        rows[i + 1 :] -= np.outer(result[i + 1 :, i], row)
    return result
