"""A scenario's model at points of a test's own choice, after a trip through its text."""

import casadi as ca
import numpy as np

from separatrix.engine import parse_scenario


def model_of(scenario):
    """(x, u) -> the rates, or the next states."""
    scenario = parse_scenario(scenario.text)
    equations, sampled = scenario.equations, scenario.sampled
    model = sampled.next if sampled and sampled.next is not None else equations.rates
    function = ca.Function("model", [equations.x, equations.u, equations.w], [model])
    return lambda x, u, w=0: function(x, u, w).full().ravel()


def assert_same_model(scenario, truth, tolerance=1e-12):
    rng, model = np.random.default_rng(7), model_of(scenario)
    for _ in range(20):
        x = np.array([rng.uniform(each.low, each.high) for each in scenario.states])
        u = np.array([rng.uniform(max(each.low, -2), min(each.high, 2)) for each in scenario.inputs])
        with np.errstate(invalid="ignore"):  # in the branch that np.where does not take
            np.testing.assert_allclose(model(x, u), np.ravel(truth(x, u)), rtol=tolerance, atol=tolerance)
