"""What a held input, a small law, a noisy sensor and a moving set-point each cost.

SciPy runs the exported Python. The optima are IPOPT's, for states that are known exactly. Only `fast_cart_pole`'s are
for a held input.
"""

import itertools
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from harness.accuracy_table import DESIGN_HEADER, TRIAL_HEADER, design_cells, trial_cells
from harness.choosing import chosen
from harness.cores import map_on_all_cores
from harness.designs import designed
from harness.exports import exported_python
from harness.grading import EXCESS_HEADER, HORIZONS, excess_cells, held_costs, run_costs
from harness.references import optima, text_of, with_hardware
from harness.sampled_loop import SampledLoop
from harness.tables import percent, print_table
from peers.ipopt_peer import Peer

from separatrix import scenarios
from separatrix.engine import Design
from separatrix.engine.basics.arrays import Array

MAX_BYTES = 8000
NOISY_STARTS, NOISY_HORIZONS = 30, 2  # such a run lasts its whole duration
SETPOINTS = 9  # across the range, with a step from each to every other
HOURS_OF_WRONG_FEED = 10


class Graded(NamedTuple):
    costs: Array
    optimal: Array
    note: str


def held(table: str, result: Design) -> Graded:
    known = optima(table)
    costs = held_costs(result.scenario, result.controller, known.starts, known.horizon)
    return Graded(costs, known.costs, f"from the initial state, {percent(100 * (costs[0] / known.costs[0] - 1))}")


def small(table: str, result: Design) -> Graded:
    known = optima(table)
    costs = run_costs(result.scenario, result.controller, known.starts, known.horizon)
    return Graded(costs, known.costs, result.diagnostics.law)


def sensed(table: str, result: Design) -> Graded:
    known, export = optima(table), exported_python(result.controller)
    loop, duration = SampledLoop(result.scenario, lambda: export.Regulator().step), NOISY_HORIZONS * known.horizon
    costs = map_on_all_cores(lambda start: loop.noisy_cost(start, duration), known.starts[:NOISY_STARTS])
    return Graded(np.array(costs), known.costs[:NOISY_STARTS], "the estimator is not told the start")


def stepped(result: Design) -> Graded:
    """From rest at one set-point to another."""
    export, [setpoint] = exported_python(result.controller), result.scenario.setpoints
    levels = np.linspace(setpoint.low, setpoint.high, SETPOINTS).tolist()
    problems = {level: result.scenario.at_setpoints([level]) for level in levels}

    def steps_to(level: float) -> list[tuple[float, float]]:
        loop = SampledLoop(problems[level], lambda: partial(export.Regulator().step, setpoints=[level]))
        peer, pairs = Peer(problems[level]), []
        for other in (other for other in levels if other != level):
            start = np.array([state.target for state in problems[other].states])
            if not (optimum := peer.optimum(start, guesses=2)):
                raise RuntimeError(f"IPOPT found no trajectory from the set-point {other:g} to {level:g}.")
            pairs.append((loop.cost(start, HORIZONS * optimum.horizon), optimum.cost))
        return pairs

    costs, optimal = np.array([*itertools.chain(*map_on_all_cores(steps_to, levels))]).T
    return Graded(costs, optimal, f"with the feed 10 % off, the product ends {percent(_offset(result))} off")


def _offset(result: Design) -> float:
    """In percent, the worse of a weaker and a stronger feed."""
    scenario, export = result.scenario, exported_python(result.controller)
    target, product = result.controller.target, export.STATES.index("cB")

    def offset(factor: float) -> float:
        plant = scenario.with_parameters({"cin": factor * scenario.parameters["cin"]})
        end = SampledLoop(plant, lambda: export.Regulator().step).last(target, HOURS_OF_WRONG_FEED)
        return 100 * abs(end[product] / target[product] - 1)

    return max(map_on_all_cores(offset, (0.9, 1.1)))


# For each case its scenario, and how to grade it.
CASES: dict[str, tuple[str, Callable[[Design], Graded]]] = {
    "fast_cart_pole": (text_of("fast_cart_pole_held"), partial(held, "fast_cart_pole_held")),
    "reactor_setpoint": (scenarios.text("reactor_setpoint"), stepped),
    "van_der_pol": (with_hardware("van_der_pol", f"max_bytes = {MAX_BYTES}"), partial(small, "van_der_pol")),
    "pendulum": (with_hardware("pendulum", f"max_bytes = {MAX_BYTES}"), partial(small, "pendulum")),
    "pendulum_sensor": (scenarios.text("pendulum_sensor"), partial(sensed, "pendulum")),
    "cart_pole_sensors": (scenarios.text("cart_pole_sensors"), partial(sensed, "cart_pole")),
}


def cells(name: str) -> Iterator[str]:
    text, grade = CASES[name]
    made = designed(text)
    hardware, (costs, optimal, note) = made.result.scenario.hardware, grade(made.result)
    yield from (name, f"{hardware.sample_time:.3g}" if hardware.sample_time else "", str(hardware.max_bytes or ""))
    yield from (*design_cells(made), *excess_cells(costs, optimal), note, *trial_cells(made.result))


if __name__ == "__main__":
    header = f"plant | sample time | max_bytes | {DESIGN_HEADER} | {EXCESS_HEADER} | note | {TRIAL_HEADER}"
    print_table(header, map(cells, chosen(CASES, __doc__)))
