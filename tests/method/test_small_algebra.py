"""The arithmetic inside the kernels, against NumPy and CasADi."""

import casadi
import numba
import numpy as np
import pytest
from method_steps import model_of

from separatrix.engine.compiled.dense import solve_in_place
from separatrix.engine.manifold.aiming.descent import Problem, descend, start_path


@numba.njit
def solve(augmented, size, right_hand_sides):
    return solve_in_place(augmented, size, right_hand_sides)


def test_elimination_agrees_with_lapack_on_either_side_of_a_whole_register():
    rng = np.random.default_rng(0)
    for size in range(1, 19):
        for sides in (1, 3, 8 - size % 8, 21):
            matrix, right = rng.normal(size=(size, size)), rng.normal(size=(size, sides))
            matrix[0, 0] *= size == 1  # which takes a pivot from another row
            augmented = np.hstack([matrix, right, np.full((size, 2), 7.0)])
            assert solve(augmented, size, sides) == np.sign(np.linalg.det(matrix))
            np.testing.assert_allclose(augmented[:, size:-2], np.linalg.solve(matrix, right), rtol=1e-8, atol=1e-10)
            assert (augmented[:, -2:] == 7).all()


@pytest.mark.parametrize("entry", [4.0, np.nan, np.inf])
def test_elimination_owns_up_to_a_matrix_that_it_cannot_invert(entry):
    assert solve(np.array([[1, 2, 1], [2, entry, 1]]), 2, 1) == 0


def test_a_descent_ends_at_the_optimum_of_its_runge_kutta_steps():
    model, h, steps = model_of({"x": "v", "v": "sin(x) + cos(x)*u"}, "x^2 + v^2 + u^2"), 0.1, 30
    plant, start, terminal = model.plant, np.array([0.6, -0.3]), 5 * np.eye(2)
    curvature = h * np.block([[model.Q, model.N], [model.N.T, model.W]])
    addresses, limits = (plant.values.address, plant.derivatives.address), np.array([[-np.inf, np.inf]])
    path = start_path(plant, start, np.full((steps, 1), -0.3))
    cost = descend(Problem(*addresses, h, curvature, terminal, model.period, limits), path, 200, 1e-14)

    equations = {"x": plant.z, "p": plant.v, "ode": plant.rates, "quad": plant.running}
    step = casadi.integrator("step", "rk", equations, 0, h, {"number_of_finite_elements": 1})
    inputs, z, paid = casadi.MX.sym("u", steps), start, 0
    for k in range(steps):
        stepped = step(x0=z, p=inputs[k])
        z, paid = stepped["xf"], paid + stepped["qf"]
    total = paid + casadi.bilin(terminal, z) / 2
    expected, gradient = casadi.Function("total", [inputs], [total, casadi.gradient(total, inputs)])(
        path.points[:-1, 2]
    )
    assert cost == pytest.approx(float(expected), rel=1e-12)
    np.testing.assert_allclose(gradient, 0, atol=1e-6)
