"""An automatic design with its verification, counted in IPOPT solves of one trajectory of the same plant."""

import itertools
import statistics
import time
from collections.abc import Sequence

import meshes
from choosing import chosen
from collocation import Collocation, node_times
from first_guesses import first_guesses
from measuring import Row, table
from references import HARD, PLANTS, SMOOTH, WITHOUT_TABLE, optima, uniform_starts
from scaled_plant import ScaledPlant

from separatrix import scenarios
from separatrix.engine import design, load_scenario, parse_scenario, warm_up
from separatrix.engine.model import compile_program

SOLVES = 11
INTERVALS = 110
ALLOWED = dict.fromkeys(SMOOTH, 50) | dict.fromkeys(HARD, 300)  # solves; the other plants have no goal in solves
LONG = 15  # seconds: a design that takes longer is timed once


def measure(plants: Sequence[str] = PLANTS + WITHOUT_TABLE, repeats: int = 3) -> list[Row]:
    warm_up()
    return [_row(plant, repeats) for plant in plants]


def peer_seconds(plant: str) -> float:
    """The median over starts, or over first guesses if there is one start. Solves that fail are left out."""
    scenario = load_scenario(plant)
    scaled = ScaledPlant(scenario)
    if plant in WITHOUT_TABLE:
        starts, horizon = uniform_starts(scenario, SOLVES), scaled.usual_horizon
    else:
        known = optima(plant)
        starts, horizon = known.starts[:SOLVES], known.horizon
    peer, edges = Collocation(scaled, INTERVALS), meshes.graded(scaled, horizon, INTERVALS)
    tasks = [
        (z, guess, edges)
        for z in scaled.scaled(starts)
        for guess in itertools.islice(first_guesses(scaled, z, node_times(edges)), SOLVES // len(starts))
    ]
    peer.solve(*tasks[0])
    solutions = [peer.solve(*task) for task in tasks]
    return statistics.median(solution.seconds for solution in solutions if solution.arrived)


def _row(plant: str, repeats: int) -> Row:
    designs = [_design_afresh(plant, 0)]
    if designs[0][0] < LONG:
        designs += [_design_afresh(plant, repeat) for repeat in range(1, repeats)]
    seconds, passed = statistics.median(seconds for seconds, _ in designs), all(passed for _, passed in designs)
    peer, allowed = peer_seconds(plant), ALLOWED.get(plant)
    note = f"{seconds / peer:.0f} solves" + (f" of {allowed} allowed" if allowed else "")
    note += "" if passed else "; verification fell short"
    return Row(f"design of {plant}", "one IPOPT trajectory", seconds, peer, 1 / allowed if allowed else None, note)


def _design_afresh(plant: str, repeat: int) -> tuple[float, bool]:
    """The seconds, and whether it passed. Kernels stay loaded, but nothing kept from the plant itself may be reused."""
    scenario = parse_scenario(f"{scenarios.text(plant)}\n# repeat {repeat}\n")
    compile_program.cache_clear()
    began = time.perf_counter()
    passed = design(scenario).report.passed
    return time.perf_counter() - began, passed


if __name__ == "__main__":
    print(table(measure(chosen(PLANTS + WITHOUT_TABLE, __doc__))))
