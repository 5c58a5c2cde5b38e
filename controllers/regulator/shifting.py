"""Moving the operating point to where the plant rests under the estimated loads."""

import numpy as np

from separatrix.controllers.arrays import Array
from separatrix.controllers.regulation import BALANCE_SLACK, LIMIT_SLACK, OffsetRemoval
from separatrix.controllers.regulator.roots import absorb


def next_shift(removal: OffsetRemoval, shift: Array, loads: Array, theta: Array, rest: Array) -> Array:
    """One damped Gauss–Newton step towards the cheapest shift that balances the loads. `rest` is (x*, u*).

    The shift depends on the loads alone and integrates no error, so it cannot wind up.
    """
    size, n = len(shift), len(shift) - len(removal.trim)
    root, step = removal.freedom.copy(), -shift
    for j, row in enumerate(removal.balance(np.concatenate([shift, loads, theta])[None]).reshape(-1, size + 1)):
        if j < n or row[:size] @ step + row[size] > 0:
            absorb(root, step, row[:size], -row[size], BALANCE_SLACK if j < n else LIMIT_SLACK)
    length = np.abs(step / removal.sizes).sum()
    # Where the model is not defined, go back towards the operating point, where it is.
    moved = shift + removal.pace / (1 + length) * step if length < np.inf else shift / 2
    return np.clip(moved, removal.bounds[:, 0] - rest, removal.bounds[:, 1] - rest)
