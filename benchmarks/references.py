"""Best known optimal costs: tabulated for the reference plants, and computed for any other."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from ipopt_peer import optimal_cost, usual_horizon

from separatrix.engine import Scenario
from separatrix.engine.basics.arrays import Array

SMOOTH = ("exponential", "exact", "f8", "maglev", "cart_pole", "satellite")
HARD = ("van_der_pol", "pendulum", "cart_pole_swing_up", "pendulum_on_cart")
PLANTS = SMOOTH + HARD


@dataclass(frozen=True)
class Optima:
    starts: Array  # (k, n)
    costs: Array  # (k,)
    horizon: float


def optima(plant: str) -> Optima:
    rows = np.loadtxt(Path(__file__).with_name("data") / f"{plant}.csv", delimiter=",", skiprows=1, ndmin=2)
    return Optima(rows[:, :-2], rows[:, -2], float(rows[:, -1].max()))


def computed_optima(scenario: Scenario, count: int) -> Optima:
    """By IPOPT, from starts drawn uniformly in the ranges."""
    low, high = np.array([(state.low, state.high) for state in scenario.states]).T
    starts, horizon = np.random.default_rng(0).uniform(low, high, (count, len(low))), usual_horizon(scenario)
    costs = np.array([optimal_cost(scenario, start, horizon, guesses=2) for start in starts])
    if not np.isfinite(costs).all():
        raise RuntimeError(f"IPOPT found no optimum from {starts[~np.isfinite(costs)][0]}.")
    return Optima(starts, costs, horizon)
