"""Sample times, and linear systems over one."""

import math
from collections.abc import Iterator
from itertools import count

import numpy as np
from scipy import linalg

from separatrix.engine.basics.arrays import Array


def round_numbers_below(limit: float) -> Iterator[float]:
    """Sample times in steps of 5, 2 and 1, the longest first."""
    powers = count(math.floor(math.log10(limit)), -1)
    return (each for power in powers for digit in (5, 2, 1) if (each := float(f"{digit}e{power}")) < limit)


def over_a_sample(A: Array, weight: Array, time: float) -> tuple[Array, Array]:
    """exp(A·time), and the integral of exp(At)·weight·exp(At)' up to it.

    Van Loan's block matrix over a short step, and then doubling, since that matrix alone overflows on a stiff plant.
    """
    n, doublings = len(A), max(int(np.ceil(np.log2(np.abs(A).sum(axis=1).max() * time + 1e-300))), 0)
    size = np.abs(weight).max() * time or 1.0
    both = linalg.expm(np.block([[A, weight / size], [np.zeros_like(A), -A.T]]) * time / 2**doublings)
    flow, total = both[:n, :n], both[:n, n:] @ both[:n, :n].T * size
    for _ in range(doublings):
        flow, total = flow @ flow, total + flow @ total @ flow.T
    return flow, (total + total.T) / 2
