"""Small dense linear systems inside kernels, where a call to LAPACK would cost more than the work."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from separatrix.engine.basics.arrays import Array
from separatrix.engine.compiled.jit import subkernel

_LANES = 8  # columns that a product takes at a time; the compiler splits them where registers are narrower
_VECTOR = ir.VectorType(ir.DoubleType(), _LANES)
LONG_ROW = 2 * _LANES


@subkernel
def solve_in_place(augmented: Array, size: int | np.int64, right_hand_sides: int | np.int64) -> int:
    """Solve A X = Y by Gauss–Jordan elimination with row pivoting. Returns the sign of det A, or 0 on failure.

    `augmented[:size]` holds [A, Y] in its first `size + right_hand_sides` columns. X replaces Y, and A is lost.
    It is quickest where those columns are `padded`.
    """
    # Unsigned indices spare each access the test for a negative index.
    one, rows, columns = np.uint64(1), np.uint64(size), np.uint64(size + right_hand_sides)
    in_lanes, sign = columns - columns % np.uint64(_LANES), 1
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
        for j in range(k, columns if pivot != k else k):
            augmented[pivot, j], augmented[k, j] = augmented[k, j], augmented[pivot, j]
        first = (k + one) - (k + one) % np.uint64(_LANES)  # the columns up to k are spent, so lanes may run over them
        for j in range(first, in_lanes, np.uint64(_LANES)):
            _blend(augmented, k, inverse, k, 0.0, j)
        for j in range(max(in_lanes, k + one), columns):
            augmented[k, j] *= inverse
        for i in range(rows):
            factor = augmented[i, k]
            if factor != 0.0 and i != k:
                for j in range(first, in_lanes, np.uint64(_LANES)):
                    _blend(augmented, i, 1.0, k, -factor, j)
                for j in range(max(in_lanes, k + one), columns):
                    augmented[i, j] -= factor * augmented[k, j]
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


@subkernel
def row_times(row: Array, matrix: Array, product: Array) -> None:
    """Writes row·matrix. The matrix is flat, and its columns are a multiple of LONG_ROW."""
    for column in range(0, len(product), LONG_ROW):
        _long_row(row, matrix, product, column)


@intrinsic
def _long_row(_context: Any, row: Any, matrix: Any, product: Any, column: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        factors, terms, result = (context.make_array(signature.args[i])(context, builder, values[i]) for i in range(3))
        columns = [builder.add(values[3], values[3].type(first)) for first in range(0, LONG_ROW, _LANES)]

        def lanes(array: Any, row: Any) -> list[Any]:
            places = (builder.add(builder.mul(row, result.nitems), each) for each in columns)
            return [builder.bitcast(builder.gep(array.data, [place]), _VECTOR.as_pointer()) for place in places]

        sums = lanes(result, values[3].type(0))
        _sum_into(builder, sums, factors.nitems, lambda k: (builder.gep(factors.data, [k]), lanes(terms, k)))
        return context.get_dummy_value()

    return types.void(row, matrix, product, types.intp), emit


@intrinsic
def _combine(
    _context: Any, left: Any, first: Any, stride: Any, count: Any, right: Any, product: Any, row: Any, column: Any
) -> Any:
    """product[row, column : column + _LANES] = Σ_k left.flat[first + k·stride]·right[k, column : column + _LANES].

    In vector registers: rows this short never reach the vector loop that the compiler would write.
    """

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        factors, terms, result = (context.make_array(signature.args[i])(context, builder, values[i]) for i in (0, 4, 5))

        def step(k: Any) -> tuple[Any, list[Any]]:
            place = builder.add(values[1], builder.mul(k, values[2]))
            return builder.gep(factors.data, [place]), [_lanes_at(builder, terms, k, values[7])]

        _sum_into(builder, [_lanes_at(builder, result, values[6], values[7])], values[3], step)
        return context.get_dummy_value()

    whole = types.intp
    return types.void(left, whole, whole, whole, right, product, whole, whole), emit


@intrinsic
def _blend(_context: Any, matrix: Any, row: Any, share: Any, other: Any, other_share: Any, column: Any) -> Any:
    """matrix[row] = share·matrix[row] + other_share·matrix[other], in _LANES columns from `column` on."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        array = context.make_array(signature.args[0])(context, builder, values[0])
        ours, theirs = (_lanes_at(builder, array, values[i], values[5]) for i in (1, 3))
        terms = _scaled(builder, values[2], ours), _scaled(builder, values[4], theirs)
        builder.store(builder.fadd(*terms, flags=["contract"]), ours, align=8)
        return context.get_dummy_value()

    return types.void(matrix, types.intp, types.float64, types.intp, types.float64, types.intp), emit


def _sum_into(builder: Any, sums: list[Any], count: Any, step: Callable[[Any], tuple[Any, list[Any]]]) -> None:
    """Σ over k < count of factor·lanes. `step(k)` points to the factor, and to the lanes for each of the sums."""
    totals = [cgutils.alloca_once_value(builder, _VECTOR([0.0] * _LANES)) for _ in sums]
    with cgutils.for_range(builder, count) as loop:
        place, terms = step(loop.index)
        factor = builder.load(place)
        for total, lanes in zip(totals, terms, strict=True):
            builder.store(builder.fadd(builder.load(total), _scaled(builder, factor, lanes), flags=["contract"]), total)
    for total, lanes in zip(totals, sums, strict=True):
        builder.store(builder.load(total), lanes, align=8)


def _lanes_at(builder: Any, matrix: Any, row: Any, column: Any) -> Any:
    place = builder.add(builder.mul(row, builder.extract_value(matrix.shape, 1)), column)
    return builder.bitcast(builder.gep(matrix.data, [place]), _VECTOR.as_pointer())


def _scaled(builder: Any, factor: Any, lanes: Any) -> Any:
    spread = _VECTOR(ir.Undefined)
    for lane in range(_LANES):
        spread = builder.insert_element(spread, factor, ir.IntType(32)(lane))
    return builder.fmul(spread, builder.load(lanes, align=8), flags=["contract"])
