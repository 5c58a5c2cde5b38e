"""A plant with memory: each step is taken in fixed modes, and is cut short where one of them switches.

`memory.py` has the formulas. In the wires, the memory follows what is carried, and its modes come first.
"""

from separatrix.engine.basics.arrays import Array
from separatrix.engine.compiled.jit import call_native, section, subkernel
from separatrix.engine.simulation.field import KEPT, RENEWED, SCALE, STATES, TIME, Wiring, closed_loop
from separatrix.engine.simulation.methods import interpolate

_PROBES = 4  # in a step; a mode that switches and returns between two of them has next to no effect
_HALVINGS = 44  # at least, with which a switch is overshot by little more than rounding
_JUST_BEFORE = 1 - 1e-4  # of a probe's share: a backlash tells its direction from there to the probe


@subkernel
def renew_memory(wiring: Wiring, wires: Array, y: Array) -> bool:
    """Until its modes agree with each other, and put what sticks exactly at rest. True if a mode switched."""
    passes = 0
    while _renew(wiring, wires) and passes < 8 * wiring.modes:
        passes += 1
    for i in range(wiring.n):
        y[i] += wiring.scratch[RENEWED, wiring.memory + i] / wiring.frame[SCALE, i]
    return passes > 0


@section
def first_switch(
    wiring: Wiring,
    wires: Array,
    hold: bool,
    method: int,
    began: float,
    end: float,
    y: Array,
    subnodes: Array,
    point: Array,
    rates: Array,
) -> float:
    """The share of an accepted step after which a mode has switched, or 1. `point`, `rates` and the wires are there.

    It probes until one has, and then bisects. The memory is left as it was.
    """
    low = high = share = 0.0
    for probe in range(_PROBES + _HALVINGS + 1):
        is_found, is_last = low < high, probe == _PROBES + _HALVINGS
        share = high if is_found and is_last else (low + high) / 2 if is_found else low + 1 / _PROBES
        for i in range(wiring.memory):
            wiring.scratch[KEPT, i] = wires[_first(wiring) + i]
        for s in (_JUST_BEFORE * share, share):
            interpolate(method, s, y, subnodes, point)
            wires[TIME] = min(began + s * (end - began), end) if s < 1 else end
            closed_loop(wiring, wires, point, hold, rates)
            _renew(wiring, wires)
        if _remember(wiring, wires, wiring.scratch[KEPT]):
            high = share
        elif (low := share) == 1:
            break
    return share


@subkernel
def _remember(wiring: Wiring, wires: Array, memory: Array) -> bool:
    """Put this memory on the wires. True if that switches a mode."""
    first, switched = _first(wiring), False
    for i in range(wiring.memory):
        switched |= i < wiring.modes and wires[first + i] != memory[i]
        wires[first + i] = memory[i]
    return switched


@subkernel
def _renew(wiring: Wiring, wires: Array) -> bool:
    call_native(wiring.renew, wires, wiring.scratch[RENEWED])
    return _remember(wiring, wires, wiring.scratch[RENEWED])


@subkernel
def _first(wiring: Wiring) -> int:
    return STATES + 2 * wiring.n + wiring.m + wiring.d + wiring.carried
