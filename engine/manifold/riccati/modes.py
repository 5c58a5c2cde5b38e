"""Modes of the linearisation that rule out a stable manifold, explained in the plant's own names."""

import numpy as np
from numpy.typing import NDArray
from scipy import linalg

from separatrix.engine.basics.arrays import Array
from separatrix.engine.basics.errors import InputError
from separatrix.engine.manifold.riccati.equation import RiccatiEquation

_NEGLIGIBLE = 1e-12  # relative to the matrix at hand


def check_stabilisable(A: Array, G: Array, names: list[str]) -> None:
    """Refuse a mode that does not decay by itself and that the inputs do not reach."""
    for pole, on_axis, shape in _hidden_modes(A, G):
        if on_axis or pole.real > 0:
            kind = "undamped" if on_axis else "unstable"
            raise InputError(
                f"The {kind} mode in {_states_in(shape, names)} ({_describe(pole, on_axis)}) cannot be reached by any "
                "input at the target, so no smooth feedback can stabilise it. Let an input act on it, directly or "
                "through another state, or choose another target.",
                key=f"states.{names[np.argmax(shape)]}.rate",
            )


def check_hyperbolic(equation: RiccatiEquation, state_weights: Array, names: list[str]) -> None:
    """Refuse a mode on the imaginary axis that costs nothing. `state_weights` is diag(Q) with the cross terms in."""
    for pole, on_axis, shape in _hidden_modes(equation.A.T, _costly_directions(equation.Q, state_weights)):
        if on_axis:
            raise InputError(
                f"The mode in {_states_in(shape, names)} lies on the imaginary axis ({_describe(pole, on_axis)}) and "
                "is not in the cost, so the cheapest control would never bring it to the target. Add a term to the "
                f"cost that is quadratic in the deviation of `{names[np.argmax(shape)]}`.",
                key="cost",
            )


def _costly_directions(Q: Array, state_weights: Array) -> Array:
    """Columns that span the range of Q. Each state is judged by its own weight, so that a small weight counts."""
    sizes = np.sqrt(np.abs(state_weights))
    units = np.where(sizes > 0, sizes, 1.0)
    values, axes = np.linalg.eigh(Q / np.outer(units, units))
    return sizes[:, None] * axes[:, np.abs(values) > _NEGLIGIBLE]


def _hidden_modes(A: Array, G: Array) -> list[tuple[complex, bool, Array]]:
    """The modes of z' = Az + Gv that v does not move: pole, whether it is on the axis, and each state's share."""
    hidden = _unreached_subspace(A, G)
    if not hidden.size:
        return []
    block = hidden.T @ A.T @ hidden
    poles, vectors = np.linalg.eig(block)
    shapes = np.abs(hidden @ vectors)
    rounding = _NEGLIGIBLE * np.abs(A).max()
    return [(complex(poles[i]), _is_on_axis(block, poles, i, rounding), shapes[:, i]) for i in np.argsort(-poles.real)]


def _is_on_axis(block: Array, poles: NDArray[np.inexact], index: int, rounding: float) -> bool:
    """Rounding moves a defective pole far more than a singular value, so ask the singular value."""
    pole = poles[index]
    smallest = linalg.svdvals(block - 1j * pole.imag * np.eye(len(block)))[-1]
    return bool(smallest <= rounding and abs(pole.real) <= 10 * np.abs(poles - 1j * pole.imag).min() + rounding)


def _unreached_subspace(A: Array, G: Array) -> Array:
    """An orthonormal basis of the complement of span(G, AG, A²G, …), by the staircase algorithm."""
    lengths = np.linalg.norm(G, axis=0)
    pushes, rounding = G[:, lengths > 0] / lengths[lengths > 0], _NEGLIGIBLE
    unreached = np.eye(len(A))
    while pushes.size and unreached.size:
        axes, sizes, _ = np.linalg.svd(unreached.T @ pushes)
        rank = int(np.sum(sizes > rounding))
        reached, unreached = np.hsplit(unreached @ axes, [rank])
        pushes, rounding = A @ reached, _NEGLIGIBLE * np.abs(A).max()
    return unreached


def _states_in(shape: Array, names: list[str]) -> str:
    chosen = [f"`{name}`" for name, share in zip(names, shape, strict=True) if share > 0.05 * shape.max()]
    return " and ".join(filter(None, [", ".join(chosen[:-1]), chosen[-1]]))


def _describe(pole: complex, on_axis: bool) -> str:
    real = 0.0 if on_axis else pole.real
    if abs(pole.imag) <= 10 * abs(pole.real - real):
        return f"pole {real:.4g}"
    return f"poles {real:.4g} ± {abs(pole.imag):.4g}i"
