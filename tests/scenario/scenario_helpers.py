"""Short ways to state a plant, to evaluate what was loaded, and to catch a refusal."""

import casadi as ca
import pytest

from separatrix.engine import InputError, build_scenario

WEIGHTS = {"Q": 1, "R": 1}


def state(rate, low=-1, high=1, **keys):
    return {"rate": rate, "range": (low, high), **keys}


def plant_of(states, inputs=("u",), cost=WEIGHTS, **sections):
    """A state may be given by its rate alone."""
    states = {name: state(entry) if isinstance(entry, str) else entry for name, entry in states.items()}
    return build_scenario(states=states, inputs=inputs, cost=cost, **sections)


def value_at(scenario, part, *point):
    """`part` is "rates", "running" or "excesses"."""
    equations = scenario.equations
    symbols = ca.vertcat(equations.x, equations.u, equations.w)
    return ca.Function("f", [symbols], [getattr(equations, part)])(point).full().ravel()


def refusal(build, *arguments, **keywords):
    with pytest.raises(InputError) as caught:
        build(*arguments, **keywords)
    return caught.value
