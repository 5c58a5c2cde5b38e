"""Theorem 3.1: if M(L)·L ≥ 3b/(8a), the iteration converges from every |ξ| ≤ 3b/(16a²M)."""

import math
from dataclasses import dataclass

from separatrix.engine.basics.settings import Settings
from separatrix.engine.manifold.local.decay import decay_constants
from separatrix.engine.manifold.local.iteration import Iteration
from separatrix.engine.manifold.local.lipschitz import Lipschitz, given_lipschitz, sampled_lipschitz

_SEARCH_FACTOR = 8.0
_SEARCH_STEPS = 16
_SAMPLED_BISECTIONS = 6
_GIVEN_BISECTIONS = 50


@dataclass(frozen=True)
class Theorem:
    a: float
    b: float
    m: float
    m_is_sampled: bool

    @property
    def radius(self) -> float:
        return 3 * self.b / (16 * self.a**2 * self.m)

    def contraction_bound(self, radius: float) -> float | None:
        """κ = 4a(α + β)M/(3b) of the proof, in closed form. Beyond its radius the theorem says nothing."""
        return (1 - math.sqrt(1 - radius / self.radius)) / 2 if radius <= self.radius else None

    def error_bound(self, radius: float, iterations: int) -> float | None:
        """The proof's bound on |x_k − x|, which exceeds its bound on |y_k − y|."""
        kappa = self.contraction_bound(radius)
        if kappa is None:
            return None
        return kappa ** max(iterations - 1, 0) * 4 * self.a**3 * self.m * radius**2 / (3 * self.b * (1 - 0.75 * kappa))


def apply_theorem(iteration: Iteration, settings: Settings) -> Theorem:
    """With the constants that the settings give, and the others computed for the plant."""
    a, b = decay_constants(iteration, settings.theorem_a, settings.theorem_b)
    needed, box = 3 * b / (8 * a), 1 / float(iteration.unit.min())
    if settings.theorem_m is None:
        return Theorem(a, b, _least_m(sampled_lipschitz(iteration), needed, box, _SAMPLED_BISECTIONS), True)
    lipschitz = given_lipschitz(iteration.model.scenario, settings.theorem_m)
    return Theorem(a, b, _least_m(lipschitz, needed, box, _GIVEN_BISECTIONS), False)


def _least_m(lipschitz: Lipschitz, needed: float, largest: float, bisections: int) -> float:
    """The least M that is at least M(L) and at least needed/L, for some L up to `largest`.

    The first grows with L and the second falls, so this is where they cross. A larger M than M(L) is valid too.
    """

    def is_past(size: float) -> bool:
        return lipschitz(size) * size >= needed

    low = high = largest
    for _ in range(_SEARCH_STEPS):
        if not is_past(low):
            break
        low, high = low / _SEARCH_FACTOR, low
    for _ in range(bisections if low < high else 0):
        middle = math.sqrt(low * high)
        low, high = (low, middle) if is_past(middle) else (middle, high)
    return min(max(lipschitz(size), needed / size) for size in (low, high))
