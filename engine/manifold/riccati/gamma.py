"""The H∞ level that the cost asks for, and the least that the linearisation can attain.

The cost holds −w'Γw. Gamma is the root of Γ's largest eigenvalue, which bounds the L2 gain from w; for a single
disturbance, Γ = γ². Changing gamma scales all of Γ, so that several disturbances keep their relative weights.
"""

import math

import numpy as np

from separatrix.engine.manifold.riccati.equation import eliminate_inputs, stabilising_solution
from separatrix.engine.model import Model

_SEARCH_FACTOR = 4.0
_SEARCH_STEPS = 20
_PRECISION = 1e-6


def gamma_of(model: Model) -> float:
    return math.sqrt(np.linalg.eigvalsh(-model.W[model.m :, model.m :] / 2)[-1])


def least_gamma(model: Model) -> float:
    """By bisection, from above. It is 0 if the disturbances can be kept out of the cost, and inf if none will do."""
    gamma = gamma_of(model)
    attained = _is_attainable(model, gamma)
    factor = 1 / _SEARCH_FACTOR if attained else _SEARCH_FACTOR
    for _ in range(_SEARCH_STEPS):
        if _is_attainable(model, gamma * factor) != attained:
            return _bisect(model, *sorted((gamma, gamma * factor)))
        gamma *= factor
    return 0.0 if attained else math.inf


def _bisect(model: Model, low: float, high: float) -> float:
    while high > low * (1 + _PRECISION):
        middle = math.sqrt(low * high)
        low, high = (low, middle) if _is_attainable(model, middle) else (middle, high)
    return high


def _is_attainable(model: Model, gamma: float) -> bool:
    W = model.W.copy()
    W[model.m :, model.m :] *= (gamma / gamma_of(model)) ** 2
    return stabilising_solution(eliminate_inputs(model.A, model.G, model.Q, model.N, W)) is not None
