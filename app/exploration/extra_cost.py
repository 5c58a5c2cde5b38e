"""How much more than the optimum a run costs, in percent, by the measure that the report uses."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from separatrix.app.exploration.matrices import show_number

if TYPE_CHECKING:
    from separatrix.engine.simulation import Run

_RESOLVED = 0.01  # percent: about what simulation adds
_MOST = 999  # percent: a run that begins at rest has next to nothing of which to take a share


def above_the_cheapest_sample(optimum: Run) -> float:
    """What stands for 100 % where a cost may have any sign, and any constant in it."""
    samples = np.diff(optimum.accumulated_cost)[np.diff(optimum.t) > 0]
    return float((samples - samples.min()).sum()) if len(samples) else 0.0


def show_extra(difference: float, whole: float) -> str:
    if 100 * abs(difference) <= _RESOLVED * whole:
        return f"< {_RESOLVED:g} %"
    if 100 * abs(difference) > _MOST * whole:
        return f"> {_MOST} %" if difference > 0 else f"< −{_MOST} %"
    share = 100 * difference / whole
    return f"{'+' * (share > 0)}{show_number(share, 2 if abs(share) < 99.5 else 3)} %"
