"""Evaluating CasADi formulas at many points, and reading their structure."""

from collections.abc import Callable

import casadi as ca
import numpy as np

from separatrix.engine.basics.arrays import Array, Mask

Evaluator = Callable[[Array], Array]


def evaluator(symbols: ca.SX, matrix: ca.SX) -> Evaluator:
    """The function from points (k, symbols) to the matrix at each of them, (k, rows, columns)."""
    function = ca.Function("evaluate", [symbols], [ca.densify(ca.vec(matrix.T))])
    return lambda points: function(points.T).full().T.reshape(len(points), *matrix.shape)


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
