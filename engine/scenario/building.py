"""Scenarios made in Python. They become TOML first, so they pass the same checks and save like any other."""

from collections.abc import Mapping, Sequence
from typing import Any

import tomlkit
from numpy.typing import ArrayLike

from separatrix.engine.basics.errors import InputError
from separatrix.engine.scenario.document import plain
from separatrix.engine.scenario.loading import parse_scenario
from separatrix.engine.scenario.scenario import Scenario
from separatrix.engine.scenario.schema import FORMAT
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
    design: Table | None = None,
    initial_states: ArrayLike | None = None,
) -> Scenario:
    """A scenario from the sections of a scenario file, as dictionaries. Raises InputError.

        build_scenario(states={"x": {"rate": "x^3 + u", "range": (-1, 1)}}, inputs=["u"], cost="x^2 + u^2")

    `cost` is the running cost, or {"Q": ..., "R": ...}. Inputs and disturbances may be plain lists of names.
    """
    sections = {
        "parameters": parameters,
        "definitions": definitions,
        "states": states,
        "inputs": _as_tables(inputs),
        "disturbances": _as_tables(disturbances),
        "cost": {"running": cost} if isinstance(cost, str) else cost,
        "design": design,
        "simulation": None if initial_states is None else {"initial_states": initial_states},
    }
    document = tomlkit.document()
    document.update(
        {key: text for key, text in {"format": FORMAT, "name": name, "description": description}.items() if text}
    )
    for section, table in sections.items():
        if values := plain(table, section):
            document[section] = _one_line_each(values) if isinstance(values, dict) else values
    return parse_scenario(tomlkit.dumps(document))


def _as_tables(signals: Mapping[str, Table] | Sequence[str]) -> Mapping[str, Table]:
    if isinstance(signals, Mapping):
        return {name: table or {} for name, table in signals.items()}
    names = [signals] if isinstance(signals, str) else list(signals)
    for name in names:
        if names.count(name) > 1:
            raise InputError(f"The name {quoted(name)} is given twice. Rename one.")
    return {name: {} for name in names}


def _one_line_each(section: dict[str, Any]) -> tomlkit.items.Table:
    table = tomlkit.table()
    for key, value in section.items():
        if isinstance(value, dict):
            table[key] = tomlkit.inline_table()
            table[key].update(value)
        else:
            table[key] = value
    return table
