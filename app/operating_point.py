"""The operating point in words, for the window and the command line."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from separatrix.engine.scenario import Input, Scenario, State


def describe_operating_point(scenario: Scenario) -> str:
    from separatrix.controllers.digits import named_values  # the command line starts without NumPy

    signals: tuple[State | Input, ...] = (*scenario.states, *scenario.inputs)
    return named_values(signals, [signal.target for signal in signals], 6, units=True)
