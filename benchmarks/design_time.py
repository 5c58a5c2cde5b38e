"""An automatic design, counted in IPOPT solves of one trajectory of the same plant at the same accuracy."""

import itertools
import statistics
import time
from collections.abc import Sequence
from typing import NamedTuple

import meshes
import numpy as np
from choosing import chosen
from collocation import Collocation, Solution, node_times
from first_guesses import first_guesses
from measuring import Row, table
from references import HARD, PLANTS, SMOOTH, WITHOUT_TABLE, optima, uniform_starts
from scaled_plant import ScaledPlant

from separatrix import scenarios
from separatrix.engine import design, load_scenario, parse_scenario, warm_up
from separatrix.engine.basics.progress import Progress
from separatrix.engine.model import compile_program

SOLVES = 11
MESHES = (4, 5, 6, 8, 10, 12, 14, 17, 20, 24, 28, 34, 40, 56, 80)  # intervals
FINEST = 110  # against which the others are judged
LEAST_ERROR = 1e-4  # percent; the peer need not match a law that is exact
ALLOWED = dict.fromkeys(SMOOTH, 75) | dict.fromkeys(HARD, 300)  # solves for the law; the other plants have no goal
LONG = 15  # seconds: a design that takes longer is timed once


class Timed(NamedTuple):
    to_law: float  # seconds, until the final trial begins
    to_verdict: float
    p95: float  # of the excess cost, in percent
    passed: bool


def measure(plants: Sequence[str] = PLANTS + WITHOUT_TABLE, repeats: int = 3) -> list[Row]:
    warm_up()
    return [row for plant in plants for row in _rows(plant, repeats)]


def peer_seconds(plant: str, accuracy: float) -> tuple[float, int]:
    """The median time of a solve, and the intervals of the coarsest mesh whose costs are within `accuracy` percent.

    It is over starts, or over first guesses if there is one start. One solve may miss, since a change of mesh can lead
    to another local optimum. Solves that fail on the finest mesh are left out.
    """
    finest = _solutions(plant, FINEST)
    for intervals in (*MESHES, FINEST):
        found = _solutions(plant, intervals) if intervals < FINEST else finest
        pairs = [(rough, fine) for rough, fine in zip(found, finest, strict=True) if fine.arrived]
        errors = sorted(100 * abs(rough.cost / fine.cost - 1) for rough, fine in pairs)
        if errors[max(len(errors) - 2, 0)] <= max(accuracy, LEAST_ERROR):
            break
    return statistics.median(rough.seconds for rough, _ in pairs if np.isfinite(rough.cost)), intervals


def _solutions(plant: str, intervals: int) -> list[Solution]:
    scenario = load_scenario(plant)
    scaled = ScaledPlant(scenario)
    if plant in WITHOUT_TABLE:
        starts, horizon = uniform_starts(scenario, SOLVES), scaled.usual_horizon
    else:
        known = optima(plant)
        starts, horizon = known.starts[:SOLVES], known.horizon
    peer, edges = Collocation(scaled, intervals), meshes.graded(scaled, horizon, intervals)
    tasks = [
        (z, guess, edges)
        for z in scaled.scaled(starts)
        for guess in itertools.islice(first_guesses(scaled, z, node_times(edges)), SOLVES // len(starts))
    ]
    peer.solve(*tasks[0])
    return [peer.solve(*task) for task in tasks]


def _rows(plant: str, repeats: int) -> list[Row]:
    designs = [_design_afresh(plant, 0)]
    if designs[0].to_verdict < LONG:
        designs += [_design_afresh(plant, repeat) for repeat in range(1, repeats)]
    to_law, to_verdict, p95, _ = map(statistics.median, zip(*designs, strict=True))
    (peer, intervals), allowed = peer_seconds(plant, p95), ALLOWED.get(plant)
    solve = f"one IPOPT trajectory on {intervals} intervals"
    law_note = f"{to_law / peer:.0f} solves" + (f" of {allowed} allowed" if allowed else "") + f"; accuracy {p95:.2g} %"
    verdict_note = f"{to_verdict / peer:.0f} solves" + ("" if all(each.passed for each in designs) else "; fell short")
    return [
        Row(f"the law of {plant}", solve, to_law, peer, 1 / allowed if allowed else None, law_note),
        Row(f"the verdict on {plant}", solve, to_verdict, peer, None, verdict_note),
    ]


def _design_afresh(plant: str, repeat: int) -> Timed:
    """Kernels stay loaded, but nothing kept from the plant itself may be reused."""
    scenario, in_final_trial = parse_scenario(f"{scenarios.text(plant)}\n# repeat {repeat}\n"), []

    def listen(progress: Progress) -> None:
        if "final trial" in progress.detail:
            in_final_trial.append(time.perf_counter())

    compile_program.cache_clear()
    began = time.perf_counter()
    report = design(scenario, progress=listen).report
    return Timed(in_final_trial[0] - began, time.perf_counter() - began, report.controller.p95, report.passed)


if __name__ == "__main__":
    print(table(measure(chosen(PLANTS + WITHOUT_TABLE, __doc__))))
