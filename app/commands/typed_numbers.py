"""Numbers, and lists of them, as they are typed to set up a simulation on the command line."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

from separatrix.app.document.values import parse_time, split_outside_brackets
from separatrix.engine.basics.errors import InputError

if TYPE_CHECKING:
    from separatrix.engine.scenario import Scenario

_SEPARATORS = ",;"


def read_number(typed: str | float, scenario: Scenario, key: str) -> float:
    """A number, or a formula of the nominal parameters: `1.2*m` is a fifth more than the m designed for."""
    from separatrix.engine.scenario import compile_formula

    return float(compile_formula(typed, scenario.parameters, key) if isinstance(typed, str) else typed)


def read_time(typed: str | None, scenario: Scenario, key: str) -> float | None:
    """The same, or a number with a unit such as `10ms`, which takes the plant's time to be in seconds."""
    return None if typed is None else read_number(parse_time(typed) or typed, scenario, key)


def read_setpoints(text: str | None, scenario: Scenario) -> dict[str, str] | None:
    from separatrix.engine.scenario.wording import listed

    names = [each.name for each in scenario.setpoints]
    if text is None:
        return None
    if not names:
        raise InputError("The scenario has no [setpoints]. Declare one, and design again.", key="setpoints")
    entries = _entries(text)
    if named := _by_name(entries, names, "set-point", "setpoints"):
        return named
    if len(entries) != len(names):
        raise InputError(f"Write NAME=VALUE, or one value for each of {listed(names)}.", key="setpoints")
    return dict(zip(names, entries, strict=True))


def read_start(text: str, scenario: Scenario) -> list[float]:
    """In file order, or by name. As in an experiment, a state that is not named starts at its target."""
    names = [state.name for state in scenario.states]
    entries = _entries(text)
    if len(entries) == 1 < len(names) and entries[0].startswith("(") and entries[0].endswith(")"):
        entries = split_outside_brackets(entries[0][1:-1], _SEPARATORS)
    if named := _by_name(entries, names, "state", "start"):
        return [read_number(named.get(x.name, x.target), scenario, f"start {x.name}") for x in scenario.states]
    if len(entries) != len(names):
        advice = "Write decimals with a point." if len(entries) > len(names) else "Separate them with commas."
        raise InputError(f"Give one value for each of ({', '.join(names)}), not {len(entries)}. {advice}", key="start")
    return [read_number(entry, scenario, f"start {name}") for entry, name in zip(entries, names, strict=True)]


def read_changes(assignments: list[str], scenario: Scenario) -> dict[str, float]:
    """A value may use the nominal parameters, as in m=1.2*m."""
    changes = {}
    for assignment in assignments:
        name, equals, value = (part.strip() for part in assignment.partition("="))
        if not (name and equals):
            raise InputError(f"Write NAME=VALUE, not `{assignment}`.", key="parameters")
        changes[name] = read_number(value, scenario, f"parameters.{name}")
    return changes


def _entries(text: str) -> list[str]:
    return split_outside_brackets(text.strip().removeprefix("[").removesuffix("]"), _SEPARATORS)


def _by_name(entries: list[str], names: list[str], what: str, key: str) -> dict[str, str]:
    """Empty unless the entries are NAME=VALUE."""
    from separatrix.engine.scenario.wording import listed, quoted, suggestion

    matches = [found for entry in entries if (found := re.fullmatch(r"\s*(\w+)\s*=(.*)", entry))]
    if 0 < len(matches) < len(entries):
        raise InputError(f"Write NAME=VALUE throughout, or one value for each of {listed(names)}.", key=key)
    named: dict[str, str] = {}
    for name, value in (found.groups() for found in matches):
        if name not in names:
            advice = suggestion(name, names) or f"There {'are' if names[1:] else 'is'} {listed(names)}."
            raise InputError(f"There is no {what} {quoted(name)}. {advice}", key=key)
        if name in named:
            raise InputError(f"{quoted(name)} is given twice.", key=key)
        named[name] = value
    return named
