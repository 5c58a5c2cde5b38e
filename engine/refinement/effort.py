"""What refinement aims for, and what it has to work with."""

import time
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from separatrix.engine.basics.progress import Stage
from separatrix.engine.basics.settings import Settings
from separatrix.engine.laws.assembly import Law
from separatrix.engine.manifold.aiming.aimed_curve import AimedCurve
from separatrix.engine.manifold.aiming.scouting import Scout
from separatrix.engine.verification.bench import Bench
from separatrix.engine.verification.trial import Trial

_SCREENED_PER_COMPARED = 4


class Candidate(NamedTuple):
    law: Law
    curves: list[AimedCurve]  # those known when it was fitted
    trial: Trial  # on starts that the law has not seen
    is_screened: bool = False


@dataclass
class Effort:
    bench: Bench
    scout: Scout
    settings: Settings  # the user's, over the defaults
    goal: float  # for the 95th-percentile excess, in percent
    starts: int  # compared in each trial
    deadline: float  # on time.monotonic
    rng: np.random.Generator
    _fraction: float = 0.4

    @property
    def out_of_time(self) -> bool:
        return time.monotonic() > self.deadline

    @property
    def may_add_curves(self) -> bool:
        return self.settings.curves is None and not self.out_of_time

    def report(self, stage: Stage, detail: str) -> None:
        """The number of rounds is not known ahead, so each report goes a part of the remaining way."""
        self._fraction += 0.15 * (0.95 - self._fraction)
        self.bench.monitor.report(stage, self._fraction, detail)

    def verify(self, law: Law) -> Candidate:
        self.report(Stage.VERIFY, "simulating from fresh starts")
        curves = self.bench.atlas.unbeaten_curves()
        candidate = Candidate(law, curves, self.bench.trial(law, self.starts, self.rng))
        return self.screened(candidate) if candidate.trial.shortfall(self.goal) <= 1 else candidate

    def screened(self, candidate: Candidate) -> Candidate:
        """Many more starts, to catch rare losses. Only a law that may be delivered is worth them."""
        if candidate.is_screened:
            return candidate
        trial = self.bench.screened(candidate.law, candidate.trial, _SCREENED_PER_COMPARED * self.starts, self.rng)
        return candidate._replace(trial=trial, is_screened=True)
