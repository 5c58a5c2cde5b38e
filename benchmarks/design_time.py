"""An automatic design with its verification, counted in IPOPT solves of one trajectory of the same plant."""

import itertools
import math
import statistics
import time
from collections.abc import Sequence

from ipopt_peer import Collocation
from measuring import Row, table
from references import PLANTS, SMOOTH, optima

from separatrix import scenarios
from separatrix.engine import design, load_scenario, parse_scenario, warm_up
from separatrix.engine.model import compile_program

SOLVES = 11


def measure(plants: Sequence[str] = PLANTS, repeats: int = 3) -> list[Row]:
    warm_up()
    return [_row(plant, repeats) for plant in plants]


def peer_seconds(plant: str) -> float:
    """The median over starts, or over first guesses if there is one start. Solves that fail are left out."""
    known = optima(plant)
    peer = Collocation(load_scenario(plant), known.horizon)
    starts = known.starts[:SOLVES]
    tasks = [(x, guess) for x in starts for guess in itertools.islice(peer.guesses(x), SOLVES // len(starts))]
    peer.solve(*tasks[0])
    solutions = [peer.solve(*task) for task in tasks]
    return statistics.median(solution.seconds for solution in solutions if math.isfinite(solution.cost))


def _row(plant: str, repeats: int) -> Row:
    designs, peer = [_design_afresh(plant, repeat) for repeat in range(repeats)], peer_seconds(plant)
    seconds, passed = statistics.median(seconds for seconds, _ in designs), all(passed for _, passed in designs)
    allowed = 50 if plant in SMOOTH else 300
    note = f"{seconds / peer:.0f} solves of {allowed} allowed" + ("" if passed else "; verification fell short")
    return Row(f"design of {plant}", "one IPOPT trajectory", seconds, peer, 1 / allowed, note)


def _design_afresh(plant: str, repeat: int) -> tuple[float, bool]:
    """The seconds, and whether it passed. Kernels stay loaded, but nothing kept from the plant itself may be reused."""
    scenario = parse_scenario(f"{scenarios.text(plant)}\n# repeat {repeat}\n")
    compile_program.cache_clear()
    began = time.perf_counter()
    passed = design(scenario).report.passed
    return time.perf_counter() - began, passed


if __name__ == "__main__":
    print(table(measure()))
