"""An exported `Regulator` around a plant that SciPy integrates, with the input held between samples."""

import math
from collections.abc import Callable, Iterator

import numpy as np
from scipy.integrate import RK45, OdeSolver

from harness.scipy_loop import Formula, SciPyLoop
from separatrix.engine import Scenario
from separatrix.engine.basics.arrays import Array

Step = Callable[[Array], Array]  # the measurements -> the inputs

NEAR = 0.05  # half-ranges from the target, which is as settled as a noisy run can be


class SampledLoop(SciPyLoop):
    """`new_step` switches a loop on, for each run. The scenario's measurements get their noise, seeded."""

    def __init__(self, scenario: Scenario, new_step: Callable[[], Step]) -> None:
        super().__init__(scenario, lambda _x: self._held)
        equations, sensors = scenario.equations, scenario.measurements
        self._new_step, self._sample_time = new_step, scenario.hardware.sample_time
        self._sense = Formula([equations.x], equations.measurements if sensors else equations.x)
        self._noise = np.array([each.noise for each in sensors] or [0.0])

    def last(self, start: Array, duration: float) -> Array:
        """y = (x, cost) after `duration`, or infinities if the run fails before."""
        *_, (t, y) = (0, np.append(start, 0)), *self.path(start, duration)
        return y if t >= duration else np.full(len(y), np.inf)

    def noisy_cost(self, start: Array, duration: float) -> float:
        """Over the whole duration, since noise never lets a run settle. Infinite unless it ends near the target."""
        y = self.last(start, duration)
        return float(y[-1]) if np.isfinite(y).all() and self.distance(y[:-1]) < NEAR else math.inf

    def _steps(self, start: Array, duration: float) -> Iterator[OdeSolver]:
        step, t, y = self._new_step(), 0.0, np.append(start, 0)
        rng = np.random.default_rng(list(y.tobytes()))
        while t < duration:
            self._held = step(self._sense(y[:-1]) + rng.normal(0, self._noise))
            end = t + self._sample_time
            solver = RK45(self.rates, t, y, end, first_step=end - t, **self.tolerances)
            while solver.status == "running":
                solver.step()
                if solver.status == "failed":
                    return
                yield solver
            t, y = end, solver.y
