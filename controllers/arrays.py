"""Array types and the small array operations that laws share."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Indices = NDArray[np.int64]
Mask = NDArray[np.bool_]

# Work arrays of about this many numbers stay in the processor's cache.
_BLOCK_NUMBERS = 1 << 17


def wrap(difference: Array, period: Array | float) -> Array:
    """Bring each entry into [-period/2, period/2). A period of 0 leaves it alone."""
    turns = np.floor(difference / np.where(period, period, np.inf) + 0.5)
    return difference - period * turns


def row_blocks(rows: int, numbers_per_row: int, numbers: int = _BLOCK_NUMBERS) -> Iterator[slice]:
    """Slices that bound the memory of a computation which needs `numbers_per_row` numbers for each row."""
    size = max(1, numbers // max(1, numbers_per_row))
    return (slice(start, start + size) for start in range(0, rows, size))
