"""Small dense linear systems inside kernels, where a call to LAPACK would cost more than the work."""

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from separatrix.engine.basics.arrays import Array
from separatrix.engine.compiled.jit import subkernel

_LANES = 8  # columns that a product takes at a time; the compiler splits them where registers are narrower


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
    return (columns + _LANES - 1) // _LANES * _LANES


@subkernel
def multiply(left: Array, right: Array, product: Array) -> None:
    """Writes left·right into the first rows of `product`. Its columns are `padded`, and `right` may have more rows."""
    for i in range(left.shape[0]):
        for block in range(right.shape[1] // _LANES):
            _combine(left, i * left.shape[1], 1, left.shape[1], right, product, i, block * _LANES)


@subkernel
def multiply_transposed(left: Array, right: Array, product: Array) -> None:
    """Writes the upper triangle of left'·right, whose columns are `padded`."""
    for i in range(product.shape[0]):
        for block in range(i // _LANES, right.shape[1] // _LANES):
            _combine(left, i, left.shape[1], left.shape[0], right, product, i, block * _LANES)


@intrinsic
def _combine(
    _context: Any, left: Any, first: Any, stride: Any, count: Any, right: Any, product: Any, row: Any, column: Any
) -> Any:
    """product[row, column : column + _LANES] = Σ_k left.flat[first + k·stride]·right[k, column : column + _LANES].

    In vector registers: rows this short never reach the vector loop that the compiler would write.
    """

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        factors, terms, result = (context.make_array(signature.args[i])(context, builder, values[i]) for i in (0, 4, 5))
        lanes, width = ir.VectorType(ir.DoubleType(), _LANES), builder.extract_value(terms.shape, 1)

        def block(array: Any, index: Any) -> Any:
            return builder.bitcast(
                builder.gep(array.data, [builder.add(builder.mul(index, width), values[7])]), lanes.as_pointer()
            )

        total = cgutils.alloca_once_value(builder, lanes([0.0] * _LANES))
        with cgutils.for_range(builder, values[3]) as loop:
            factor = builder.load(
                builder.gep(factors.data, [builder.add(values[1], builder.mul(loop.index, values[2]))])
            )
            spread = lanes(ir.Undefined)
            for lane in range(_LANES):
                spread = builder.insert_element(spread, factor, ir.IntType(32)(lane))
            term = builder.fmul(spread, builder.load(block(terms, loop.index), align=8), flags=["contract"])
            builder.store(builder.fadd(builder.load(total), term, flags=["contract"]), total)
        builder.store(builder.load(total), block(result, values[6]), align=8)
        return context.get_dummy_value()

    whole = types.intp
    return types.void(left, whole, whole, whole, right, product, whole, whole), emit
