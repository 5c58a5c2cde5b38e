"""What to try next after a shortfall, with numbers."""

import math
from dataclasses import dataclass

import numpy as np

from separatrix.engine.basics.arrays import Array
from separatrix.engine.basics.settings import Settings
from separatrix.engine.model import Model
from separatrix.engine.verification.report import point_text

_LIMITING_KEYS = (
    "degree",
    "basis",
    "pinned",
    "curves",
    "samples",
    "law",
    "placement",
    "horizon",
    "step",
    "hamiltonian_tolerance",
)
_FEWEST_BEYOND = 5  # starts beyond all held ones, before a single state is blamed
_LEAST_SHARE = 0.2  # of the ranges: advice to shrink them further would be no advice


@dataclass(frozen=True)
class Advice:
    model: Model
    settings: Settings  # the user's, over the defaults
    ran_out_of_time: bool
    follows_sheets: bool = True  # of the kind of law that was delivered

    def for_a_better_law(self, *others: str) -> str:
        """The likeliest remedy first."""
        given = self.model.scenario.settings
        keys = [
            f"{key} = {_as_typed(getattr(given, key))}" for key in _LIMITING_KEYS if getattr(given, key) is not None
        ]
        first = f"seed = {(self.settings.seed or 0) + 1} under [design]"
        if keys:
            first = f"leaving out {' and '.join(keys[:3])} under [design]"
        elif self.ran_out_of_time:
            first = self._more_time()
        elif not self.follows_sheets:
            first = f'law = "network" under [design], which can jump between ways to the target, or {first}'
        return _try(first, *others)

    def for_a_larger_sample(self) -> str:
        return _try(
            self._more_time() if self.ran_out_of_time else "ranges 50 % as wide",
            "more damping or less extreme weights" * (not self.ran_out_of_time),
        )

    def for_a_region_out_of_reach(self, unheld: Array, held: Array) -> str:
        narrower = self._narrower_states(unheld, held) or self.narrower_ranges(unheld) or "ranges 50 % as wide"
        return _try(narrower, self._wider_limits())

    def for_an_initial_state_out_of_reach(self, start: Array) -> str:
        nearer = point_text(tuple(self.model.unscaled(start / 2).tolist()))
        return _try(f"an initial state nearer the target, such as {nearer}", self._wider_limits())

    def narrower_ranges(self, unheld: Array) -> str:
        """Empty if that would not help."""
        share = shrinkage(self.model, unheld)
        if not _LEAST_SHARE <= share <= 1:
            return ""
        return f"ranges {min(math.floor(100 * share), 99)} % as wide about the target, which leave out all of these"

    def _narrower_states(self, unheld: Array, held: Array) -> str:
        """Where single states explain most of the failures."""
        if not len(held):
            return ""
        model, lows, highs = self.model, held.min(axis=0), held.max(axis=0)
        below, above = (unheld < lows).sum(axis=0) >= _FEWEST_BEYOND, (unheld > highs).sum(axis=0) >= _FEWEST_BEYOND
        low, high = np.where(below, lows, model.low), np.where(above, highs, model.high)
        if np.mean(((unheld < low) | (unheld > high)).any(axis=1)) < 0.9 or not (below | above).any():
            return ""
        ends = zip(model.scenario.states, model.unscaled(low), model.unscaled(high), below | above, strict=True)
        return " and ".join(f"the range [{a:.3g}, {b:.3g}] for {state.name}" for state, a, b, cut in ends if cut)

    def _wider_limits(self) -> str:
        scenario = self.model.scenario
        limits = [
            f"{u.name} in [{u.low:g}, {u.high:g}]"
            for u in scenario.inputs
            if math.isfinite(u.low) or math.isfinite(u.high)
        ]
        limits += [row.text for row in scenario.constraints]
        return f"wider limits than {' and '.join(limits[:3])}" if limits else ""

    def _more_time(self) -> str:
        return f"time_budget = {max(3 * (self.settings.time_budget or 0), 60):.0f} under [design]"


def shrinkage(model: Model, starts: Array) -> float:
    """How far the ranges must shrink towards the target to leave all these starts out."""
    return float(np.maximum(starts / model.high, starts / model.low).max(axis=1).min(initial=np.inf))


def _try(*remedies: str) -> str:
    return f"Try {', or '.join(filter(None, remedies))}."


def _as_typed(value: object) -> str:
    return f'"{value}"' if isinstance(value, str) else str(value).lower()
