"""The Hamiltonian's field and its minimising input, against differences and closed forms."""

import casadi
import numpy as np
from scipy.optimize import lsq_linear
from support.plants import plant

from separatrix.engine import load_scenario
from separatrix.engine.model import build_model, trace
from separatrix.engine.model.saddle_point import saddle_point


def test_the_field_is_the_symplectic_gradient_of_h_when_g_depends_on_x():
    model = build_model(load_scenario("cart_pole"))
    point, n = np.random.default_rng(0).normal(size=8), model.n
    steps = 1e-6 * np.eye(2 * n)
    differences = (model.field(point + steps) - model.field(point - steps)) / 2e-6
    gradient, results = differences[:, -1], model.field_jacobian(point)
    np.testing.assert_allclose(results[: 2 * n], [*gradient[n:], *-gradient[:n]], rtol=1e-6)
    np.testing.assert_allclose(results[2 * n + 2 :].reshape(2 * n, 2 * n), differences[:, : 2 * n].T, atol=1e-5)


def test_coupled_limited_inputs_match_a_bounded_least_squares_solver():
    rng = np.random.default_rng(1)
    root = rng.normal(size=(4, 4))
    bounds = [(-0.3, 0.5), (-np.inf, np.inf), (-0.2, np.inf), (-0.4, 0.1)]
    slope = casadi.SX.sym("slope", 4)
    minimiser = trace(slope, saddle_point(slope, casadi.SX(root.T @ root), bounds))
    for wanted in rng.normal(size=(50, 4)):
        expected = lsq_linear(root, wanted, np.transpose(bounds), method="bvls", tol=1e-14).x
        np.testing.assert_allclose(minimiser((-root.T @ wanted)[None])[0], expected, atol=1e-9)


def test_cross_terms_and_limits_enter_the_feedback():
    model = build_model(plant("2*x^2 + x*u + u^2", {"u": {"limits": (-1, 2)}}, x=("x + (2 + cos(x))*u", 1)))
    x, costate = np.random.default_rng(2).normal(size=(2, 40))
    expected = np.clip(-(x + (2 + np.cos(x)) * costate) / 2, -1, 2)
    np.testing.assert_allclose(model.feedback(np.column_stack([x, costate]))[:, 0], expected, atol=1e-14)
