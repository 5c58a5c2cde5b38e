"""What a network learns from made-up nodes."""

import numpy as np
import pytest
from support.plants import plant, plant_of, state

from separatrix.engine.basics.progress import UNWATCHED
from separatrix.engine.laws.network.examples import Dataset
from separatrix.engine.laws.network.riding import off_the_limits
from separatrix.engine.laws.network.training import Trainer
from separatrix.engine.manifold.aiming.nodes import Nodes
from separatrix.engine.manifold.riccati import solve_riccati
from separatrix.engine.model import build_model


def test_with_a_held_input_a_bias_in_the_curves_leaves_the_gain_near_the_target_alone():
    """Twice LQR's gain would make this loop cycle."""
    model = build_model(plant("x^2 + 1e-4*u^2", x=("u", 1)), sample_time=0.5)
    riccati, x = solve_riccati(model), np.geomspace(1, 1e-4, 200)
    z, value = np.concatenate([x, -x])[:, None], np.tile(riccati.sampled.P[0, 0] * x**2 / 2, 2)
    curve, position = np.divmod(np.arange(len(z)), len(x))
    dwell, sensitivity = 1 / value, np.ones(len(z))  # as with a slow mode, most time is spent near the target
    nodes = Nodes(z, 2 * z @ riccati.slope, value, np.zeros((len(z), 1, 1)), dwell, sensitivity, curve, position)
    datasets = [Dataset(model, nodes, riccati.slope)]
    law = Trainer(riccati, datasets, 15, np.random.default_rng(0)).train(datasets, 2000, UNWATCHED)
    near, far = (law.costate(np.array([at]))[0] / (at * riccati.slope[0, 0]) for at in (0.005, 0.5))
    assert near == pytest.approx(1, abs=0.15)
    assert far == pytest.approx(2, abs=0.15)


def integrator_nodes(z, p):
    """For x' = u, each as a curve of its own."""
    model, count = build_model(plant("x^2 + u^2", x=("u", 1))), len(z)
    riccati, ones = solve_riccati(model), np.ones(count)
    nodes = Nodes(z, p, ones, np.zeros((count, 0, 0)), ones, ones, np.arange(count), np.zeros(count, dtype=int))
    return riccati, [Dataset(model, nodes, riccati.slope)]


def deep_law(riccati, datasets):
    trainer = Trainer(riccati, datasets, 15, np.random.default_rng(0))
    trainer.begin_again(3)
    return trainer.train(datasets, 2500, UNWATCHED)


def test_a_deep_network_follows_a_jump_and_keeps_to_one_of_two_sheets_that_overlap():
    """Beyond 0.5, seven nodes in ten have p = 6z and the others -2z. Their mean, 3.6z, is on neither sheet."""
    rng = np.random.default_rng(0)
    z = rng.uniform(-1, 1, (4000, 1))
    law = deep_law(*integrator_nodes(z, z * np.where(np.abs(z) < 0.5, 2, np.where(rng.random(z.shape) < 0.7, 6, -2))))
    at = np.array([[0.3], [0.45], [0.6], [0.8], [-0.8]])
    np.testing.assert_allclose(law.costate(at) / at, [[2], [2], [6], [6], [6]], rtol=0.12)


def test_training_goes_on_from_an_earlier_law_of_another_shape():
    z = np.linspace(-1, 1, 400)[:, None]
    riccati, datasets = integrator_nodes(z, 2 * z + 3 * z**3)
    earlier, trainer = deep_law(riccati, datasets), Trainer(riccati, datasets, 31, np.random.default_rng(1))
    trainer.begin_from(earlier, riccati.slope)
    np.testing.assert_allclose(trainer.train(datasets, 0, UNWATCHED).costate(z), earlier.costate(z), atol=1e-4)
    np.testing.assert_allclose(earlier.costate(z), 2 * z + 3 * z**3, atol=0.05)


def test_just_inside_a_limit_the_law_learns_to_return_even_with_its_inputs_saturated():
    """Both inputs are held down for the sake of y, which leaves v on its limit whatever its own costate."""
    states = {"v": state("a - b", limits=(-1, 1)), "y": state("a + b")}
    model = build_model(plant_of(states, {"a": {"limits": (-1, 1)}, "b": {"limits": (-1, 1)}}))
    z, p, ones = np.tile([1.0, 0.5], (5, 1)), np.tile([0.0, 40.0], (5, 1)), np.ones(5)
    nodes = Nodes(z, p, ones, np.zeros((5, 0, 0)), ones, ones, np.zeros(5, dtype=int), np.arange(5))
    z, p = off_the_limits(model, nodes, np.random.default_rng(0))
    a, b = model.best_inputs(np.hstack([z, p])).T
    assert ((z[:, 0] < 1) & (a > -0.99) & (b == -1)).all()
