"""Monomial bases, ordered so that each degree's basis begins with the last one's."""

import itertools
import math
from typing import Literal

import numpy as np

from separatrix.engine.basics.arrays import Indices

Basis = Literal["total", "tensor"]


def basis_size(basis: Basis, n: int, degree: int) -> int:
    return math.comb(n + degree, n) if basis == "total" else int((degree + 1) ** n)


def exponents(basis: Basis, n: int, degree: int) -> Indices:
    """(K, n). The constant comes first, then the n linear terms in the order of the states."""
    if basis == "tensor":
        powers = sorted(itertools.product(range(degree + 1), repeat=n), key=lambda e: (max(e), sum(e), e[::-1]))
        return np.array(powers, dtype=np.int64)
    factors = (f for d in range(degree + 1) for f in itertools.combinations_with_replacement(range(n), d))
    return np.array([[states.count(state) for state in range(n)] for states in factors], dtype=np.int64)
