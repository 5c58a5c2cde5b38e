"""Write a plant's table of best known optima: `python benchmarks/tabulate_optima.py NAME ...`."""

import argparse
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from harness.references import scenario_of, table_path, uniform_starts
from peers.held_peer import HeldPeer
from peers.ipopt_peer import COARSEST, MESH_TOLERANCE, Optimum, Peer

from separatrix.engine import Scenario
from separatrix.engine.basics.arrays import Array

MARGIN = 0.02  # a start that is only just feasible would test the tolerances, not the law
DRAWS = 4  # at most, for each start that is kept
MORE_GUESSES = 3  # times as many for an initial state, and before a start without constraints is given up
DIGITS = "%.10g"


class Effort(NamedTuple):
    guesses: int
    pushes: int
    intervals: int
    horizon: float | None


def tabulate(plant: str, count: int, effort: Effort, *, improve: bool) -> str:
    """Returns a line on what was kept, and how well the meshes agree."""
    scenario = scenario_of(plant)
    peer = (HeldPeer if scenario.hardware.sample_time else Peer)(scenario, effort.intervals)
    rows = [*_initial_rows(scenario, peer, effort)]
    drawn, wanted = 0, len(rows) + count
    for start in uniform_starts(scenario, DRAWS * count).round(6):
        if len(rows) == wanted:
            break
        drawn += 1
        if optimum := _drawn_optimum(peer, start, effort):
            rows.append((start, optimum))

    header = ",".join([*(state.name for state in scenario.states), "optimal_cost", "horizon"])
    numbers = np.array([[*start, optimum.cost, optimum.horizon] for start, optimum in rows])
    if improve:
        numbers = _merged(np.loadtxt(table_path(plant), delimiter=",", skiprows=1, ndmin=2), numbers)
    np.savetxt(table_path(plant), numbers, DIGITS, ",", header=header, comments="")
    changes = np.array([optimum.mesh_change for _, optimum in rows])
    return (
        f"{plant}: kept {len(rows) - len(scenario.initial_states)} of {drawn} drawn starts. Halving the mesh moved a "
        f"cost by at most {100 * changes.max():.2g} %, and {(changes >= MESH_TOLERANCE).sum()} by more than allowed."
    )


def _merged(old: Array, new: Array) -> Array:
    """Each start of either table once, with its cheaper row."""
    best: dict[tuple[str, ...], Array] = {}
    for row in (*old, *new):
        start = tuple(DIGITS % value for value in row[:-2])
        best[start] = min(best.get(start, row), row, key=lambda row: row[-2])
    return np.array([*best.values()])


def _initial_rows(scenario: Scenario, peer: Peer | HeldPeer, effort: Effort) -> Iterator[tuple[Array, Optimum]]:
    for start in np.array(scenario.initial_states):
        if not (optimum := _optimum(peer, start, effort, MORE_GUESSES)):
            raise RuntimeError(f"IPOPT found no optimum from the initial state {start}.")
        yield start, optimum


def _drawn_optimum(peer: Peer | HeldPeer, start: Array, effort: Effort) -> Optimum | None:
    if len(peer.plant.on_states_alone):
        return peer.optimum(start, 2, horizon=effort.horizon, margin=MARGIN) and _optimum(peer, start, effort)
    return _optimum(peer, start, effort) or _optimum(peer, start, effort, MORE_GUESSES)


def _optimum(peer: Peer | HeldPeer, start: Array, effort: Effort, times: int = 1) -> Optimum | None:
    return peer.optimum(start, times * effort.guesses, pushes=times * effort.pushes, horizon=effort.horizon)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("plants", nargs="+", metavar="NAME")
    parser.add_argument("--starts", type=int, default=30, help="besides the initial states (default: %(default)s)")
    parser.add_argument("--guesses", type=int, default=4, help="for each start (default: %(default)s)")
    parser.add_argument("--pushes", type=int, default=0, help="more guesses, each a run under random inputs")
    parser.add_argument("--horizon", type=float, help="the first one (default: 8 of LQR's slowest time constants)")
    parser.add_argument("--intervals", type=int, default=COARSEST, help="of the first mesh (default: %(default)s)")
    parser.add_argument("--improve", action="store_true", help="keep the old rows, unless a cheaper one is found")
    arguments = parser.parse_args()
    given = Effort(arguments.guesses, arguments.pushes, arguments.intervals, arguments.horizon)
    for name in arguments.plants:
        print(tabulate(name, arguments.starts, given, improve=arguments.improve), flush=True)
