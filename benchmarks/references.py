"""The reference plants and their best known optimal costs."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from separatrix.engine.arrays import Array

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
