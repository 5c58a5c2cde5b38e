"""Swing-ups, and other plants with many optima or tight limits: the law and the search against multi-start IPOPT."""

from collections.abc import Iterator

import numpy as np
from harness.accuracy_table import print_designs
from harness.choosing import chosen
from harness.grading import EXCESS_HEADER, excess_cells, held_costs, run_costs
from harness.references import HELD, PLANTS, PUBLISHED, optima
from harness.tables import percent

from separatrix.engine import Design

USUAL = (
    "pendubot",
    "furuta",
    "fixed_wing",
    "crane",
    "helicopter",
    "cart_pole_rail",
    "race_car",
    "crazyflie",
    "tubular_reactor",
    "fast_cart_pole_held",
    "acrobot",
    "double_cart_pole",
)
SAME_OPTIMUM = 1  # percent, far more than either solver's mesh can explain

_HEADER = (
    f"{EXCESS_HEADER} | from the initial state "
    f"| search: over {SAME_OPTIMUM} % above | over {SAME_OPTIMUM} % below | missing | worst found"
)


def figures(plant: str, result: Design) -> Iterator[str]:
    known, scenario = optima(plant), result.scenario
    grade = held_costs if scenario.hardware.sample_time else run_costs
    costs = grade(scenario, result.controller, known.starts, known.horizon)
    yield from excess_cells(costs, known.costs)
    is_initial = scenario.initial_states and np.allclose(known.starts[0], scenario.initial_states[0])
    yield percent(100 * (costs[0] / known.costs[0] - 1)) if is_initial else ""

    searched = np.array([result.optimal_cost(start) for start in known.starts], dtype=float)  # None becomes NaN
    excess = 100 * (searched / known.costs - 1)
    yield from (str(starts.sum()) for starts in (excess > SAME_OPTIMUM, excess < -SAME_OPTIMUM, np.isnan(excess)))
    yield "" if np.isnan(excess).all() else percent(np.nanmax(excess))


if __name__ == "__main__":
    print_designs(chosen((*PLANTS, *PUBLISHED, *HELD), __doc__, USUAL), _HEADER, figures)
