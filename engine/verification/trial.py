"""One law's closed-loop costs beside the optimal ones."""

from dataclasses import dataclass

import numpy as np

from separatrix.engine.basics.arrays import Array, Mask

ACCEPTABLE = 1.0  # percent: the 95th-percentile excess that passes, unless the user asks for an accuracy
WORST_FACTOR = 10  # the goal for the worst excess, as a multiple of the goal for the 95th percentile


@dataclass(frozen=True)
class Trial:
    starts: Array  # (k, n), in z
    costs: Array  # (k,); infinite where the loop does not settle
    optimal: Array  # (k,); NaN where it was not sought, or not found

    @property
    def settled(self) -> Mask:
        return np.isfinite(self.costs)

    @property
    def compared(self) -> Mask:
        return np.isfinite(self.optimal)

    @property
    def excess(self) -> Array:
        """In percent, and NaN where there is nothing to compare with.

        It is the size of the difference: against a disturbance, a poor law can also cost less than V.
        """
        # The loop stops just short of the target, so costs that tiny are not told apart.
        floor = 1e-4 * np.abs(self.optimal[self.compared]).max(initial=0.0) + 1e-300
        return 100 * np.abs(self.costs - self.optimal) / np.maximum(np.abs(self.optimal), floor)

    def quantile(self, share: float) -> float:
        excess = self.excess[self.compared]
        return float(np.quantile(excess, share, method="higher")) if len(excess) else np.inf

    def shortfall(self, goal: float) -> float:
        """At most 1 if the goal is met. Starts with no known way to the target do not count."""
        return max(self.quantile(0.95), self.quantile(1) / WORST_FACTOR) / goal

    def rank(self, goal: float) -> tuple[float, float]:
        """Smaller is better: the share of starts lost, then the shortfall on the others."""
        return float(np.mean(self.compared & ~self.settled)), self.on_held_starts().shortfall(goal)

    def on_held_starts(self) -> "Trial":
        return Trial(self.starts[self.settled], self.costs[self.settled], self.optimal[self.settled])
