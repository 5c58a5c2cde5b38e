"""The plants that the benchmarks know by name, and their best known optimal costs."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from chain import chain
from ipopt_peer import peer_of

from separatrix.engine import Scenario, load_scenario, parse_scenario
from separatrix.engine.basics.arrays import Array

FOLDER = Path(__file__).parent

# Shipped scenarios with a table in data/.
SMOOTH = ("exponential", "exact", "f8", "maglev", "cart_pole", "satellite")
HARD = ("van_der_pol", "pendulum", "cart_pole_swing_up", "pendulum_on_cart")
SATURATED = ("lane", "fast_cart_pole", "planar_quadrotor", "crazyflie")
AS_PUBLISHED = ("buck", "pvtol", "steering", "klatt_engell", "cart_pole_rail")
PLANTS = SMOOTH + HARD + SATURATED + AS_PUBLISHED
WITHOUT_TABLE = ("race_car",)

# Not shipped, so that the engine is not tuned on them.
PUBLISHED = tuple(sorted(path.stem for path in FOLDER.glob("published/*.toml")))
TEXTBOOK = tuple(sorted(path.stem for path in FOLDER.glob("textbook/*.toml")))


@dataclass(frozen=True)
class Optima:
    starts: Array  # (k, n)
    costs: Array  # (k,)
    horizon: float


def scenario_of(plant: str) -> Scenario:
    """A shipped scenario, a file of published/ or textbook/, or chain_N with N states."""
    if plant.startswith("chain_"):
        return parse_scenario(chain(int(plant.removeprefix("chain_")) // 2))
    files = (FOLDER / folder / f"{plant}.toml" for folder in ("published", "textbook"))
    return load_scenario(next((path for path in files if path.exists()), plant))


def table_path(plant: str) -> Path:
    return FOLDER / "data" / f"{plant}.csv"


def optima(plant: str) -> Optima:
    rows = np.loadtxt(table_path(plant), delimiter=",", skiprows=1, ndmin=2)
    return Optima(rows[:, :-2], rows[:, -2], float(rows[:, -1].max()))


def uniform_starts(scenario: Scenario, count: int) -> Array:
    """Seeded, and a longer list begins with a shorter one."""
    low, high = np.array([(state.low, state.high) for state in scenario.states]).T
    return np.random.default_rng(0).uniform(low, high, (count, len(low)))


def computed_optima(scenario: Scenario, count: int) -> Optima:
    """For a plant without a table or constraints."""
    starts = uniform_starts(scenario, count)
    found = [peer_of(scenario).optimum(start, guesses=2) for start in starts]
    if None in found:
        raise RuntimeError(f"IPOPT found no optimum from {starts[found.index(None)]}.")
    costs, horizons = np.array([(optimum.cost, optimum.horizon) for optimum in found if optimum]).T
    return Optima(starts, costs, float(horizons.max()))
