"""An automatic design, counted in IPOPT solves of one trajectory of the same plant at the same accuracy."""

import itertools
import statistics
import time
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from harness.choosing import chosen
from harness.references import HARD, PLANTS, SMOOTH, optima
from harness.tables import met, percent, print_table
from peers import meshes
from peers.collocation import Collocation, Solution, node_times
from peers.first_guesses import first_guesses
from peers.scaled_plant import ScaledPlant

from separatrix import scenarios
from separatrix.engine import design, load_scenario, parse_scenario, warm_up
from separatrix.engine.basics.progress import Progress
from separatrix.engine.model import compile_program

SOLVES = 11
MESHES = (4, 5, 6, 8, 10, 12, 14, 17, 20, 24, 28, 34, 40, 56, 80)  # intervals
FINEST = 110  # against which the others are judged
LEAST_ERROR = 1e-4  # percent; the peer need not match a law that is exact
ALLOWED = dict.fromkeys(SMOOTH, 75) | dict.fromkeys(HARD, 300)  # solves for the law; the other plants have no goal
USUAL = (*SMOOTH, "van_der_pol", "pendulum", "lane", "planar_quadrotor")  # any other plant can be named
REPEATS, LONG = 5, 15  # a design that takes more seconds than that is timed once

_HEADER = (
    "plant | one IPOPT solve | intervals | accuracy | to the law | solves | goal | met "
    "| to the verdict | solves | verdict"
)


class Timed(NamedTuple):
    to_law: float  # seconds, until the law is chosen; its margins and its final trial follow
    to_verdict: float
    p95: float  # of the excess cost, in percent
    passed: bool


def coarsest_mesh(plant: str, accuracy: float) -> int:
    """The fewest intervals at which the peer's costs are within `accuracy` percent.

    One solve may miss, since a change of mesh can lead to another optimum. Solves that fail on the finest mesh
    are left out.
    """
    finest = _solutions(plant, FINEST)
    for intervals in MESHES:
        pairs = zip(_solutions(plant, intervals), finest, strict=True)
        errors = sorted(100 * abs(rough.cost / fine.cost - 1) for rough, fine in pairs if fine.arrived)
        if errors[max(len(errors) - 2, 0)] <= max(accuracy, LEAST_ERROR):
            return intervals
    return FINEST


def peer_seconds(plant: str, intervals: int) -> float:
    """The median over starts, or over first guesses if there is one start."""
    return statistics.median(
        solution.seconds for solution in _solutions(plant, intervals) if np.isfinite(solution.cost)
    )


def _solutions(plant: str, intervals: int) -> list[Solution]:
    scaled, known = ScaledPlant(load_scenario(plant)), optima(plant)
    starts, horizon = known.starts[:SOLVES], known.horizon
    peer, edges = Collocation(scaled, intervals), meshes.graded(scaled, horizon, intervals)
    tasks = [
        (z, guess, edges)
        for z in scaled.scaled(starts)
        for guess in itertools.islice(first_guesses(scaled, z, node_times(edges)), SOLVES // len(starts))
    ]
    peer.solve(*tasks[0])
    return [peer.solve(*task) for task in tasks]


def cells(plant: str) -> Iterator[str]:
    """Designs and solves take turns, since a shared host's speed changes from second to second."""
    designs = [_design_afresh(plant, 0)]
    intervals, allowed = coarsest_mesh(plant, designs[0].p95), ALLOWED.get(plant)
    solves = [peer_seconds(plant, intervals)]
    for repeat in range(1, REPEATS if designs[0].to_verdict < LONG else 1):
        designs.append(_design_afresh(plant, repeat))
        solves.append(peer_seconds(plant, intervals))
    (to_law, to_verdict, p95, _), peer = map(statistics.median, zip(*designs, strict=True)), statistics.median(solves)
    yield from (plant, f"{peer * 1e3:.3g} ms", str(intervals), percent(p95), f"{to_law:.3g} s", f"{to_law / peer:,.0f}")
    yield from (str(allowed), met(to_law <= allowed * peer)) if allowed else ("", "")
    yield from (f"{to_verdict:.3g} s", f"{to_verdict / peer:,.0f}")
    yield "passed" if all(each.passed for each in designs) else "fell short"


def _design_afresh(plant: str, repeat: int) -> Timed:
    """Kernels stay loaded, but nothing kept from the plant itself may be reused."""
    scenario, chosen_at = parse_scenario(f"{scenarios.text(plant)}\n# repeat {repeat}\n"), []

    def listen(progress: Progress) -> None:
        if "margins" in progress.detail:
            chosen_at.append(time.perf_counter())

    compile_program.cache_clear()
    began = time.perf_counter()
    report = design(scenario, progress=listen).report
    return Timed(chosen_at[0] - began, time.perf_counter() - began, report.controller.p95, report.passed)


if __name__ == "__main__":
    plants = chosen(PLANTS, __doc__, USUAL)
    warm_up()
    print_table(_HEADER, map(cells, plants))
