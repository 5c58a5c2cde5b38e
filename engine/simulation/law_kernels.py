"""Every kind of law behind one compiled call."""

from typing import NamedTuple

import numpy as np

from separatrix.controllers.laws import Law
from separatrix.controllers.laws.patches.law import PatchLaw
from separatrix.controllers.laws.polynomial.law import PolynomialLaw
from separatrix.engine.basics.arrays import Array
from separatrix.engine.compiled.jit import section
from separatrix.engine.laws.patches.kernel import PackedPatches, patch_costate, patch_workspace_size
from separatrix.engine.laws.patches.packing import no_patches, pack_patches
from separatrix.engine.laws.polynomial.kernel import (
    PackedPolynomial,
    no_polynomial,
    pack_polynomial,
    polynomial_costate,
)


class PackedLaw(NamedTuple):
    """One type for all laws, so that the simulation compiles once. The kinds not in use are empty."""

    polynomial: PackedPolynomial
    patches: PackedPatches
    workspace_size: int


def pack_law(law: Law) -> PackedLaw:
    if isinstance(law, PatchLaw):
        return PackedLaw(no_polynomial(), pack_patches(law), patch_workspace_size(law))
    assert isinstance(law, PolynomialLaw)
    polynomial = pack_polynomial(law)
    return PackedLaw(polynomial, no_patches(), sum(polynomial.coefficients.shape))


def law_workspace(packed: PackedLaw) -> Array:
    """Scratch space for one thread. It must start as zeros."""
    return np.zeros(packed.workspace_size)


@section
def law_costate(packed: PackedLaw, z: Array, costate: Array, workspace: Array) -> None:
    """Writes dV/dz. The angles of z must be wrapped already."""
    if len(packed.patches.table):
        patch_costate(packed.patches, z, costate, workspace)
    else:
        polynomial_costate(packed.polynomial, z, costate, workspace)
