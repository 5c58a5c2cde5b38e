"""The three lines with which a report opens, for every kind of verdict and finding."""

from dataclasses import replace
from math import inf

import pytest
from support.paths import CONTROLLER_SAMPLES

from separatrix.controllers import load_controller
from separatrix.engine.basics.records import from_record
from separatrix.engine.verification.hardware_figures import (
    HardwareFigures,
    Margin,
    RateNeeded,
    Robustness,
    SinglePrecision,
    WholeLoopTrial,
)
from separatrix.engine.verification.report import Performance, Report, no_report

OURS, LQR = Performance(1000, 0.02, 0.0441, 0.3, (1.0, 2.0)), Performance(640, 9.0, 25.0, inf, (3.0, 0.0))
PASSED = Report(
    True, 1000, 300, OURS, LQR, 0.05, 0.01, 0.1, 1.0, (), (), (), "Verification passed: all is well.", required=1.0
)
FAILED = replace(PASSED, passed=False, headline="Verification fell short: it does.")
CLEAN_LOOP = WholeLoopTrial(300, 300, 0, 0, 0.0, 0, 1.0, 2.0, (0.1,), ())
CLEAN_MODEL = Robustness(("m",), 100, 100, 0, 0.0, "h")
CLEAN = HardwareFigures((Margin("u", 0.5, inf, 0.3),), CLEAN_LOOP, CLEAN_MODEL, RateNeeded(0.1, 1.0, 8, 8))


def ours(report, **figures):
    return replace(report, controller=replace(report.controller, **figures))


def on_hardware(report, part=None, **figures):
    figures = {part: replace(getattr(report.hardware, part), **figures)} if part else figures
    return replace(report, hardware=replace(report.hardware, **figures))


def test_a_design_that_passes_says_so_in_three_lines_and_the_rest_has_headings():
    lines = replace(PASSED, hardware=CLEAN, failed_solves={"it diverged": 3}).lines()
    assert lines[:4] == [
        "Does it work? Yes. Verification passed: all 1,000 test runs reach the target; LQR stabilises 640.",
        "How close to optimal? 95 % of the runs cost at most 0.045 % more than the optimum; with LQR, 25 % more.",
        "What to watch? Nothing stood out.",
        "",
    ]
    assert [line for line in lines if line.endswith(":")] == ["Extra cost:", "How it was tested:", "The method:"]
    assert PASSED.verdict in lines and list(PASSED.to_dict()["opening"].values()) == list(PASSED.opening())


def test_each_finding_displaces_all_that_matter_less():
    def with_offset(report):
        remarks = ("There is an offset (see offset_free under [hardware]).", *report.remarks)
        return on_hardware(on_hardware(replace(report, remarks=remarks), sentences=1), "robustness", offset=0.2)

    report = replace(PASSED, hardware=CLEAN)
    for add, words in (
        (lambda r: replace(r, remarks=("The time budget of 3 s cut this design short.",)), "time budget of 3 s"),
        (lambda r: replace(r, failure_bound=0.14), "up to 14 % of the initial conditions"),
        (with_offset, "a steady offset in h"),
        (lambda r: on_hardware(r, single_precision=SinglePrecision("Too coarse.")), "double precision"),
        (lambda r: ours(r, worst=659.0), "from (1, 2), costs 659 % more"),
        (lambda r: on_hardware(r, margins=(Margin("u", 0.5, 1.3, 1),)), "gain at u rises by 30 %"),
        (lambda r: on_hardware(r, margins=(*r.hardware.margins, Margin("v", 0.9, 9, 1))), "gain at v falls by 10 %"),
        (lambda r: on_hardware(r, margins=(*r.hardware.margins, Margin("w", 0, 9, 1, 5.0))), "at w is only 5°"),
        (lambda r: ours(replace(r, failed_starts=((4.0, 5.0),)), settled=990), "10 initial conditions, such as (4, 5)"),
        (lambda r: on_hardware(r, "rate", held=5), "even a sample time of 0.1"),
        (lambda r: on_hardware(r, "robustness", broke_limit=4), "parameters, it breaks a limit in 4 of 100"),
        (lambda r: on_hardware(r, "robustness", settled=80), "parameters, it fails in 20 of 100"),
        (lambda r: on_hardware(r, "whole_loop", misread_breach=0.07), "missing reading"),
        (lambda r: on_hardware(r, "whole_loop", broke_limit=2, worst_breach=0.015), "in 2 of 300 runs, by up to 1.5 %"),
        (lambda r: on_hardware(r, "whole_loop", settled=297), "noise, it fails in 3 of 300"),
        (lambda r: replace(r, passed=False, shortfalls=("It is bad. Try this.",)), "It is bad."),
    ):
        report = add(report)
        watch = report.opening().watch
        assert words in watch and " ".join(report.lines()).count(watch) == 1
    assert report.lines()[4:6] == ["What to try:", "Try this."]


def test_an_offset_that_is_removed_is_nothing_to_watch():
    assert (
        on_hardware(replace(PASSED, hardware=CLEAN), "robustness", offset=1e-7).opening().watch == "Nothing stood out."
    )


OF_BOTH = replace(FAILED, shortfalls=("The law's.", "The loop's."), law_shortfalls=1, hardware=CLEAN)
FAILURES = {
    "cost": (
        ours(replace(FAILED, shortfalls=("Costly.",)), p95=1.02),
        "Not well enough.",
        "Not close enough",
        "Costly.",
    ),
    "lost": (
        ours(replace(FAILED, shortfalls=("Lost.",), lost=300), settled=700, p95=inf),
        "Not everywhere.",
        "over 5 % of those compared fail",
        "Lost.",
    ),
    "all lost": (ours(replace(FAILED, shortfalls=("All.",)), settled=0, median=inf), "No.", "most of the runs", "All."),
    "thin": (replace(FAILED, shortfalls=("Thin.",), compared=0), "Not shown.", "Not known", "Thin."),
    "untried": (replace(FAILED, shortfalls=("None.",), starts=0, compared=0), "Not known.", "Not known", "None."),
    "the loop before the cost": (ours(OF_BOTH, p95=3.0), "Not as it stands.", "up to 3 %", "The loop's."),
    "the law fails more": (
        on_hardware(ours(replace(OF_BOTH, lost=40), settled=960), "whole_loop", settled=297),
        "Not everywhere.",
        "",
        "The law's.",
    ),
    "the loop fails more": (
        on_hardware(ours(replace(OF_BOTH, lost=40), settled=960), "whole_loop", settled=200),
        "Not as it stands.",
        "",
        "The loop's.",
    ),
    "provisional": (
        replace(FAILED, provisional=True, headline="Provisional: not yet verified (figures)."),
        "Not known yet. Provisional: not yet verified.",
        "So far",
        "may flatter it",
    ),
    "edited": (no_report("It was changed."), "Not known. It was changed.", "Not known.", "Nothing shows"),
}


@pytest.mark.parametrize(("report", "works", "optimal", "watch"), FAILURES.values(), ids=FAILURES)
def test_a_failure_never_reads_as_a_success(report, works, optimal, watch):
    opening = report.opening()
    assert opening.works.startswith(works) and optimal in opening.optimal and watch in opening.watch
    assert ("fell short" in opening.works) == bool(report.shortfalls) and "passed" not in " ".join(report.lines())


def test_a_law_that_beats_mpc_is_said_to():
    report = replace(PASSED, starts=21, compared=21, controller=Performance(21, -5.2, -1.5, -0.4, (1.0,)), lqr=None)
    assert report.opening() == (
        "Yes. Verification passed: all 21 test runs keep within the hard limits.",
        "95 % of the runs cost no more than online MPC, and a typical one 5.2 % less.",
        "Nothing stood out.",
    )


@pytest.mark.parametrize(
    ("sample", "runs", "bound"), [("1-local", 104, 0.052), ("2-network", 72, 0.0029), ("2-digest", 128, 0.28)]
)
def test_a_released_file_gets_its_opening_from_its_figures(sample, runs, bound):
    works, optimal, _ = from_record(
        Report, load_controller(CONTROLLER_SAMPLES / f"format-{sample}.json").report
    ).opening()
    assert works == f"Yes. Verification passed: all {runs} test runs reach the target."
    assert optimal == f"95 % of the runs cost at most {bound} % more than the optimum."
