"""The exported C beside model predictive control with CasADi and warm-started IPOPT. Needs gcc and `size`.

Both run at the same sample time, on the same simulated plant, from starts of the plant's table. Costs are excesses over
the table's optimum, which is for an input that is not held. IPOPT's time leaves out the model and its derivatives, so
no compiled model could be quicker.
"""

import ctypes
import math
import subprocess
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import casadi
import numpy as np
from harness.choosing import chosen
from harness.designs import designed
from harness.exports import timed_c
from harness.references import optima, with_hardware
from harness.scipy_loop import BREACH
from harness.tables import percent, print_table
from peers.receding_horizon import RecedingHorizon, held_step
from peers.scaled_plant import ScaledPlant

from separatrix.controllers import Controller
from separatrix.engine.basics.arrays import Array


class SetUp(NamedTuple):
    sample_time: float  # a quarter to a half of the fastest time constant under LQR; for buck, one switching period
    samples: int  # in the horizon; doubling it lowers the mean cost by under 0.1 %


PLANTS = {"buck": SetUp(1 / 30e3, 5), "pvtol": SetUp(0.05, 30), "steering": SetUp(0.025, 80)}
STARTS = 8
SETTLED = 2e-3  # half-ranges; LQR's cost stands for the rest
PARTS = 8  # of a sample, for the simulation and its check of the limits
HORIZONS = 3  # the time limit, in the table's horizons


class Run(NamedTuple):
    cost: float  # infinite unless it settles
    broke_a_limit: bool
    visited: Array  # z at each sample


def run(plant: ScaledPlant, step: casadi.Function, control: Callable[[Array], Array], z: Array, samples: int) -> Run:
    cost, broke, visited = 0.0, False, [z]
    for _ in range(samples):
        reached, spent, excesses = (value.full().ravel() for value in step(z, control(z)))
        z, cost, broke = reached, cost + spent[0], broke or not (excesses <= BREACH).all()
        if np.abs(z).max() < SETTLED:
            return Run(cost + z @ plant.P @ z / 2, broke, np.array(visited))
        if not np.isfinite(z).all():
            break
        visited.append(z)
    return Run(math.inf, broke, np.array(visited))


def cells(name: str) -> list[str]:
    set_up = PLANTS[name]
    result = designed(with_hardware(name, f"sample_time = {set_up.sample_time!r}")).result
    controller, plant, known = result.controller, ScaledPlant(result.scenario), optima(name)
    step, peer = held_step(plant, set_up.sample_time, PARTS), RecedingHorizon(plant, *set_up)
    law, samples = _compiled(controller, plant), round(HORIZONS * known.horizon / set_up.sample_time)
    ours, theirs = [], []
    for z in plant.scaled(known.starts[-STARTS:]):  # the drawn ones; a table begins with the scenario's own
        peer.restart()
        ours.append(run(plant, step, law, z, samples))
        theirs.append(run(plant, step, peer, z, samples))
    visited = plant.target + plant.scale * np.vstack([each.visited for each in ours])
    seconds, peer_seconds = timed_c(controller, visited, "double").seconds, float(np.mean(peer.seconds))
    ratios = [mine.cost / other.cost for mine, other in zip(ours, theirs, strict=True)]
    return [
        name,
        f"{set_up.samples} × {set_up.sample_time * 1e3:.3g} ms",
        *(_figures(runs, known.costs[-STARTS:]) for runs in (ours, theirs)),
        f"{np.mean(ratios):.4f}",
        f"{seconds * 1e6:.2g} µs",
        f"{peer_seconds * 1e3:.2g} ms, worst {max(peer.seconds) * 1e3:.0f} ms; {peer.failures} failed",
        f"{peer_seconds / seconds:,.0f}",
    ]


def _figures(runs: list[Run], optimal: Array) -> str:
    excess = 100 * (np.array([each.cost for each in runs]) / optimal - 1)
    broke = sum(each.broke_a_limit for each in runs)
    return f"{percent(excess.mean())}, {percent(excess.max())} | {broke}/{len(runs)}"


def _compiled(controller: Controller, plant: ScaledPlant) -> Callable[[Array], Array]:
    """The exported C, from z to v."""
    with tempfile.TemporaryDirectory() as folder:
        controller.export(Path(folder, "law.c"))
        subprocess.run(["gcc", "-O2", "-shared", "-fPIC", "law.c", "-lm", "-o", "law.so"], cwd=folder, check=True)
        library = ctypes.CDLL(str(Path(folder, "law.so")))

    def law(z: Array) -> Array:
        x, u = plant.target + plant.scale * z, np.empty(len(plant.trim))
        library.law_control(x.ctypes, u.ctypes)
        return (u - plant.trim) / plant.input_scale

    return law


if __name__ == "__main__":
    figures = "excess cost, mean and worst | broke a limit"
    header = f"plant | horizon | ours: {figures} | MPC: {figures} | cost, ours/MPC | our step | MPC's step | MPC/ours"
    print_table(header, map(cells, chosen(PLANTS, __doc__)))
