"""Watching a design, and stopping it."""

import signal
import threading

import pytest

from separatrix.engine import Cancelled, Stage, design, load_scenario


def test_progress_rises_through_the_phases():
    reports = []
    design(load_scenario("exact"), progress=reports.append)
    phases = list(dict.fromkeys(report.phase for report in reports))
    assert phases == [Stage.COMPILE, Stage.RICCATI, Stage.LOCAL, Stage.AIM, Stage.FIT, Stage.VERIFY]
    fractions = [report.fraction for report in reports]
    assert fractions == sorted(fractions)


def test_progress_offers_the_best_law_so_far_as_provisional():
    reports = []
    result = design(load_scenario("f8").with_settings(verification_starts=20), progress=reports.append)
    latest = [report for report in reports if report.best_so_far][-1]
    early = latest.best_so_far()
    assert "95th percentile" in latest.detail
    assert (early.report.provisional, early.report.passed, result.report.provisional) == (True, False, False)
    assert early.report.lines()[0].startswith("Does it work? Not known yet. Provisional")
    assert early.simulate([0.5, 0, 0]).cost == result.simulate([0.5, 0, 0]).cost


@pytest.mark.parametrize("phase", [phase for phase in Stage if phase is not Stage.TUNE])  # which no design has
def test_cancelling_stops_within_the_phase(phase):
    cancel, later = threading.Event(), []

    def listen(report):
        if cancel.is_set():
            later.append(report)
        if report.phase is phase:
            cancel.set()

    placement = "sphere" if phase is Stage.EXTEND else "aimed"
    with pytest.raises(Cancelled):
        design(
            load_scenario("exponential").with_settings(degree=5, placement=placement), progress=listen, cancel=cancel
        )
    assert not later


def test_ctrl_c_is_a_keyboard_interrupt_even_inside_a_native_library():
    def as_casadi_does(_):
        try:
            signal.raise_signal(signal.SIGINT)
        except KeyboardInterrupt:
            raise SystemError("returned a result with an exception set") from None

    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            design(load_scenario("exact"), progress=as_casadi_does)
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, previous)
