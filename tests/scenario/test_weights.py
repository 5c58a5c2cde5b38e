"""A cost that is given as Q, R and gamma."""

import pytest
from scenario_texts import PLAIN, formulas_at, refusal_of

from separatrix.engine.scenario import (
    parse_scenario,
)


@pytest.mark.parametrize(
    ("weights", "expected"),
    [
        ("Q = 2\nR = 3", 2 * (1 + 4) + 3 * 9),
        ('q = [2, "1/2"]\nr = [3]', 2 + 2 + 27),
        ("Q = [[2, 1], [1.0000000000000004, 1]]\nR = [[3]]", 2 + 4 + 4 + 27),
        ("Q = [[2, 4e-16], [0, 1]]\nR = 3", 2 + 4 + 27),
        ("Q = 0\nR = 3", 27),
        ("Q = 0\nR = 3\ngamma = 2\n[disturbances]\nw = {}", 27 - 4 * 25),
    ],
)
def test_weights_apply_to_deviations_with_no_hidden_half(weights, expected):
    text = PLAIN.replace('running = "x^2 + u^2"', weights).replace("[-1, 1]", "[-1, 1], target = 0.5")
    scenario = parse_scenario(text.replace('"u"', '"u - 1"').replace("u = {}", "u = { target = 1 }"))
    assert formulas_at(scenario, 1.5, 2, 4, *[5] * len(scenario.disturbances))[-1] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("weights", "key", "words"),
    [
        ("Q = 1", "cost.R", "missing"),
        ("Q = [1, 2, 3]\nR = 1", "cost.Q", "diagonal of 2"),
        ("Q = [[1, 0]]\nR = 1", "cost.Q", "rows"),
        ("Q = [[1, 0.5], [0, 1]]\nR = 1", "cost.Q", "not symmetric"),
        ("Q = [1, -1]\nR = 1", "cost.Q", "`v`"),
        ("Q = 1\nR = 1\ngamma = 2", "cost.gamma", "there are none"),
        ("Q = 1\nR = 1\n[disturbances]\nw = {}", "cost.gamma", "missing"),
        ("", "cost.running", "missing"),
    ],
)
def test_bad_weights(weights, key, words):
    error = refusal_of(PLAIN.replace('running = "x^2 + u^2"', weights))
    assert (error.key, words in error.reason) == (key, True), error
