"""Scenarios made in Python. They become TOML first, so they pass the same checks and save like any other."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import tomlkit
from numpy.typing import ArrayLike

from separatrix.engine.basics.errors import InputError
from separatrix.engine.scenario.making.loading import parse_scenario
from separatrix.engine.scenario.scenario import Scenario
from separatrix.engine.scenario.sections.formats import with_format_number
from separatrix.engine.scenario.text.document import plain
from separatrix.engine.scenario.text.entries import Entry
from separatrix.engine.scenario.text.kinds import model_key
from separatrix.engine.scenario.text.labels import as_mapping, by_label
from separatrix.engine.scenario.wording import quoted

Table = Mapping[str, Any]


def build_scenario(
    *,
    states: Mapping[str, Table],
    inputs: Mapping[str, Table] | Sequence[str],
    cost: str | Table,
    name: str = "",
    description: str = "",
    parameters: Table | None = None,
    definitions: Table | None = None,
    disturbances: Mapping[str, Table] | Sequence[str] = (),
    unknowns: Mapping[str, str] | None = None,
    constraints: Mapping[str, str | Table] | None = None,
    design: Table | None = None,
    initial_states: ArrayLike | None = None,
    setpoints: Mapping[str, Table] | None = None,
    measurements: Mapping[str, Table | str] | Sequence[str] = (),
    hardware: Table | None = None,
    experiments: Mapping[str, Table] | None = None,
    duration: float | str | None = None,
    tables: Mapping[str, Table] | None = None,
    tune: Mapping[str, Sequence[float]] | None = None,
) -> Scenario:
    """A scenario from the sections of a scenario file, as dictionaries. Raises InputError.

        build_scenario(states={"x": {"rate": "x^3 + u", "range": (-1, 1)}}, inputs=["u"], cost="x^2 + u^2")

    `cost` is the running cost, a discrete model's stage cost, or the keys of [cost], such as {"Q": ..., "R": ...}.
    Inputs, disturbances and measured states may be plain lists of names. A pandas Series or DataFrame is read by its
    labels.
    """
    states, inputs = as_mapping(states), _as_tables(inputs)
    names = {"q": list(states), "r": list(inputs)} if isinstance(states, Mapping) else {}
    formula_key = "stage" if model_key(Entry({"states": plain(states, "states")})) == "next" else "running"
    sections = {
        "parameters": parameters,
        "setpoints": setpoints,
        "tables": _with_lists(tables),
        "definitions": definitions,
        "unknowns": unknowns,
        "states": states,
        "inputs": inputs,
        "disturbances": _as_tables(disturbances),
        "constraints": constraints,
        "cost": {formula_key: cost} if isinstance(cost, str) else _weights_in_order(cost, names),
        "measurements": _as_tables(measurements),
        "hardware": hardware,
        "design": design,
        "simulation": {"initial_states": _starts(initial_states, names.get("q", [])), "duration": duration},
        "experiments": experiments,
        "tune": tune,
    }
    document = tomlkit.document()
    document.update({key: text for key, text in {"name": name, "description": description}.items() if text})
    for section, table in sections.items():
        if values := plain(table, section):
            document[section] = _as_section(section, values) if isinstance(values, dict) else values
    scenario = parse_scenario(tomlkit.dumps(document))
    return replace(scenario, text=with_format_number(scenario.text, scenario))


def _weights_in_order(cost: Table, names: Mapping[str, list[str]]) -> Table:
    if not isinstance(cost, Mapping):
        return cost
    return {key: by_label(value, names.get(str(key).lower(), []), f"cost.{key}") for key, value in cost.items()}


def _with_lists(tables: Any) -> Any:
    """A table's columns may be Series, which elsewhere are read by their labels."""
    if not isinstance(tables, Mapping):
        return tables
    return {
        name: {key: np.asarray(each) if hasattr(each, "axes") else each for key, each in table.items()}
        if isinstance(table, Mapping)
        else table
        for name, table in tables.items()
    }


def _starts(starts: Any, names: list[str]) -> Any:
    if isinstance(starts, list | tuple):
        return [_starts(start, names) for start in starts]
    return by_label(starts, names, "simulation.initial_states", axes=slice(-1, None))


def _as_tables(signals: Mapping[str, Any] | Sequence[str]) -> Table:
    if len(getattr(signals, "axes", ())) == 2:
        signals = as_mapping(signals)
    if isinstance(signals, Mapping):
        return {name: table or {} for name, table in signals.items()}
    names = [signals] if isinstance(signals, str) else list(signals)
    for name in names:
        if names.count(name) > 1:
            raise InputError(f"The name {quoted(name)} is given twice. Rename one.")
    return {name: {} for name in names}


def _as_section(name: str, section: dict[str, Any]) -> tomlkit.items.Table:
    if name != "experiments":
        return _one_line_each(section)
    tables = tomlkit.table(is_super_table=True)
    tables.update({key: _one_line_each(each) if isinstance(each, dict) else each for key, each in section.items()})
    return tables


def _one_line_each(section: dict[str, Any]) -> tomlkit.items.Table:
    table = tomlkit.table()
    for key, value in section.items():
        if isinstance(value, dict):
            table[key] = tomlkit.inline_table()
            table[key].update(value)
        else:
            table[key] = value
    return table
