"""Plants that were written to fool the verdict. benchmarks/deceptive_plants.py has these and the slow ones."""

import threading

import numpy as np
import pytest
from scipy.linalg import solve_continuous_are, solve_discrete_are
from scipy.signal import cont2discrete
from support.designs import search_for
from support.paths import ROOT
from support.plants import plant

from separatrix.controllers import load_controller
from separatrix.engine import Cancelled, design, load_scenario, parse_scenario
from separatrix.engine.model import build_model, fit_schedule
from separatrix.engine.scheduling.linear_part import LinearPart
from separatrix.engine.scheduling.scan import scan
from separatrix.engine.steps import choice
from separatrix.engine.verification.runs import TOLERANCE
from separatrix.engine.verification.spikes import spikes_of
from separatrix.engine.verification.tester import LoopTester

JOINT = """
states.q = { rate = "w", range = [-1.2, 1.2] }
states.w = { rate = "4*(u - 0.4*w - 0.8*tanh(w/0.01))", range = [-4, 4] }
inputs.u = { limits = [-25, 25] }
cost = { Q = [100, 1], R = 0.01 }
hardware.sample_time = 0.005
"""


def deceptive(name, **settings):
    return load_scenario(ROOT / "benchmarks" / "deceptive" / f"{name}.toml").with_settings(**settings)


@pytest.fixture
def unrefined(monkeypatch):
    """The design delivers its scheduled LQR, so that the verdict alone must find the trap."""
    monkeypatch.setattr(choice, "refine", lambda *_, **__: None)
    monkeypatch.setattr(LinearPart, "mend", lambda *_: None)


def test_a_dip_in_the_gain_is_mended_for_every_set_point(tmp_path, briefly):
    result, s = design(deceptive("wide_gain_dip", verification_starts=30)), np.linspace(0, 1, 5001)[:, None]
    result.controller.save(tmp_path / "dip.json")
    b, gain = 1 - 0.9 * np.exp(-(((s - 0.39) / 0.03) ** 2)), -load_controller(tmp_path / "dip.json")(np.ones_like(s), s)
    assert result.report.passed
    assert (b * gain > 1).all()
    np.testing.assert_allclose((1 + gain**2) / (2 * (b * gain - 1)), (1 + np.hypot(1, b)) / b**2, rtol=2e-3)


@pytest.mark.parametrize(("name", "where"), [("narrow_gain_dip", "s = 0.71"), ("hidden_load", "s = 0.42")])
def test_a_band_of_set_points_that_the_sample_misses_is_found(unrefined, name, where):
    report = design(deceptive(name, verification_starts=10)).report
    assert "the controller fails in" in report.headline
    assert f"Runs failed at {where}" in " ".join(report.remarks)


def test_the_bounds_cover_a_band_that_no_linearisation_shows(unrefined):
    """LQR's u = −x loses the starts with 6·exp(…)·x² > 1. Sixty starts that share twelve values show little of cost."""
    report = design(deceptive("nonlinear_band", verification_starts=60)).report
    strengths = 6 * np.exp(-(((np.linspace(0, 1, 2001) - 0.27) / 0.025) ** 2))
    assert not report.passed
    assert np.mean(1 - np.maximum(strengths, 1) ** -0.5) < report.failure_bound < 0.1
    assert report.excess_bound > 1 - 0.05 ** (1 / 12)


@pytest.mark.parametrize("hardware", ["", "hardware.sample_time = 0.3"])
def test_the_scan_solves_lqr_as_scipy_does(hardware):
    scenario = parse_scenario(deceptive("narrow_gain_dip").text + hardware)
    riccati, orders = search_for(scenario).solver.riccati, np.arange(3)[:, None]
    found = scan(build_model(scenario), riccati, fit_schedule(scenario), orders, np.random.default_rng(0))
    row = int(found.G[:, 1, 0].argmin())
    A, B = np.array([[0, 1], [4, 0]]), np.array([[0], [0.2]])
    P = solve_continuous_are(A, B, np.eye(2), 1)
    if hardware:  # the cost of a sample, by the midpoint rule
        within = [np.hstack(cont2discrete((A, B, A, B), t)[:2]) for t in (*(np.arange(200) + 0.5) * 0.0015, 0.3)]
        cost = 0.3 * (np.mean([each.T @ each for each in within[:-1]], axis=0) + np.diag([0, 0, 1]))
        P = solve_discrete_are(within[-1][:, :2], within[-1][:, 2:], cost[:2, :2], cost[2:, 2:], s=cost[:2, 2:])
    np.testing.assert_allclose(found.P[row], 2 * P, rtol=2e-3)
    assert found.excess(found.slopes).max() < 1e-3
    assert np.isinf(found.excess(found.slopes / 4)).all()


@pytest.mark.parametrize(
    ("name", "starts", "stabilised"),
    [
        ("thin_barrier", np.linspace(0.505, 0.995, 50)[:, None], lambda z: z[:, 0] < 0.6),
        ("thin_limit", np.column_stack([np.linspace(-0.95, -0.25, 36), np.ones(36)]), lambda z: z[:, 0] > -0.4),
    ],
)
def test_no_run_steps_over_a_spike(name, starts, stabilised):
    tester = LoopTester.of(search_for(deceptive(name)), TOLERANCE, 30.0)
    costs = tester.runner.endings(tester.lqr_loop, starts, roughly=True).costs
    np.testing.assert_array_equal(np.isfinite(costs), stabilised(starts))


@pytest.mark.parametrize("rate", ["tanh(x/0.001)", "x*abs(x) - abs(x - 0.5) + 0.5", "sin(5*x)", "exp(8*x) - 1"])
def test_steps_corners_and_steep_slopes_are_no_spikes(rate):
    assert not spikes_of(build_model(plant("x^2 + u^2", x=(f"{rate} + u", 1))))


def test_the_search_finds_a_pocket_that_is_too_small_for_the_sample():
    """No input saves those starts, so the law passes. The headline names them, and they are not covered."""
    result = design(deceptive("rare_pocket", verification_starts=100))
    report, (x, y, r) = result.report, np.transpose(result.report.failed_starts)
    assert f"but {len(x)} from which no feasible trajectory was found" in report.headline
    assert (report.passed, report.lost) == (True, 0)
    assert not result.controller.covers(report.failed_starts).any()
    assert (r**2 * (0.6 + 1.25 * np.exp(-((x - 0.3) ** 2) - (y - 0.3) ** 2) * (1 + r) / 2) > 0.98).all()


def test_a_polynomial_is_not_credited_with_a_sheet_that_it_misses():
    """A dense search finds that letting the pole fall saves over 1 % from 5.2 % of the starts."""
    assert design(load_scenario("cart_pole").with_settings(degree=7, curves=180)).report.excess_bound > 0.052


def test_refinement_goes_on_from_a_polynomial_once_it_finds_another_sheet():
    cancel = threading.Event()
    with pytest.raises(Cancelled):
        design("cart_pole", progress=lambda now: "a network" in now.detail and cancel.set(), cancel=cancel)


def test_under_dry_friction_the_law_is_near_optimal_close_to_the_target():
    """There LQR costs several times the optimum, since the linearisation holds only while the joint sticks."""
    result = design(parse_scenario(JOINT).with_settings(curves=300, verification_starts=10))
    for start in [(0.01, 0), (-0.0136, 0.66), (0, 2)]:
        assert result.simulate(start).cost < 1.25 * result.optimal_cost(start)
