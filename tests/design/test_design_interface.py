import pickle
import signal
import sys
import threading
from dataclasses import replace

import numpy as np
import pytest
from design_plants import quickly, shipped
from numba.core import event
from numba.extending import is_jitted

from separatrix.controllers import load_controller
from separatrix.engine import Cancelled, InputError, Stage, design, load_scenario, restore, warm_up


@pytest.mark.parametrize("name", ["paper", "f8", "van_der_pol", "lane"])
def test_a_design_repeats_to_the_byte(name, tmp_path):
    shipped(name).controller.save(tmp_path / "first.json")
    design(load_scenario(name)).controller.save(tmp_path / "second.json")
    assert (tmp_path / "first.json").read_bytes() == (tmp_path / "second.json").read_bytes()


def test_another_seed_gives_another_design():
    other = design(load_scenario("f8").with_settings(seed=1))
    assert other.report.controller != shipped("f8").report.controller


def test_explicit_settings_win_and_the_rest_is_recorded():
    given = {"integrator": "gauss6", "radius": 0.03, "iterations": 2, "curves": 60, "basis": "tensor", "degree": 4}
    result = quickly(load_scenario("maglev"), **given, scaling="ranges", samples=8)
    assert {key: getattr(result.settings, key) for key in given} == given
    assert (len(result.curves), len(result.controller.law.exponents)) == (60, 5**3 - 1)
    assert (result.settings.law, result.settings.placement, result.settings.pinned) == ("polynomial", "aimed", True)
    assert result.settings.horizon == max(-curve.t[0] for curve in result.curves)


@pytest.mark.parametrize(("name", "law"), [("exponential", "local"), ("paper", "local"), ("exponential", "network")])
def test_a_kind_of_law_can_be_asked_for(name, law):
    result = quickly(load_scenario(name), law=law, curves=150, degree=None, basis=None, samples=None)
    assert result.diagnostics.law.startswith(law)
    assert result.simulate([2, 2]).cost == pytest.approx(result.optimal_cost([2, 2]), rel=2e-3)


def test_settings_that_no_curve_can_meet_are_named():
    with pytest.raises(InputError, match="horizon"):
        design(load_scenario("exact").with_settings(horizon=1e-6, curves=4))


def test_a_design_can_be_pickled_after_use():
    result = shipped("exact")
    cost, optimal = result.simulate([1, 1]).cost, result.optimal_cost([1, 1])
    copy = pickle.loads(pickle.dumps(result))
    assert (copy.simulate([1, 1]).cost, copy.optimal_cost([1, 1])) == (cost, optimal)
    with pytest.raises(ValueError, match="read-only"):
        copy.diagnostics.gain[0] += 1


def test_progress_offers_the_best_law_so_far_as_provisional():
    reports = []
    result = design(load_scenario("f8").with_settings(verification_starts=20), progress=reports.append)
    latest = [report for report in reports if report.best_so_far][-1]
    early = latest.best_so_far()
    assert "95th percentile" in latest.detail
    assert (early.report.provisional, early.report.passed, result.report.provisional) == (True, False, False)
    assert early.report.lines()[0].startswith("Provisional")
    assert early.simulate([0.5, 0, 0]).cost == result.simulate([0.5, 0, 0]).cost


def test_progress_rises_through_the_stages():
    reports = []
    design(load_scenario("exact"), progress=reports.append)
    stages = list(dict.fromkeys(report.stage for report in reports))
    assert stages == [Stage.COMPILE, Stage.RICCATI, Stage.LOCAL, Stage.EXTEND, Stage.FIT, Stage.VERIFY]
    fractions = [report.fraction for report in reports]
    assert fractions == sorted(fractions)


@pytest.mark.parametrize("stage", list(Stage))
def test_cancelling_stops_within_the_stage(stage):
    cancel, later = threading.Event(), []

    def listen(report):
        if cancel.is_set():
            later.append(report)
        if report.stage is stage:
            cancel.set()

    with pytest.raises(Cancelled):
        design(load_scenario("exponential").with_settings(degree=5), progress=listen, cancel=cancel)
    assert not later


@pytest.mark.parametrize("name", ["paper", "maglev", "pendulum", "lane"])
def test_a_restored_design_is_the_same_design(name, tmp_path):
    result, start = shipped(name), shipped(name).report.controller.worst_start
    result.controller.save(tmp_path / "c.json")
    restored = restore(load_controller(tmp_path / "c.json"))
    assert (restored.report, restored.settings) == (result.report, result.settings)
    assert restored.diagnostics.local == result.diagnostics.local
    for lqr in (False, True):
        assert restored.simulate(start, lqr=lqr).cost == result.simulate(start, lqr=lqr).cost
    assert restored.optimal_cost(start) == result.optimal_cost(start)
    np.testing.assert_allclose(restored.curves[0].x[0], result.curves[0].x[0], atol=1e-4)


MAY_BE_NONE = {"hardware", "lost", "marginal", "no_way", "uncompared", "failure_bound", "excess_bound", "required"}


@pytest.mark.parametrize("part", ["report", "evidence"])
@pytest.mark.parametrize("damage", [None, "text", [[None]], {"a": 1}])
def test_damaged_evidence_is_refused_clearly(part, damage):
    controller = shipped("exact").controller
    for key in getattr(controller, part).keys() - {"summary"}:
        if (damage is None and key in MAY_BE_NONE) or (damage, key) == ("text", "headline"):
            continue
        with pytest.raises(InputError, match="damaged"):
            restore(replace(controller, **{part: getattr(controller, part) | {key: damage}}))


def test_no_kernel_compiles_in_the_middle_of_a_design():
    """Each would be a wait of seconds that cannot be cancelled."""
    warm_up()
    with event.install_recorder("numba:compile") as compilations:
        for name in ("paper", "shaken_pendulum", "van_der_pol", "satellite", "buck"):
            result = quickly(load_scenario(name), curves=40)
            start = result.report.controller.worst_start
            result.simulate(start, sample_time=0.1), result.optimal_cost(start), result.value([start])
    assert not compilations.buffer
    modules = [module for name, module in sys.modules.items() if name.startswith("separatrix.engine")]
    kernels = {item for module in modules for item in vars(module).values() if is_jitted(item)}
    called = [kernel for kernel in kernels if not kernel.targetoptions.get("no_cpython_wrapper")]
    assert len(called) > 5
    assert {kernel.__name__ for kernel in called if len(kernel.signatures) > 1} == set()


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
