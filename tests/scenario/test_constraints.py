"""Limits on states and [constraints]: the rows that they become, and what is refused."""

import math
import re
import tomllib

import numpy as np
import pytest
from support.plants import plant_of, refusal, state, value_at


def constrained(text, x=None, **sections):
    inputs = {"u": {}, "v": {"limits": (0, 6), "target": 3}}
    return plant_of({"x": state("u + v - 3", **(x or {}))}, inputs, constraints={"c": text}, **sections)


def test_rows_are_the_limits_then_the_constraints_each_in_its_own_size():
    scenario = constrained("-1 ≤ x + u <= 2*v", {"limits": (-0.5, math.inf), "range": (-2, 2)})
    assert [(row.name, row.text, row.key, row.size, row.on_states, row.on_inputs) for row in scenario.constraints] == [
        ("x", "x >= -0.5", "states.x.limits", 2, True, False),
        ("c", "-1 ≤ x + u", "constraints.c", 1, True, True),
        ("c", "x + u <= 2*v", "constraints.c", 6, True, True),
    ]
    assert value_at(scenario, "excesses", -1, 4, 1) == pytest.approx([0.5 / 2, -4, 1 / 6])
    assert plant_of({"x": "u"}).equations.excesses.shape == (0, 1)


@pytest.mark.parametrize(
    ("text", "holds"),
    [
        ("2 >= u*x", lambda x, u, v: u * x <= 2),
        ("abs(u) <= 0.5*v", lambda x, u, v: abs(u) <= v / 2),
        ("2*abs(x) + abs(u)/3 < 1", lambda x, u, v: 2 * abs(x) + abs(u) / 3 < 1),
        ("max(x, u) <= min(1, v)", lambda x, u, v: max(x, u) <= min(1, v)),
        ("abs(x - 0.8) >= 0.1", lambda x, u, v: abs(x - 0.8) >= 0.1),
        ("u^2 + (v - target(v))^2 <= 4", lambda x, u, v: u**2 + (v - 3) ** 2 <= 4),
        ("hypot(u, x) <= 0.5*v", lambda x, u, v: math.hypot(u, x) <= v / 2),
        ("u^2 + 2*x^2 <= 0.5^2*v^2", lambda x, u, v: u**2 + 2 * x**2 <= v**2 / 4),
    ],
)
def test_rows_hold_exactly_where_the_typed_inequality_does(text, holds):
    scenario = constrained(text)
    points = np.random.default_rng(0).uniform((-1, -3, 0), (1, 3, 6), (60, 3))
    assert [value_at(scenario, "excesses", *y).max() <= 0 for y in points] == [holds(*y) for y in points]
    assert value_at(scenario, "excesses", 0, 0, 3) == pytest.approx(-1)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("u*v <= 1", "not convex in `u` and `v`"),
        ("(v - 1)^2 >= 0.25", "not convex in `v`"),
        ("u + 0.1*step(u - 1) <= 2", "not convex in `u`"),
        ("sqrt(x + 0.5) <= 3", "no value at x = -"),
        ("1/x <= 3", "not smooth at the target"),
        ("1 <= 2", "no state and no input"),
        ("x + u", "Add <= or >="),
        ("x == 1", "is an inequality"),
        ("x =< 1", "is an inequality"),
        ("x <= vv", "Did you mean `v`"),
        (3, "in quotes"),
    ],
)
def test_unusable_constraint(text, words):
    error = refusal(constrained, text)
    assert (error.key, words in error.reason) == ("constraints.c", True), error


@pytest.mark.parametrize(("lesser", "greater"), [("x", "0"), ("x", "0.1*3 - 0.3"), ("v", "2"), ("x^2", "0")])
def test_a_target_without_slack_is_offered_a_bound_that_loads(lesser, greater):
    more = re.search(r"add (\S+) to the greater side", refusal(constrained, f"{lesser} <= {greater}").reason)[1]
    assert constrained(f"{lesser} <= {greater} + {more}").constraints[0].size > 1e-3


@pytest.mark.parametrize("keys", [{"limits": (0, 1)}, {"limits": (0.5, math.inf)}, {"limits": (0, 2), "range": (0, 2)}])
def test_a_target_on_or_beyond_a_limit_is_offered_limits_that_load(keys):
    error = refusal(plant_of, {"x": state("u", target=0, **keys)})
    offered = tomllib.loads("\n".join(re.findall(r"`(\w+ = \[.*?\])`", error.reason)))
    assert error.key == "states.x.limits"
    assert plant_of({"x": state("u", target=0, **offered)}).states[0].limits[0] < 0


def test_formulas_need_only_hold_within_the_limits():
    assert plant_of({"x": state("u + sqrt(1 + x) - 1", -3, 3, limits=(-1, 2))}).states[0].low == -3


def test_constraints_repeat_with_an_angle():
    def swing(text, **keys):
        states = {"x": state("u", "-pi", "pi", angle=True, **keys)}
        return plant_of(states, cost="1 - cos(x) + u^2", constraints={"c": text})

    assert "turns by 2π" in refusal(swing, "x <= 2").reason
    assert "cos(x) >= 0" in refusal(swing, None, limits=(-1, 1)).reason
    assert value_at(swing("cos(x) >= 0"), "excesses", math.pi, 0) == 1


@pytest.mark.parametrize(("text", "x"), [("u + w <= 1", None), (None, {"limits": (-1, 1)})])
def test_nothing_can_be_promised_against_disturbances(text, x):
    assert (
        "[disturbances]" in refusal(constrained, text, x, disturbances=["w"], cost={"Q": 1, "R": 1, "gamma": 9}).reason
    )
