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


@subkernel
def padded(columns: int) -> int:
    """The products below take four columns at a time, whose sums then stay in registers."""
    return (columns + 3) // 4 * 4


@subkernel
def multiply(left: Array, right: Array, product: Array) -> None:
    """Writes left·right into the first rows of `product`. Its columns are `padded`, and `right` may have more rows."""
    for i in range(left.shape[0]):
        for block in range(right.shape[1] // 4):
            j, a, b, c, d = 4 * block, 0.0, 0.0, 0.0, 0.0
            for k in range(left.shape[1]):
                x = left[i, k]
                a, b, c, d = (
                    a + x * right[k, j],
                    b + x * right[k, j + 1],
                    c + x * right[k, j + 2],
                    d + x * right[k, j + 3],
                )
            product[i, j], product[i, j + 1], product[i, j + 2], product[i, j + 3] = a, b, c, d


@subkernel
def multiply_transposed(left: Array, right: Array, product: Array) -> None:
    """Writes the upper triangle of left'·right, whose columns are `padded`."""
    for i in range(product.shape[0]):
        for block in range(i // 4, right.shape[1] // 4):
            j, a, b, c, d = 4 * block, 0.0, 0.0, 0.0, 0.0
            for k in range(left.shape[0]):
                x = left[k, i]
                a, b, c, d = (
                    a + x * right[k, j],
                    b + x * right[k, j + 1],
                    c + x * right[k, j + 2],
                    d + x * right[k, j + 3],
                )
            product[i, j], product[i, j + 1], product[i, j + 2], product[i, j + 3] = a, b, c, d


@subkernel
def add_row(matrix: Array, row: int, factor: float, other: int) -> None:
    """matrix[row] += factor·matrix[other], whose columns are `padded`."""
    for block in range(matrix.shape[1] // 4):
        j = 4 * block
        a, b, c, d = matrix[other, j], matrix[other, j + 1], matrix[other, j + 2], matrix[other, j + 3]
        matrix[row, j] += factor * a
        matrix[row, j + 1] += factor * b
        matrix[row, j + 2] += factor * c
        matrix[row, j + 3] += factor * d
