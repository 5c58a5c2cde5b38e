"""Checking what a caller asks of a simulation."""

import sys
from collections.abc import Sequence
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from separatrix.controllers.given_states import in_order, is_column
from separatrix.engine.basics.arrays import Array
from separatrix.engine.basics.errors import InputError

Disturbance = str | float | Sequence[str | float] | None

WORST = "worst"
_TOLERANCES = (1e-13, 0.1)


def positive(value: Any, key: str) -> float:
    is_number = isinstance(value, float | Real) and not isinstance(value, bool)
    if not (is_number and 0 < value <= sys.float_info.max):
        raise InputError(f"must be a positive, finite number, not {value!r}.", key=key)
    return float(value)


def checked_tolerance(value: Any) -> float:
    tolerance = positive(value, "tolerance")
    if not _TOLERANCES[0] <= tolerance <= _TOLERANCES[1]:
        raise InputError("must lie between {:g} and {:g}, not {:g}.".format(*_TOLERANCES, tolerance), key="tolerance")
    return tolerance


def as_states(x: ArrayLike, names: Sequence[str], key: str, *, many: bool) -> Array:
    """One state as (n,), or with `many` any number as (k, n)."""
    try:
        x = in_order(x, names)
    except ValueError as error:
        raise InputError(str(error), key=key) from None
    try:
        states = np.atleast_1d(x)
        if states.dtype.kind not in "fiu":
            raise ValueError
    except ValueError:
        raise InputError(f"must hold real numbers for ({', '.join(names)}).", key=key) from None
    if is_column(states, len(names)):
        states = states[:, 0]
    if many and not states.size:
        return np.empty((0, len(names)))
    if states.shape[-1] != len(names) or states.ndim > 1 + many:
        got = str(len(states)) if states.ndim == 1 else f"an array of shape {states.shape}"
        raise InputError(f"needs one value for each of ({', '.join(names)}), not {got}.", key=key)
    return np.array(states, dtype=float, order="C", ndmin=1 + many)


def disturbance_formulas(disturbance: Disturbance, count: int) -> tuple[str, ...]:
    """One formula for each of `count` disturbances, () for none, or (WORST,). A single formula drives them all."""
    if disturbance is None:
        return ()
    if not count:
        raise InputError(
            "the scenario has no [disturbances] for it to drive. Declare one and use it in a rate.", key="disturbance"
        )
    given = list(disturbance) if isinstance(disturbance, list | tuple | np.ndarray) else [disturbance]
    if not given or not all(isinstance(formula, str | Real) for formula in given):
        raise InputError(f'must be "{WORST}" or formulas of t, not {disturbance!r}.', key="disturbance")
    formulas = tuple(str(formula) for formula in given)
    worst = [formula.strip().lower() == WORST for formula in formulas]
    if all(worst):
        return (WORST,)
    if any(worst):
        raise InputError(f'"{WORST}" applies to all disturbances together, not to some.', key="disturbance")
    return formulas * count if len(formulas) == 1 else formulas
