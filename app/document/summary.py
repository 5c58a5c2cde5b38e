"""A sound scenario's problem as lines to read, for the gallery and the written report."""

from collections.abc import Mapping

from separatrix.app.document.cost import as_formula
from separatrix.app.document.tree import lookup
from separatrix.app.document.values import Value, show

Lines = dict[str, str]


def summarise(data: Value, *, in_full: bool = False) -> dict[str, Lines]:
    """The sections that have something to say. `in_full` adds the numbers that a glance does not need."""

    def section(name: str) -> Mapping[str, Value]:
        return lookup(data, (name,)) or {}

    def intervals(key: str, *names: str) -> Lines:
        entries = {name: entry for each in names for name, entry in section(each).items()}
        return {
            f"{name} in": f"[{show(ends)}] {lookup(entry, ('unit',)) or ''}".rstrip()
            for name, entry in entries.items()
            if (ends := lookup(entry, (key,)))
        }

    def plain(name: str, sign: str) -> Lines:
        return {f"{key}{sign}": show(value) for key, value in section(name).items()}

    rates = {f"{name}′ =": show(lookup(state, ("rate",))) for name, state in section("states").items()}
    sections = {
        "Equations": rates | plain("definitions", " =") | plain("unknowns", ":"),
        "Parameters": plain("parameters", " =") if in_full else {},
        "Cost": {"∫": show(lookup(data, ("cost", "running")) or as_formula(data)["running"])},
        "Ranges": intervals("range", "states") if in_full else {},
        "Limits": intervals("limits", "states", "inputs") | plain("constraints", ":"),
        "Set-points": intervals("range", "setpoints"),
        "Measurements": plain("measurements", ":"),
        "Hardware": plain("hardware", " ="),
        "Design settings": plain("design", " =") if in_full else {},
    }
    return {title: lines for title, lines in sections.items() if lines}
