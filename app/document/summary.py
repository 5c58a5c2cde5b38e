"""A sound scenario's problem as lines to read, for the gallery and the written report."""

from collections.abc import Mapping

from separatrix.app.document.cost import as_formula, uses_weights
from separatrix.app.document.model import SIGNS, model_key
from separatrix.app.document.tree import DURATION, lookup
from separatrix.app.document.values import Value, show

Lines = dict[str, str]

_HARDWARE = {
    "sample_time": "sample time",
    "max_bytes": "memory limit in bytes",
    "estimator_speed": "estimator speed",
    "offset_free": "no offset in",
}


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

    def of_each(name: str, key: str, caption: str) -> Lines:
        values = {each: lookup(entry, (key,)) for each, entry in section(name).items()}
        return {caption.format(each): show(value) for each, value in values.items() if value is not None}

    key, states = model_key(data), section("states")
    rates = {f"{name}{SIGNS[key]} =": show(lookup(state, (key,))) for name, state in states.items()}
    runs = {"duration =": show(lookup(data, DURATION)), **of_each("inputs", "initial", "{} initially")}
    moves = of_each("inputs", "max_change", "|change({})| ≤")
    constraints = {f"{name}:": _constraint(each) for name, each in section("constraints").items()}
    sections = {
        "Equations": rates | plain("definitions", " =") | plain("unknowns", ":"),
        "Lookup tables": {f"{name}:": _table(each) for name, each in section("tables").items()},
        "Dead times": of_each("inputs", "delay", "{}:"),
        "Parameters": plain("parameters", " =") if in_full else {},
        "Cost": _cost(data),
        "Ranges": intervals("range", "states") if in_full else {},
        "Limits": intervals("limits", "states", "inputs") | moves | constraints,
        "Set-points": intervals("range", "setpoints") | of_each("setpoints", "rate", "{}′ ="),
        "Measurements": plain("measurements", ":"),
        "Hardware": {f"{_HARDWARE.get(key, key)}:": show(value) for key, value in section("hardware").items()},
        "Runs": {name: value for name, value in runs.items() if value and in_full},
        "Design settings": plain("design", " =") if in_full else {},
    }
    return {title: lines for title, lines in sections.items() if lines}


def _constraint(line: Value) -> str:
    if not isinstance(line, Mapping):
        return show(line)
    return f"{lookup(line, ('holds',))}, soft with a penalty of {show(lookup(line, ('penalty',)))}"


def _table(table: Value) -> str:
    axes = [lookup(table, (key,)) for key in (("x", "y") if lookup(table, ("z",)) else ("x",))]
    spans = ", by ".join(f"{len(axis)} points from {show(axis[0])} to {show(axis[-1])}" for axis in axes)
    return f"{spans}; {'smooth' if lookup(table, ('smooth',)) else 'linear'}"


def _cost(data: Value) -> Lines:
    parts = {key: show(lookup(data, ("cost", key))) for key in ("running", "stage", "terminal", "horizon")}
    if uses_weights(data):
        key = "running" if model_key(data) == "rate" else "stage"
        parts[key] = " + ".join(filter(None, [as_formula(data)["running"], parts[key]]))
    return {
        sign: part
        for sign, part in zip(("running ∫", "stage Σ", "terminal", "horizon"), parts.values(), strict=True)
        if part
    }
