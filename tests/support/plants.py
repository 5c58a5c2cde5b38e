"""Short ways to state a plant, to evaluate what was loaded, and to catch a refusal."""

import json

import casadi as ca
import pytest

from separatrix.engine import InputError, build_scenario, parse_scenario

WEIGHTS = {"Q": 1, "R": 1}


def state(rate, low=-1, high=1, **keys):
    return {"rate": rate, "range": (low, high), **keys}


def plant_of(states, inputs=("u",), cost=WEIGHTS, **sections):
    """A state may be given by its rate alone."""
    states = {name: state(entry) if isinstance(entry, str) else entry for name, entry in states.items()}
    return build_scenario(states=states, inputs=inputs, cost=cost, **sections)


def plant(cost, inputs=("u",), **states):
    """Each state is given as (rate, half-range)."""
    return plant_of({name: state(rate, -half, half) for name, (rate, half) in states.items()}, inputs, cost)


def value_at(scenario, part, *point):
    """`part` is "rates", "running" or "excesses"."""
    equations = scenario.equations
    symbols = ca.vertcat(equations.x, equations.u, equations.w)
    return ca.Function("f", [symbols], [getattr(equations, part)])(point).full().ravel()


def refusal(build, *arguments, **keywords):
    with pytest.raises(InputError) as caught:
        build(*arguments, **keywords)
    return caught.value


def on_hardware(scenario, **keys):
    lines = "".join(f"{key} = {json.dumps(value)}\n" for key, value in keys.items())
    return parse_scenario(f"{scenario.text}\n[hardware]\n{lines}")


def cart_on_a_rail(**sections):
    """Full braking from the speed v takes v²/2 of the rail."""
    states = {"x": state("v", limits=(-1, 1)), "v": state("u", -1.5, 1.5)}
    return plant_of(states, {"u": {"limits": (-1, 1)}}, "x^2 + 0.1*v^2 + u^2", **sections)
