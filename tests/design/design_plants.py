"""Plants, cached designs and an independent closed loop for the tests of the automatic design."""

import json
from functools import cache
from pathlib import Path

import casadi
import numpy as np
from scipy.integrate import solve_ivp

from separatrix.engine import build_scenario, design, load_scenario, parse_scenario
from separatrix.engine.basics.progress import Monitor
from separatrix.engine.manifold.aiming.search import new_search
from separatrix.engine.manifold.local import local_manifold
from separatrix.engine.manifold.riccati import solve_riccati
from separatrix.engine.model import build_model


def plant(cost, inputs=("u",), **states):
    """Each state is given as (rate, half-range)."""
    table = {name: {"rate": rate, "range": (-half, half)} for name, (rate, half) in states.items()}
    return build_scenario(states=table, inputs=inputs if isinstance(inputs, dict) else list(inputs), cost=cost)


def on_hardware(scenario, **keys):
    lines = "".join(f"{key} = {json.dumps(value)}\n" for key, value in keys.items())
    return parse_scenario(f"{scenario.text}\n[hardware]\n{lines}")


@cache
def shipped(name):
    return design(load_scenario(name))


def quickly(scenario, **settings):
    """Where the verdict is not the point."""
    return design(scenario.with_settings(verification_starts=20, **settings))


def search_for(scenario):
    model = build_model(scenario)
    return new_search(local_manifold(model, solve_riccati(model), scenario.settings), scenario.settings, Monitor())


def solver_for(scenario):
    return search_for(scenario).solver


def optima(name):
    """Starts, and their best known costs from IPOPT."""
    table = np.loadtxt(
        Path(__file__).parents[2] / "benchmarks" / "data" / f"{name}.csv", delimiter=",", skiprows=1, ndmin=2
    )
    return table[:, :-2], table[:, -2]


def scipy_cost(result, start, duration):
    """The cost and the final state, from the controller's NumPy form and SciPy's integrator."""
    equations = result.scenario.equations
    rates = casadi.Function("rates", [equations.x, equations.u], [casadi.vertcat(equations.rates, equations.running)])

    def field(_, y):
        return rates(y[:-1], result.controller(y[:-1])).full().ravel()

    scale = np.append(result.controller.scale, 1e-3)
    end = solve_ivp(field, (0, duration), [*start, 0], rtol=1e-6, atol=1e-8 * scale).y[:, -1]
    return end[-1], end[:-1]
