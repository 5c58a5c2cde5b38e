"""Names that a library or a language has taken are ordinary names, from the scenario to each export."""

import numpy as np
import pytest
from export_runners import RUNNERS
from scipy.linalg import solve_continuous_are
from support.designs import quickly
from support.plants import plant_of

STATES = ("E", "I", "S", "N", "Q", "e", "beta", "gamma", "lambda", "x0", "θ", "double")


@pytest.fixture(scope="module")
def chain():
    rates = {name: f"{driver} - {name}" for name, driver in zip(STATES, [*STATES[1:], "end"], strict=True)}
    return quickly(plant_of(rates | {"E": "I - E + np"}, ("end", "np"))).controller


@pytest.mark.parametrize("language", RUNNERS)
def test_an_export_of_a_plant_with_awkward_names_is_lqr(language, chain, tmp_path):
    identity = np.eye(len(STATES))
    B = identity[:, [-1, 0]]
    P = solve_continuous_are(np.eye(len(STATES), k=1) - identity, B, identity, np.eye(2))
    np.testing.assert_allclose(RUNNERS[language](chain, identity, tmp_path)[:, :2], -P @ B, atol=1e-9)
