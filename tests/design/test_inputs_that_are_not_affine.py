"""Whole designs for rates that are not affine in an input."""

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
