"""What a law must learn where a curve rides along a limit on the states.

On the limit, the optimal input merely keeps to it, and a law that learnt only that would drift away. Just inside, the
optimum hurries back: an excess δ costs about the running cost times δ, which pays for an input Δv with Δv'WΔv/2 as
large. So these nodes move a little inside and take that costate. On the limit itself, the guard does the rest.
"""

import numpy as np

from separatrix.engine.basics.arrays import Array
from separatrix.engine.basics.settings import ON_LIMIT
from separatrix.engine.manifold.aiming.nodes import Nodes
from separatrix.engine.model import Model

_DEPTH = 0.015  # of a half-range, about as far as a law's errors take it
_FURTHEST, _HALVINGS = 2.0, 16  # times its length that a costate may move, and the steps of a bisection within that


def off_the_limits(model: Model, nodes: Nodes, rng: np.random.Generator) -> tuple[Array, Array]:
    """The nodes' z and p, changed where they ride a limit that the inputs act on at once."""
    if not model.plant.on_states.any():
        return nodes.z, nodes.p
    z, p, n = nodes.z.copy(), nodes.p.copy(), model.n
    touching = model.state_excesses(z) > -ON_LIMIT
    riding = touching & np.roll(touching, 1, axis=0) & np.roll(touching, -1, axis=0)
    inverse = np.linalg.inv(model.W)
    for limit in np.flatnonzero(riding.any(axis=0)):
        rows = np.flatnonzero(riding[:, limit])
        values, slopes = model.plant.linearised(z[rows], model.trim)
        normal, gains = slopes[:, n + 1 + limit, :n], slopes[:, :n, n:]
        authority = np.einsum("ki,kia->ka", normal, gains)
        reach = np.einsum("ka,ab,kb->k", authority, inverse, authority)
        rows, normal, reach, running = (each[reach > 0] for each in (rows, normal, reach, values[:, n]))
        depth = _DEPTH * rng.random(len(rows))
        hurry = np.sqrt(2 * np.abs(running) * depth / reach)
        p[rows] += (_shift_to_ride(model, z[rows], p[rows], normal) - hurry)[:, None] * normal
        z[rows] -= (depth / (normal**2).sum(axis=1))[:, None] * normal
    return z, p


def _shift_to_ride(model: Model, z: Array, p: Array, normal: Array) -> Array:
    """How much of the normal to add to p, so that any less would take the state towards its limit.

    The jump at a junction leaves that part of a node's costate in error, and inputs on their limits leave it open.
    """
    size = _FURTHEST * np.linalg.norm(p, axis=1) / np.linalg.norm(normal, axis=1)
    shift = np.zeros(len(z))
    for _ in range(_HALVINGS):
        rates = model.field(np.hstack([z, p + shift[:, None] * normal]))[:, : model.n]
        size = size / 2
        shift += np.where((normal * rates).sum(axis=1) > 1e-9 * np.abs(normal * rates).sum(axis=1), size, -size)
    return shift
