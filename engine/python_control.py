"""A plant and its controller as python-control systems whose signals `control.interconnect` joins by name."""

from collections.abc import Mapping
from functools import lru_cache
from typing import TYPE_CHECKING, Any

import casadi
import numpy as np

from separatrix.controllers import Controller
from separatrix.engine.basics.arrays import Array
from separatrix.engine.basics.errors import InputError
from separatrix.engine.model import NativeFunction, compile_program, trace
from separatrix.engine.scenario import Scenario

if TYPE_CHECKING:
    from control import NonlinearIOSystem


def plant_system(scenario: Scenario, *, cost: str | None = None, name: str = "plant") -> "NonlinearIOSystem":
    """The open loop: the inputs, then the disturbances, go in, and the states come out.

    `cost` names one more state and output, the last, which integrates the running cost. python-control's `params`
    change the scenario's parameters, and those that depend on them follow.
    """
    import control  # takes seconds

    states = [state.name for state in scenario.states]
    inputs = [u.name for u in scenario.inputs] + [w.name for w in scenario.disturbances]
    if cost in (*states, *inputs):
        raise InputError(f"the scenario already has a signal named {cost}. Choose another name.", key="cost")
    outputs = [*states, cost] if cost else states

    @lru_cache(maxsize=8)
    def compiled(changes: tuple[tuple[str, float], ...]) -> NativeFunction:
        return _rates_and_running_cost(scenario.with_parameters(dict(changes)))

    def rates(_t: float, x: Array, inputs: Array, params: Mapping[str, Any]) -> Array:
        changes = tuple((key, params[key]) for key, value in scenario.parameters.items() if params[key] != value)
        return compiled(changes)(np.concatenate([x[: len(states)], inputs]))[: len(outputs)]

    return control.NonlinearIOSystem(
        rates, None, params=dict(scenario.parameters), inputs=inputs, states=outputs, outputs=outputs, name=name
    )


def controller_system(
    controller: Controller, *, worst_disturbance: bool = False, name: str = "controller"
) -> "NonlinearIOSystem":
    """The law as a static system from the states to the inputs and, if asked, the worst disturbances."""
    import control  # takes seconds

    def law(x: Array) -> Array:
        return np.concatenate([controller(x), controller.worst_disturbance(x)]) if worst_disturbance else controller(x)

    def outputs(_t: float, _state: Array, x: Array, _params: Mapping[str, Any]) -> Array:
        values = law(x)
        # An interconnection starts each search for its signals with all of them 0, which may be outside the plant's
        # domain. A NaN from that trial would spread to every signal and never clear.
        return values if np.any(x) or np.isfinite(values).all() else np.zeros_like(values)

    signals = controller.inputs + controller.disturbances if worst_disturbance else controller.inputs
    return control.NonlinearIOSystem(
        None,
        outputs,
        inputs=[state.name for state in controller.states],
        outputs=[signal.name for signal in signals],
        name=name,
    )


def _rates_and_running_cost(scenario: Scenario) -> NativeFunction:
    equations = scenario.equations
    arguments = casadi.vertcat(equations.x, equations.u, equations.w)
    return compile_program(trace(arguments, casadi.vertcat(equations.rates, equations.running)))
