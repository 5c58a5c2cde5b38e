"""Whole designs for rates that are not affine in an input."""

import numpy as np
import pytest
from support.designs import quickly
from support.plants import plant_of, refusal, state

from separatrix.engine import design, parse_scenario


@pytest.mark.parametrize(
    ("rate", "keys"),
    [("x + u^3", {}), ("-x + u^3", {}), ("-x + u^2", {"limits": (-1, 1)}), ("-x + (u - 2)^3", {"target": 2})],
)
def test_a_lone_input_without_first_order_effect_is_refused_even_if_the_plant_is_stable(rate, keys):
    text = plant_of({"x": state(rate)}, {"u": keys}).text
    error = refusal(design, parse_scenario(text, "plant.toml"))
    assert str(error).startswith("plant.toml, inputs.u.target: `u` has no first-order effect")


def test_an_input_that_acts_everywhere_but_at_the_target_is_used():
    result = quickly(plant_of({"x": "-x + x*u"}), curves=20)
    assert result.controller([1]) == pytest.approx([1 - 2**0.5], rel=0.02)  # from x² − xp − x²p²/4 = 0


@pytest.mark.parametrize(
    ("rate", "effect", "low", "high", "trim"),
    [("tan(u)", np.tan, -0.6, 0.6, 0), ("u^2 - 1", lambda u: u**2 - 1, 0, 2, 1)],
    ids=["tan", "square"],
)
def test_the_cost_is_that_of_the_hamilton_jacobi_equation(rate, effect, low, high, trim):
    """With one state, the slope of V is the least ratio of the running cost to the speed towards the target."""
    result = quickly(plant_of({"x": f"-0.2*x + {rate}"}, {"u": {"limits": (low, high), "target": trim}}), curves=20)
    x, u = np.linspace(0.001, 0.999, 500)[:, None], np.linspace(low, trim, 1000)
    slopes = ((x**2 + (u - trim) ** 2) / (0.2 * x - effect(u))).min(axis=1)
    assert result.simulate([1]).cost == pytest.approx(slopes.mean(), rel=1e-3)
