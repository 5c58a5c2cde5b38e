"""What a law says about the costate and V at many states at once."""

from typing import NamedTuple

import numpy as np

from separatrix.controllers.laws.patches.law import PatchLaw
from separatrix.controllers.laws.polynomial.law import PolynomialLaw
from separatrix.engine.basics.arrays import Array
from separatrix.engine.basics.progress import UNWATCHED, Monitor
from separatrix.engine.basics.quadrature import gauss_rule
from separatrix.engine.compiled.jit import kernel
from separatrix.engine.compiled.parallel import parallel_map
from separatrix.engine.laws.patches.kernel import PackedPatches, patch_costate, patch_workspace_size
from separatrix.engine.laws.patches.packing import pack_patches

_BATCH = 400


class Estimate(NamedTuple):
    costates: Array  # (k, n)
    values: Array  # (k,), upper bounds on V
    doubts: Array  # (k,), the penalty within each


def estimate(law: PatchLaw, z: Array, monitor: Monitor = UNWATCHED) -> Estimate:
    patches, z = pack_patches(law), np.array(z, order="C")
    result = Estimate(np.empty(z.shape), np.empty(len(z)), np.empty(len(z)))

    def fill(rows: slice) -> None:
        _estimate(patches, z[rows], np.zeros(patch_workspace_size(law)), Estimate(*(part[rows] for part in result)))

    parallel_map(fill, [slice(first, first + _BATCH) for first in range(0, len(z), _BATCH)], monitor)
    return result


def costates(law: PolynomialLaw | PatchLaw, z: Array) -> Array:
    return estimate(law, z).costates if isinstance(law, PatchLaw) else law.costate(z)


def values(law: PolynomialLaw | PatchLaw, z: Array) -> Array:
    """A polynomial holds no V, so its costate is integrated along the ray from the target."""
    if isinstance(law, PatchLaw):
        _, bounds, doubts = estimate(law, z)
        return bounds - doubts
    fractions, weights = gauss_rule(law.degree // 2 + 1)
    return np.asarray(weights @ [(law.costate(fraction * z) * z).sum(axis=1) for fraction in fractions])


@kernel
def _estimate(patches: PackedPatches, z: Array, workspace: Array, result: Estimate) -> None:
    for k in range(len(z)):
        result.values[k], result.doubts[k] = patch_costate(patches, z[k], result.costates[k], workspace)
