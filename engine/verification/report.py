"""What closed-loop verification found, as figures and in plain words."""

from dataclasses import dataclass
from math import isfinite
from typing import Any

from separatrix.engine.basics.records import to_record

Point = tuple[float, ...]


@dataclass(frozen=True)
class Performance:
    """One controller on the verification starts.

    Excess is the cost above the manifold's optimal cost, in percent; it is infinite where the loop does not settle.
    """

    settled: int
    median: float
    p95: float
    worst: float
    worst_start: Point


@dataclass(frozen=True)
class Report:
    """Sampled evidence, not a proof. States are in the plant's own coordinates."""

    passed: bool
    starts: int  # simulated; drawn afresh, corners and initial states included
    compared: int  # those of them whose optimal cost was found, on which the excess is measured
    controller: Performance
    lqr: Performance
    goal: float  # for the 95th-percentile excess, in percent
    residual_median: float  # |H(x, law's costate)| at the starts, as a share of the size of its terms
    residual_worst: float
    coverage: float  # the share of the starts that the law covers
    failed_starts: tuple[Point, ...]
    shortfalls: tuple[str, ...]  # why the design did not pass, and which part of the region is not held
    remarks: tuple[str, ...]

    def lines(self) -> list[str]:
        verdict = "Verification passed." if self.passed else "Verification fell short."
        return [
            verdict,
            *self.shortfalls,
            f"{self.controller.settled} of {self.starts} starts settle; with LQR, {self.lqr.settled} do.",
            f"Excess over the optimal cost, on {self.compared} starts: {_describe(self.controller)}.",
            f"The same for LQR: {_describe(self.lqr)}.",
            f"Hamilton–Jacobi residual: median {percent(100 * self.residual_median)}, "
            f"worst {percent(100 * self.residual_worst)} of the equation's terms.",
            f"The law covers {percent(100 * self.coverage)} of the starts.",
            *self.remarks,
            "This is sampled evidence, not a proof.",
        ]

    def to_dict(self) -> dict[str, Any]:
        return {**to_record(self), "summary": self.lines()}


def percent(value: float) -> str:
    if not isfinite(value):
        return "unbounded"
    return f"{value:.0f} %" if abs(value) >= 99.5 else f"{value:.2g} %" if abs(value) >= 1e-3 else "under 0.001 %"


def point_text(point: Point) -> str:
    return "(" + ", ".join(f"{value:.4g}" for value in point) + ")"


def _describe(performance: Performance) -> str:
    return (
        f"median {percent(performance.median)}, 95th percentile {percent(performance.p95)}, "
        f"worst {percent(performance.worst)} from {point_text(performance.worst_start)}"
    )
