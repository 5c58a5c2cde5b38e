"""What follows a report's opening, under headings: what to act on first, and what is only of the method last."""

from collections.abc import Iterable, Iterator
from enum import StrEnum
from math import isfinite

from separatrix.engine.verification.concerns import costliest_run, main_concern
from separatrix.engine.verification.figures import Figures, Performance, counted_noun, percent, point_text

GOING_ON = (
    "To go on from what this design found, design again with `--continue-from` and its controller file, with "
    "`start_from` in Python, or with Continue in the window."
)
NO_PROOF = "This is sampled evidence, not a proof."


class Heading(StrEnum):
    NEXT = "What to try"
    REQUIRED = "Required initial conditions"
    HARDWARE = "On hardware"
    REMARKS = "Remarks"
    COSTS = "Extra cost"
    EVIDENCE = "How it was tested"
    METHOD = "The method"


def sections_of(report: Figures) -> dict[Heading, list[str]]:
    """Only those that have something to say."""
    if not report.tried:
        return {}
    on_hardware, concern = report.hardware.sentences if report.hardware else 0, main_concern(report)

    def without_the_concern(passages: Iterable[str]) -> list[str]:
        rests = (each.removeprefix(concern.sentence).lstrip() if each == concern.source else each for each in passages)
        return list(filter(None, rests))

    shortfalls = sorted(report.shortfalls, key=concern.source.__ne__)
    sections = {
        Heading.NEXT: [*shortfalls, *[GOING_ON] * report.worth_continuing],
        Heading.REQUIRED: [each.sentence for each in report.initial_states if each.sentence not in shortfalls],
        Heading.HARDWARE: list(report.remarks[:on_hardware]),
        Heading.REMARKS: list(report.remarks[on_hardware:]),
        Heading.COSTS: list(_costs(report)),
        Heading.EVIDENCE: [*report.findings, *_what_passes(report)],
        Heading.METHOD: list(_method(report)),
    }
    return {heading: rest for heading, passages in sections.items() if (rest := without_the_concern(passages))}


def _costs(report: Figures) -> Iterator[str]:
    """Without LQR to set beside them, the opening has given all the figures but the worst."""

    def figures(of: Performance) -> str:
        start = point_text(of.worst_start, report.digits)
        if not isfinite(of.median):
            return f"most fail, such as the one from {start}"
        return "median {}, 95th percentile {}, worst {} from {}".format(*report.excess_in_words(of), start)

    if report.compared and report.lqr:
        yield f"Above the optimum, in {counted_noun(report.compared, 'run')}: {figures(report.controller)}."
        yield f"The same for LQR: {figures(report.lqr)}."
    elif report.compared:
        yield costliest_run(report)


def _what_passes(report: Figures) -> Iterator[str]:
    goal = f" The goal was {percent(report.goal)}." * (report.goal != report.required)
    if report.required is not None:
        yield f"To pass, the 95th percentile of the extra cost may be {percent(report.required)}.{goal}"


def _method(report: Figures) -> Iterator[str]:
    if report.starts:
        yield f"The law rests on data at {percent(100 * report.coverage)} of the initial conditions tried."
    if isfinite(report.residual_worst):
        yield (
            f"The relative error in the Hamilton–Jacobi equation is {percent(100 * report.residual_median)} at the "
            f"median, and {percent(100 * report.residual_worst)} at worst."
        )
    if causes := "; ".join(f"{count:,} where {cause}" for cause, count in report.failed_solves.items()):
        yield f"Some first guesses led to no solution, as is usual: {causes}."
