"""Evaluating a controller, against values worked out from the formulas."""

import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from made_controllers import linear, local, polynomial, states_for

from separatrix.controllers.coverage import Coverage
from separatrix.controllers.laws.polynomial.law import PolynomialLaw
from separatrix.controllers.program import Program


def test_a_linear_law_is_its_gain_in_plant_units():
    controller = linear()
    assert controller([0.5]).tolist() == controller(0.5).tolist() == [-1.5]
    assert controller([[1], [-2]]).tolist() == [[-3], [6]]
    assert controller.costate([1]).tolist() == [3]
    assert controller.scaled([1]).tolist() == [0.5]
    assert controller.worst_disturbance([1]).shape == (0,)


def test_a_polynomial_grows_linearly_beyond_its_faces():
    law = PolynomialLaw([[1, 0], [2, 1]], [[1, 0], [0, 5]], [[0.5, 0], [0, 1]])
    np.testing.assert_allclose(law.costate(np.array([1.5, 0.5])), [1.5, 5 * 1.5**2 * 0.5])
    np.testing.assert_allclose(law.costate(np.array([[2, 0.5], [20, 5]])), [[2, 10], [20, 100]])
    assert law.degree == 3


@pytest.mark.parametrize("make", [polynomial, local])
def test_a_turn_of_an_angle_changes_nothing(make):
    controller = make()
    x = states_for(controller, 200)
    turned = x + np.array([-6 * np.pi, 0, 0])
    np.testing.assert_allclose(controller(turned), controller(x), atol=1e-9)
    assert (controller.covers(turned) == controller.covers(x)).all()


def test_many_states_give_what_each_gives():
    controller = polynomial()
    x = states_for(controller, 8000)  # several blocks
    np.testing.assert_allclose(controller(x)[::97], [controller(row) for row in x[::97]], atol=1e-11)
    assert controller.covers(x)[::97].tolist() == [controller.covers(row) for row in x[::97]]
    assert controller(x[:0]).shape == (0, 2)


@pytest.mark.parametrize("broken", [np.nan, np.inf, -np.inf])
def test_a_broken_state_never_gives_a_plausible_input(broken):
    ignores_nan = Program(2, (("argument", 1), ("constant", 0.0), ("less", 0, 1)), (2,))
    controller = replace(linear(), feedback=ignores_nan)
    np.testing.assert_array_equal(controller([[broken], [-1]]), [[np.nan], [1]])
    assert not controller.covers([broken])


@pytest.mark.parametrize(
    ("x", "message"),
    [
        ([1, 2], r"shape \(3,\) or \(k, 3\) for \(x0, x1, x2\), not \(2,\)"),
        (np.zeros((3, 7)), "transpose"),
        (np.zeros((2, 2, 3)), "shape"),
        (1.0, "shape"),
        (["a", "b", "c"], "real numbers"),
        (np.array([1j, 0, 0]), "complex"),
        ([[1, 2, 3], [1]], "real numbers"),
    ],
)
def test_wrong_states_are_explained(x, message):
    with pytest.raises(ValueError, match=message):
        polynomial()(x)


def test_coverage_is_the_box_and_the_balls_across_the_wrap():
    coverage = Coverage(np.array([[0.5, 1.2], [0.1, 0.7]]), np.array([[0.95, 3.0]]), np.array([0.2]))
    cases = {(1.2, 0.7): True, (-0.9, 0.1): True, (-0.7, 0.1): False, (1, 0.71): False}
    cases |= {(-0.95, 3.1): True, (-0.9, 3.15): False, (0.95, 5.0): False}
    assert coverage.contains(np.array(list(cases)), np.array([2.0, 0])).tolist() == list(cases.values())


def test_the_package_loads_nothing_heavy():
    script = "import sys, separatrix.controllers.exports; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.split()
    assert "numpy" in loaded
    assert not {"numba", "casadi", "control", "PySide6", "scipy", "separatrix.engine"} & set(loaded)
