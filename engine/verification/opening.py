"""The three answers with which a report opens. They come from its figures, so a report from any release has them."""

import re
from math import isfinite
from typing import NamedTuple

from separatrix.engine.verification.concerns import main_concern
from separatrix.engine.verification.figures import Figures, counted_noun, percent

QUESTIONS = ("Does it work?", "How close to optimal?", "What to watch?")
_RESOLVED = 0.01  # percent: about what simulation adds to an extra cost


class Opening(NamedTuple):
    works: str
    optimal: str
    watch: str

    def questions_and_answers(self) -> list[tuple[str, str]]:
        return list(zip(QUESTIONS, self, strict=True))

    def lines(self) -> list[str]:
        return [" ".join(pair) for pair in self.questions_and_answers()]


def opening_of(report: Figures) -> Opening:
    if not report.tried:
        return Opening(f"Not known. {report.verdict}", "Not known.", "Nothing shows that it is safe to run.")
    return Opening(_works(report), _optimal(report), main_concern(report).sentence)


def _works(report: Figures) -> str:
    settled, runs = report.controller.settled, counted_noun(report.starts, "test run")
    succeed = "keep within the hard limits" if report.is_beside_mpc else "reach the target"
    tally = f"all {runs} {succeed}" if settled == report.starts else f"{settled:,} of {runs} {succeed}"
    if report.provisional:
        return "Not known yet. " + re.sub(r" \(.*\)", "", report.verdict)
    if report.passed:
        if settled < report.starts:
            return f"Yes, where that is feasible. Verification passed: {tally}."
        lqr = report.lqr.settled if report.lqr else settled
        return f"Yes. Verification passed: {tally}{f'; LQR stabilises {lqr:,}' * (lqr < settled)}."
    if not report.starts:
        return "Not known. Verification fell short: no test run could be made."
    if report.loop_is_worse:
        return f"Not as it stands. Verification fell short on the whole loop. Under the law alone, {tally}."
    if _is_too_costly(report) and len(report.shortfalls) == 1 and not report.lost:
        return f"Not well enough. Verification fell short on the cost alone: {tally}."
    if settled < report.starts:
        return f"{'Not everywhere' if settled else 'No'}. Verification fell short: {'only ' * bool(settled)}{tally}."
    return f"Not shown. Verification fell short, although {tally}."


def _is_too_costly(report: Figures) -> bool:
    p95 = report.controller.p95
    return report.required is not None and isfinite(p95) and p95 > report.required


def _optimal(report: Figures) -> str:
    ours, optimum = report.controller, "online MPC" if report.is_beside_mpc else "the optimum"
    if not report.compared or (not isfinite(ours.median) and ours.settled == report.starts):
        return f"Not known: no random run was compared with {optimum}."
    if not isfinite(ours.median):
        return "Far from it: most of the runs that were compared fail."
    typical = f"{percent(-ours.median)} less" if ours.median < -_RESOLVED else f"{percent(ours.median)} more"
    if not isfinite(ours.p95):
        return f"A typical run costs {typical} than {optimum}, but over 5 % of those compared fail."
    bound = report.excess_in_words(ours)[1].removeprefix("under ")
    most = f"{'up to' if _is_too_costly(report) else 'at most'} {bound} more" if ours.p95 > 0 else "no more"
    sentence = f"95 % of the runs cost {most} than {optimum}"
    if report.is_beside_mpc and abs(ours.median) > _RESOLVED:
        sentence += f", and a typical one {typical}"
    elif report.passed and report.lqr and isfinite(report.lqr.p95) and report.lqr.p95 > max(2 * ours.p95, report.goal):
        sentence += f"; with LQR, {percent(report.lqr.p95)} more"
    return f"{'So far, ' if report.provisional else 'Not close enough: ' * _is_too_costly(report)}{sentence}."
