"""The formula for the inputs, against a general optimiser."""

import numpy as np
import pytest
from scipy.optimize import minimize

from separatrix.engine import build_scenario
from separatrix.engine.model import build_model

FREE, BOXED = {"a": {}, "b": {"target": 4}}, {"a": {"limits": (-5, 11)}, "b": {"limits": (-20, 20), "target": 4}}


def two_inputs(inputs, constraints, rates=("a", "b - 4"), cost="a^2 + 3*(b - 4)^2"):
    states = {name: {"rate": rate, "range": (-1, 1)} for name, rate in zip("xy", rates, strict=True)}
    return build_model(
        build_scenario(states=states, inputs=inputs, constraints=constraints, cost=f"x^2 + y^2 + {cost}")
    )


def regrets(model, sizes):
    """How much of H's fall from the trim the formula misses, and its largest excess, for costates of these sizes."""
    rng, missed, largest = np.random.default_rng(0), [], -1.0
    for size in sizes:
        p = size * rng.normal(size=2)
        u = model.best_inputs([0.1, 0.2, *p])

        def values(inputs):
            return model.plant.values([0.1, 0.2, *inputs])

        def hamiltonian(inputs, p=p, size=size):
            return values(inputs)[:3] @ [*p, 1] / size

        rows = {"type": "ineq", "fun": lambda inputs: -values(inputs)[3:]}
        best = min(minimize(hamiltonian, first, constraints=rows, tol=1e-10).fun for first in (model.trim, u))
        missed.append((hamiltonian(u) - best) / (hamiltonian(model.trim) - best))
        largest = max(largest, values(u)[3:].max())
    return np.array(missed), largest


@pytest.mark.parametrize(
    ("inputs", "constraints", "allowed"),
    [
        (BOXED, {"sum": "a + b <= 8"}, 1e-6),
        (BOXED | {"b": {"limits": (0, 8), "target": 4}}, {"high": "a <= 0.1*b", "low": "-0.1*b <= a"}, 0.01),
        (FREE, {"circle": "a^2 + b^2 <= 144"}, 1e-4),
        (FREE, {"ellipse": "4*a^2 + (b - 1)^2 <= 100"}, 1e-3),
        (BOXED, {"circle": "a^2 + b^2 <= 144"}, 0.01),
    ],
)
def test_constrained_inputs_are_allowed_and_nearly_the_cheapest(inputs, constraints, allowed):
    missed, largest = regrets(two_inputs(inputs, constraints), np.geomspace(1, 1e5, 40))
    assert largest <= 1e-12
    assert missed.max() <= allowed


def test_inputs_that_are_not_affine_are_the_cheapest_too():
    inputs = {"a": {"limits": (-0.6, 0.6)}, "b": {"limits": (1, 6), "target": 4}}
    missed, _ = regrets(two_inputs(inputs, {}, rates=("b*tan(a)/4", "b^2/16 - 1")), np.geomspace(0.01, 1e3, 40))
    assert np.quantile(missed, 0.9) <= 1e-3
