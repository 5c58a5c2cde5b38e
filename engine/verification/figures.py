"""What the final trial found, as figures."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from math import isfinite

from separatrix.controllers.digits import shown_values
from separatrix.engine.basics.suggestions import Suggestion
from separatrix.engine.verification.confidence import rounded_up
from separatrix.engine.verification.hardware_figures import HardwareFigures
from separatrix.engine.verification.headline import is_loop_worse

Point = tuple[float, ...]


@dataclass(frozen=True)
class Performance:
    """One controller on the verification starts.

    Excess is the cost above the cheapest found, in percent; it is infinite where the start is not stabilised.
    The median and the 95th percentile are of the random sample, and the worst is of all starts.
    """

    settled: int  # within all limits
    median: float
    p95: float
    worst: float
    worst_start: Point


@dataclass(frozen=True)
class InitialState:
    state: Point
    works: bool
    excess: float | None  # in percent; None without an optimal cost to compare with
    sentence: str


@dataclass(frozen=True)
class Figures:
    """Sampled evidence, not a proof. States are in the plant's own coordinates.

    A controller file of format 1 holds only the fields without a default.
    """

    passed: bool
    starts: int  # simulated; drawn afresh, corners and initial states included
    compared: int  # those of them whose optimal cost was found, on which the excess is measured
    controller: Performance
    lqr: Performance | None  # None where the problem has no LQR
    goal: float  # for the 95th-percentile excess, in percent
    residual_median: float  # |H(x, law's costate)| at the starts, as a share of the size of its terms
    residual_worst: float
    coverage: float  # the share of the starts that the law covers
    failed_starts: tuple[Point, ...]  # not stabilised, for whatever reason
    shortfalls: tuple[str, ...]  # why the design did not pass; each ends with what to try next
    remarks: tuple[str, ...]

    headline: str = ""  # the verdict, in one sentence
    findings: tuple[str, ...] = ()  # what became of the starts, and what that supports
    lost: int | None = None  # starts not stabilised, although feasible
    marginal: int | None = None  # not stabilised, and feasible only without room to spare on the states' limits
    no_way: int | None = None  # the files' spelling of `infeasible`
    uncompared: int | None = None  # stabilised and chosen for comparing, but with no optimal cost found
    lost_starts: tuple[Point, ...] = ()
    no_way_starts: tuple[Point, ...] = ()  # the marginal ones too
    # With 95 % confidence, the shares of the region that fail, and that fail or cost more than `required` extra.
    failure_bound: float | None = None
    excess_bound: float | None = None
    required: float | None = None  # of the 95th percentile, to pass
    initial_states: tuple[InitialState, ...] = ()
    suggestions: tuple[Suggestion, ...] = ()  # the remedies above that are edits of the scenario
    hardware: HardwareFigures | None = None  # their sentences are the first remarks
    provisional: bool = False  # from a trial during refinement, which the law may since have learnt from
    tried: bool = True  # False where no trial speaks for the controller: then only the headline counts
    digits: tuple[int, ...] = ()  # that each state needs in print
    failed_solves: dict[str, int] = field(default_factory=dict)  # of the whole design, by their cause in words
    worth_continuing: bool = False  # it was short of time or fell short, and another design can go on from it
    law_shortfalls: int | None = None  # how many of the shortfalls are the law's own; the whole loop's follow them

    @property
    def infeasible(self) -> int | None:
        """Starts that are not stabilised, and from which no feasible trajectory was found."""
        return self.no_way

    @property
    def infeasible_starts(self) -> tuple[Point, ...]:
        return self.no_way_starts

    @property
    def verdict(self) -> str:
        return self.headline or ("Verification passed." if self.passed else "Verification fell short.")

    @property
    def is_beside_mpc(self) -> bool:
        return self.lqr is None

    @property
    def loop_is_worse(self) -> bool:
        """The whole loop has a shortfall, and the law by itself does not fail a larger share of its runs."""
        if self.law_shortfalls is None or self.law_shortfalls >= len(self.shortfalls):
            return False
        return is_loop_worse(self.hardware.whole_loop if self.hardware else None, self.lost or 0, self.starts)

    def excess_in_words(self, performance: Performance) -> tuple[str, str, str]:
        """The median, the 95th percentile and the worst, as every view shows them.

        A verdict gives the controller's 95th percentile as a bound, and so rounds it up.
        """
        p95 = (
            rounded_up(performance.p95) if performance is self.controller and not self.provisional else performance.p95
        )
        worst = max(performance.worst, p95) if p95 > performance.p95 else performance.worst
        return percent(performance.median), percent(p95), percent(worst)


def percent(value: float) -> str:
    if not isfinite(value):
        return "unbounded"
    return f"{value:.0f} %" if abs(value) >= 99.5 else f"{value:.2g} %" if abs(value) >= 1e-3 else "under 0.001 %"


def counted_noun(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def point_text(point: Iterable[float], digits: Sequence[int]) -> str:
    return f"({shown_values(point, digits)})"
