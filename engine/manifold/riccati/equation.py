"""The stabilising solution of PA + A'P − PRP + Q = 0, for any scale of states, inputs, time and cost."""

import threading
import warnings
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from separatrix.engine.basics.arrays import Array

_RESIDUAL = 1e-7  # relative to the terms of the equation
_LEAST_DAMPING = 1e-8  # a pole with less cannot be told from one on the imaginary axis
_ROUNDING = 1e-13
_BALANCINGS = 3  # the unit of time is guessed from the largest entry, which means little until states are balanced
_silencing = threading.Lock()  # the filters of warnings belong to the whole process


@dataclass(frozen=True)
class RiccatiEquation:
    """Free of cross terms, with R = G diag(signs) G'. A sign is −1 for a direction of disturbance."""

    A: Array  # (n, n)
    G: Array  # (n, m + d)
    signs: Array  # (m + d,)
    Q: Array  # (n, n)

    @property
    def R(self) -> Array:
        return (self.G * self.signs) @ self.G.T


def eliminate_inputs(A: Array, G: Array, Q: Array, N: Array, W: Array) -> RiccatiEquation:
    """The equation for z' = Az + Gv with the cost z'Qz/2 + z'Nv + v'Wv/2."""
    units = 1 / np.sqrt(np.abs(np.diag(W)))
    weights, axes = np.linalg.eigh(W * np.outer(units, units))
    root = units[:, None] * axes / np.sqrt(np.abs(weights))  # W⁻¹ = root diag(signs) root'
    signs, G, N = np.sign(weights), G @ root, N @ root
    A, Q = _difference(A, (G * signs) @ N.T), _difference(Q, (N * signs) @ N.T)
    return RiccatiEquation(A, G, signs, symmetric_part(Q))


def stabilising_solution(equation: RiccatiEquation) -> Array | None:
    """P ≥ 0 with A − RP stable, or None. The solver also answers where there is none, so its answer is checked."""
    from control import care  # takes over a second, for Matplotlib and scipy.signal

    balanced, units = equation, np.ones(len(equation.A))
    for _ in range(_BALANCINGS):
        balanced, further = _balance(balanced)
        units = units * further
    try:
        with _silencing, warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore")  # of a nearly singular problem, which the checks below judge
            P = care(balanced.A, balanced.G, balanced.Q, np.diag(balanced.signs), method="scipy")[0]
            if not _stabilises(balanced, P):
                return None
            P = _newton_step(balanced, P)
    except (np.linalg.LinAlgError, ValueError):
        return None
    if not (_solves(balanced, P) and _stabilises(balanced, P) and _is_semidefinite(P)):
        return None
    return P / np.outer(units, units)


def solve_lyapunov(B: Array, right: Array) -> Array:
    """X with BX + XB' = right, for a stable B."""
    units = balancing_units(B)
    balanced, scale = B * units / units[:, None], np.outer(units, units)
    return symmetric_part(linalg.solve_continuous_lyapunov(balanced, right / scale) * scale)


def balancing_units(matrix: Array) -> Array:
    """The powers of two, d, for which matrix·d/d' has rows and columns of like size."""
    with np.errstate(invalid="ignore"):  # SciPy also casts them to integers, for a permutation that is not asked for
        return np.asarray(linalg.matrix_balance(matrix, permute=False, separate=True)[1][0])


def symmetric_part(matrix: Array) -> Array:
    return (matrix + matrix.T) / 2


def _difference(first: Array, second: Array) -> Array:
    """Entries that cancel become exactly zero, so that rounding does not pass for a slow pole or a small weight."""
    return np.where(np.abs(first - second) <= _ROUNDING * np.abs(first), 0.0, first - second)


def _balance(equation: RiccatiEquation) -> tuple[RiccatiEquation, Array]:
    """The equation in units of state and time that even out its Hamiltonian matrix, and those units of state.

    A common factor in the states' units changes the unit of cost, so that is evened out too.
    """
    A, R, Q = equation.A, equation.R, equation.Q
    a, r, q = (float(np.abs(matrix).max()) for matrix in (A, R, Q))
    rate = max(a, np.sqrt(r) * np.sqrt(q)) or 1.0
    common = (r / q) ** 0.25 if r and q else np.sqrt(r / rate) if r else np.sqrt(rate / q) if q else 1.0
    hamiltonian = np.block([[A, R / common**2], [Q * common**2, A.T]])
    both = balancing_units(hamiltonian / rate)
    units = common * np.sqrt(both[: len(A)] / both[len(A) :])
    G = equation.G / units[:, None] / np.sqrt(rate)
    A, Q = A * units / units[:, None] / rate, Q * np.outer(units, units) / rate
    return RiccatiEquation(A, G, equation.signs, Q), units


def _newton_step(equation: RiccatiEquation, P: Array) -> Array:
    """Wins back the digits that the solver loses on a stiff plant."""
    residual = P @ equation.A + equation.A.T @ P - P @ equation.R @ P + equation.Q
    return symmetric_part(P - solve_lyapunov((equation.A - equation.R @ P).T, residual))


def _solves(equation: RiccatiEquation, P: Array) -> bool:
    terms = np.array([P @ equation.A, equation.A.T @ P, -P @ equation.R @ P, equation.Q])
    return bool(np.abs(terms.sum(axis=0)).max() <= _RESIDUAL * np.abs(terms).max() + _ROUNDING**2)


def _stabilises(equation: RiccatiEquation, P: Array) -> bool:
    poles = np.linalg.eigvals(equation.A - equation.R @ P)
    return bool(np.all(poles.real < -_LEAST_DAMPING * np.abs(poles) - _ROUNDING * np.abs(poles).max()))


def _is_semidefinite(P: Array) -> bool:
    values = np.linalg.eigvalsh(P)
    return bool(values[0] >= -1e-9 * values[-1] - _ROUNDING)
