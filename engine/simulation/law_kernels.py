"""Every kind of law behind one compiled call."""

from typing import NamedTuple

import numpy as np

from separatrix.controllers.patches import PatchLaw
from separatrix.controllers.polynomial import PolynomialLaw
from separatrix.engine.arrays import Array, Indices
from separatrix.engine.fitting.patch_kernels import pack_patches, patch_costate, patch_workspace_size
from separatrix.engine.fitting.polynomial_kernels import pack_polynomial, polynomial_costate
from separatrix.engine.jit import subkernel


class PackedLaw(NamedTuple):
    """One type for all laws, so that the simulation compiles once. Each kind gives the arrays its own meaning."""

    is_polynomial: bool
    table: Array  # two-dimensional
    links: Indices  # two-dimensional
    bounds: Array  # two-dimensional
    constants: Array  # one-dimensional
    workspace_size: int


def pack_law(law: PolynomialLaw | PatchLaw) -> PackedLaw:
    if isinstance(law, PolynomialLaw):
        table, links = pack_polynomial(law)
        return PackedLaw(True, table, links, np.array(law.faces), np.zeros(0), len(links) + len(table))
    table, links, bounds, constants = pack_patches(law)
    return PackedLaw(False, table, links, bounds, constants, patch_workspace_size(law))


def law_workspace(packed: PackedLaw) -> Array:
    """Scratch space for one thread."""
    return np.zeros(packed.workspace_size)


@subkernel
def law_costate(packed: PackedLaw, z: Array, costate: Array, workspace: Array) -> None:
    """Writes dV/dz. The angles of z must be wrapped already."""
    if packed.is_polynomial:
        polynomial_costate(packed.table, packed.links, packed.bounds, z, costate, workspace)
    else:
        patch_costate(packed.table, packed.constants, z, costate, workspace)
