"""A law with what its trial showed, and which of two is the better."""

from typing import NamedTuple

import numpy as np

from separatrix.controllers.controller import Controller
from separatrix.engine.laws.goal import WORST_FACTOR, Goal, quantile
from separatrix.engine.manifold.aiming.aimed_curve import AimedCurve
from separatrix.engine.verification.report import counted_noun, percent
from separatrix.engine.verification.trial import Trial

_TIE = 1e-4  # of the cost: simulation's own error


class Standing(NamedTuple):
    """Smaller is better, in this order."""

    is_below_lqr: bool
    lost: float  # the share of the starts
    p95: float  # on the held starts, like the next
    worst: float

    @classmethod
    def of(cls, trial: Trial, *, is_game: bool) -> "Standing":
        """Against a disturbance each law meets its own worst, so costs do not rank it beside LQR."""
        excess = trial.excess[trial.compared & trial.held]
        is_below = bool(trial.lost_to_lqr.any()) or (trial.cost_ratio > 1 + _TIE and not is_game)
        return cls(is_below, float(np.mean(trial.lost)), quantile(excess, 0.95), quantile(excess, 1))

    def passes(self, goal: Goal) -> bool:
        return not self.is_below_lqr and not self.lost and self.p95 <= goal.required

    def meets(self, goal: Goal, slack: float) -> bool:
        return self.passes(goal) and self.shortfall(goal) <= slack

    def shortfall(self, goal: Goal) -> float:
        return max(self.p95, self.worst / WORST_FACTOR) / goal.wanted

    def is_better(self, other: "Standing", goal: Goal, by: float = 1.0) -> bool:
        """The worst start is mostly luck, so the 95th percentile decides until it meets the goal."""
        if (self.is_below_lqr, self.lost) != (other.is_below_lqr, other.lost):
            return (self.is_below_lqr, self.lost) < (other.is_below_lqr, other.lost)
        if max(self.p95, other.p95) > goal.wanted:
            return by * self.p95 < other.p95
        return by * self.worst < other.worst


class Candidate(NamedTuple):
    controller: Controller
    curves: list[AimedCurve]  # those known when it was fitted
    trial: Trial  # on starts that it had not seen
    standing: Standing

    def figures(self) -> str:
        lost = counted_noun(int(self.trial.lost.sum()), "start")
        p95, worst = percent(self.standing.p95), percent(self.standing.worst)
        return f"95th percentile {p95}, worst {worst}, {lost} lost of {len(self.trial):,}"
