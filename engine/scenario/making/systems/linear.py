"""python-control's state-space systems and transfer functions."""

from collections.abc import Iterator, Sequence
from functools import reduce
from typing import Any

import numpy as np
from scipy import linalg

from separatrix.engine.basics.arrays import Array
from separatrix.engine.basics.errors import InputError
from separatrix.engine.scenario.formulas.terms import Term, named, number
from separatrix.engine.scenario.making.systems.model import Model, Request, Source
from separatrix.engine.scenario.wording import quoted

Matrices = tuple[Array, Array, Array, Array]

_RANK = 1e-9  # of a vector's length: a part this small outside a subspace is rounding
_APART, _NEAR_ZERO = 0.05, 1e-6  # of a pole, and of the fastest: more than rounding scatters a repeated one
_CANCELLED = 1e-14  # of an input's or an output's largest entry: what is left of a pole that a zero cancels
_AGREEMENT = 1e-6  # between a transfer function and its realisation


def state_space_source(system: Any, *, with_outputs: bool = True) -> Source:
    rows = np.block([[system.A, system.B], [system.C, system.D]] if with_outputs else [system.A, system.B])
    return _source(system, np.asarray(rows), system.state_labels, system.output_labels if with_outputs else ())


def transfer_function_source(system: Any) -> Source:
    """One channel has the states that `control.ss` gives it. Several have a minimal realisation."""
    for row, column in np.ndindex(system.noutputs, system.ninputs):
        above, below = system.num[row][column], system.den[row][column]
        channel = (
            f"The transfer function from {quoted(system.input_labels[column])} to {quoted(system.output_labels[row])}"
        )
        if not np.isfinite([*above, *below]).all():
            raise InputError(f"{channel} has a coefficient that is not finite.")
        if len(above) > len(below):
            raise InputError(
                f"{channel} is improper: it has {len(above) - 1} zeros and {len(below) - 1} poles, so no states can "
                "describe it. Add the fast poles that the real plant has."
            )
    A, B, C, D = _realised(system) if system.issiso() else _minimal(system)
    return _source(system, np.block([[A, B], [C, D]]), [f"x[{index}]" for index in range(len(A))], system.output_labels)


def _source(system: Any, rows: Array, states: Sequence[str], outputs: Sequence[str]) -> Source:
    if np.iscomplexobj(rows) or not np.isfinite(rows).all():
        raise InputError("A matrix of the system contains a value that is not finite, or not real.")

    def read(request: Request) -> Model:
        signals = [named(name) for name in (*request.states, *request.inputs)]
        sums = [reduce(Term.__add__, map(Term.__mul__, map(number, row), signals)) for row in rows.tolist()]
        return Model(sums[: len(states)], sums[len(states) :])

    return Source(states, system.input_labels, outputs, system.dt, read)


def _realised(channel: Any) -> Matrices:
    import control  # the caller has, to make the system

    system = control.ss(channel)
    n = system.nstates if np.any(channel.num[0][0]) and len(channel.den[0][0]) > 1 else 0
    return system.A[:n, :n], system.B[:n], system.C[:, :n], system.D


def _minimal(system: Any) -> Matrices:
    """python-control needs slycot for this. Copies of a pole must go, since no input could stabilise them apart."""
    p, m = system.noutputs, system.ninputs
    channels = {(row, column): _realised(system[row, column]) for row, column in np.ndindex(p, m)}
    A = linalg.block_diag(*(each[0] for each in channels.values()))
    B = np.vstack([each[1] * np.eye(m)[column] for (_, column), each in channels.items()])
    C = np.hstack([each[2] * np.eye(p)[:, [row]] for (row, _), each in channels.items()])
    D = np.reshape([each[3] for each in channels.values()], (p, m))
    if not len(A):
        return A, B, C, D
    A, (scale, _) = linalg.matrix_balance(A, permute=False, separate=True)
    B, C, poles = B / scale[:, None], C * scale, np.abs(linalg.eigvals(A))
    least_b, least_c = _CANCELLED * np.abs(B).max(axis=0), _CANCELLED * np.abs(C).max(axis=1, keepdims=True)
    parts = [_reduced(a, b * (np.abs(b) > least_b), c * (np.abs(c) > least_c)) for a, b, c in _by_poles(A, B, C)]
    if sum(len(part[0]) for part in parts) < len(A):
        blocks, rows, columns = zip(*parts, strict=True)
        A, B, C = linalg.block_diag(*blocks), np.vstack(rows), np.hstack(columns)
    for point in np.where(poles > _RANK * poles.max(), poles, 1.0) * np.exp(0.7j):
        truth = system(point)
        error = np.abs(C @ np.linalg.solve(point * np.eye(len(A)) - A, B) + D - truth)
        if not (error <= _AGREEMENT * np.abs(truth).max(axis=1, keepdims=True)).all():
            raise InputError(
                "This transfer function is too badly scaled to be given states. Give a control.StateSpace."
            )
    return A, B, C, D


def _by_poles(A: Array, B: Array, C: Array) -> Iterator[tuple[Array, Array, Array]]:
    """Parallel parts, each with the poles of one size. Across decades, rounding would hide which states are copies."""
    sizes = np.sort(np.abs(linalg.eigvals(A)))
    gaps = np.diff(sizes) > _APART * sizes[1:] + _NEAR_ZERO * sizes[-1]
    for cut in ((sizes[:-1] + sizes[1:]) / 2)[gaps]:
        T, Z, k = linalg.schur(A, sort=lambda real, imaginary, cut=cut: np.hypot(real, imaginary) < cut)
        X, B, C = linalg.solve_sylvester(T[:k, :k], -T[k:, k:], -T[:k, k:]), Z.T @ B, C @ Z
        yield T[:k, :k], B[:k] - X @ B[k:], C[:, :k]
        A, B, C = T[k:, k:], B[k:], C[:, :k] @ X + C[:, k:]
    yield A, B, C


def _reduced(A: Array, B: Array, C: Array) -> tuple[Array, Array, Array]:
    for _ in ("reachable", "observable"):
        basis = _reached(A, B)
        A, B, C = basis.T @ A.T @ basis, (C @ basis).T, B.T @ basis
    return A, B, C


def _reached(A: Array, B: Array) -> Array:
    """An orthonormal basis of the span of B, AB, A²B and so on, by Arnoldi's method."""
    basis, waiting = np.zeros((len(A), 0)), [(column, np.linalg.norm(column)) for column in B.T]
    while waiting and basis.shape[1] < len(A):
        vector, size = waiting.pop(0)
        for _ in range(2):
            vector = vector - basis @ (basis.T @ vector)
        if (length := np.linalg.norm(vector)) > _RANK * size:
            basis = np.column_stack([basis, vector / length])
            waiting.append((A @ basis[:, -1], np.linalg.norm(np.abs(A) @ np.abs(basis[:, -1]))))
    return basis
