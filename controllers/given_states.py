"""Reading the states that a caller passes, however they are labelled or oriented."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from separatrix.controllers.arrays import Array


def read_states(x: ArrayLike, names: Sequence[str], what: str = "x", *, grid: bool = False) -> Array:
    """One state as (n,), or many as (k, n); with `grid`, as (..., n) too. Raises ValueError for anything else."""
    n, listed = len(names), ", ".join(names)
    x = in_order(x, names)
    try:
        if np.iscomplexobj(x):
            raise TypeError("it is complex")
        states = np.atleast_1d(np.asarray(x, dtype=float))
    except (TypeError, ValueError) as error:
        raise ValueError(f"{what} must contain real numbers for ({listed}): {error}") from None
    if is_column(states, n):
        return states[:, 0]
    if (states.ndim > 2 and not grid) or states.shape[-1] != n:
        hint = " Each row is one state: transpose it." if states.ndim == 2 and len(states) == n else ""
        if grid and states.ndim > 2:
            hint = " In a grid the states come last: np.stack(np.meshgrid(...), axis=-1)."
        raise ValueError(f"{what} must have shape ({n},) or (k, {n}) for ({listed}), not {states.shape}.{hint}")
    return states


def is_column(x: ArrayLike, n: int) -> bool:
    """Whether x is one state of shape (n, 1). With a single state, that shape is a list of one row."""
    return n > 1 and np.shape(x) == (n, 1)


def in_order(x: Any, names: Sequence[str]) -> Any:
    """A pandas Series or DataFrame in the order of `names`, read by its labels.

    Anything else, and labels that name no state, are left to be read by position.
    """
    for axis, labels in reversed(list(enumerate(map(list, getattr(x, "axes", ()))))):
        if any(name in labels for name in names):
            if wrong := [name for name in names if labels.count(name) != 1]:
                raise ValueError(f"The state is read by its labels, and needs exactly one for {', '.join(wrong)}.")
            chosen = x.take([labels.index(name) for name in names], axis=axis)
            return chosen.T if axis == 0 and chosen.size > len(names) else chosen
    return x
