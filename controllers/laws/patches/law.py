"""The local law: second-order patches of the value function, of which the cheapest rules.

With d = z − centre, angles wrapped, patch i gives

    costate   p_i = costate + hessian·d
    penalty   e_i = (d'·metric·d)^(3/2)                        a bound on its error in V
    score     s_i = value + (costate + p_i)'d/2 + e_i          so an upper bound on V

The leader has the least score, the first such on a tie. The law blends the patches that score nearly as well and lie on
the leader's sheet, which shows in costates that agree within their error bounds r_i = |de_i/dz|:

    closeness   max(0, 1 − (s_i − s)/(blend·|s| + e_i/2 + TINY))²
    agreement   clip(2 − |p_i − p|/(min(r_i + r, CAP·|p|) + SLACK·|p| + TINY), 0, 1)
    costate(z)  the mean of the p_i, weighted by closeness·agreement

where s, p and r are the leader's.
"""

from dataclasses import dataclass

import numpy as np

from separatrix.controllers.arrays import Array, wrap
from separatrix.controllers.read_only import ReadOnlyArrays

SLACK = 0.02  # of the costate, so that patches with next to no error bound can still agree
CAP = 0.2  # where data is sparse the error bounds are wide enough to take in another sheet
TINY = 1e-30  # avoids 0/0 at the target, in single precision too


@dataclass(frozen=True, eq=False)
class PatchLaw(ReadOnlyArrays):
    centres: Array  # (N, n); the first is the target, where the patch is LQR
    values: Array  # (N,)
    costates: Array  # (N, n)
    hessians: Array  # (N, n, n), symmetric
    metrics: Array  # (N, n, n), symmetric and positive definite
    period: Array  # (n,), a full turn in z, or 0 for a state that is no angle
    blend: float

    def costate(self, z: Array) -> Array:
        """(k, n) -> (k, n)."""
        with np.errstate(all="ignore"):
            return np.array([self._blend(*self._predict(row)) for row in z]).reshape(z.shape)

    def value(self, z: Array) -> Array:
        """(k, n) -> (k,): the least score."""
        with np.errstate(all="ignore"):
            return np.array([self._predict(row)[0].min() for row in z])

    def _predict(self, z: Array) -> tuple[Array, Array, Array, Array]:
        """Every patch's score, costate, penalty and error bound."""
        d = wrap(z - self.centres, self.period)
        costates = self.costates + np.einsum("kij,kj->ki", self.hessians, d)
        pull = np.einsum("kij,kj->ki", self.metrics, d)
        distance = np.sqrt(np.abs(np.einsum("ki,ki->k", pull, d)))
        penalties = distance**3
        scores = self.values + np.einsum("ki,ki->k", self.costates + costates, d) / 2 + penalties
        return scores, costates, penalties, 3 * distance * np.sqrt(np.einsum("ki,ki->k", pull, pull))

    def _blend(self, scores: Array, costates: Array, penalties: Array, errors: Array) -> Array:
        leader = np.argmin(scores)
        score, costate = scores[leader], costates[leader]
        closeness = np.maximum(0, 1 - (scores - score) / (self.blend * abs(score) + penalties / 2 + TINY)) ** 2
        size = np.linalg.norm(costate)
        allowed = np.minimum(errors + errors[leader], CAP * size) + SLACK * size + TINY
        weights = closeness * np.clip(2 - np.linalg.norm(costates - costate, axis=1) / allowed, 0, 1)
        return np.asarray(weights @ costates / weights.sum())
