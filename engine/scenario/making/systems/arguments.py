"""The arguments of `scenario_from_system` as the sections of a scenario, before the model is added."""

import inspect
import math
import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from separatrix.engine.basics.errors import InputError
from separatrix.engine.scenario.formulas.from_sympy import name_of
from separatrix.engine.scenario.formulas.tokens import canonical, is_name
from separatrix.engine.scenario.making.building import as_tables, build_scenario
from separatrix.engine.scenario.making.systems.model import Source
from separatrix.engine.scenario.text.document import plain
from separatrix.engine.scenario.text.labels import as_mapping, by_label
from separatrix.engine.scenario.wording import listed, quoted, suggestion

Entries = dict[str, dict[str, Any]]


class Signals:
    """Some of a system's signals, which the user may call by label or by name, with their entries in the scenario."""

    def __init__(self, labels: Sequence[str], names: Sequence[str]) -> None:
        self.labels = list(labels)
        self.entries: Entries = {name: {} for name in names}
        self._names = dict(zip(labels, names, strict=True)) | dict(zip(names, names, strict=True))

    def __contains__(self, key: Any) -> bool:
        return name_of(key) in self._names

    def entry(self, key: Any, what: str) -> dict[str, Any]:
        if key not in self:
            advice = suggestion(name_of(key), self.entries)
            raise InputError(f"`{what}` names {quoted(key)}, which is not among its signals. {advice}")
        return self.entries[self._names[name_of(key)]]

    def in_order(self, value: Any, what: str, axes: slice = slice(None)) -> Any:
        """A pandas Series or DataFrame as an array."""
        is_by_name = any(
            str(each) in self.entries.keys() - self.labels for axis in getattr(value, "axes", ()) for each in axis
        )
        return by_label(value, list(self.entries) if is_by_name else self.labels, what, axes)

    def set_intervals(self, key: str, value: Any, what: str) -> None:
        if value is None:
            return
        if isinstance(value, Mapping):
            rows = {name: _interval(each, what, name) for name, each in value.items()}
        else:
            rows = dict(
                zip(
                    self.entries, _intervals(self.in_order(value, what, slice(1)), len(self.entries), what), strict=True
                )
            )
        for name, row in rows.items():
            entry = self.entry(name, what)
            if key == "range" or row != [-math.inf, math.inf]:
                entry[key] = row

    def update(self, given: Any, what: str) -> None:
        """With any other keys that a state or an input may have."""
        for name, keys in given.items() if isinstance(given := as_mapping(given), Mapping) else ():
            keys = plain(keys or {}, f"{what}.{name}")
            if not isinstance(keys, dict) or {"rate", "next"} & keys.keys():
                raise InputError(
                    'Give a dictionary of further keys, such as {"unit": "m"}. The model comes from the system.',
                    key=f"{what}.{name}",
                )
            self.entry(name, what).update(keys)


def check_keywords(sections: Mapping[str, Any], own: Sequence[str]) -> None:
    known = [*own, *inspect.signature(build_scenario).parameters]
    for key in sections.keys() - known:
        raise InputError(f"There is no argument {quoted(key)}. {suggestion(key, known)}")


def signal_names(source: Source, sections: Mapping[str, Any]) -> tuple[list[str], list[str]]:
    """Of the states and of the inputs: from their labels, unless `states` or `inputs` is a list of other names."""
    n, m = len(source.states), len(source.inputs)
    if not n or not m:
        raise InputError(f"The system has no {'inputs' if n else 'states'}, so there is nothing to control.")
    names = [re.sub(r"\W", "_", re.sub(r"[\[\]]", "", label)) for label in (*source.states, *source.inputs)]
    if not all(map(is_name, names)) or len(set(map(canonical, names))) != n + m:
        names = [f"x{i}" for i in range(n)] + [f"u{i}" for i in range(m)]
    for section, first, count in (("states", 0, n), ("inputs", n, m - source.further)):
        if isinstance(sections.get(section), list | tuple):
            if len(given := list(as_tables(sections[section]))) != count:
                raise InputError(f"`{section}` has {len(given)} names, and the system has {count} {section}.")
            names[first : first + count] = given
    return names[:n], names[n:]


def set_targets(targets: Any, states: Signals, inputs: Signals) -> None:
    if targets is None:
        return
    if not isinstance(targets := as_mapping(targets), Mapping):
        values = np.ravel(np.array(targets, dtype=object))
        if len(values) != len(states.entries):
            raise InputError(f"Give `targets` as a list for {listed(states.entries)}, or as a dictionary by name.")
        targets = dict(zip(states.entries, values, strict=True))
    for name, target in targets.items():
        (inputs if name in inputs else states).entry(name, "targets")["target"] = target


def timing(dt: float | bool | None, discrete: bool | None, sample_time: Any) -> tuple[bool, Any]:
    """Whether the model is discrete, and the sample time. As in python-control, one that is not stated is 1."""
    if dt is not None and discrete is not None and bool(discrete) != bool(dt):
        raise InputError(
            f"The system has dt = {dt}, which contradicts discrete={discrete}. Leave `discrete` out. A continuous "
            "system is sampled by `sample_time` alone."
        )
    if dt and dt is not True:
        if sample_time is not None and not (isinstance(sample_time, int | float) and math.isclose(sample_time, dt)):
            raise InputError(f"The system has dt = {dt}, so its `sample_time` cannot be {sample_time}. Leave that out.")
        return True, dt
    is_discrete = bool(dt or discrete)
    return is_discrete, 1 if is_discrete and sample_time is None else sample_time


def _interval(value: Any, what: str, name: Any) -> Any:
    """Here the ends may be formulas."""
    value = plain(value, f"{what}.{name}")
    if isinstance(value, str):
        return [f"-{value}" if is_name(value) else f"-({value})", value]
    return value if isinstance(value, list) else _intervals(value, 1, what)[0]


def _intervals(value: Any, count: int, what: str) -> list[list[float]]:
    """From half-widths or rows."""
    advice = f"Give `{what}` as one positive half-width, a list of {count}, or {count} rows (low, high)."
    try:
        array = np.asarray(value, dtype=float)
    except (TypeError, ValueError):
        raise InputError(advice) from None
    if array.shape != (count, 2) and not (count == 1 and array.shape == (2,)):
        if array.shape not in ((), (count,)) or not (array > 0).all():
            raise InputError(advice)
        array = np.outer(np.broadcast_to(array, count), [-1.0, 1.0])
    return [list(row) for row in array.reshape(count, 2).tolist()]
