"""A polynomial law, compiled."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from separatrix.controllers.laws.polynomial.law import PolynomialLaw
from separatrix.engine.basics.arrays import Array, Indices
from separatrix.engine.compiled.jit import subkernel


class PackedPolynomial(NamedTuple):
    coefficients: Array  # (n, K), of a chain of monomials
    links: Indices  # (K, 2)
    faces: Array  # (F, n)


def monomial_chain(exponents: Indices) -> tuple[Indices, Indices]:
    """Each monomial as an earlier one times one state, starting from the constant.

    Returns the (parent, state) links, and the position among them of each row of `exponents`.
    """
    return _chain(exponents.tobytes(), exponents.shape[1])


@lru_cache(maxsize=64)
def _chain(exponents: bytes, n: int) -> tuple[Indices, Indices]:
    positions = {(0,) * n: 0}
    links = [(0, 0)]

    def position(powers: tuple[int, ...]) -> int:
        if powers not in positions:
            state = next(i for i, power in enumerate(powers) if power)
            links.append((position((*powers[:state], powers[state] - 1, *powers[state + 1 :])), state))
            positions[powers] = len(links) - 1
        return positions[powers]

    wanted = [position(tuple(powers)) for powers in np.frombuffer(exponents, np.int64).reshape(-1, n).tolist()]
    return np.array(links, dtype=np.int64), np.array(wanted, dtype=np.int64)


def pack_polynomial(law: PolynomialLaw) -> PackedPolynomial:
    links, positions = monomial_chain(law.exponents)
    coefficients = np.zeros((len(links), law.exponents.shape[1]))
    np.add.at(coefficients, positions, law.coefficients)
    return PackedPolynomial(coefficients.T.copy(), links, np.array(law.faces))


def no_polynomial() -> PackedPolynomial:
    return PackedPolynomial(np.zeros((0, 0)), np.zeros((0, 2), dtype=np.int64), np.zeros((0, 0)))


@subkernel
def polynomial_costate(polynomial: PackedPolynomial, z: Array, costate: Array, workspace: Array) -> None:
    """p = s·Σ c_k·(z/s)^k, with s = max(1, max_f faces[f]·z)."""
    coefficients, links, faces = polynomial
    n, count = coefficients.shape
    stretch = 1.0
    for face in range(len(faces)):
        height = 0.0
        for i in range(n):
            height += faces[face, i] * z[i]
        stretch = max(stretch, height)
    monomials, shrunk = workspace[:count], workspace[count:]
    for i in range(n):
        shrunk[i] = z[i] / stretch
    monomials[0] = 1.0
    for k in range(1, count):
        monomials[k] = monomials[np.uint64(links[k, 0])] * shrunk[np.uint64(links[k, 1])]
    for i in range(n):
        total = 0.0
        for k in range(count):
            total += coefficients[i, k] * monomials[k]
        costate[i] = stretch * total
