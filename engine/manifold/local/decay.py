"""Assumption 1 of Theorem 3.1: a and b with ‖e^(Bt)‖ ≤ a e^(−bt) for all t ≥ 0."""

import math

import numpy as np

from separatrix.engine.basics.arrays import Array
from separatrix.engine.basics.errors import InputError
from separatrix.engine.manifold.local.iteration import Iteration
from separatrix.engine.manifold.riccati.equation import solve_lyapunov, symmetric_part

_SHARES_OF_DECAY = (0.01, 0.1, 0.3, 0.5, 0.7, 0.9)
_SLACK = 1 + 1e-6


def decay_constants(iteration: Iteration, a: float | None, b: float | None) -> tuple[float, float]:
    """The given constants, checked, or else the proved pair that gives the largest radius, which grows as b/a²."""
    slowest = iteration.riccati.slowest_decay
    if b is not None and b > slowest * _SLACK:
        raise InputError(f"b cannot exceed {slowest:.6g}, the decay of the slowest pole.", key="design.theorem_b")
    if a is not None and b is not None:
        _check(iteration, a, b)
        return a, b
    B = iteration.riccati.B * iteration.unit / iteration.unit[:, None]
    rates = [share * slowest for share in _SHARES_OF_DECAY] + ([b] if b and b * _SLACK < slowest else [])
    pairs = [
        (a or proved_a, b or proved_b)
        for proved_a, proved_b in _proved_pairs(B, slowest, rates)
        if proved_a <= (a or math.inf) * _SLACK and proved_b * _SLACK > (b or 0.0)
    ]
    if not pairs:
        given, missing = ("a", "b") if b is None else ("b", "a")
        raise InputError(
            f"No {missing} was found for which ‖exp(Bt)‖ ≤ a·exp(−bt) holds with this {given}. Give theorem_{missing} "
            "too, or neither.",
            key=f"design.theorem_{given}",
        )
    return max(pairs, key=lambda pair: pair[1] / pair[0] ** 2)


def _proved_pairs(B: Array, slowest: float, rates: list[float]) -> list[tuple[float, float]]:
    """From the logarithmic norm, from the eigenvectors if there are enough, and from Lyapunov functions."""
    identity = np.eye(len(B))
    pairs = [(1.0, -float(np.linalg.eigvalsh(symmetric_part(B))[-1]))]
    pairs += [(math.sqrt(np.linalg.cond(solve_lyapunov((B + b * identity).T, -identity))), b) for b in rates]
    conditioning = float(np.linalg.cond(np.linalg.eig(B)[1]))
    return pairs + ([(conditioning, slowest)] if conditioning < 1e12 else [])


def _check(iteration: Iteration, a: float, b: float) -> None:
    flow = iteration.panels.flow * iteration.unit / iteration.unit[:, None]
    needed = (np.linalg.norm(flow, 2, axis=(1, 2)) * np.exp(b * iteration.panels.times.ravel())).max(initial=1.0)
    if needed > a * _SLACK:
        raise InputError(
            f"‖exp(Bt)‖ ≤ a·exp(−bt) does not hold: with b = {b:.6g}, a must be at least {needed:.6g}.",
            key="design.theorem_a",
        )
