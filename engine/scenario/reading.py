"""From TOML text to a Scenario, section by section. Whether it poses a solvable problem is left to checks/."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from types import MappingProxyType

import casadi as ca

from separatrix.engine.basics.errors import InputError
from separatrix.engine.scenario import limits
from separatrix.engine.scenario.constraints import read_constraints
from separatrix.engine.scenario.cost import read_cost
from separatrix.engine.scenario.design_section import read_settings
from separatrix.engine.scenario.document import parse_document
from separatrix.engine.scenario.entries import Entry
from separatrix.engine.scenario.formula import Scope
from separatrix.engine.scenario.scenario import Constraint, Disturbance, Equations, Input, Scenario, State
from separatrix.engine.scenario.schema import FORMAT
from separatrix.engine.scenario.tidying import tidy
from separatrix.engine.scenario.tokens import canonical, is_name
from separatrix.engine.scenario.wording import quoted

_EXAMPLES = {
    "parameters": "g = 9.81",
    "definitions": 'drag = "0.1*v"',
    "states": 'x = { rate = "x^3 + u", range = [-1, 1] }',
    "inputs": "u = {}",
    "disturbances": "w = {}",
}
_COUNTS = {"states": (1, limits.STATES), "inputs": (1, limits.INPUTS), "disturbances": (0, limits.DISTURBANCES)}


@contextmanager
def located_in(source: str) -> Iterator[None]:
    """Add the file's name to any refusal raised inside."""
    try:
        yield
    except InputError as error:
        error.source = error.source or source
        raise


def read_scenario(text: str, source: str) -> Scenario:
    with located_in(source):
        text = tidy(text)
        root = Entry(parse_document(text).unwrap())
        _check_format(root["format"])
        root.table("")
        _check_amount_of_text(root)
        constants = Scope(barred=_declared_names(root))
        parameters = _parameters(root["parameters"], constants)
        states = tuple(_state(name, entry, constants) for name, entry in _signals(root, "states"))
        inputs = tuple(_input(name, entry, constants) for name, entry in _signals(root, "inputs"))
        disturbances = tuple(Disturbance(name, entry["unit"].text()) for name, entry in _signals(root, "disturbances"))
        equations, constraints = _equations(root, constants, states, inputs, disturbances)
        return Scenario(
            name=root["name"].text() or Path(source).stem or "Untitled",
            description=root["description"].text().strip(),
            text=text,
            source=source,
            parameters=MappingProxyType(parameters),
            states=states,
            inputs=inputs,
            disturbances=disturbances,
            equations=equations,
            constraints=constraints,
            cost_from_weights=not root["cost"]["running"].given,
            initial_states=_starts(root, "initial_states", constants, len(states), limits.INITIAL_STATES),
            starts=_starts(root, "starts", constants, len(states), limits.STARTS),
            settings=read_settings(root["design"], constants, len(states)),
        )


def _check_format(entry: Entry) -> None:
    number = entry.whole_number(Scope(), 1, 2**31) if entry.given else FORMAT
    if number > FORMAT:
        entry.refuse(f"The file has format {number}, newer than the format {FORMAT} known here. Update Separatrix.")


def _check_amount_of_text(root: Entry) -> None:
    def characters(value: object) -> int:
        if isinstance(value, dict | list):
            return sum(map(characters, value.values() if isinstance(value, dict) else value))
        return len(value) if isinstance(value, str) else 0

    if (count := characters(root.value)) > limits.QUOTED_CHARACTERS:
        root.refuse(
            f"Formulas and other text take {count:,} characters and the limit is {limits.QUOTED_CHARACTERS:,}. "
            "Name repeated parts under [definitions], or reduce the model."
        )


def _declared_names(root: Entry) -> dict[str, str]:
    """Check every name that the file declares, and give the reason to show where one is used out of place."""
    sections: dict[str, str] = {}
    for section, example in _EXAMPLES.items():
        for name, entry in root[section].table(f"[{section}] with {example}").items():
            if not is_name(name):
                entry.refuse(f"{quoted(name)} cannot be a name. Use letters, digits and _, and no digit first.")
            if canonical(name) in sections:
                entry.refuse(f"{quoted(name)} is already a name under [{sections[canonical(name)]}]. Rename one.")
            sections[canonical(name)] = section
    too_early = "has no value yet. Move its line above this one; a formula cannot use itself."
    not_constant = "cannot be used here, where a constant is needed. Use numbers and [parameters]."
    return {name: too_early if section == "parameters" else not_constant for name, section in sections.items()}


def _parameters(section: Entry, constants: Scope) -> dict[str, float]:
    values = {}
    for name, entry in section.table("").items():
        values[name] = float(entry.formula(constants))
        constants.define(name, values[name])
    return values


def _signals(root: Entry, section: str) -> Iterator[tuple[str, Entry]]:
    entries, example = root[section].table(""), _EXAMPLES[section]
    least, most = _COUNTS[section]
    if len(entries) < least:
        root[section].refuse(f"There are no {section}. Add a section [{section}] with a line such as {example}.")
    if len(entries) > most:
        root[section].refuse(f"There are {len(entries):,} {section} and the limit is {most}. Reduce the model.")
    for name, entry in entries.items():
        entry.table(example)
        yield name, entry


def _state(name: str, entry: Entry, constants: Scope) -> State:
    low, high = entry["range"].interval(constants)
    target = entry["target"].number(constants, 0.0)
    return State(name, low, high, target, entry["angle"].flag(), entry["unit"].text(), _limits(entry, constants))


def _limits(entry: Entry, constants: Scope) -> tuple[float, float]:
    return entry["limits"].interval(constants, unbounded=True) if entry["limits"].given else (-math.inf, math.inf)


def _input(name: str, entry: Entry, constants: Scope) -> Input:
    low, high = _limits(entry, constants)
    return Input(name, low, high, entry["target"].number(constants, 0.0), entry["unit"].text())


def _equations(
    root: Entry, constants: Scope, states: Sequence[State], inputs: Sequence[Input], disturbances: Sequence[Disturbance]
) -> tuple[Equations, tuple[Constraint, ...]]:
    too_early = "is not defined yet. Move its line above this one; a definition cannot use itself."
    scope = Scope(dict(constants.values), dict.fromkeys(constants.barred, too_early))
    x, u, w = (_symbols(signals, scope) for signals in (states, inputs, disturbances))
    for name, entry in root["definitions"].table("").items():
        scope.define(name, entry.formula(scope))
    rates = ca.vertcat(*(root["states"][state.name]["rate"].formula(scope) for state in states))
    e, v = x - ca.DM([state.target for state in states]), u - ca.DM([signal.target for signal in inputs])
    constraints, excesses = read_constraints(root["constraints"], scope, states, inputs, x, u)
    return Equations(x, u, w, rates, read_cost(root["cost"], constants, scope, e, v, w), excesses), constraints


def _symbols(signals: Sequence[State | Input | Disturbance], scope: Scope) -> ca.SX:
    column = ca.SX(len(signals), 1)
    for index, signal in enumerate(signals):
        column[index] = ca.SX.sym(signal.name)
        scope.define(signal.name, column[index])
    return column


def _starts(root: Entry, key: str, constants: Scope, count: int, most: int) -> tuple[tuple[float, ...], ...]:
    entry = root["simulation"].table(f"[simulation] with {key} = [[1, 0]]").get(key)
    if entry is None:
        return ()
    starts = entry.items("a list of starts, such as [[1, 0], [0, 1]]")
    if starts and not any(isinstance(start.value, list) for start in starts):
        # Without inner brackets, the numbers are one start, or one each if there is a single state.
        starts = [entry] if count > 1 else [Entry([start.value], entry.path) for start in starts]
    if len(starts) > most:
        entry.refuse(f"There are {len(starts):,} starts and the limit is {most:,}. Remove some.")
    what = f"a list of {count} for each start, one number a state"
    return tuple(start.numbers(constants, count, what) for start in starts)
