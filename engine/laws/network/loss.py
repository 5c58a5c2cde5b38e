"""What a wrong costate costs, and which way to move it.

A loop's excess cost is exactly the integral of its regret: p'z' + running cost, with the true costate p and the law's
input. The regret has no slope where that input sits on a limit, so training follows its convex mirror image,

    L(p̂) = (p̂ − p)'(z'(p) − z'(p̂)) − regret,        dL/dp̂ = z'(p) − z'(p̂),

in which z'(·) is the rate under the input that a costate gives. This is the Fenchel–Young loss of H (Blondel et al.,
2020). It equals the regret where no limit binds, suits any limits and constraints, and is zero wherever the input is
right, so the network spends nothing on how far beyond a limit an input would like to be.

A large L counts only by its square root. Where two sheets overlap, the fit then keeps to one: their mean would be
worse than either.
"""

from typing import NamedTuple

import numpy as np

from separatrix.engine.basics.arrays import Array, Indices
from separatrix.engine.compiled.jit import call_native, subkernel
from separatrix.engine.compiled.products import Singles

# With p̂ = LINEAR + GATE·output·units, WANTED is the output that gives p itself. RATES and RUNNING are under p.
Z, COSTATE, LINEAR, WANTED, RATES = range(5)
GATE, RUNNING, SENSITIVITY = range(3)


class Examples(NamedTuple):
    """A row for each node."""

    features: Singles
    vectors: Singles  # (k, 5, n)
    numbers: Singles  # (k, 3)
    rates: Indices  # the address of (z, p) -> (z', running cost), which differs between operating points


class Loss(NamedTuple):
    units: Array  # (n, n), symmetric
    regret_weight: float
    costate_weight: float  # of a plain fit of p, which settles the directions that no input feels
    large_regret: float  # sensitivity counts only until it makes a regret about this large
    large_loss: float  # beyond this, L counts by its square root


@subkernel
def gather(examples: Examples, rows: Indices, block: Examples) -> None:
    """Ahead of the work on them, where each miss of the cache would wait for the last."""
    size = 5 * examples.vectors.shape[2]
    for k in range(len(rows)):
        row = rows[k]
        block.rates[k] = examples.rates[row]
        for i in range(examples.features.shape[1]):
            block.features[k, i] = examples.features[row, i]
        for i in range(size):
            block.vectors.flat[k * size + i] = examples.vectors.flat[row * size + i]
        for i in range(3):
            block.numbers[k, i] = examples.numbers[row, i]


@subkernel
def judge(loss: Loss, examples: Examples, row: int, output: Singles, work: Array) -> float:
    """Returns the regret, and replaces the network's output by the loss's gradient in it."""
    n, vectors, (gate, running, sensitivity) = len(output), examples.vectors[row], examples.numbers[row]
    point, rates, miss = work[0], work[1], 0.0
    for i in range(n):
        correction = 0.0
        for j in range(n):
            correction += loss.units[i, j] * output[j]
        point[i], point[n + i] = vectors[Z, i], vectors[LINEAR, i] + gate * correction
        miss += (np.float64(output[i]) - vectors[WANTED, i]) ** 2
    call_native(examples.rates[row], point, rates)
    regret, both = rates[n] - running, 0.0
    for i in range(n):
        rates[i] -= vectors[RATES, i]
        regret += vectors[COSTATE, i] * rates[i]
        both -= (point[n + i] - vectors[COSTATE, i]) * rates[i]
    # V is steep beside a thin sheet only over a short distance, so a high sensitivity is for small errors.
    regret = abs(regret) if np.isfinite(regret) else 0.0
    weight = 1 + (sensitivity - 1) / np.sqrt(1 + sensitivity * sensitivity * regret / loss.large_regret)
    factor = weight * loss.regret_weight / np.sqrt(1 + abs(both - regret) / loss.large_loss)
    # The plain fit's pull is bounded, since beside a limit on the states p is far larger than is worth fitting.
    pull = loss.costate_weight * gate / np.sqrt(1 + miss)
    for i in range(n):
        slope = 0.0
        for j in range(n):
            slope -= loss.units[i, j] * rates[j]
        slope = gate * (factor * slope + pull * (output[i] - vectors[WANTED, i]))
        output[i] = slope if np.isfinite(slope) else 0.0
    return float(weight * regret)
