"""A polynomial law, compiled."""

from functools import lru_cache
from typing import Any

import numpy as np
from numba import carray

from separatrix.controllers.laws.polynomial.law import PolynomialLaw
from separatrix.engine.basics.arrays import Indices
from separatrix.engine.compiled.jit import addressed
from separatrix.engine.laws.kind import NativeLaw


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


def compile_polynomial(law: PolynomialLaw) -> NativeLaw:
    """The table holds three sizes, the coefficients of a chain of monomials, its links, and the faces."""
    (links, positions), n = monomial_chain(law.exponents), law.exponents.shape[1]
    coefficients = np.zeros((len(links), n))
    np.add.at(coefficients, positions, law.coefficients)
    parts = [n, len(links), len(law.faces)], coefficients.T.ravel(), links.ravel().view(float), law.faces.ravel()
    return NativeLaw(_costate(), np.concatenate(parts), len(links) + n)


@addressed
def _costate(pointer: Any, z: Any, costate: Any, workspace: Any) -> None:
    """p = s·Σ c_k·(z/s)^k, with s = max(1, max_f faces[f]·z). The workspace holds the monomials, then z/s."""
    n, count, faces = int(pointer[0]), int(pointer[1]), int(pointer[2])
    first_link, first_face = 3 + n * count, 3 + (n + 2) * count
    table, work = carray(pointer, first_face + faces * n), carray(workspace, count + n)
    links, monomials, shrunk = table[first_link:first_face].view(np.uint64), work[:count], work[count:]
    stretch = 1.0
    for face in range(faces):
        height = 0.0
        for i in range(n):
            height += table[first_face + face * n + i] * z[i]
        stretch = max(stretch, height)
    for i in range(n):
        shrunk[i] = z[i] / stretch
    monomials[0] = 1.0
    for k in range(1, count):
        monomials[k] = monomials[links[2 * k]] * shrunk[links[2 * k + 1]]
    for i in range(n):
        coefficients, total = table[3 + i * count :], 0.0
        for k in range(count):
            total += coefficients[k] * monomials[k]
        costate[i] = stretch * total
