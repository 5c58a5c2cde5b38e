"""What a validation showed of a law, and which of two laws is the better."""

from typing import NamedTuple

from separatrix.engine.laws.goal import WORST_FACTOR, Goal
from separatrix.engine.verification.report import counted_noun, percent

_SAFE = 0.5  # of what is required: a 95th percentile on a few hundred starts may double in the final trial
_CLEARLY = 1.5  # times as many starts lost: a smaller difference between two trials is chance


class Score(NamedTuple):
    tried: int  # starts
    lost: int
    p95: float  # of the excess in percent, on the uniform sample's starts that were not lost
    worst: float  # on all starts that were not lost
    is_below_lqr: bool = False
    tail: float = 0.0  # the 97.5th percentile: where costs jump between sheets, a good 95th may be mere luck

    @property
    def risk(self) -> float:
        """The share lost, with one more start counted so that a small trial proves little."""
        return (self.lost + 1) / self.tried

    def passes(self, goal: Goal) -> bool:
        return not self.is_below_lqr and not self.lost and self.p95 <= goal.required

    def is_safe(self, goal: Goal) -> bool:
        return self.passes(goal) and self.p95 <= _SAFE * goal.required

    def has_costly_tail(self, goal: Goal) -> bool:
        return self.tail > max(goal.required, WORST_FACTOR * goal.wanted)

    def has_costly_starts(self, goal: Goal) -> bool:
        """Only a score with a tail is of starts with optima of their own."""
        return self.has_costly_tail(goal) or (self.tail > 0 and self.worst > WORST_FACTOR * goal.required)

    def meets(self, goal: Goal, slack: float) -> bool:
        return self.passes(goal) and self.shortfall(goal) <= slack

    def shortfall(self, goal: Goal) -> float:
        return max(self.p95, self.worst / WORST_FACTOR) / goal.wanted

    def is_better(self, other: "Score", goal: Goal, by: float = 1.0) -> bool:
        """The worst start is mostly luck, so the 95th percentile decides until it meets the goal."""
        ours, theirs = ((each.is_below_lqr, not each.passes(goal)) for each in (self, other))
        if ours != theirs:
            return ours < theirs
        if (self.lost or other.lost) and max(self.risk, other.risk) > _CLEARLY * min(self.risk, other.risk):
            return self.risk < other.risk
        if self.passes(goal) and (self.has_costly_tail(goal) or other.has_costly_tail(goal)):
            return by * self.tail < other.tail
        if max(self.p95, other.p95) > goal.wanted:
            return by * self.p95 < other.p95
        return by * self.worst < other.worst

    def halves(self, other: "Score") -> bool:
        """Both the starts lost and the 95th percentile."""
        return 2 * self.lost <= other.lost and 2 * self.p95 <= other.p95

    def figures(self) -> str:
        failing = f"{self.lost:,} of {counted_noun(self.tried, 'run')} fail"
        return f"extra cost {percent(self.p95)} at the 95th percentile and {percent(self.worst)} at worst, {failing}"
