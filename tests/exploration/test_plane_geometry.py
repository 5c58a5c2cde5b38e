"""Lines in the phase plane: wrapped round an angle, and thinned for drawing."""

import numpy as np
import pytest

from separatrix.app.exploration.lines import pieces, thin
from separatrix.app.exploration.plane import Plane, show_point
from separatrix.controllers.digits import digits_of
from separatrix.engine.scenario import State
from separatrix.engine.verification.report import point_text

PENDULUM = Plane.of((State("theta", -np.pi, np.pi, angle=True), State("omega", -3, 3)))


@pytest.mark.parametrize("direction", [1, -1])
def test_a_spinning_pendulum_runs_to_the_edge_and_comes_back_at_the_other(direction):
    t = np.linspace(0, 14, 300)
    parts = pieces(PENDULUM.trace(np.column_stack([direction * t, t / 10]), t))
    ends = np.array([(part[0, 0], part[-1, 0]) for part in parts]) * direction
    assert ends == pytest.approx(np.array([(0, np.pi), (-np.pi, np.pi), (-np.pi, 14 - 4 * np.pi)]))
    assert parts[1][:, 1][[0, -1]] == pytest.approx([np.pi / 10, 3 * np.pi / 10])


def test_a_start_on_the_edge_stays_on_the_side_where_it_was_put():
    points = PENDULUM.project(np.array([[np.pi, 0], [-np.pi, 0], [2 * np.pi + 1, 0]]))
    assert points[:, 0] == pytest.approx([np.pi, -np.pi, 1])


def test_thinning_drops_most_points_and_stays_within_a_pixel():
    angles = np.linspace(0, 2 * np.pi, 5000)
    kept = thin(np.column_stack([np.cos(angles), 1e6 * np.sin(angles)]), np.array([2, 2e6])) / [1, 1e6]
    assert len(kept) < 200
    assert np.hypot(*((kept[1:] + kept[:-1]) / 2).T).min() > 1 - 1e-3


def test_thinning_keeps_a_corner_that_is_taken_in_tiny_steps():
    t = np.concatenate([np.linspace(0, 0.49, 20), 0.5 + np.linspace(-1e-7, 1e-7, 21), np.linspace(0.51, 1, 20)])
    thinned = thin(np.column_stack([t, np.abs(t - 0.5)]), np.ones(2))
    assert len(thinned) < 10 and thinned[:, 1].min() < 1e-6


def test_a_start_has_the_digits_that_the_report_gives_it():
    states, start = [State("p", 101_275, 101_375, 101_325), State("v", -1, 1, 0)], (101_361.27, 0.123456)
    assert f"({show_point(start, states)})" == point_text(start, digits_of(states)) == "(101361.3, 0.1235)"
