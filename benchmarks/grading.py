"""The excess cost of an exported controller over known costs, simulated by SciPy."""

from dataclasses import dataclass

import numpy as np
from designs import exported_python
from references import Optima
from scipy_loop import SciPyLoop

from separatrix.controllers import Controller
from separatrix.engine import Scenario
from separatrix.engine.basics.arrays import Array

HORIZONS = 5  # the time limit, in the horizons over which the optima were computed


@dataclass(frozen=True)
class Excess:
    """In percent. A run that does not settle or breaks a limit is infinite. Quantiles round up to an observed value."""

    starts: int
    settled: int
    median: float
    p95: float
    worst: float

    @classmethod
    def of(cls, costs: Array, known: Array) -> "Excess":
        quantiles = np.quantile(100 * (costs / known - 1), [0.5, 0.95, 1], method="higher")
        return cls(len(costs), int(np.isfinite(costs).sum()), *quantiles.tolist())

    def cells(self) -> str:
        values = (self.median, self.p95, self.worst)
        figures = (f"{value:.2g} %" if abs(value) < 10 else f"{value:.0f} %" for value in values)
        return " | ".join([f"{self.settled}/{self.starts}", *figures]).replace("inf %", "fails")


def run_costs(scenario: Scenario, controller: Controller, starts: Array, horizon: float) -> Array:
    loop = SciPyLoop(scenario, exported_python(controller))
    return np.array([loop.cost(start, HORIZONS * horizon) for start in starts])


def excess(scenario: Scenario, controller: Controller, known: Optima) -> Excess:
    return Excess.of(run_costs(scenario, controller, known.starts, known.horizon), known.costs)
