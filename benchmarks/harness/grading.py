"""The excess cost of an exported controller over known costs, simulated by SciPy."""

import numpy as np

from harness.cores import map_on_all_cores
from harness.exports import exported_python
from harness.sampled_loop import SampledLoop
from harness.scipy_loop import SciPyLoop
from harness.tables import percent
from separatrix.controllers import Controller
from separatrix.engine import Scenario
from separatrix.engine.basics.arrays import Array

HORIZONS = 5  # the time limit, in the horizons over which the optima were computed
EXCESS_HEADER = "settled | median | 95th percentile | worst"


def run_costs(scenario: Scenario, controller: Controller, starts: Array, horizon: float) -> Array:
    """Infinite for a run that does not settle, or breaks a limit."""
    loop = SciPyLoop(scenario, exported_python(controller).control)
    return np.array(map_on_all_cores(lambda start: loop.cost(start, HORIZONS * horizon), starts))


def held_costs(scenario: Scenario, controller: Controller, starts: Array, horizon: float) -> Array:
    """As `run_costs`, with the input held for the scenario's sample time."""
    export = exported_python(controller)
    loop = SampledLoop(scenario, lambda: export.Regulator().step)
    return np.array(map_on_all_cores(lambda start: loop.cost(start, HORIZONS * horizon), starts))


def excess_cells(costs: Array, known: Array) -> list[str]:
    """Quantiles round up to an observed value."""
    quantiles = np.quantile(100 * (costs / known - 1), [0.5, 0.95, 1], method="higher")
    return [f"{np.isfinite(costs).sum()}/{len(costs)}", *map(percent, quantiles)]
