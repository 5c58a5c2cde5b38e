"""Every kind of law behind one compiled call."""

from typing import NamedTuple

import numpy as np

from separatrix.controllers.controller import Law
from separatrix.controllers.patches import PatchLaw
from separatrix.controllers.polynomial import PolynomialLaw
from separatrix.engine.arrays import Array
from separatrix.engine.fitting.patch_kernels import PackedPatches, patch_costate, patch_workspace_size
from separatrix.engine.fitting.patch_packing import no_patches, pack_patches
from separatrix.engine.fitting.polynomial_kernels import (
    PackedPolynomial,
    no_polynomial,
    pack_polynomial,
    polynomial_costate,
)
from separatrix.engine.jit import section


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
