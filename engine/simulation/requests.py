"""Checking what a caller asks of a simulation."""

import math
import sys
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from separatrix.controllers.given_states import in_order, is_column
from separatrix.engine.basics.arrays import Array
from separatrix.engine.basics.errors import InputError
from separatrix.engine.scenario import Experiment, Scenario
from separatrix.engine.scenario.sections.experiments import WORST as WORST
from separatrix.engine.scenario.wording import quoted, suggestion

Disturbance = str | float | Sequence[str | float] | None

MOST_STEPS = 3_000_000  # of one run
_TOLERANCES = (1e-13, 0.1)


def positive(value: Any, key: str) -> float:
    is_number = isinstance(value, float | Real) and not isinstance(value, bool)
    if not (is_number and 0 < value <= sys.float_info.max):
        raise InputError(f"must be a positive, finite number, not {value!r}.", key=key)
    return float(value)


def checked_duration(scenario: Scenario, duration: float | None) -> float:
    """By default the scenario's own."""
    if duration is None and scenario.sampled:
        duration = scenario.sampled.duration
    if duration is None:
        raise InputError("give one, since the scenario has none under [simulation].", key="duration")
    return positive(duration, "duration")


def checked_tolerance(value: Any) -> float:
    tolerance = positive(value, "tolerance")
    if not _TOLERANCES[0] <= tolerance <= _TOLERANCES[1]:
        raise InputError("must lie between {:g} and {:g}, not {:g}.".format(*_TOLERANCES, tolerance), key="tolerance")
    return tolerance


def checked_sample_time(sample_time: float | None, duration: float) -> float:
    """0 for continuous feedback."""
    if sample_time is None:
        return 0.0
    if duration / positive(sample_time, "sample_time") > 10 * MOST_STEPS:
        raise InputError(
            f"a duration of {duration:g} would take {duration / sample_time:.2g} samples, and a run takes at most "
            f"{MOST_STEPS:,} steps. Shorten the run, or leave the sample time out for continuous feedback.",
            key="sample_time",
        )
    return float(sample_time)


def check_discrete_timing(scenario: Scenario, sample_time: float) -> None:
    """A discrete model says nothing of the times between its samples."""
    own = scenario.hardware.sample_time
    if not (own and scenario.sampled and scenario.sampled.next is not None):
        return
    if not math.isclose(sample_time, own):
        raise InputError(f"the model is discrete, and is valid only for samples of {own:.10g}.", key="sample_time")


def as_states(x: ArrayLike, names: Sequence[str], key: str, *, many: bool) -> Array:
    """One state as (n,), or with `many` any number as (k, n)."""
    try:
        x = in_order(x, names)
    except ValueError as error:
        raise InputError(str(error), key=key) from None
    try:
        states = np.atleast_1d(x)
        if states.dtype.kind not in "fiu":
            raise ValueError
    except ValueError:
        raise InputError(f"must contain real numbers for ({', '.join(names)}).", key=key) from None
    if is_column(states, len(names)):
        states = states[:, 0]
    if many and not states.size:
        return np.empty((0, len(names)))
    if states.shape[-1] != len(names) or states.ndim > 1 + many:
        got = str(len(states)) if states.ndim == 1 else f"an array of shape {states.shape}"
        raise InputError(f"needs one value for each of ({', '.join(names)}), not {got}.", key=key)
    return np.array(states, dtype=float, order="C", ndmin=1 + many)


def by_name(given: Any, key: str) -> Mapping[str, Any]:
    if not isinstance(given, Mapping):
        raise InputError(f"must map names to numbers or formulas, not {given!r}.", key=key)
    return given


def check_names(given: Iterable[str], known: Collection[str], noun: str, key: str) -> None:
    for name in given:
        if name not in known:
            advice = suggestion(str(name), known) or f"The scenario has no {key}."
            raise InputError(f"There is no {noun} {quoted(name)}. {advice}", key=f"{key}.{name}")


def asked_experiment(
    scenario: Scenario, experiment: Experiment | str | None, setpoints: Any, parameters: Any, **keys: Any
) -> Experiment:
    """The given or named one, with whatever else is not None in the place of its own keys."""
    if experiment is None and keys["start"] is None and setpoints is None:
        raise InputError("Give an initial state, an experiment or set-points.", key="start")
    if not isinstance(experiment, Experiment | None):
        if not isinstance(experiment, str) or experiment not in scenario.experiments:
            advice = suggestion(str(experiment), scenario.experiments) or "Add it as [experiments.NAME]."
            raise InputError(f"There is no experiment {quoted(experiment)}. {advice}", key="experiment")
        experiment = scenario.experiments[experiment]
    experiment = experiment or Experiment()
    if not isinstance(setpoints, Mapping | None):
        names = [each.name for each in scenario.setpoints]
        if not names:
            raise InputError("The scenario has none. Declare them under [setpoints].", key="setpoints")
        setpoints = dict(zip(names, as_states(setpoints, names, "setpoints", many=False).tolist(), strict=True))
    parameters = {} if parameters is None else by_name(parameters, "parameters")
    return replace(
        experiment,
        setpoints={**experiment.setpoints, **(setpoints or {})},
        parameters={**experiment.parameters, **parameters},
        **{key: value for key, value in keys.items() if value is not None},
    )


def disturbance_formulas(disturbance: Disturbance, count: int) -> tuple[str, ...]:
    """One formula for each of `count` disturbances, () for none, or (WORST,). A single formula drives them all."""
    if disturbance is None:
        return ()
    if not count:
        raise InputError(
            "the scenario has no [disturbances] for it to drive. Declare one and use it in a rate.", key="disturbance"
        )
    given = list(disturbance) if isinstance(disturbance, list | tuple | np.ndarray) else [disturbance]
    if not given or not all(isinstance(formula, str | Real) for formula in given):
        raise InputError(f'must be "{WORST}" or formulas of t, not {disturbance!r}.', key="disturbance")
    formulas = tuple(str(formula) for formula in given)
    worst = [formula.strip().lower() == WORST for formula in formulas]
    if all(worst):
        return (WORST,)
    if any(worst):
        raise InputError(f'"{WORST}" applies to all disturbances together, not to some.', key="disturbance")
    return formulas * count if len(formulas) == 1 else formulas
