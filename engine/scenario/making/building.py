"""Scenarios made in Python. They become TOML first, so they pass the same checks and save like any other."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import tomlkit
from numpy.typing import ArrayLike

from separatrix.engine.scenario.formulas.from_sympy import is_sympy, name_of
from separatrix.engine.scenario.making.loading import parse_scenario
from separatrix.engine.scenario.scenario import Scenario
from separatrix.engine.scenario.sections.formats import with_format_number
from separatrix.engine.scenario.text.document import distinct_names, plain
from separatrix.engine.scenario.text.entries import Entry
from separatrix.engine.scenario.text.kinds import model_key
from separatrix.engine.scenario.text.labels import as_mapping, by_label
from separatrix.engine.scenario.text.schema import EXAMPLES

Table = Mapping[Any, Any]  # a key is a name, or SymPy's symbol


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
    labels. SymPy's expressions may stand for formulas and numbers, and its symbols for names.
    """
    states, inputs = as_mapping(states), as_tables(inputs)
    names = {"q": distinct_names(states), "r": list(inputs)} if isinstance(states, Mapping) else {}
    formula_key = "stage" if model_key(Entry({"states": plain(states, "states")})) == "next" else "running"
    sections = {
        "parameters": parameters,
        "setpoints": setpoints,
        "tables": _with_lists(tables),
        "definitions": definitions,
        "unknowns": unknowns,
        "states": states,
        "inputs": inputs,
        "disturbances": as_tables(disturbances),
        "constraints": constraints,
        "cost": {formula_key: cost} if isinstance(cost, str) or is_sympy(cost) else _weights_in_order(cost, names),
        "measurements": as_tables(measurements),
        "hardware": hardware,
        "design": design,
        "simulation": {"initial_states": _starts(initial_states, names.get("q", [])), "duration": duration},
        "experiments": experiments,
        "tune": tune,
    }
    document = tomlkit.document()
    document.update({key: text for key, text in {"name": name, "description": description}.items() if text})
    naming = {section: table for section in EXAMPLES if isinstance(table := sections[section], Mapping)}
    declared = {name_of(key): section for section, table in naming.items() for key in table}
    for section, table in sections.items():
        if values := plain(table, section, declared):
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


def as_tables(signals: Mapping[str, Any] | Sequence[str]) -> Table:
    if len(getattr(signals, "axes", ())) == 2:
        signals = as_mapping(signals)
    if isinstance(signals, Mapping):
        tables = (table if is_sympy(table) else table or {} for table in signals.values())
        return dict(zip(distinct_names(signals), tables, strict=True))
    is_one = isinstance(signals, str) or (is_sympy(signals) and not hasattr(signals, "tolist"))
    return {name: {} for name in distinct_names([signals] if is_one else signals)}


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
