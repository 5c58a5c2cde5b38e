"""The edits of a scenario that a report can offer, whichever way its problem is posed."""

import math
from dataclasses import dataclass, field

import numpy as np

from separatrix.controllers.controller import Controller
from separatrix.controllers.exports import table_bytes
from separatrix.engine.basics.arrays import Array, Mask
from separatrix.engine.basics.suggestions import Suggestion
from separatrix.engine.scenario import Scenario
from separatrix.engine.verification.confidence import rounded_up

NO_REMEDY = "No setting is likely to mend that."

_ROOM = 1.5  # times the 95th percentile, so that another trial's passes too
_MOST_ACCEPTED = 10.0  # percent: a law that is further off is not one to settle for
_INSIDE_FAILURES = 0.9  # failure begins somewhat nearer than the nearest start that showed it
_LEAST_SHARE = 0.2  # of the ranges: a law that is poor nearer than that is not so for their width
_FEWEST_INSIDE, _MOST_COSTLY = 10, 0.02  # starts that tell of narrower ranges, and the share of them that may be costly
_CRAMPED, _MORE_BYTES = 0.5, 4  # a law that takes this share of `max_bytes` is sized by it; a network's width doubles


@dataclass(frozen=True)
class Remedies:
    """Each method gives the words of an edit, or "" where that would not help. States are in their own coordinates."""

    scenario: Scenario
    offered: dict[str, Suggestion] = field(default_factory=dict)  # by their words

    def offer(self, suggestion: Suggestion) -> str:
        self.offered[suggestion.words] = suggestion
        return suggestion.words

    def setting(self, key: str, value: float | str | None, section: str = "design") -> str:
        return self.offer(Suggestion.setting(section, key, value))

    def more_bytes(self, controller: Controller) -> str:
        most = self.scenario.hardware.max_bytes
        is_cramped = most is not None and table_bytes(controller) > _CRAMPED * most
        return self.setting("max_bytes", _MORE_BYTES * most, "hardware") if most and is_cramped else ""

    def looser_accuracy(self, p95: float) -> str:
        accuracy = rounded_up(_ROOM * p95)
        return f"{self.setting('accuracy', accuracy)} if that is good enough" if accuracy <= _MOST_ACCEPTED else ""

    def ranges_without(self, failed: Array, least: float = _LEAST_SHARE) -> str:
        share = _INSIDE_FAILURES * min(float(self._shares(failed).min(initial=np.inf)), 1.0)
        return self.shrunk_ranges(share) if len(failed) and share >= least else ""

    def ranges_with_few_costly(self, sample: Array, is_costly: Mask) -> str:
        shares = self._shares(sample)
        order, counts = np.argsort(shares), np.arange(1, len(sample) + 1)
        good = (np.cumsum(is_costly[order]) <= _MOST_COSTLY * counts) & (counts >= _FEWEST_INSIDE)
        share = _INSIDE_FAILURES * shares[order][good].max(initial=0.0)
        return self.shrunk_ranges(share) if share >= _LEAST_SHARE else ""

    def shrunk_ranges(self, share: float) -> str:
        scenario, percentage = self.scenario, max(math.floor(100 * share), 1)
        kept, ends = self._kept(), self._ranges()
        ranges: dict[tuple[str, ...], object] = {
            ("states", state.name, "range"): tidy_range(*pair)
            for state, pair in zip(scenario.states, (kept + percentage / 100 * (ends - kept)).T.tolist(), strict=True)
        }
        about = "their middles" if scenario.sampled else "the targets" if scenario.setpoints else "the target"
        return self.offer(Suggestion.of(f"ranges {percentage} % as wide about {about}", ranges))

    def _shares(self, x: Array) -> Array:
        """How far the ranges can shrink and still hold each state."""
        kept = self._kept()
        with np.errstate(all="ignore"):
            return np.asarray(np.nan_to_num((x[:, None] - kept) / (self._ranges() - kept)).max(axis=(1, 2)))

    def _ranges(self) -> Array:
        return np.array([(state.low, state.high) for state in self.scenario.states]).T

    def _kept(self) -> Array:
        """(2, n): the box that the ranges shrink towards. It holds the targets of all set-points."""
        scenario = self.scenario
        if scenario.sampled:
            return np.tile(self._ranges().mean(axis=0), (2, 1))
        targets = [np.array([state.target for state in scenario.states])]
        for walk in scenario.family.walks if scenario.family else ():
            targets += [point[: len(scenario.states)] for point in walk.points]
        return np.array([np.min(targets, axis=0), np.max(targets, axis=0)])


def tidy_range(low: float, high: float) -> list[float]:
    """Rounded inward, to three digits of its width."""
    digits = 2 - math.floor(math.log10(high - low or 1))
    unit = 10.0**-digits
    return [round(math.ceil(low / unit - 1e-9) * unit, digits), round(math.floor(high / unit + 1e-9) * unit, digits)]


def try_one_of(*remedies: str) -> str:
    return f"Try {', or '.join(filter(None, remedies))}." if any(remedies) else NO_REMEDY
