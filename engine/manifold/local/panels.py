"""Quadrature for the iteration's integrals over t ≥ 0.

Time is cut into panels. On each, the nonlinear terms are interpolated at Gauss points and integrated exactly against
the matrix exponential, so B needs no eigenvectors and a fast pole needs short panels only until it has died out.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from separatrix.engine.basics.arrays import Array, Indices
from separatrix.engine.basics.quadrature import gauss_rule, lagrange_coefficients
from separatrix.engine.manifold.riccati import Riccati

_MOST_PANELS = 16384


@dataclass(frozen=True)
class Resolution:
    nodes: int  # in a panel
    first_width: float  # in units of the fastest pole's time constant
    growth: float  # a pole allows panels wider by e^growth for each e-fold of its decay
    tail: float  # the integrals stop at this ‖e^(Bt)‖, which leaves out about its cube


COARSE = Resolution(nodes=4, first_width=1.0, growth=0.5, tail=0.03)
FINE = Resolution(nodes=6, first_width=0.5, growth=0.3, tail=5e-4)


@dataclass(frozen=True)
class Panels:
    """A panel's level says how often its width is the first one doubled. Panels of one level share their tables."""

    levels: Indices  # (panels,)
    forward: Array  # (levels, (s + 1)n, (s + 1)n), for x' = Bx + n_s from a panel's start
    backward: Array  # the same for y' = −B'y + n_u from a panel's end
    weights: Array  # (panels, s), for plain integrals
    times: Array  # (panels, s)
    flow: Array  # (panels·s, n, n), e^(Bt) at those times
    truncated: bool  # a pole is so lightly damped that the panels end before it has died out


def graded_panels(riccati: Riccati, resolution: Resolution) -> Panels:
    B, n = riccati.B, len(riccati.B)
    nodes, weights = gauss_rule(resolution.nodes)
    first = resolution.first_width / riccati.fastest_rate
    levels: list[int] = []
    forward: list[Array] = []
    flows, time = [np.eye(n)], 0.0
    while np.linalg.norm(flows[-1]) > resolution.tail and len(levels) < _MOST_PANELS:
        levels.append(int(math.log2(_allowed_width(riccati, resolution, time) / first) + 1e-9))
        while len(forward) <= levels[-1]:
            forward.append(panel_table(B, first * 2.0 ** len(forward), nodes))
        flows.append(forward[levels[-1]][:n, -n:].T @ flows[-1])
        time += first * 2.0 ** levels[-1]
    widths, tables = first * 2.0 ** np.array(levels)[:, None], np.array(forward)
    to_nodes = tables[:, :n, :-n].swapaxes(1, 2)
    return Panels(
        levels=np.array(levels, dtype=np.int64),
        forward=tables,
        backward=np.array([_adjoint(table, n) for table in forward]),
        weights=widths * weights,
        times=widths.cumsum(axis=0) - widths * (1 - nodes),
        flow=(to_nodes[levels] @ np.array(flows[:-1])).reshape(-1, n, n),
        truncated=len(levels) == _MOST_PANELS,
    )


def panel_table(matrix: Array, width: float, nodes: Array) -> Array:
    """For w' = matrix·w + f on [0, width]: (w at 0, f at each node) @ table = (w at each node, w at the end)."""
    n, s = len(matrix), len(nodes)
    # A chain of integrators makes the powers of t, so the first rows of one exponential hold all their integrals.
    chain = np.eye((s + 1) * n, k=n)
    chain[:n, :n] = matrix * width
    rows = np.array([linalg.expm(chain * node)[:n] for node in (*nodes, 1.0)]).reshape((s + 1) * n, s + 1, n)
    factorials = np.array([math.factorial(power) for power in range(s)])
    rows[:, 1:] = width * (factorials[:, None] * lagrange_coefficients(nodes)).T @ rows[:, 1:]
    return np.ascontiguousarray(rows.reshape((s + 1) * n, -1).T)


def _adjoint(table: Array, n: int) -> Array:
    """From the table of x' = Bx + f, that of y' = −B'y + f in reversed time. Gauss nodes mirror onto each other."""
    s = len(table) // n - 1
    blocks = table.reshape(s + 1, n, s + 1, n).transpose(0, 3, 2, 1)
    mirrored = blocks[[0, *range(s, 0, -1)]][:, :, [*range(s - 1, -1, -1), s]]
    mirrored[1:] *= -1
    return mirrored.reshape(table.shape)


def _allowed_width(riccati: Riccati, resolution: Resolution, time: float) -> float:
    """The width that the most demanding pole still asks for, and no more than the time so far justifies."""
    decay = np.minimum(-riccati.poles.real * time * resolution.growth, 100.0)
    widths = resolution.first_width * np.exp(decay) / np.abs(riccati.poles)
    return float(min(widths.min(), resolution.first_width / riccati.fastest_rate + 2 * time))
