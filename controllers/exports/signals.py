"""The vectors that an export takes and gives, by name and in order."""

from collections.abc import Sequence

from separatrix.controllers.schedule import Setpoint
from separatrix.controllers.state_feedback import Signal, StateFeedback


def measurements_of(controller: StateFeedback) -> tuple[Signal, ...]:
    """The y of a sampled loop, and nothing for a continuous law."""
    if controller.regulation is None:
        return controller.states if controller.sample_time else ()
    estimator = controller.regulation.estimator
    return tuple(map(Signal, estimator.measured, estimator.units))


def loads_of(controller: StateFeedback) -> tuple[Signal, ...]:
    """Each is named after the input, or the state's rate, to which it is added."""
    return tuple(map(Signal, controller.regulation.estimator.loaded)) if controller.regulation else ()


def signal_groups(controller: StateFeedback) -> dict[str, Sequence[Signal | Setpoint]]:
    return {
        "state": controller.states,
        "input": controller.inputs,
        "disturbance": controller.disturbances,
        "setpoint": controller.setpoints,
        "measurement": measurements_of(controller),
        "load": loads_of(controller),
    }
