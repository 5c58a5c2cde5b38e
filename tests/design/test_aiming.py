import numpy as np
import pytest
from design_plants import plant, solver_for
from scipy.integrate import solve_ivp

from separatrix.engine import build_scenario, load_scenario
from separatrix.engine.manifold.aiming.atlas import Atlas
from separatrix.engine.manifold.aiming.contest import Contest
from separatrix.engine.manifold.aiming.scouting import Scout
from separatrix.engine.manifold.extension.tableaux import TABLEAUX


def curve_through(solver, x):
    curve, arrived = solver.approach_from_target(solver.model.scaled(np.array(x, dtype=float)))
    assert arrived
    return curve


@pytest.mark.parametrize("integrator", TABLEAUX)
@pytest.mark.parametrize(
    ("start", "cost", "costate"), [((4, 3.6), 20.62880, (7.98760, 8.95405)), ((-5, 4), 19.66261, (-5.49825, 6.67723))]
)
def test_every_scheme_finds_the_known_optimum(integrator, start, cost, costate):
    solver = solver_for(load_scenario("exponential").with_settings(integrator=integrator))
    curve = curve_through(solver, start).unscaled(solver.model)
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
    curve, n = curve_through(solver, (-5, 4)), 2
    for k in range(len(curve.t) - 1):
        flow = solve_ivp(lambda _, y: solver.model.field(y)[: 2 * n], curve.t[k : k + 2], curve.y[k], rtol=1e-8)
        assert np.abs(flow.y[:n, -1] - curve.z[k + 1]).max() < 5e-4
    xi, beside_subspace = np.split(solver.riccati.T_inverse @ curve.y[-1], 2)
    assert np.linalg.norm(xi) <= solver.local.radius
    gap = solver.local.points(xi[None])[0][0] - curve.y[-1]
    assert np.linalg.norm(gap[n:]) < 1e-3 * np.linalg.norm(curve.p[-1]) < np.linalg.norm(beside_subspace)


def test_the_users_bound_on_h_is_met():
    loose = curve_through(solver_for(load_scenario("exponential")), (4, 3.6))
    tight = curve_through(solver_for(load_scenario("exponential").with_settings(hamiltonian_tolerance=1e-5)), (4, 3.6))
    assert np.abs(tight.hamiltonian).max() <= 1e-5 < np.abs(loose.hamiltonian).max()


def test_an_unreachable_state_gives_only_a_part_of_the_way():
    solver = solver_for(plant("x^2 + u^2", {"u": {"limits": (-1, 1)}}, x=("x + u", 3)))
    curve, arrived = solver.approach_from_target(np.array([0.5]))
    assert not arrived
    assert 0.3 < 3 * curve.z[0, 0] < 1


def test_a_cheaper_sheet_displaces_a_dearer_one():
    """Spinning forward just before hanging, it is cheaper to carry on round than to turn back."""
    states = {"a": {"rate": "b", "range": ("-pi", "pi"), "angle": True}, "b": {"rate": "u", "range": (-2, 2)}}
    solver = solver_for(build_scenario(states=states, inputs=["u"], cost="2 - 2*cos(a) + b^2 + u^2"))
    back, onward = curve_through(solver, (2.9, 0.8)), curve_through(solver, (2.95 - 2 * np.pi, 0.8))
    assert onward.value[0] < 0.9 * back.value[0]
    atlas = Atlas(solver)
    atlas.add([back, onward])
    assert Contest(atlas).hold(10) >= 1
    assert not atlas.unbeaten[0]
    assert atlas.unbeaten[atlas.nodes.curve == 1].all()
    [found] = atlas.aim(back.z[:1])
    assert found.value[0] == pytest.approx(onward.value[0], rel=0.05)


def test_descent_finds_a_swing_up_that_no_known_curve_leads_to():
    solver = solver_for(load_scenario("pendulum_on_cart"))
    hanging = solver.model.scaled(np.array([[np.pi, 0]]))
    [curve] = Scout(solver).search(hanging, 24, np.random.default_rng(0), thorough=True)
    assert curve.value[0] == pytest.approx(0.8712, rel=0.02)
