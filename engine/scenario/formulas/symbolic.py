"""Evaluating CasADi formulas at many points, and reading their structure."""

from collections.abc import Callable, Iterable
from functools import lru_cache

import casadi as ca
import numpy as np

from separatrix.engine.basics.arrays import Array, Mask

Evaluator = Callable[[Array], Array]


def evaluator(symbols: ca.SX, matrix: ca.SX) -> Evaluator:
    """The function from points (k, symbols) to the matrix at each of them, (k, rows, columns)."""
    function = ca.Function("evaluate", [symbols], [ca.densify(ca.vec(matrix.T))])
    mapped, shape, width = lru_cache(maxsize=8)(function.map), matrix.shape, symbols.numel()

    def evaluate(points: Array) -> Array:
        """In NumPy's own memory: converting to CasADi's matrices and back takes far longer than the formulas."""
        points = np.array(points, dtype=float, order="C").reshape(len(points), width)
        values = np.empty((len(points), *shape))
        if values.size:
            buffer, run = mapped(len(points)).buffer()
            buffer.set_arg(0, points.data)
            buffer.set_res(0, values.data)
            run()
        return values

    return evaluate


def column_of(parts: Iterable[ca.SX]) -> ca.SX:
    """An SX even if there are none."""
    return ca.vertcat(ca.SX(0, 1), *parts)


def operations_in(symbols: ca.SX, formulas: ca.SX) -> int:
    return int(ca.Function("count", [symbols], [formulas]).n_instructions())


def pattern_of(matrix: ca.SX) -> Mask:
    """Which entries are not identically zero."""
    return np.asarray(ca.DM(ca.sparsify(matrix).sparsity(), 1).full() != 0)


def linked_groups(links: Mask) -> list[list[int]]:
    """The connected parts of a symmetric relation."""
    linked = links | np.eye(len(links), dtype=bool)
    for _ in range(len(links).bit_length()):
        linked = linked @ linked
    return [np.flatnonzero(row).tolist() for index, row in enumerate(linked) if row.argmax() == index]
