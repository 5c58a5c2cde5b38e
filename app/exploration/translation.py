"""Carrying a start, an experiment and a run between two versions of a plant, by the names of their signals."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import fields, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from separatrix.app.document.document import Point, parse_toml
from separatrix.app.document.tree import names_in
from separatrix.app.exploration.experiments import WORST
from separatrix.engine.basics.arrays import Array
from separatrix.engine.basics.errors import InputError
from separatrix.engine.response.signals import values_along

if TYPE_CHECKING:
    from separatrix.engine.scenario import Experiment, Scenario
    from separatrix.engine.simulation import Run


def shared_names(one: Scenario, other: Scenario) -> list[str]:
    """In the order of `other`. An input of one may be a state of the other, but not in another unit."""
    ours = _units(one)
    return [name for name, unit in _units(other).items() if name in ours and len({unit, ours[name]} - {""}) < 2]


def start_on(plant: Scenario, today: Scenario, start: Point) -> Point:
    """A state that today's plant lacks starts at its target, or where there is none as in the plant's first run."""
    given = [*(each.start for each in plant.experiments.values() if each.start), *plant.initial_states, *plant.starts]
    usual = given[0] if plant.sampled and given else [state.target for state in plant.states]
    shared = shared_names(plant, today)
    known = {state.name: value for state, value in zip(today.states, start, strict=True) if state.name in shared}
    return tuple(known.get(state.name, value) for state, value in zip(plant.states, usual, strict=True))


def experiment_on(plant: Scenario, today: Scenario, experiment: Experiment) -> tuple[Experiment, list[str]]:
    """As much of it as the plant's own file would accept, without its start, and the keys that were left out."""
    from separatrix.engine.scenario import Experiment
    from separatrix.engine.scenario.formulas.tokens import canonical
    from separatrix.engine.scenario.sections.experiments import constants_of, read_experiments
    from separatrix.engine.scenario.text.entries import Entry

    signals = map(canonical, [*_units(plant), *names_in(parse_toml(plant.text), "unknowns")])
    constants = replace(constants_of(plant), barred=dict.fromkeys(signals, "It is no constant."))
    accepted, table, left_out = Experiment(), dict[str, Any](), []
    for key, name, value in _entries(plant, today, experiment):
        more = table | {key: table.get(key, {}) | {name: value} if name else value}
        with suppress(InputError):
            if not (key == "sample_time" and plant.sampled and plant.sampled.next is not None):
                accepted, table = read_experiments(Entry({"": more}, ("experiments",)), constants, plant)[""], more
                continue
        left_out.append(f"{key}.{name}" if name else key)
    return accepted, left_out


def run_on(today: Scenario, plant: Scenario, run: Run) -> Run:
    """A run of `plant` in the columns of today's signals, with NaN for those that it lacks."""
    shared, missing = shared_names(plant, today), np.full(len(run.t), np.nan)
    held = dict(zip([*plant.targets, *_names(plant.disturbances)], np.hstack([run.x, run.u, run.w]).T, strict=True))

    def values(name: str) -> Array:
        return missing if name not in shared else held[name] if name in held else values_along(plant, run, name)

    def table(signals: Sequence[Any]) -> Array:
        return np.reshape([values(name) for name in _names(signals)], (len(signals), len(run.t))).T

    targets = {} if run.targets is None else dict(zip(_names(plant.states), run.targets.T, strict=True))
    return replace(
        run,
        x=table(today.states),
        u=table(today.inputs),
        w=table(today.disturbances),
        costate=np.full((len(run.t), len(today.states)), np.nan),
        setpoints=table(today.setpoints) if today.setpoints else None,
        targets=np.column_stack([targets.get(name, missing) for name in _names(today.states)]) if targets else None,
        names=(*today.targets, *_names(today.disturbances)),
        units=tuple(_units(today)[name] for name in (*today.targets, *_names(today.disturbances))),
        estimates=None,
        loads=None,
        measurements=None,
        definitions=None,
    )


def _entries(plant: Scenario, today: Scenario, experiment: Experiment) -> Iterator[tuple[str, str, Any]]:
    """Each key, the name within it if it is a table, and the value."""
    own = {each.name: each.value for each in plant.setpoints}
    constants = {**today.parameters, **{each.name: each.value for each in today.setpoints}}
    lacking = {name: value for name, value in constants.items() if name not in (*plant.parameters, *_units(plant))}
    values = {field.name: getattr(experiment, field.name) for field in fields(experiment)}
    # Both are to follow the same set-points, whatever values their files give them.
    moved = {each.name: repr(each.value) for each in today.setpoints if own.get(each.name, each.value) != each.value}
    values["setpoints"] = moved | dict(experiment.setpoints)
    if experiment.disturbances not in (None, WORST):
        formulas = np.broadcast_to(experiment.disturbances or "", len(today.disturbances)).tolist()
        values["disturbances"] = dict(zip(_names(today.disturbances), formulas, strict=True))
    for key, value in values.items():
        if isinstance(value, Mapping):
            numbers = constants if key == "setpoints" else lacking
            yield from ((key, name, _with_numbers(each, numbers)) for name, each in value.items())
        elif value is not None and key not in ("name", "start"):
            yield key, "", value


def _with_numbers(formula: Any, numbers: Mapping[str, float]) -> Any:
    if not isinstance(formula, str):
        return formula
    return re.sub(r"[\w.]+", lambda word: f"({numbers[word[0]]:.17g})" if word[0] in numbers else word[0], formula)


def _units(scenario: Scenario) -> dict[str, str]:
    signals: tuple[Any, ...] = (*scenario.states, *scenario.inputs, *scenario.disturbances, *scenario.setpoints)
    return {signal.name: signal.unit for signal in signals} | dict.fromkeys(scenario.definitions, "")


def _names(signals: Sequence[Any]) -> list[str]:
    return [signal.name for signal in signals]
