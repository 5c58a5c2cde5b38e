"""What to watch: the one finding of a report that matters most."""

import re
from collections.abc import Iterator
from math import isfinite
from typing import NamedTuple

from separatrix.engine.basics.settings import BREACH
from separatrix.engine.laws.goal import WORST_FACTOR
from separatrix.engine.verification.figures import Figures, counted_noun, percent, point_text
from separatrix.engine.verification.hardware_figures import HardwareFigures

_THIN_GAIN_MARGIN = 3.5  # dB: the usual 6 would name every sampled LQR of an unstable plant
_THIN_PHASE_MARGIN = 30  # degrees: the least that textbooks accept
_WEAK_BOUND = 0.05  # on the share that fails: fewer than sixty runs cannot do better
# The words by which remarks are known. Saved reports hold them too, so they must not change.
SPIKE, NO_TIME, BUDGET = _REMARKS_OF_NOTE = "There is a spike", "There was no time", "time budget"
SEE_OFFSET_FREE = "see offset_free"


class Concern(NamedTuple):
    sentence: str
    source: str = ""  # the passage of the report that begins with it, and so need not repeat it


def main_concern(report: Figures) -> Concern:
    return next(_by_rank(report), Concern("Nothing stood out."))


def costliest_run(report: Figures) -> str:
    ours, optimum = report.controller, "online MPC" if report.is_beside_mpc else "the optimum"
    start, worst = point_text(ours.worst_start, report.digits), report.excess_in_words(ours)[2]
    if not isfinite(ours.worst):
        return f"The worst run, from {start}, fails."
    return f"The worst run, from {start}, costs {f'{worst} more' if ours.worst > 0 else 'no more'} than {optimum}."


def _by_rank(report: Figures) -> Iterator[Concern]:
    """A shortfall; what fails or breaks a limit; what comes near that; what costs or misses; and weak evidence."""
    hardware = report.hardware or HardwareFigures((), None, None, None)
    if report.shortfalls:
        yield _beginning_of(report.shortfalls[report.law_shortfalls if report.loop_is_worse else 0 :][0])
    if report.lost:  # only of a provisional law, which has no shortfalls yet
        yield Concern(f"So far it fails in {report.lost:,} of {counted_noun(report.starts, 'run')}.")
    if report.provisional:
        yield Concern("These figures are from the runs that chose the law, so they may flatter it.")
    yield from map(Concern, _failures_on_hardware(hardware))
    yield from map(Concern, _out_of_reach(report))
    yield from map(Concern, _thin_margins(hardware))
    if report.compared and report.controller.worst > WORST_FACTOR * max(report.required or 1.0, report.goal):
        yield Concern(costliest_run(report), costliest_run(report))
    yield from map(Concern, _inexactness(report, hardware))
    if (bound := report.failure_bound or 0) > _WEAK_BOUND:
        yield Concern(f"The runs were few, so up to {percent(100 * bound)} of the initial conditions could still fail.")
    for words in _REMARKS_OF_NOTE:
        yield from (_beginning_of(remark) for remark in report.remarks if words in remark)


def _beginning_of(passage: str) -> Concern:
    return Concern(re.split(r"(?<=\.) (?=[A-Z])", passage)[0], passage)


def _failures_on_hardware(hardware: HardwareFigures) -> Iterator[str]:
    if loop := hardware.whole_loop:
        runs = counted_noun(loop.starts, "run")
        if loop.settled < loop.starts:
            yield f"With the estimator and noise, it fails in {loop.starts - loop.settled:,} of {runs}."
        if loop.broke_limit:
            by = percent(100 * loop.worst_breach)
            yield f"With the estimator and noise, it breaks a limit in {loop.broke_limit:,} of {runs}, by up to {by}."
        if loop.misread_breach > BREACH:
            yield f"A bad or missing reading can make it break a limit, by up to {percent(100 * loop.misread_breach)}."
    if wrong := hardware.robustness:
        cause = "With small errors in the model's parameters" if wrong.parameters else "With a load on the inputs"
        for count, outcome in ((wrong.starts - wrong.settled, "fails"), (wrong.broke_limit, "breaks a limit")):
            if count:
                yield f"{cause}, it {outcome} in {count:,} of {counted_noun(wrong.starts, 'run')}."
    if (rate := hardware.rate) and rate.stabilised < rate.tried:
        yield f"It must run very fast: even a sample time of {rate.sample_time:g} is too slow for its hardest runs."


def _out_of_reach(report: Figures) -> Iterator[str]:
    if count := report.starts - report.controller.settled:
        example = "".join(f", such as {point_text(start, report.digits)}" for start in report.failed_starts[:1])
        way = "keeps clear of the limits" if report.marginal else "is feasible"
        yield f"From {counted_noun(count, 'initial condition')}{example}, no trajectory was found that {way}."


def _thin_margins(hardware: HardwareFigures) -> Iterator[str]:
    """The thinnest first, each as a share of what would do."""
    shares = {}
    for each in hardware.margins:
        factor, way = (each.least_gain, "falls") if each.gain_down < each.gain_up else (each.most_gain, "rises")
        change = f"the loop turns unstable if the gain at {each.actuator} {way} by {percent(100 * abs(factor - 1))}"
        shares[f"The gain margin is thin: {change}."] = each.gain / _THIN_GAIN_MARGIN
        if each.phase is not None:
            shares[f"The phase margin at {each.actuator} is only {each.phase:.2g}°."] = each.phase / _THIN_PHASE_MARGIN
    return (sentence for sentence in sorted(shares, key=shares.__getitem__) if shares[sentence] < 1)


def _inexactness(report: Figures, hardware: HardwareFigures) -> Iterator[str]:
    if hardware.single_precision and hardware.single_precision.refusal:
        yield "It needs double precision on the board."
    # The figure is kept where offsets are removed too. Only where they are not does a remark point to that key.
    has_no_removal = any(SEE_OFFSET_FREE in remark for remark in report.remarks)
    if (wrong := hardware.robustness) and wrong.offset and has_no_removal:
        yield f"It has no integral action, so errors in the model leave a steady offset in {wrong.offset_state}."
