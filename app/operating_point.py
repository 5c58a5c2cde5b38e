"""The operating point in words, for the window and the command line."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from separatrix.engine.scenario import Input, Scenario, State


def describe_operating_point(scenario: Scenario) -> str:
    signals: tuple[State | Input, ...] = (*scenario.states, *scenario.inputs)
    return ", ".join(f"{signal.name} = {signal.target + 0.0:.6g} {signal.unit}".rstrip() for signal in signals)
