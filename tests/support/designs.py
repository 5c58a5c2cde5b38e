"""Designs that tests share, and what to hold them against: IPOPT's optima and SciPy's integrator."""

from functools import cache

import casadi
import numpy as np
from harness.work import counted_work
from scipy.integrate import solve_ivp

from separatrix.engine import Outcome, design, load_scenario
from separatrix.engine.basics.progress import Monitor
from separatrix.engine.manifold.aiming.search import new_search
from separatrix.engine.manifold.local import local_manifold
from separatrix.engine.manifold.riccati import solve_riccati
from separatrix.engine.model import build_model
from support.paths import ROOT

# One round, on a fixed number of curves, is enough for their tables of optima.
_ONE_ROUND = ("steering", "buck")


def shipped(name):
    """Designed once. conftest.py keeps the files that import this in one process."""
    return shipped_with_work(name)[0]


@cache
def shipped_with_work(name):
    with counted_work() as work:
        return quickly(load_scenario(name), curves=250) if name in _ONE_ROUND else design(load_scenario(name)), work


def quickly(scenario, **settings):
    """Where the verdict is not the point."""
    return design(scenario.with_settings(verification_starts=20, **settings))


def search_for(scenario):
    model = build_model(scenario)
    return new_search(local_manifold(model, solve_riccati(model), scenario.settings), scenario.settings, Monitor())


def optima(name):
    """Starts, and their best known costs from IPOPT."""
    table = np.loadtxt(ROOT / "benchmarks" / "data" / f"{name}.csv", delimiter=",", skiprows=1, ndmin=2)
    return table[:, :-2], table[:, -2]


def excess_over_optima(result, name, **options):
    """In percent, from each start of that table. All must settle."""
    starts, optimal = optima(name)
    costs, outcomes = result.loop.costs(starts, **options)
    assert set(outcomes) == {Outcome.SETTLED}, outcomes
    return 100 * (costs / optimal - 1)


def scipy_cost(result, start, duration):
    """The cost and the final state, from the controller's NumPy form and SciPy's integrator."""
    equations = result.scenario.equations
    rates = casadi.Function("rates", [equations.x, equations.u], [casadi.vertcat(equations.rates, equations.running)])

    def field(_, y):
        return rates(y[:-1], result.controller(y[:-1])).full().ravel()

    scale = np.append(result.controller.scale, 1e-3)
    end = solve_ivp(field, (0, duration), [*start, 0], rtol=1e-6, atol=1e-8 * scale).y[:, -1]
    return end[-1], end[:-1]
