"""The modes of z' = Az + Gv that v does not move, found in units that do not depend on the user's."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import linalg

from separatrix.engine.basics.arrays import Array
from separatrix.engine.manifold.riccati.equation import balancing_units

NEGLIGIBLE = 1e-12  # relative to the matrix at hand


class Mode(NamedTuple):
    pole: complex
    on_axis: bool
    direction: NDArray[np.inexact]  # (n,): direction'z follows the pole alone, whatever v does

    @property
    def decays(self) -> bool:
        return not self.on_axis and self.pole.real < 0

    @property
    def at_origin(self) -> bool:
        """Rounding splits a repeated pole at 0 by as much along the imaginary axis as along the real."""
        return self.on_axis and abs(self.pole.imag) <= 10 * abs(self.pole.real)


def hidden_modes(A: Array, G: Array, *, rescale: bool = True) -> list[Mode]:
    """The least stable first. Without `rescale`, a link that is tiny in the given units counts as none."""
    units = np.ones(len(A))
    if rescale:
        A, G, units = _in_units_of_reach(A, G)
    hidden = _unreached_subspace(A, G)
    if not hidden.size:
        return []
    block = hidden.T @ A.T @ hidden
    poles, vectors = np.linalg.eig(block)
    directions = hidden @ vectors
    directions = np.where(np.abs(directions) > NEGLIGIBLE, directions, 0.0) / units[:, None]
    rounding = NEGLIGIBLE * np.abs(A).max()
    order = np.argsort(-poles.real)
    return [Mode(complex(poles[i]), _is_on_axis(block, poles, i, rounding), directions[:, i]) for i in order]


def _in_units_of_reach(A: Array, G: Array) -> tuple[Array, Array, Array]:
    """Each state in units of how far its strongest chain from an input moves it, in the plant's shortest time.

    Every link of that chain then has the size of the fastest pole and no entry is larger, so a companion form, whose
    links are 1 beside coefficients of 1e12, loses none of them to rounding.
    """
    rate = float(np.abs(np.linalg.eigvals(np.abs(A))).max()) or 1.0
    units = np.abs(G).max(axis=1, initial=0.0)
    for _ in A:
        units = np.maximum(units, (np.abs(A) / rate * units).max(axis=1))
    apart = units == 0
    if apart.any():
        units[apart] = balancing_units(A[np.ix_(apart, apart)])
    # What a state without any chain does to the others changes no hidden mode, and might dwarf their links.
    A = np.where(np.outer(~apart, apart), 0.0, A)
    return A * units / units[:, None], G / units[:, None], units


def _is_on_axis(block: Array, poles: NDArray[np.inexact], index: int, rounding: float) -> bool:
    """Rounding moves a defective pole far more than a singular value, so ask the singular value."""
    pole = poles[index]
    smallest = linalg.svdvals(block - 1j * pole.imag * np.eye(len(block)))[-1]
    return bool(smallest <= rounding and abs(pole.real) <= 10 * np.abs(poles - 1j * pole.imag).min() + rounding)


def _unreached_subspace(A: Array, G: Array) -> Array:
    """An orthonormal basis of the complement of span(G, AG, A²G, …), by the staircase algorithm."""
    lengths = np.linalg.norm(G, axis=0)
    pushes, rounding = G[:, lengths > 0] / lengths[lengths > 0], NEGLIGIBLE
    unreached = np.eye(len(A))
    while pushes.size and unreached.size:
        axes, sizes, _ = np.linalg.svd(unreached.T @ pushes)
        rank = int(np.sum(sizes > rounding))
        reached, unreached = np.hsplit(unreached @ axes, [rank])
        pushes, rounding = A @ reached, NEGLIGIBLE * np.abs(A).max()
    return unreached
