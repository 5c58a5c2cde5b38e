"""The plants that the benchmarks know by name, and their best known optimal costs."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from harness.chain import chain
from separatrix import scenarios
from separatrix.engine import Scenario, parse_scenario
from separatrix.engine.basics.arrays import Array

FOLDER = Path(__file__).parents[1]

# Shipped scenarios with a table in data/.
SMOOTH = ("exponential", "exact", "f8", "maglev", "cart_pole", "satellite")
HARD = ("van_der_pol", "pendulum", "cart_pole_swing_up", "pendulum_on_cart")
SATURATED = ("lane", "fast_cart_pole", "planar_quadrotor", "crazyflie", "race_car")
AS_PUBLISHED = ("buck", "pvtol", "steering", "klatt_engell", "cart_pole_rail")
PLANTS = SMOOTH + HARD + SATURATED + AS_PUBLISHED
HELD = {"fast_cart_pole_held": ("fast_cart_pole", 0.02)}  # with a sample time, and a table for the held input

# Not shipped.
PUBLISHED = tuple(sorted(path.stem for path in FOLDER.glob("published/*.toml")))
TEXTBOOK = tuple(sorted(path.stem for path in FOLDER.glob("textbook/*.toml")))
TWO_STATES = tuple(sorted(path.stem for path in FOLDER.glob("two_states/*.toml")))
PUBLISHED_MPC = tuple(sorted(path.stem for path in FOLDER.glob("published_mpc/*.toml")))


@dataclass(frozen=True)
class Optima:
    starts: Array  # (k, n)
    costs: Array  # (k,)
    horizon: float


def text_of(plant: str) -> str:
    """A shipped scenario, one of HELD, a file in a folder of plants that are not shipped, or chain_N with N states."""
    if plant.startswith("chain_"):
        return chain(int(plant.removeprefix("chain_")) // 2)
    if plant in HELD:
        unheld, sample_time = HELD[plant]
        return with_hardware(unheld, f"sample_time = {sample_time}")
    if plant in PUBLISHED + PUBLISHED_MPC + TEXTBOOK + TWO_STATES:
        return next(FOLDER.glob(f"*/{plant}.toml")).read_text(encoding="utf-8")
    return scenarios.text(plant)


def scenario_of(plant: str) -> Scenario:
    return parse_scenario(text_of(plant))


def with_hardware(plant: str, keys: str) -> str:
    """The text of a plant that has no [hardware] section, with these lines under one."""
    return f"{text_of(plant)}\n[hardware]\n{keys}\n"


def table_path(plant: str) -> Path:
    return FOLDER / "data" / f"{plant}.csv"


def optima(plant: str) -> Optima:
    rows = np.loadtxt(table_path(plant), delimiter=",", skiprows=1, ndmin=2)
    return Optima(rows[:, :-2], rows[:, -2], float(rows[:, -1].max()))


def uniform_starts(scenario: Scenario, count: int) -> Array:
    """Seeded, and a longer list begins with a shorter one."""
    low, high = np.array([(state.low, state.high) for state in scenario.states]).T
    return np.random.default_rng(0).uniform(low, high, (count, len(low)))
