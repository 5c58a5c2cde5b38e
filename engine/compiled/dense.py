"""Small dense linear systems inside kernels, where a call to LAPACK would cost more than the work."""

import math

import numpy as np

from separatrix.engine.basics.arrays import Array
from separatrix.engine.compiled.jit import subkernel


@subkernel
def solve_in_place(augmented: Array, size: int | np.int64, right_hand_sides: int | np.int64) -> int:
    """Solve A X = Y by Gaussian elimination with row pivoting. Returns the sign of det A, or 0 on failure.

    `augmented[:size]` holds [A, Y] in its first `size + right_hand_sides` columns. X replaces Y, and A is lost.
    """
    # Unsigned indices spare each access the test for a negative index, which lets the row operations vectorise.
    one, rows, columns = np.uint64(1), np.uint64(size), np.uint64(size + right_hand_sides)
    sign = 1
    for k in range(rows):
        pivot, largest = k, abs(augmented[k, k])
        for i in range(k + one, rows):
            if abs(augmented[i, k]) > largest:
                pivot, largest = i, abs(augmented[i, k])
        if not 0.0 < largest < math.inf:
            return 0
        inverse = 1.0 / augmented[pivot, k]
        if (inverse < 0) != (pivot != k):
            sign = -sign
        for j in range(k + one, columns):
            entry = augmented[pivot, j]
            augmented[pivot, j] = augmented[k, j]
            augmented[k, j] = entry * inverse
        augmented[pivot, k] = augmented[k, k]
        for i in range(k + one, rows):
            factor = augmented[i, k]
            if factor != 0.0:
                for j in range(k + one, columns):
                    augmented[i, j] -= factor * augmented[k, j]
    for done in range(rows):
        last = rows - one - done
        for i in range(last):
            factor = augmented[i, last]
            for j in range(rows, columns):
                augmented[i, j] -= factor * augmented[last, j]
    return sign
