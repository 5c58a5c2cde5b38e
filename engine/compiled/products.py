"""Products of small matrices in single precision, inside kernels.

BLAS first copies both factors into a layout of its own, which at a network's sizes takes as long as the product.
"""

from typing import Any

import llvmlite.binding as llvm
import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from numpy.typing import NDArray

from separatrix.engine.compiled.jit import section, subkernel

Singles = NDArray[np.float32]

_LANES = 16 if llvm.get_host_cpu_features().get("avx512f") else 8
_LINE = 64  # bytes
_ROWS = 6  # of a tile: with two vectors in each, its sums just fit the sixteen registers of AVX2


def aligned(values: NDArray[Any]) -> NDArray[Any]:
    """A copy that begins on a line of the cache. A vector that straddles two takes twice as long to load."""
    room = np.empty(values.size + _LINE, values.dtype)
    copy = room[-room.ctypes.data % _LINE // values.itemsize :][: values.size].reshape(values.shape)
    copy[:] = values
    return copy


@section
def product(left: Singles, right: Singles, result: Singles, keep: bool) -> None:
    """result = left·right, or with `keep`, result += left·right."""
    _multiply(left, left.shape[1], 1, right, result, keep)


@section
def transposed_product(left: Singles, right: Singles, result: Singles, keep: bool) -> None:
    """The same for left'·right."""
    _multiply(left, 1, left.shape[1], right, result, keep)


@section
def times(left: Singles, right: Singles) -> Singles:
    result = np.empty((left.shape[0], right.shape[1]), np.float32)
    product(left, right, result, False)
    return result


@section
def transposed_times(left: Singles, right: Singles) -> Singles:
    result = np.empty((left.shape[1], right.shape[1]), np.float32)
    transposed_product(left, right, result, False)
    return result


@section
def times_transposed(left: Singles, right: Singles) -> Singles:
    flipped = np.empty((right.shape[1], right.shape[0]), np.float32)
    transpose(right, flipped)
    return times(left, flipped)


@subkernel
def transpose(matrix: Singles, result: Singles) -> None:
    for i in range(matrix.shape[1]):
        for j in range(matrix.shape[0]):
            result[i, j] = matrix[j, i]


@subkernel
def _multiply(left: Singles, down: int, across: int, right: Singles, result: Singles, keep: bool) -> None:
    """Entry (i, k) of the left factor is left.flat[i·down + k·across]."""
    rows, columns = result.shape
    in_pairs = columns - columns % (2 * _LANES)
    for row in range(0, rows, _ROWS):
        for column in range(0, in_pairs, 2 * _LANES):
            _wide_tile(left, down, across, right, result, keep, row, column)
        for column in range(in_pairs, columns, _LANES):
            _narrow_tile(left, down, across, right, result, keep, row, column)


def _tile(vectors: int, *, is_masked: bool) -> Any:
    """_ROWS rows of the result, so many vectors wide. Rows past the end repeat the last; a mask hides such columns."""
    whole, vector = ir.IntType(64), ir.VectorType(ir.FloatType(), _LANES)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        left, right, result = (context.make_array(signature.args[i])(context, builder, values[i]) for i in (0, 3, 4))
        (down, across), (keep, row, column) = values[1:3], values[5:]
        (height, width), count = cgutils.unpack_tuple(builder, result.shape), builder.extract_value(right.shape, 0)
        left_over = _spread(builder, builder.sub(width, column))
        lanes = _Lanes(builder, builder.icmp_signed("<", left_over.type(list(range(_LANES))), left_over), is_masked)

        def places(matrix: Any, index: Any) -> list[Any]:
            first = builder.gep(matrix.data, [builder.add(builder.mul(index, width), column)])
            return [
                builder.bitcast(builder.gep(first, [whole(k * _LANES)]), vector.as_pointer()) for k in range(vectors)
            ]

        last, rows = builder.sub(height, whole(1)), [builder.add(row, whole(k)) for k in range(_ROWS)]
        rows = [builder.select(builder.icmp_signed("<", each, last), each, last) for each in rows]
        targets = [place for each in rows for place in places(result, each)]
        sums = [
            cgutils.alloca_once_value(builder, builder.select(keep, lanes.load(at), vector(None))) for at in targets
        ]
        with cgutils.for_range(builder, count) as loop:
            terms = [lanes.load(place) for place in places(right, loop.index)]
            for k, each in enumerate(rows):
                entry = builder.add(builder.mul(each, down), builder.mul(loop.index, across))
                factor = _spread(builder, builder.load(builder.gep(left.data, [entry])))
                for total, term in zip(sums[k * vectors :], terms, strict=False):
                    scaled = builder.fmul(factor, term, flags=["contract"])
                    builder.store(builder.fadd(builder.load(total), scaled, flags=["contract"]), total)
        for total, place in zip(sums, targets, strict=True):
            lanes.store(builder.load(total), place)
        return context.get_dummy_value()

    def typed(_: Any, left: Any, down: Any, across: Any, right: Any, result: Any, keep: Any, i: Any, j: Any) -> Any:
        assert left.layout == right.layout == result.layout == "C"
        return types.void(left, types.intp, types.intp, right, result, types.boolean, types.intp, types.intp), emit

    return intrinsic(typed)


class _Lanes:
    def __init__(self, builder: Any, mask: Any, is_masked: bool) -> None:
        self._builder, self._mask = builder, mask if is_masked else None
        self._vector, self._alignment = ir.VectorType(ir.FloatType(), _LANES), ir.IntType(32)(4)

    def load(self, place: Any) -> Any:
        if self._mask is None:
            return self._builder.load(place, align=4)
        return self._masked("load", self._vector, place, self._alignment, self._mask, self._vector(None))

    def store(self, value: Any, place: Any) -> None:
        if self._mask is None:
            self._builder.store(value, place, align=4)
        else:
            self._masked("store", ir.VoidType(), value, place, self._alignment, self._mask)

    def _masked(self, action: str, returns: Any, *arguments: Any) -> Any:
        kind, name = (
            ir.FunctionType(returns, [each.type for each in arguments]),
            f"llvm.masked.{action}.v{_LANES}f32.p0",
        )
        return self._builder.call(cgutils.get_or_insert_function(self._builder.module, kind, name), arguments)


def _spread(builder: Any, number: Any) -> Any:
    first = builder.insert_element(ir.VectorType(number.type, _LANES)(ir.Undefined), number, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), _LANES)(None))


_wide_tile, _narrow_tile = _tile(2, is_masked=False), _tile(1, is_masked=True)
