"""The closed loop's vector field, compiled: law, feedback, disturbance and plant wired together.

The integrated vector is y = (z, cost). All signals meet in one array, `wires` = (t, cost, x, dV/dx, u, w), in plant
units. It is the plant's argument, and a copy of it is one row of a recorded run. After w may come what is carried from
one sample to the next (see `Surroundings`), the plant's memory, numbers that are given with a run, and then a sampler's
memory.
"""

import math
from typing import NamedTuple

import numpy as np

from separatrix.engine.basics.arrays import Array
from separatrix.engine.compiled.jit import call_native, kernel, subkernel

TIME, COST, STATES = 0, 1, 2  # places in `wires`
TARGET, SCALE, PERIOD, MIDDLE = 0, 1, 2, 3  # rows of Wiring.frame
WRAPPED, COSTATE, ACTIONS, EXCESSES, KEPT, RENEWED, SCRATCH_ROWS = range(7)  # rows of `scratch`


class Wiring(NamedTuple):
    """What is connected, with scratch space for one thread. The first eight are addresses of native code."""

    plant: int  # wires -> (x', running cost)
    feedback: int  # (x, dV/dx) -> (u, w)
    signal: int  # t -> w, or 0 if there is none
    law: int  # (table, z, dV/dz, workspace)
    limits: int  # wires -> the constraints' excesses
    stage: int  # wires -> the cost of a sample and what it carries on, if the problem is posed sample by sample; or 0
    sampler: int  # (sampler_table, wires), which sets u in place of the law and the feedback; or 0
    renew: int  # wires -> the plant's next memory and a shift of the states; or 0
    worst: bool  # whether the feedback's w drives the plant
    n: int
    m: int
    d: int
    constraints: int
    carried: int
    memory: int
    modes: int
    frame: Array  # (4, n): target and scale; in z, the period (0 if not an angle) and the middle of the range
    table: Array  # the law's
    workspace: Array  # the law's
    scratch: Array  # with rows of at least n + memory, m + d, the constraints, and one more than is carried
    sampler_table: Array


@subkernel
def wrapped(z: float, period: float) -> float:
    return z - period * np.floor(z / period + 0.5) if period > 0 else z


@subkernel
def closed_loop(wiring: Wiring, wires: Array, y: Array, hold: bool, rates: Array) -> bool:
    """rates = y' at the time wires[TIME]. With `hold`, u stays as it is in `wires`. False unless all is finite."""
    n, frame, scratch = wiring.n, wiring.frame, wiring.scratch
    costate = STATES + n
    inputs = costate + n
    disturbances = inputs + wiring.m
    for i in range(n):
        scratch[WRAPPED, i] = wrapped(y[i], frame[PERIOD, i])
        wires[STATES + i] = frame[TARGET, i] + frame[SCALE, i] * scratch[WRAPPED, i]
    if wiring.sampler and not hold:
        call_native(wiring.sampler, wiring.sampler_table, wires)
        hold = True
    if wiring.worst or not hold:
        call_native(wiring.law, wiring.table, scratch[WRAPPED], scratch[COSTATE], wiring.workspace)
        for i in range(n):
            wires[costate + i] = scratch[COSTATE, i] / frame[SCALE, i]
        call_native(wiring.feedback, wires[STATES:], scratch[ACTIONS])
        for i in range(disturbances if hold else inputs, disturbances + wiring.d * wiring.worst):
            wires[i] = scratch[ACTIONS, i - inputs]
    if wiring.signal:
        call_native(wiring.signal, wires, wires[disturbances:])
    call_native(wiring.plant, wires, rates)
    finite = math.isfinite(rates[n])
    for i in range(n):
        rates[i] /= frame[SCALE, i]
        finite &= math.isfinite(rates[i]) & math.isfinite(y[i])
    return finite


@kernel
def evaluate_rows(wiring: Wiring, wires: Array, y: Array, hold: bool, rates: Array) -> None:
    """`closed_loop` on each row of `wires`, `y` and `rates`."""
    for row in range(len(y)):
        closed_loop(wiring, wires[row], y[row], hold, rates[row])
