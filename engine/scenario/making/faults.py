"""Reading on past a fault, to find the others or to get at the plant.

Reading stops at the first refusal. So the value at fault is replaced by one that does no harm, and it starts again.
"""

import json
import re
from collections.abc import Iterator
from typing import Any

import tomlkit

from separatrix.engine.basics.errors import InputError
from separatrix.engine.scenario.formulas.tokens import canonical
from separatrix.engine.scenario.making.loading import parse_scenario
from separatrix.engine.scenario.scenario import Scenario, read_scenario
from separatrix.engine.scenario.sections.reading import located_in, problem_from
from separatrix.engine.scenario.text.document import parse_document
from separatrix.engine.scenario.text.entries import Entry
from separatrix.engine.scenario.text.kinds import model_key, sampled_keys
from separatrix.engine.scenario.text.schema import keys_at
from separatrix.engine.scenario.text.table_files import with_tables_inline
from separatrix.engine.scenario.text.tidying import tidy

Path = tuple[str, ...]

_MOST_FAULTS = 60  # each takes one more reading
# From the problem.
_ASIDE = ("name", "description", "measurements", "hardware", "design", "simulation", "experiments", "tune")
_PLANT = ("parameters", "setpoints", "tables", "definitions", "unknowns", "states", "inputs", "disturbances")
_SAMPLE_TIME, _HORIZON, _DURATION = ("hardware", "sample_time"), ("cost", "horizon"), ("simulation", "duration")
_SAMPLES = 100  # in a time that stands in: enough for an input to reach any state
_ASIDE_FROM_PLANT = ("target", "unit", "initial", "max_change", "delay", "actuator")


def scenario_errors(text: str, source: str = "") -> list[InputError]:
    """What `parse_scenario` would refuse, one error for each key; empty if nothing.

    The problem as a whole is checked once its parts can be read, and that gives one error at a time.
    """
    errors: list[InputError] = []
    try:
        with located_in(source):
            data = parse_document(with_tables_inline(tidy(text), source)).unwrap()
        faults = list(_faults(data, source))
        errors = [error for _, error in faults]
        if all(path and path[0] in _ASIDE for path, _ in faults):
            parse_scenario(tomlkit.dumps(data) if faults else text, source)
    except InputError as error:
        errors += [error] if error.key not in (each.key for each in errors) else []
    return errors


def read_plant(text: str, source: str = "") -> Scenario:
    """The states, inputs and rates, whatever is wrong with the rest. Raises InputError if they cannot be read.

    It is not checked: its cost may be a stand-in, and its targets no steady state.
    """
    try:
        return read_scenario(text, source)
    except InputError:
        with located_in(source):
            data = parse_document(with_tables_inline(tidy(text), source)).unwrap()
    for path, error in _faults(data, source):
        if not path or (path[0] in _PLANT and not (len(path) == 3 and path[2] in _ASIDE_FROM_PLANT)):
            raise error
    return read_scenario(tomlkit.dumps(data), source)


def _faults(data: dict[str, Any], source: str) -> Iterator[tuple[Path, InputError]]:
    """Each fault with its place. `data` is changed as they are found, until it can be read or nothing more helps."""
    met: list[Path] = []
    doubtful: set[str] = set()  # the names whose values are stand-ins
    while len(met) < _MOST_FAULTS:
        try:
            problem_from(data, "", source, solve=False)
            return
        except InputError as error:
            path = _path_of(error.key, data)
            # A number that is wrong only because of a stand-in is no fault of the user's.
            is_on_value = not error.column and not _is_unknown_key(path)
            if path not in met and not (is_on_value and _rests_on(_compared(data, path), doubtful, data)):
                yield path, error
            # Without its tables, every formula that calls one would seem to be at fault.
            if not path or path[0].lower() in ("format", "tables") or met.count(path) == 2:
                return
            if path[0] in ("parameters", "setpoints", "definitions") and len(path) > 1:
                doubtful.add(canonical(path[1]))
            for place, value in _way_past(error, path, data, len(met), again=path in met):
                _assign(data, place, value)
            met.append(path)


def _way_past(
    error: InputError, path: Path, data: dict[str, Any], count: int, *, again: bool
) -> list[tuple[Path, Any]]:
    """The error's own suggestion, or else a stand-in. If that does not help, the key goes."""
    if again:
        return [(path, None)]
    if path == _SAMPLE_TIME and sampled_keys(Entry(data)):
        # The times that are counted in samples go with it, so that they still fit.
        times = [each for each in (_HORIZON, _DURATION) if _value_at(data, each) is not None]
        return [(path, 1), *((each, _SAMPLES) for each in times)]
    if error.suggestions:
        return [(change.key, json.loads(change.value)) for change in error.suggestions[0].changes]
    model = model_key(Entry(data))
    match path:
        case ("parameters" | "definitions", _):
            return [(path, 0.7391 + 0.0137 * count)]  # unlike any other, so that no difference of two is zero
        case ("states", _):
            return [(path, {model: 1, "range": [-1, 1]})]
        case ("setpoints", _):
            return [(path, {"range": [1, 2]})]
        case ("inputs" | "disturbances", _):
            return [(path, {})]
        case ("unknowns", name):
            return [(path, f"{name} = 0")]
        case ("measurements", _):
            return [(path, {"value": next(iter(data["states"])), "noise": 1})]
        case ("measurements", _, "value"):
            return [(path, next(iter(data["states"])))]
        case ("states" | "setpoints", _, "range"):
            return [(path, [-1e9, 1e9])]
        case ("states", name, "rate" | "next"):
            return [(path, None), (("states", name, model), 1)]
        case ("constraints", name, "holds"):
            return [(path, f"{next(iter(data['states']))} <= 1e9")]
        case ("cost", "running") if model == "next":
            return [(path, None)]
        case ("cost", "horizon") | ("simulation", "duration"):
            return [(path, f"{_SAMPLES}*({_value_at(data, _SAMPLE_TIME) or 1})")]
        case ("constraints", _, "penalty"):
            return [(path, 1)]
        case ("measurements", _, "noise" | "resolution") | (
            "cost",
            "running" | "stage" | "terminal" | "Q" | "R" | "gamma",
        ):
            return [(path, 1)]
    return [(path, None)]


def _compared(data: dict[str, Any], path: Path) -> Any:
    """The value at the path, with the other that it has to fit."""
    value = _value_at(data, path)
    if path in (_HORIZON, _DURATION):
        return [value, _value_at(data, _SAMPLE_TIME)]
    return [value, _value_at(data, (*path[:2], "limits"))] if path[::2] == ("inputs", "initial") else value


def _is_unknown_key(path: Path) -> bool:
    known = keys_at(path[:-1])
    return bool(path and known) and path[-1] not in known


def _rests_on(value: Any, names: set[str], data: dict[str, Any]) -> bool:
    """Whether the value uses one of the names, itself or through parameters and definitions."""
    names = set(names)

    def uses(formula: Any) -> bool:
        return not names.isdisjoint(re.findall(r"\w+", canonical(str(formula))))

    for section in ("parameters", "definitions"):
        for name, formula in data[section].items() if isinstance(data.get(section), dict) else ():
            names |= {canonical(name)} if uses(formula) else set()
    return not isinstance(value, dict) and uses(value)


def _path_of(key: str, data: Any) -> Path:
    """A name of the user's own may hold a dot."""
    for name in sorted(data, key=len, reverse=True) if isinstance(data, dict) else ():
        if key == name or key.startswith(f"{name}."):
            return (name, *(_path_of(key[len(name) + 1 :], data[name]) if key != name else ()))
    return tuple(key.split(".")) if key else ()


def _value_at(data: Any, path: Path) -> Any:
    for name in path:
        data = data.get(name) if isinstance(data, dict) else None
    return data


def _assign(data: dict[str, Any], path: Path, value: Any) -> None:
    for name in path[:-1]:
        if not isinstance(data.get(name), dict):
            data[name] = {}
        data = data[name]
    if value is None:
        data.pop(path[-1], None)
    else:
        data[path[-1]] = value
