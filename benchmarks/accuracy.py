"""The excess cost of the exported controller and of LQR over the best known optimum, simulated by SciPy."""

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import casadi
import numpy as np
from designs import designed, exported_python
from references import PLANTS, Optima, optima
from scipy.integrate import RK45

from separatrix.controllers import Controller
from separatrix.engine import Scenario
from separatrix.engine.basics.arrays import Array

SETTLED, ESCAPED = 1e-4, 200  # half-ranges from the target
HORIZONS = 5  # the time limit, in the horizons over which the optima were computed
MOST_STEPS = 20_000


@dataclass(frozen=True)
class Excess:
    """In percent. A start that does not settle counts as infinite, and quantiles round up to an observed value."""

    starts: int
    settled: int
    median: float
    p95: float
    worst: float

    def cells(self) -> str:
        figures = (f"{value:.2g} %" if abs(value) < 10 else f"{value:.0f} %" for value in self._figures())
        return " | ".join([f"{self.settled}/{self.starts}", *figures]).replace("inf %", "fails")

    def _figures(self) -> tuple[float, float, float]:
        return self.median, self.p95, self.worst


@dataclass(frozen=True)
class Accuracy:
    plant: str
    controller: Excess
    lqr: Excess


def measure(plants: Sequence[str] = PLANTS) -> list[Accuracy]:
    rows = []
    for plant in plants:
        result, known = designed(plant), optima(plant)
        rows.append(Accuracy(plant, *(excess(result.scenario, law, known) for law in (result.controller, result.lqr))))
    return rows


def table(rows: list[Accuracy]) -> str:
    figures = "settled | median | 95th percentile | worst"
    lines = [f"| plant | {figures} | LQR: {figures} |", "|---" * 9 + "|"]
    return "\n".join(lines + [f"| {row.plant} | {row.controller.cells()} | {row.lqr.cells()} |" for row in rows])


def excess(scenario: Scenario, controller: Controller, known: Optima) -> Excess:
    loop = SciPyLoop(scenario, exported_python(controller))
    costs = np.array([loop.cost(start, HORIZONS * known.horizon) for start in known.starts])
    quantiles = np.quantile(100 * (costs / known.costs - 1), [0.5, 0.95, 1], method="higher")
    return Excess(len(costs), int(np.isfinite(costs).sum()), *quantiles.tolist())


class SciPyLoop:
    """The scenario's equations under any function `control`, with nothing of the engine's simulation."""

    def __init__(self, scenario: Scenario, control: Callable[[Array], Array]) -> None:
        equations, self.control = scenario.equations, control
        self.plant = casadi.Function(
            "plant", [equations.x, equations.u], [casadi.vertcat(equations.rates, equations.running)]
        )
        self.target = np.array([state.target for state in scenario.states])
        self.scale = np.array([state.high - state.low for state in scenario.states]) / 2
        self.angles = np.array([state.angle for state in scenario.states])
        self.limits = np.array([(u.low, u.high) for u in scenario.inputs]).T

    def rates(self, _t: float, y: Array) -> Array:
        """Of y = (x, cost)."""
        return self.plant(y[:-1], np.clip(self.control(y[:-1]), *self.limits)).full().ravel()

    def cost(self, start: Array, duration: float) -> float:
        """Infinite if the loop does not settle."""
        solver = RK45(self.rates, 0, np.append(start, 0), duration, rtol=1e-8, atol=1e-10 * np.append(self.scale, 1))
        with np.errstate(all="ignore"):
            for step in itertools.count():
                distance = self._distance(solver.y[:-1])
                if distance < SETTLED:
                    return float(solver.y[-1])
                if solver.status != "running" or not distance < ESCAPED or step == MOST_STEPS:
                    break
                solver.step()
        return math.inf

    def _distance(self, x: Array) -> float:
        deviation = x - self.target
        deviation[self.angles] = np.angle(np.exp(1j * deviation[self.angles]))
        return float(np.abs(deviation / self.scale).max())


if __name__ == "__main__":
    print(table(measure()))
