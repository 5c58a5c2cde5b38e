"""Runs against exact solutions, and against SciPy where there is none."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import scipy.linalg
from linear_loops import exact_states, linear_loop
from scipy.integrate import solve_ivp
from support.plants import plant_of, state

from separatrix.engine import load_scenario
from separatrix.engine.simulation import Outcome

ROOT3 = np.sqrt(3)
DOUBLE_INTEGRATOR = plant_of({"x": "v", "v": "u"}, cost="x^2 + v^2 + u^2")
VALUE = np.array([[ROOT3, 1], [1, ROOT3]])  # V = x'·VALUE·x, and u = -x - √3·v
CLOSED = np.array([[0, 1], [-1, -ROOT3]])


def test_every_column_of_a_run_is_the_exact_one():
    run = linear_loop(DOUBLE_INTEGRATOR).run([0.9, -0.4])
    x = exact_states(CLOSED, [0.9, -0.4], run.t)
    value = np.einsum("ki,ij,kj->k", x, VALUE, x)
    assert run.outcome is Outcome.SETTLED
    assert run.t[0] == 0 and np.all(np.diff(run.t) > 0)
    assert np.abs(run.x[-1]).max() <= 1e-7
    np.testing.assert_allclose(run.x, x, atol=3e-8)
    np.testing.assert_allclose(run.u[:, 0], x @ CLOSED[1], atol=1e-7)
    np.testing.assert_allclose(run.costate, 2 * x @ VALUE, atol=2e-7)
    np.testing.assert_allclose(run.accumulated_cost, value[0] - value, atol=1e-7)
    assert run.w.shape == (len(run.t), 0)


def test_smooth_runs_add_accurate_points_between_the_steps():
    loop = linear_loop(DOUBLE_INTEGRATOR)
    smooth, bare = (loop.run([1, 1], tolerance=1e-5, smooth=flag) for flag in (True, False))
    assert set(bare.t) < set(smooth.t) and smooth.cost == bare.cost
    np.testing.assert_allclose(smooth.x, exact_states(CLOSED, [1, 1], smooth.t), atol=3e-5)
    chords = (smooth.x[1:] + smooth.x[:-1]) / 2
    assert np.abs(chords - exact_states(CLOSED, [1, 1], (smooth.t[1:] + smooth.t[:-1]) / 2)).max() < 1e-3


def test_a_looser_settling_distance_ends_the_run_sooner():
    distances = np.abs(linear_loop(DOUBLE_INTEGRATOR).run([1, 0], settle=1e-2, smooth=False).x).max(axis=1)
    assert distances[-1] <= 1e-2 < distances[:-1].min()


@pytest.mark.parametrize("tolerance", [1e-4, 1e-7, 1e-10])
@pytest.mark.parametrize("size", [1, 1e-3, 50])
def test_the_error_follows_the_tolerance_at_any_amplitude(tolerance, size):
    run = linear_loop(DOUBLE_INTEGRATOR).run([size, 0], tolerance=tolerance, settle=1e-7 * size)
    assert run.cost == pytest.approx(ROOT3 * size**2, rel=10 * tolerance)


@pytest.mark.parametrize(("length", "time", "price"), [(1e6, 1, 1), (1, 1e-6, 1), (1e-5, 1e4, 1e-12), (1, 1, 1e12)])
def test_units_change_nothing(length, time, price):
    rates = {"x": state(f"{length / time}*v", -length, length), "v": f"u/{time}"}
    running = f"{price / time}*((x/{length})^2 + v^2 + u^2)"
    scaled = linear_loop(plant_of(rates, cost=running), 100 * time)
    run, plain = scaled.run([length, 0]), linear_loop(DOUBLE_INTEGRATOR).run([1, 0])
    np.testing.assert_allclose(run.t / time, plain.t, rtol=1e-4)
    assert run.cost / price == pytest.approx(plain.cost, rel=1e-10)


def test_a_target_far_from_zero_is_reached():
    far = plant_of({"x": state("u", 1e6 - 1, 1e6 + 1, target=1e6)}, cost="(x - 1e6)^2 + u^2")
    run = linear_loop(far).run([1e6 + 1])
    assert run.outcome is Outcome.SETTLED and len(run.t) < 500
    assert run.cost == pytest.approx(1, rel=1e-6)


def test_an_input_limit_gives_a_ramp_and_then_a_decay():
    run = linear_loop(plant_of({"x": "u"}, {"u": {"limits": (-0.25, 0.25)}})).run([1])
    np.testing.assert_allclose(run.x[:, 0], np.where(run.t < 3, 1 - run.t / 4, np.exp(3 - run.t) / 4), atol=1e-6)
    assert run.cost == pytest.approx(4 * (1 - 1 / 64) / 3 + 3 / 16 + 1 / 16, rel=1e-6)


def test_angles_settle_at_any_turn_and_stay_continuous():
    loop = linear_loop(load_scenario("pendulum"))
    near, far = loop.run([2.5, 2.5]), loop.run([2.5 - 6 * np.pi, 2.5])
    assert near.outcome is far.outcome is Outcome.SETTLED
    assert near.x[-1, 0] == pytest.approx(2 * np.pi, abs=1e-6)
    assert far.x[-1, 0] == pytest.approx(-4 * np.pi, abs=1e-6)
    assert np.abs(np.diff(near.x[:, 0])).max() < 0.5
    assert far.cost == pytest.approx(near.cost, rel=1e-5)


def test_a_nonlinear_loop_agrees_with_scipy():
    loop = linear_loop(load_scenario("van_der_pol"))

    def rates(_t, y):
        [u] = loop.controller(y[:2])
        return [y[1], 2 * (1 - y[0] ** 2) * y[1] - y[0] + 1.5 * u, y[0] ** 2 / 4 + y[1] ** 2 / 2 + 2 * u**2]

    run = loop.run([3, -4], tolerance=1e-10)
    peer = solve_ivp(rates, (0, run.t[-1]), [3, -4, 0], "DOP853", run.t, rtol=1e-11, atol=1e-12)
    np.testing.assert_allclose(np.column_stack([run.x, run.accumulated_cost]), peer.y.T, atol=1e-6)
    states = np.random.default_rng(0).uniform(-3, 3, (20, 2))
    np.testing.assert_allclose(loop.flow(states), [rates(0, x)[:2] for x in states], atol=1e-12)
    np.testing.assert_allclose(loop.inputs(states), loop.controller(states), atol=1e-12)


def test_a_fast_resonator_is_followed_for_thousands_of_cycles():
    rates = {"x": "1000*v", "v": "-1000*x - v + u"}
    loop = linear_loop(plant_of(rates, cost="x^2 + v^2 + u^2"), hessian=np.zeros((2, 2)))
    matrix = np.array([[0, 1000], [-1000, -1]])
    cost = scipy.linalg.solve_continuous_lyapunov(matrix.T, -np.eye(2))[0, 0]
    run = loop.run([1, 0])
    assert run.outcome is Outcome.SETTLED
    np.testing.assert_allclose(run.x, exact_states(matrix, [1, 0], run.t), atol=1e-4)
    costs, outcomes = loop.costs([[1, 0]])
    assert outcomes == [Outcome.SETTLED]
    assert (run.cost, costs[0]) == (pytest.approx(cost, rel=1e-4), pytest.approx(cost, rel=1e-2))


@pytest.mark.parametrize("fast", [1e2, 1e4, 1e6, 1e8])
@pytest.mark.parametrize("mixed", [False, True])
def test_a_stiff_loop_takes_few_steps(fast, mixed):
    modes = np.array([[1, 0.6], [-0.8, 1]]) if mixed else np.array([[1, 0], [1, 1]])
    matrix = modes @ np.diag([-1, -fast]) @ np.linalg.inv(modes)
    rates = {name: f"{row[0]:.17g}*a + {row[1]:.17g}*b + u" for name, row in zip("ab", matrix, strict=True)}
    loop = linear_loop(plant_of(rates, cost="a^2 + b^2 + u^2"), hessian=np.zeros((2, 2)))
    cost = scipy.linalg.solve_continuous_lyapunov(matrix.T, -np.eye(2))[0, 0]
    run = loop.run([1, 0])
    assert run.outcome is Outcome.SETTLED and len(run.t) < 3000
    np.testing.assert_allclose(run.x, exact_states(matrix, [1, 0], run.t), atol=1e-6)
    costs, outcomes = loop.costs([[1, 0]])
    assert outcomes == [Outcome.SETTLED]
    assert (run.cost, costs[0]) == (pytest.approx(cost, rel=1e-6), pytest.approx(cost, rel=1e-4))


def test_a_stiff_nonlinear_loop_with_a_limit_agrees_with_radau():
    rates = {"x": "v", "v": "sin(x) + i", "i": "1e5*(u - i - i^3)"}
    loop = linear_loop(plant_of(rates, {"u": {"limits": (-2, 2)}}, "x^2 + v^2 + u^2"))

    def field(_t, y):
        [u] = loop.controller(y[:3])
        return [y[1], np.sin(y[0]) + y[2], 1e5 * (u - y[2] - y[2] ** 3), y[0] ** 2 + y[1] ** 2 + u**2]

    run = loop.run([0.7, 0.3, 1])
    peer = solve_ivp(field, (0, run.t[-1]), [0.7, 0.3, 1, 0], "Radau", run.t, rtol=1e-8, atol=1e-10)
    assert run.outcome is Outcome.SETTLED and len(run.t) < 3000
    np.testing.assert_allclose(np.column_stack([run.x, run.accumulated_cost]), peer.y.T, atol=1e-5)


def test_costs_of_many_starts_keep_their_order():
    starts = np.random.default_rng(1).uniform(-1, 1, (75, 2))
    loop = linear_loop(DOUBLE_INTEGRATOR)
    costs, outcomes = loop.costs(starts)
    assert set(outcomes) == {Outcome.SETTLED}
    np.testing.assert_allclose(costs, np.einsum("ki,ij,kj->k", starts, VALUE, starts), rtol=1e-5)
    assert loop.costs([])[1] == [] and loop.flow(np.empty((0, 2))).shape == (0, 2)


def test_another_controller_leaves_the_first_loop_alone():
    integrator = plant_of({"x": "u"}, cost="x^2 + u^2")
    loop = linear_loop(integrator)
    other = loop.with_controller(linear_loop(integrator, hessian=[[6]]).controller)  # u = -3x
    assert (loop.run([1]).cost, other.run([1]).cost) == pytest.approx((1, 10 / 6), rel=1e-7)


def test_threads_can_share_a_loop():
    loop, starts = linear_loop(DOUBLE_INTEGRATOR), np.random.default_rng(2).uniform(-1, 1, (200, 2))
    with ThreadPoolExecutor(4) as pool:
        together = [run.cost for run in pool.map(loop.run, starts)]
    assert together == [loop.run(start).cost for start in starts]
