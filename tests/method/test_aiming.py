"""Step 3 by boundary-value problems: curves against closed forms and IPOPT, and the comparison of sheets."""

from pathlib import Path

import numpy as np
import pytest
from method_steps import curve_from, solver_for
from scipy.integrate import solve_ivp
from support.designs import optima, search_for
from support.plants import plant

from separatrix.engine import build_scenario, design, load_scenario
from separatrix.engine.basics.settings import Settings
from separatrix.engine.compiled import parallel
from separatrix.engine.manifold.aiming import failures
from separatrix.engine.manifold.aiming.aimed_curve import Guess
from separatrix.engine.manifold.aiming.library import CurveLibrary
from separatrix.engine.manifold.aiming.search import costs_of
from separatrix.engine.manifold.aiming.sheets import SheetComparison
from separatrix.engine.manifold.aiming.starts import initial_states
from separatrix.engine.manifold.local import local_manifold
from separatrix.engine.manifold.tableaux import TABLEAUX


def curve_through(solver, x):
    curve = solver.solve(solver.at_rest, solver.model.scaled(np.array(x, dtype=float)))
    assert curve
    return curve


@pytest.mark.parametrize("integrator", TABLEAUX)
@pytest.mark.parametrize(
    ("start", "cost", "costate"), [((4, 3.6), 20.62880, (7.98760, 8.95405)), ((-5, 4), 19.66261, (-5.49825, 6.67723))]
)
def test_every_scheme_finds_the_known_optimum(integrator, start, cost, costate):
    solver = solver_for(load_scenario("exponential").with_settings(integrator=integrator))
    curve = curve_through(solver, start).unscaled(solver.model, solver.riccati, "gauss4")
    np.testing.assert_allclose(curve.x[0], start, atol=1e-9)
    assert curve.value[0] == pytest.approx(cost, rel=1e-3)
    np.testing.assert_allclose(curve.costate[0], costate, rtol=3e-3)


@pytest.mark.parametrize(("integrator", "order"), [("stormer_verlet", 2), ("gauss4", 4)])
def test_a_fixed_step_is_kept_and_shows_the_order(integrator, order):
    drifts = []
    for step in (0.04, 0.02):
        settings = {"integrator": integrator, "step": step, "hamiltonian_tolerance": 1, "radius": 0.01}
        curve = curve_through(solver_for(load_scenario("exponential").with_settings(**settings)), (1.5, 1))
        np.testing.assert_allclose(np.diff(curve.t), step)
        drifts.append(np.ptp(curve.hamiltonian))
    assert np.log2(drifts[0] / drifts[1]) == pytest.approx(order, abs=0.15)


@pytest.mark.parametrize("name", ["klatt_engell", "fast_cart_pole"], ids=["a stiff mode", "sharp switches"])
def test_every_state_beside_a_hard_curve_has_one_that_ends_on_the_local_manifold(name):
    search, rng = search_for(load_scenario(name)), np.random.default_rng(0)
    solver, model = search.solver, search.solver.model
    radius = local_manifold(model, solver.riccati, Settings()).radius
    first = search.thoroughly(initial_states(model)[-1], None, 24, rng)
    for node in range(20):
        curve = solver.solve(first.tail(node), first.z[node] + rng.uniform(-0.03, 0.03, model.n))
        running, hamiltonian = model.field(curve.y)[:, -2:].T
        assert np.abs(hamiltonian).max() < 2e-3 * running.max()
        assert np.linalg.norm(curve.z[-1]) <= radius


def test_value_costate_and_hessian_match_a_closed_form():
    solver = solver_for(plant("x^2 + u^2", x=("x^3 + u", 2)))
    curve = curve_through(solver, [1.7])
    x = 2 * curve.z[:, 0]
    root = np.sqrt(x**4 + 1)
    np.testing.assert_allclose(curve.value, (x**4 + x**2 * root + np.arcsinh(x**2)) / 2, rtol=3e-4, atol=1e-6)
    np.testing.assert_allclose(curve.p[:, 0] / 2, 2 * x**3 + 2 * x * root, rtol=3e-4)
    hessian = 6 * x**2 + 2 * root + 4 * x**4 / root
    np.testing.assert_allclose(curve.hessian[:-1, 0, 0] / 4, hessian[:-1], rtol=3e-3)  # the sweep starts from P


def test_a_curve_follows_the_hamiltonian_flow_and_ends_on_the_local_manifold():
    solver = solver_for(load_scenario("exponential"))
    local = local_manifold(solver.model, solver.riccati, Settings())
    curve, n = curve_through(solver, (-5, 4)), 2
    for k in range(len(curve.t) - 1):
        flow = solve_ivp(lambda _, y: solver.model.field(y)[: 2 * n], curve.t[k : k + 2], curve.y[k], rtol=1e-8)
        assert np.abs(flow.y[:n, -1] - curve.z[k + 1]).max() < 5e-4
    xi, beside_subspace = np.split(solver.riccati.T_inverse @ curve.y[-1], 2)
    assert np.linalg.norm(xi) <= local.radius
    gap = local.points(xi[None])[0][0] - curve.y[-1]
    assert np.linalg.norm(gap[n:]) < 1e-3 * np.linalg.norm(curve.p[-1]) < np.linalg.norm(beside_subspace)


@pytest.mark.parametrize("integrator", ["gauss4", "stormer_verlet"])
def test_extending_backward_from_an_aimed_curves_end_retraces_it(integrator):
    """Going backward magnifies any difference between the two, and each is the same symplectic map."""
    settings = {"integrator": integrator, "step": 0.02, "hamiltonian_tolerance": 1}
    solver = solver_for(load_scenario("exponential").with_settings(**settings))
    model, aimed = solver.model, curve_through(solver, (1.5, 1))
    extended = curve_from(model, aimed.y[-1], integrator, 0.02, aimed.t[-1], value=aimed.value[-1])
    np.testing.assert_allclose(extended.t, aimed.t - aimed.t[-1], atol=1e-9)
    np.testing.assert_allclose(extended.x, model.unscaled(aimed.z), atol=1e-5)
    np.testing.assert_allclose(extended.costate, aimed.p / model.scale, atol=1e-5)
    np.testing.assert_allclose(extended.value, aimed.value, rtol=1e-3)


def test_extending_backward_by_another_scheme_retraces_a_curve_to_the_accuracy_of_its_mesh():
    solver = solver_for(load_scenario("exponential"))
    aimed = curve_through(solver, (-5, 4))
    extended = curve_from(solver.model, aimed.y[-1], "gauss6", 0.01, aimed.t[-1], value=aimed.value[-1])
    np.testing.assert_allclose(extended.x[0], (-5, 4), rtol=0.01)
    assert extended.value[0] == pytest.approx(19.66261, rel=0.01)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"horizon": 0.5}, failures.TOO_LONG),
        ({"step": 0.1, "hamiltonian_tolerance": 1e-12}, failures.DRIFTING),
        ({"step": 1e-7}, failures.UNRESOLVED),
    ],
)
def test_a_failed_solve_is_counted_under_its_cause(settings, cause):
    solver = solver_for(load_scenario("exponential").with_settings(**settings))
    assert solver.solve(solver.at_rest, solver.model.scaled(np.array([1.5, 1]))) is None
    assert solver.monitor.failed_solves == [cause]


def test_the_report_counts_failed_solves_whatever_the_number_of_cores(monkeypatch):
    """From beyond |x| = 1, the input cannot hold the plant."""
    scenario, counts = plant("x^2 + u^2", {"u": {"limits": (-1, 1)}}, x=("x + u", 1.3)), []
    for cores in (1, 3):
        monkeypatch.setattr(parallel, "core_count", lambda cores=cores: cores)
        report = design(scenario.with_settings(curves=10, degree=3, verification_starts=3)).report
        counts.append(list(report.failed_solves.items()))
    assert counts[0] == counts[1]
    cause, count = counts[0][0]
    assert f"{count} where {cause}" in " ".join(report.lines())


def test_a_guess_that_leads_to_the_incumbent_is_no_failure():
    solver = solver_for(load_scenario("exponential"))
    incumbent = curve_through(solver, (1.5, 1))
    assert solver.solve(solver.at_rest, incumbent.z[0], incumbent) is None
    assert not solver.monitor.failed_solves


def test_the_users_bound_on_h_is_met():
    loose = curve_through(solver_for(load_scenario("exponential")), (4, 3.6))
    tight = curve_through(solver_for(load_scenario("exponential").with_settings(hamiltonian_tolerance=1e-5)), (4, 3.6))
    assert np.abs(tight.hamiltonian).max() <= 1e-5 < np.abs(loose.hamiltonian).max()


def test_a_state_out_of_reach_has_no_curve():
    solver = solver_for(plant("x^2 + u^2", {"u": {"limits": (-1, 1)}}, x=("x + u", 3)))
    assert solver.solve(solver.at_rest, np.array([1.1 / 3])) is None
    assert solver.solve(solver.at_rest, np.array([0.98 / 3]))


@pytest.mark.parametrize(
    ("name", "count", "error"),
    [("lane", 50, 3e-4), ("crazyflie", 4, 1e-2), ("pvtol", 12, 3e-4), ("steering", 12, 1e-3), ("buck", 37, 1e-3)],
)
def test_curves_reach_the_starts_that_ipopt_does_at_its_cost(name, count, error):
    """Nearly bang-bang; stiff; with a cone of inputs; not affine; and with limits on the states."""
    search, (starts, costs) = search_for(load_scenario(name)), optima(name)
    curves = search.from_rest(search.solver.model.scaled(starts[:count]), [None] * count)
    np.testing.assert_allclose(costs_of(curves), costs[:count], rtol=error)


def test_a_curve_along_a_constraint_has_its_closed_form():
    """From 3, the input rides its constraint until x = 1, and is LQR's from there."""
    states = {"x": {"rate": "u", "range": (-3, 3)}}
    scenario = build_scenario(states=states, inputs=["u"], constraints={"speed": "u^2 <= 1"}, cost="x^2 + u^2")
    assert curve_through(solver_for(scenario), [3]).value[0] == pytest.approx(26 / 3 + 2 + 1, rel=1e-4)


def test_a_start_too_fast_to_stop_has_no_curve_and_a_tight_one_no_room():
    """Full braking from the speed v takes v²/2 of the rail."""
    states = {"x": {"rate": "v", "range": (-1, 1), "limits": (-1, 1)}, "v": {"rate": "u", "range": (-2, 2)}}
    solver = solver_for(build_scenario(states=states, inputs={"u": {"limits": (-1, 1)}}, cost="x^2 + v^2 + u^2"))
    roomy, tight = (curve_through(solver, (0, np.sqrt(2 * reach))) for reach in (0.95, 0.995))
    assert solver.solve(solver.at_rest, np.array([0, np.sqrt(2 * 1.02) / 2])) is None
    assert tight.z[:, 0].max() <= 1.001
    assert solver.has_room(roomy, 0.02)
    assert not solver.has_room(tight, 0.02)
    assert solver.monitor.failed_solves == [failures.BEYOND_LIMITS]


def test_a_lightly_damped_curve_follows_every_swing():
    solver = solver_for(plant("x^2 + v^2 + 200*u^2", x=("v", 1), v=("-x - 0.5*x^3 + u", 1)))
    curve = curve_through(solver, (1, 0))
    flow = solve_ivp(lambda _, y: solver.model.field(y)[:4], curve.t[[0, 30]], curve.y[0], rtol=1e-9)
    assert (np.diff(np.sign(curve.z[:, 0])) != 0).sum() > 15
    np.testing.assert_allclose(flow.y[:2, -1], curve.z[30], atol=5e-3)


def test_a_cheaper_sheet_displaces_a_costlier_one():
    """Spinning forward just before hanging, it is cheaper to carry on round than to turn back."""
    states = {"a": {"rate": "b", "range": ("-pi", "pi"), "angle": True}, "b": {"rate": "u", "range": (-2, 2)}}
    search = search_for(build_scenario(states=states, inputs=["u"], cost="2 - 2*cos(a) + b^2 + u^2"))
    solver, t = search.solver, search.solver.at_rest.t

    def from_angle(angle):
        start = solver.model.scaled(np.array([angle, 0.8]))
        return solver.solve(Guess(t, np.outer(np.exp(-t), [*start, 0, 0])), start)

    back, onward = from_angle(2.9), from_angle(2.95 - 2 * np.pi)
    assert onward.value[0] < 0.9 * back.value[0]
    library = CurveLibrary(solver.model.period)
    library.add([back, onward])
    assert SheetComparison(library, search).compare(10) >= 1
    assert not library.undominated[0]
    assert library.undominated[library.nodes.curve == 1].all()
    [found] = search.from_neighbours(library, back.z[:1])
    assert found.value[0] == pytest.approx(onward.value[0], rel=0.05)


def test_one_cheaper_curve_spreads_its_sheet_through_four_dimensions():
    """From a fast, leaning start it is far cheaper to let the pole fall through than to catch it."""
    search, rng = search_for(load_scenario("fast_cart_pole")), np.random.default_rng(0)
    starts = np.array([0.7, -0.6, 0.7, -0.8]) + rng.uniform(-0.1, 0.1, (6, 4))
    library = CurveLibrary(search.solver.model.period)
    library.add(caught := search.from_rest(starts, [None] * 6))
    library.add([search.thoroughly(starts[0], caught[0], 24, rng)])
    SheetComparison(library, search).compare(0)
    assert (costs_of(library.undominated_curves()) < 0.75 * costs_of(caught).min()).sum() >= 6


def test_the_multistart_finds_a_swing_up_that_no_known_curve_leads_to():
    search = search_for(load_scenario("pendulum_on_cart"))
    hanging = search.solver.model.scaled(np.array([np.pi, 0]))
    assert search.thoroughly(hanging, None, 24, np.random.default_rng(0)).value[0] == pytest.approx(0.8712, rel=0.02)


@pytest.mark.parametrize("start", [(0.1, 0), (0.5, -0.3), (1, -0.9)])
def test_a_curve_does_not_pass_the_target_to_go_round_once_more(start):
    solver = solver_for(load_scenario("pendulum"))
    direct, round_again = curve_through(solver, start), curve_through(solver, (-0.3, -0.6))
    a_turn_up = direct.y + np.array([2, 0, 0, 0])
    guess = Guess(np.append(direct.t, direct.t[-1] + 1 + round_again.t), np.vstack([a_turn_up, round_again.y]))
    assert round_again.z[0, 0] > 1.5
    assert solver.solve(guess, direct.z[0]).value[0] == pytest.approx(direct.value[0], rel=1e-3)


def test_a_thorough_search_finds_the_acrobots_cheapest_swing_up():
    """Descents and most lines lead to one that costs 49.1. The figure is multi-start IPOPT's."""
    search = search_for(load_scenario(Path(__file__).parents[2] / "benchmarks/published/acrobot.toml"))
    curve = search.thoroughly(initial_states(search.solver.model)[0], None, 24, np.random.default_rng(0))
    assert curve.value[0] == pytest.approx(46.317, rel=2e-3)


def test_a_pole_that_cannot_be_caught_on_the_rail_is_not_called_infeasible():
    """It can fall and be swung up. One thorough search serves the neighbour and the mirror image too."""
    search = search_for(load_scenario("cart_pole_rail"))
    starts = np.array([[0.3, 0.9, 0, 0.9], [0.2, 0.8, 0.1, 0.95], [-0.3, -0.9, 0, -0.85], [0.99, 0, 1, 0]])
    assert search.from_rest(starts, [None] * 4) == [None] * 4
    *fallen, too_fast = search.for_the_last_time(starts, 1, np.random.default_rng(0))
    assert too_fast is None
    for curve in fallen:
        assert np.abs(curve.z[:, 1]).max() > 4
        assert search.solver.model.state_excesses(curve.z).max() < 0.02
