"""A plant with memory: each step is taken in fixed modes, and is cut short where one of them switches.

`memory.py` has the formulas. In the wires, the memory follows what is carried, and its modes come first.
"""

from separatrix.engine.basics.arrays import Array
from separatrix.engine.compiled.jit import call_native, section, subkernel
from separatrix.engine.simulation.field import KEPT, RENEWED, SCALE, STATES, TIME, Wiring, closed_loop
from separatrix.engine.simulation.methods import interpolate

_PROBES = 4  # in a step; a mode that switches and returns between two of them has next to no effect
_HALVINGS = 44  # with which a switch is overshot by little more than rounding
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
    """The share of an accepted step after which a mode has switched, or 1. `point`, `rates` and the wires are there."""
    low = high = 0.0
    switched = False
    while high < 1 and not switched:
        low, high = high, high + 1 / _PROBES
        switched = _has_switched(wiring, wires, hold, method, began, end, high, y, subnodes, point, rates)
    if switched:
        for halving in range(_HALVINGS + 1):
            middle = (low + high) / 2 if halving < _HALVINGS else high
            if _has_switched(wiring, wires, hold, method, began, end, middle, y, subnodes, point, rates):
                high = middle
            else:
                low = middle
    return high


@subkernel
def _has_switched(
    wiring: Wiring,
    wires: Array,
    hold: bool,
    method: int,
    began: float,
    end: float,
    share: float,
    y: Array,
    subnodes: Array,
    point: Array,
    rates: Array,
) -> bool:
    """At this share of the step. The memory is left as it was."""
    first, kept, switched = _first(wiring), wiring.scratch[KEPT], False
    for i in range(wiring.memory):
        kept[i] = wires[first + i]
    for s in (_JUST_BEFORE * share, share):
        interpolate(method, s, y, subnodes, point)
        wires[TIME] = min(began + s * (end - began), end) if s < 1 else end
        closed_loop(wiring, wires, point, hold, rates)
        _renew(wiring, wires)
    for i in range(wiring.memory):
        switched |= i < wiring.modes and wires[first + i] != kept[i]
        wires[first + i] = kept[i]
    return switched


@subkernel
def _renew(wiring: Wiring, wires: Array) -> bool:
    first, renewed, switched = _first(wiring), wiring.scratch[RENEWED], False
    call_native(wiring.renew, wires, renewed)
    for i in range(wiring.memory):
        switched |= i < wiring.modes and wires[first + i] != renewed[i]
        wires[first + i] = renewed[i]
    return switched


@subkernel
def _first(wiring: Wiring) -> int:
    return STATES + 2 * wiring.n + wiring.m + wiring.d + wiring.carried
