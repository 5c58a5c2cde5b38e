"""The starts that a report's controller did not stabilise, by what is known of them."""

from __future__ import annotations

from enum import Enum
from typing import TYPE_CHECKING, NamedTuple

from separatrix.app.document.document import Point

if TYPE_CHECKING:
    from separatrix.engine.verification.report import Report


class Failure(Enum):
    INFEASIBLE = "Infeasible runs"
    LOST = "Failed runs"
    UNEXPLAINED = "Other failures"  # nobody checked their feasibility, as in a controller file of format 1


class Failures(NamedTuple):
    listed: tuple[Point, ...]
    total: int  # a report lists only so many


def failures(report: Report) -> dict[Failure, Failures]:
    """Only the kinds that occur."""
    kinds = {
        Failure.LOST: Failures(report.lost_starts, report.lost or 0),
        Failure.INFEASIBLE: Failures(report.infeasible_starts, (report.infeasible or 0) + (report.marginal or 0)),
    }
    explained = {*report.lost_starts, *report.infeasible_starts}
    kinds[Failure.UNEXPLAINED] = Failures(
        tuple(start for start in report.failed_starts if start not in explained),
        report.starts - report.controller.settled - sum(kind.total for kind in kinds.values()),
    )
    return {failure: kind for failure, kind in kinds.items() if kind.listed and kind.total}
