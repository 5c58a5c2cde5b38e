"""States that only look like an actuator with a rate limit."""

import pytest

from separatrix.engine import build_scenario
from separatrix.engine.regulation.actuators import actuators_of

STEERED = {"e": "v*sin(psi)", "psi": "v*(tan(delta)/3 - 0.02*cos(psi)/(1 - 0.02*e))", "v": "a", "delta": "turning"}
TILTED = {"x": "w", "w": "9.81*tan(tilt)", "tilt": "a"}


@pytest.mark.parametrize(
    ("rates", "keys", "expected"),
    [
        (STEERED, {}, ["a", "delta"]),  # on the path, the speed moves nothing
        ({"gap": "10 - v", "v": "a", "integral": "gap"}, {}, ["a"]),
        (TILTED, {}, ["tilt"]),
        (TILTED, {"actuator": True}, ["a"]),
    ],
)
def test_a_speed_or_a_declared_input_keeps_the_loop_opened_at_the_input(rates, keys, expected):
    states = {name: {"rate": rate, "range": (-1, 1)} for name, rate in rates.items()}
    if "v" in states:
        states["v"] |= {"range": (5, 15), "target": 10}
    if "delta" in states:
        states["delta"] |= {"target": "free"}
    inputs = {name: {"limits": (-1, 1)} | keys for name in ("a", "turning") if name in rates.values()}
    scenario = build_scenario(states=states, inputs=inputs, cost={"Q": 1, "R": 1})
    assert [each.name for each in actuators_of(scenario)] == expected
