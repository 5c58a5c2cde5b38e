"""The comparison of extension methods: that each is implemented fairly, and that the table says what happened."""

import threading

import numpy as np
import pytest
from method_steps import local_of, model_of
from support.plants import plant_of

from separatrix.engine import Cancelled, compare, load_scenario
from separatrix.engine.basics.progress import Monitor
from separatrix.engine.comparison.negative_time import NegativeTime
from separatrix.engine.comparison.tracks import Task


@pytest.fixture(scope="module")
def paper():
    return compare(load_scenario("paper"))


def named(comparison):
    return {method.name: method for method in comparison.methods}


def test_stormer_verlet_beats_the_default_rk45_but_not_the_tight_one(paper):
    methods = named(paper)
    tight, verlet, default = (methods[name] for name in ("RK45, tight", "Störmer–Verlet", "RK45, default"))
    assert tight.drift < verlet.drift < paper.tolerance < default.drift
    assert tight.distance_reached > verlet.distance_reached > default.distance_reached


def test_all_methods_follow_the_same_curve_over_the_same_time(paper):
    for method in paper.methods:
        assert (method.t[0], method.t[-1]) == pytest.approx((-3.5, 0))
        assert method.reach[0][-1] == pytest.approx([0.08472966, 0.08399556], abs=1e-7)
        assert method.name in paper.table()


def test_equal_work_is_equal(paper):
    methods = named(paper)
    for name in ("Störmer–Verlet, equal work", "Gauss–Legendre 6, equal work"):
        assert 0.9 <= methods[name].evaluations / methods["RK45, tight"].evaluations <= 1


def test_the_iteration_in_negative_time_converges_to_the_true_curve():
    """x' = x³ + u with the cost x² + u² has the optimal loop x' = −x√(1 + x⁴), so asinh(1/x²) grows as 2t."""
    model = model_of({"x": "x^3 + u"}, "x^2 + u^2")
    task = Task(model, local_of(model, radius=0.1), 1.8, np.inf, np.full(1, np.inf), 1000, Monitor())

    def error(iterations):
        track = NegativeTime(iterations).follow(task, np.array([0.1]))
        return np.ptp(np.arcsinh(1 / track.z[:, 0] ** 2) - 2 * track.t)

    assert error(50) < 1e-9 < 1e-4 < error(2)


def test_a_method_that_breaks_down_is_not_given_a_small_h():
    comparison = compare(load_scenario("van_der_pol"))
    [row] = [row for row in comparison.rows() if row[0] == "Iteration in negative time"]
    assert named(comparison)[row[0]].t[0] > -comparison.span
    assert row[2].startswith("fails at t = ")


def test_progress_rises_and_cancel_stops_it():
    cancel, fractions = threading.Event(), []

    def listen(progress):
        fractions.append(progress.fraction)
        if progress.detail == "RK45, tight":
            cancel.set()

    with pytest.raises(Cancelled):
        compare(plant_of({"x": "x^3 + u"}), progress=listen, cancel=cancel)
    assert fractions == sorted(set(fractions))
    assert 0.3 < fractions[-1] < 1
