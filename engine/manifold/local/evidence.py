"""What the theorem promises for the iteration, beside what it was seen to do."""

from dataclasses import dataclass


@dataclass(frozen=True)
class LocalEvidence:
    """Sizes are in the units of the radius. Observations are the largest over ξ all round the sphere."""

    a: float
    b: float
    m: float
    m_is_sampled: bool  # then M, and all that follows from it, is an estimate and no proof
    theorem_radius: float
    error_bound: float | None  # None if the radius in use is beyond the theorem's
    contraction_bound: float | None  # likewise
    contraction: float  # observed
    corrections: tuple[float, ...]  # the change made by iteration 1, 2, … k
    hamiltonians: tuple[float, ...]  # |H| at t = 0 after 0, 1, … k iterations
    truncated: bool  # a pole is so lightly damped that the integrals were cut short
