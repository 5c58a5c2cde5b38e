import sys
import threading
from dataclasses import replace

import numpy as np
import pytest
from design_plants import shipped
from numba.core import event
from numba.extending import is_jitted

from separatrix.controllers import load_controller
from separatrix.engine import Cancelled, InputError, Stage, design, load_scenario, restore, warm_up


@pytest.mark.parametrize("name", ["paper", "f8", "van_der_pol"])
def test_a_design_repeats_to_the_byte(name, tmp_path):
    shipped(name).controller.save(tmp_path / "first.json")
    design(load_scenario(name)).controller.save(tmp_path / "second.json")
    assert (tmp_path / "first.json").read_bytes() == (tmp_path / "second.json").read_bytes()


def test_another_seed_gives_another_design():
    other = design(load_scenario("f8").with_settings(seed=1))
    assert other.report.controller != shipped("f8").report.controller


def test_explicit_settings_win_and_the_rest_is_recorded():
    given = {"integrator": "gauss6", "radius": 0.03, "iterations": 2, "curves": 60, "basis": "tensor", "degree": 4}
    result = design(load_scenario("maglev").with_settings(**given, scaling="ranges", samples=8))
    assert {key: getattr(result.settings, key) for key in given} == given
    assert (len(result.curves), len(result.controller.law.exponents)) == (60, 5**3 - 1)
    assert (result.settings.law, result.settings.placement, result.settings.pinned) == ("polynomial", "aimed", True)
    assert result.settings.horizon == max(-curve.t[0] for curve in result.curves)


@pytest.mark.parametrize("name", ["exponential", "paper"])
def test_a_local_law_can_be_asked_for(name):
    scenario = load_scenario(name).with_settings(law="local", curves=150, degree=None, basis=None, samples=None)
    result = design(scenario)
    assert result.settings.law == "local"
    assert result.simulate([2, 2]).cost == pytest.approx(result.optimal_cost([2, 2]), rel=2e-3)


def test_settings_that_no_curve_can_meet_are_named():
    with pytest.raises(InputError, match="horizon"):
        design(load_scenario("exact").with_settings(horizon=1e-6, curves=4))


def test_a_spent_time_budget_still_gives_a_verified_controller():
    hurried = design(load_scenario("van_der_pol").with_settings(time_budget=1e-6))
    assert len(hurried.curves) < len(shipped("van_der_pol").curves) / 2
    assert hurried.report.starts == shipped("van_der_pol").report.starts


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
        design(load_scenario("van_der_pol"), progress=listen, cancel=cancel)
    assert not later


@pytest.mark.parametrize("name", ["paper", "maglev", "pendulum"])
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


@pytest.mark.parametrize("part", ["report", "evidence"])
@pytest.mark.parametrize("damage", [None, "text", [[None]], {"a": 1}])
def test_damaged_evidence_is_refused_clearly(part, damage):
    controller = shipped("exact").controller
    for key in getattr(controller, part).keys() - {"summary"}:
        with pytest.raises(InputError, match="damaged"):
            restore(replace(controller, **{part: getattr(controller, part) | {key: damage}}))


def test_no_kernel_compiles_in_the_middle_of_a_design():
    """Each would be a wait of seconds that cannot be cancelled."""
    warm_up()
    with event.install_recorder("numba:compile") as compilations:
        for name in ("paper", "shaken_pendulum", "van_der_pol", "satellite"):
            result = design(load_scenario(name).with_settings(time_budget=0.5))
            start = result.report.controller.worst_start
            result.simulate(start, sample_time=0.1), result.optimal_cost(start), result.value([start])
    assert not compilations.buffer
    modules = [module for name, module in sys.modules.items() if name.startswith("separatrix.engine")]
    kernels = {item for module in modules for item in vars(module).values() if is_jitted(item)}
    called = [kernel for kernel in kernels if not kernel.targetoptions.get("no_cpython_wrapper")]
    assert len(called) > 5
    assert {kernel.__name__ for kernel in called if len(kernel.signatures) > 1} == set()
