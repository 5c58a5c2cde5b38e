"""Reading the states and set-points that a caller passes, however they are labelled or oriented."""

from collections.abc import Mapping, Sequence
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from separatrix.controllers.arrays import Array


def read_states(x: ArrayLike, names: Sequence[str], what: str = "x") -> Array:
    """One state as (n,), or many as (k, n). Raises ValueError for anything else."""
    n, listed = len(names), ", ".join(names)
    x = in_order(x, names)
    try:
        if np.iscomplexobj(x):
            raise TypeError("it is complex")
        states = np.atleast_1d(np.asarray(x, dtype=float))
    except (TypeError, ValueError) as error:
        raise ValueError(f"{what} must hold real numbers for ({listed}): {error}") from None
    if is_column(states, n):
        return states[:, 0]
    if states.ndim > 2 or states.shape[-1] != n:
        hint = " Each row is one state: transpose it." if states.ndim == 2 and len(states) == n else ""
        raise ValueError(f"{what} must have shape ({n},) or (k, {n}) for ({listed}), not {states.shape}.{hint}")
    return states


class Ranged(Protocol):
    @property
    def name(self) -> str: ...
    @property
    def value(self) -> float: ...
    @property
    def low(self) -> float: ...
    @property
    def high(self) -> float: ...


def read_setpoints(given: Any, setpoints: Sequence[Ranged]) -> Array:
    """(k,), or a row for each of many states, clamped to the ranges. Raises ValueError.

    None stands for each one's `value`, and so does a name that a mapping or a pandas Series leaves out.
    """
    names = [each.name for each in setpoints]
    if len(getattr(given, "axes", ())) == 1 and any(isinstance(label, str) for label in given.axes[0]):
        given = dict(given)
    if given is None or isinstance(given, Mapping):
        if unknown := [name for name in given or {} if name not in names]:
            raise ValueError(f"There is no set-point {unknown[0]!r}. The set-points are ({', '.join(names)}).")
        given = [(given or {}).get(each.name, each.value) for each in setpoints]
    if not names and np.size(given):
        raise ValueError("There are no set-points to give. Declare them under [setpoints], and design again.")
    values = read_states(given, names, "setpoints")
    return np.clip(values, [each.low for each in setpoints], [each.high for each in setpoints])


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
