"""Laying a local law out for its kernel."""

from functools import lru_cache

import numpy as np

from separatrix.controllers.arrays import wrap
from separatrix.controllers.laws.patches.law import TINY, PatchLaw
from separatrix.engine.basics.arrays import Array
from separatrix.engine.laws.patches.kernel import LANES, ROUNDING, PackedPatches


@lru_cache(maxsize=2)
def pack_patches(law: PatchLaw) -> PackedPatches:
    (count, n), floors = law.centres.shape, _floors(law)
    order = np.argsort(floors, kind="stable")
    columns = [column[order] for column in (law.centres, law.costates, law.values, law.hessians, law.metrics)]
    table = np.hstack([column.reshape(count, -1) for column in columns])
    centres, costates, values, hessians, metrics = columns
    centres, unit = wrap(centres, law.period), float(np.abs(values).max()) or 1.0
    terms = [(values - ROUNDING * np.abs(values)) / unit]
    for i in range(n):
        terms += [centres[:, i], costates[:, i] / unit]
        for j in range(i + 1):
            share = 0.5 if i == j else 1.0
            terms += [share * hessians[:, i, j] / unit, 2 * share * metrics[:, i, j] / unit ** (2 / 3)]
    sieve = np.zeros((len(terms), -(-count // LANES) * LANES), dtype=np.float32)
    sieve[0], sieve[:, :count] = np.inf, terms
    blocks = sieve.reshape(len(terms), -1, LANES).transpose(1, 0, 2).copy()
    return PackedPatches(table, blocks, np.concatenate([law.period, [law.blend, unit], floors[order][::LANES] / unit]))


def _floors(law: PatchLaw) -> Array:
    """Lower bounds on each patch's score less half its penalty, anywhere. They let the sieve stop early.

    For any λ ≥ 0, ρ³/2 ≥ λρ²/2 − 2λ³/27 with ρ² = d'·metric·d, which leaves a quadratic to minimise.
    """
    with np.errstate(all="ignore"):
        try:
            whitening = np.linalg.inv(np.linalg.cholesky(law.metrics))
            curvatures, axes = np.linalg.eigh(whitening @ law.hessians @ whitening.transpose(0, 2, 1))
        except np.linalg.LinAlgError:
            return np.full(len(law.values), -np.inf)
        slopes = np.einsum("kia,kij,kj->ka", axes, whitening, law.costates) ** 2
        convex = np.maximum(-curvatures[:, 0], 0)
        drops = []
        for share in (0.3, 0.6, 1.0, 1.5):  # λ = 1.5·√|slope| is best for a patch with no curvature
            multiplier = convex + share * slopes.sum(axis=1) ** 0.25 + TINY
            drops.append((slopes / (curvatures + multiplier[:, None])).sum(axis=1) / 2 + 2 * multiplier**3 / 27)
        return np.nan_to_num(law.values - (1 + ROUNDING) * np.min(drops, axis=0), nan=-np.inf)


def no_patches() -> PackedPatches:
    return PackedPatches(np.zeros((0, 0)), np.zeros((0, 0, 0), dtype=np.float32), np.zeros(0))
