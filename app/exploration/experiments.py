"""What there is to say about an experiment, and set-points that are moved by hand while it runs."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from separatrix.engine.scenario import Experiment, Scenario

WORST = "worst"


class Move(NamedTuple):
    time: float
    setpoint: str
    value: float


def is_verified(experiment: Experiment | None) -> bool:
    """Whether the verdict on a design speaks of this world. It does of any set-point in range, and for any duration."""
    return experiment is None or not (
        experiment.loads
        or experiment.parameters
        or experiment.definitions
        or experiment.noise
        or experiment.sensor_errors
        or experiment.dropouts
        or experiment.manual
        or experiment.delay
        or experiment.sample_time
        or experiment.disturbances not in (None, WORST)
    )


def matches_the_optimum(experiment: Experiment | None, scenario: Scenario) -> bool:
    """Whether runs play the game that the optimal cost is the value of. In any other they may cost less."""
    if experiment is None:
        return not scenario.disturbances
    worst = experiment.disturbances == WORST
    return is_verified(experiment) and not experiment.setpoints and worst == bool(scenario.disturbances)


def describe(experiment: Experiment | None) -> str:
    """How its world differs from the one designed for."""
    if experiment is None:
        return ""
    parts = [f"{name} = {formula}" for name, formula in (*experiment.setpoints.items(), *experiment.parameters.items())]
    parts += [f"{name} = {formula} in the plant" for name, formula in experiment.definitions.items()]
    parts += [f"a load of {formula} on {name}" for name, formula in experiment.loads.items()]
    parts += [f"an error of {formula} in {name}" for name, formula in experiment.sensor_errors.items()]
    parts += [f"no reading of {name} during {formula}" for name, formula in experiment.dropouts.items()]
    parts += [f"{name} in manual during {formula}" for name, formula in experiment.manual.items()]
    if experiment.disturbances == WORST:
        parts.append("the design's worst disturbance")
    elif experiment.disturbances is not None:
        parts.append(f"disturbance {'; '.join(experiment.disturbances)}")
    if isinstance(experiment.noise, Mapping):
        parts += [f"noise of {size:g} on {name}" for name, size in experiment.noise.items()]
    elif experiment.noise is not None:
        parts.append(f"{experiment.noise:g} times the declared noise")
    times = {"delay": experiment.delay, "sample time": experiment.sample_time, "duration": experiment.duration}
    return ", ".join([*parts, *(f"{name} {time:g}" for name, time in times.items() if time)])


def with_moves(experiment: Experiment | None, moves: Sequence[Move], scenario: Scenario, after: float) -> Experiment:
    """Each moved set-point follows the hand from its first move on. The run goes on for `after` past the last."""
    from separatrix.engine.scenario import Experiment

    experiment = experiment or Experiment()
    formulas = dict(experiment.setpoints)
    rates = scenario.sampled.setpoint_rates.elements() if scenario.sampled else []
    for index, setpoint in enumerate(scenario.setpoints):
        if own := [move for move in moves if move.setpoint == setpoint.name]:
            # One with a constant rate, as a phase has, moves on from wherever it is put.
            rate = float(rates[index]) if rates and rates[index].is_constant() else 0.0
            own, drift = (
                [move._replace(value=move.value - rate * move.time) for move in own],
                f" + {rate:.12g}*t" * bool(rate),
            )
            first, before = own[0], formulas.get(setpoint.name, f"{setpoint.value:.12g}{drift}")
            after_first = f"({first.value:.6g}{drift})" if drift else f"{first.value:.6g}"
            terms = [f"({before})*(t < {first.time:.6g}) + {after_first}*step(t - {first.time:.6g})"]
            terms += [f"{new.value - old.value:.6g}*step(t - {new.time:.6g})" for old, new in pairwise(own)]
            formulas[setpoint.name] = " + ".join(terms).replace("+ -", "- ")
    duration = float(f"{max(experiment.duration or 0, moves[-1].time + after):.3g}")
    return replace(experiment, setpoints=formulas, duration=duration)
