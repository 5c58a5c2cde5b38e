"""What a simulated plant remembers beside its states: whether it sticks, and where each backlash stands."""

from typing import NamedTuple

import casadi
from casadi import SX

from separatrix.engine.scenario import Scenario
from separatrix.engine.scenario.sections.replacements import ARGUMENT, OUTPUT, POSITION, STARTED, WIDTH
from separatrix.engine.simulation.plant_changes import SimulatedPlant, T
from separatrix.engine.simulation.sticking import Sticking, with_sticking

_ROUNDING = 1e-11  # of an argument and its gap: a smaller move has no direction


class Memory(NamedTuple):
    symbols: SX
    modes: int  # how many of the first are discrete, so that a step ends where one changes
    renewed: SX  # the next value of each, and then a shift of the states


def with_memory(scenario: Scenario, plant: SimulatedPlant, *, may_stick: bool) -> tuple[SimulatedPlant, Memory]:
    """A discrete model has no times between its samples at which it could stick, and is taken as typed."""
    sticking = None
    if may_stick and not (scenario.sampled and scenario.sampled.next is not None):
        sticking = with_sticking(scenario, T, plant.column)
    plant = plant.with_column(sticking.formulas) if sticking else plant
    none = Sticking(SX(0, 1), SX(0, 1), SX(0, 1), SX.zeros(len(scenario.states)))
    return plant, _memory(sticking or none, plant.backlashes)


def _memory(sticking: Sticking, backlashes: SX) -> Memory:
    """A backlash is exact over a step in which its argument moves one way. So that direction is a mode too."""
    if not (count := backlashes.size1()):
        return Memory(sticking.modes, sticking.modes.numel(), casadi.vertcat(sticking.renewed, sticking.shift))
    directions, last, argument = SX.sym("direction", count), SX.sym("last", count), backlashes[:, ARGUMENT]
    least = _ROUNDING * (casadi.fabs(argument) + casadi.fabs(backlashes[:, WIDTH]))
    moves = casadi.if_else(STARTED * casadi.fabs(argument - last) > least, casadi.sign(argument - last), directions)
    return Memory(
        casadi.vertcat(sticking.modes, directions, last, backlashes[:, POSITION], STARTED),
        sticking.modes.numel() + count,
        casadi.vertcat(sticking.renewed, moves, argument, backlashes[:, OUTPUT], 1, sticking.shift),
    )
