"""Targets lie strictly inside ranges and limits."""

import math

from separatrix.engine.basics.errors import InputError
from separatrix.engine.scenario import limits
from separatrix.engine.scenario.scenario import Input, Scenario, State
from separatrix.engine.scenario.wording import quoted


def check_bounds(scenario: Scenario) -> None:
    if scenario.disturbances and scenario.constraints:
        raise InputError(
            "Limits on states and [constraints] cannot be kept against [disturbances], which have no bound on their "
            "size. Remove one or the other; a design without [disturbances] can still be simulated under a load.",
            key=scenario.constraints[0].key,
        )
    for state in scenario.states:
        _check_target(state, "states", "range")
    for signal in scenario.inputs:
        _check_target(signal, "inputs", "limits")
    limited = [signal for signal in scenario.inputs if math.isfinite(signal.low) or math.isfinite(signal.high)]
    if len(limited) > limits.LIMITED_INPUTS:
        raise InputError(
            f"{len(limited)} inputs have limits, and at most {limits.LIMITED_INPUTS} may. Remove some limits.",
            key=f"inputs.{limited[limits.LIMITED_INPUTS].name}.limits",
        )


def _check_target(signal: State | Input, section: str, bounds: str) -> None:
    on_edge = any(math.isclose(signal.target, end, rel_tol=1e-12) for end in (signal.low, signal.high))
    if on_edge or not signal.low < signal.target < signal.high:
        raise InputError(
            f"The target of {quoted(signal.name)}, {signal.target:g}, is {'on an end of' if on_edge else 'outside'} "
            f"its {bounds} [{signal.low:g}, {signal.high:g}]. The controller needs room on both sides: "
            f"widen the {bounds}, or set `target` inside.",
            key=f"{section}.{signal.name}.{'target' if signal.target else bounds}",
        )
