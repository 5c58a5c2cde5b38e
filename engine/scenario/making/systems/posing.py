"""A system's model and the user's other sections, put together as one scenario."""

import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from numbers import Real
from typing import Any

from separatrix.engine.basics.errors import InputError
from separatrix.engine.scenario.formulas.from_sympy import name_of
from separatrix.engine.scenario.formulas.terms import Term, named
from separatrix.engine.scenario.formulas.tokens import canonical, valid_name
from separatrix.engine.scenario.formulas.writing import written, written_in_parts
from separatrix.engine.scenario.making.building import as_tables, build_scenario
from separatrix.engine.scenario.making.systems.agreement import check_agreement
from separatrix.engine.scenario.making.systems.arguments import Signals, set_targets, signal_names, timing
from separatrix.engine.scenario.making.systems.model import Model, Names, Request, Source
from separatrix.engine.scenario.making.systems.saturation import Bound, narrowed, without_saturations
from separatrix.engine.scenario.scenario import Scenario
from separatrix.engine.scenario.text.document import plain
from separatrix.engine.scenario.text.labels import as_mapping
from separatrix.engine.scenario.wording import listed, quoted

Sections = dict[str, Any]

_ROLES = ("parameters", "setpoints", "disturbances")  # what one of the system's inputs may be instead
_NAMING = (*_ROLES, "definitions", "tables", "unknowns")


def posed(
    source: Source,
    Q: Any,
    R: Any,
    given: Mapping[str, Any],
    *,
    ranges: Any,
    limits: Any = None,
    state_limits: Any = None,
    targets: Any = None,
    sample_time: Any = None,
    discrete: bool | None = None,
) -> Scenario:
    """`given` are arguments of `build_scenario`."""
    sections = {**given, **{key: _section(given, key) for key in (*_NAMING, "constraints", "hardware")}}
    state_names, input_names = signal_names(source, given)
    states, inputs = Signals(source.states, state_names), _controlled(source, input_names, sections)
    states.set_intervals("range", ranges, "ranges")
    states.set_intervals("limits", state_limits, "state_limits")
    inputs.set_intervals("limits", limits, "limits")
    set_targets(targets, states, inputs)
    states.update(given.get("states"), "states")
    inputs.update(given.get("inputs"), "inputs")
    hardware = sections["hardware"]
    sample_time = hardware.get("sample_time") if sample_time is None else sample_time
    is_discrete, hardware["sample_time"] = timing(source.dt, discrete, sample_time)
    sections |= {"states": states.entries, "inputs": inputs.entries}
    sections["cost"] = _cost(given.get("cost"), states.in_order(Q, "cost.Q"), inputs.in_order(R, "cost.R"), is_discrete)

    names = Names([*state_names, *input_names, *(name for key in _NAMING for name in sections[key])])
    varying = frozenset([*sections["setpoints"], *sections["disturbances"]])
    request = Request(state_names, input_names, _numeric_limits(inputs), sections["parameters"], varying, names)
    model = source.read(request)
    constants = {*model.parameters, *request.parameters} - varying
    model, bounds = without_saturations(model, inputs.entries, [*constants, *sections["setpoints"]])
    _add_bounds(sections, bounds, constants, names)
    outputs = {
        place: names.new(label)
        for place, (label, term) in enumerate(zip(source.outputs, model.outputs, strict=True))
        if term is not named(valid_name(label))
    }
    _add_formulas(sections, model, outputs, names, "next" if is_discrete else "rate")
    _add_parameters(sections, model, varying)
    if is_discrete and not sections["setpoints"]:
        _add_resting_targets(sections)
    scenario = build_scenario(**sections)

    _check_used(scenario, scenario.parameters.keys() - {*model.parameters, *input_names}, list(model.parameters))
    values = {**request.parameters, **scenario.parameters}
    held = {name: values[name] for name in input_names if name in values} | dict(model.parameters)
    check_agreement(scenario, model, input_names, held, bounds, outputs)
    return scenario


def _section(given: Mapping[str, Any], key: str) -> Sections:
    value = as_mapping(given.get(key))
    if key == "disturbances" and value is not None:
        value = as_tables(value)
    if value is not None and not isinstance(value, Mapping):
        raise InputError(f"Give `{key}` as a dictionary by name.")
    return {name_of(name): each for name, each in (value or {}).items()}


def _controlled(source: Source, names: list[str], sections: Sections) -> Signals:
    """The inputs that are left to the controller. The others may have been given by their labels."""
    renamed = dict(zip(source.inputs, names, strict=True))
    for key in _ROLES:
        sections[key] = {renamed.get(label, label): value for label, value in sections[key].items()}
    free = [
        (label, name)
        for label, name in zip(source.inputs, names, strict=True)
        if not any(name in sections[key] for key in _ROLES)
    ]
    if missing := [name for _, name in free if name in names[len(names) - source.further :]]:
        raise InputError(
            f"After the states and the inputs, the function takes {listed(missing)}. Give each in `parameters`, "
            "`setpoints` or `disturbances`."
        )
    return Signals([label for label, _ in free], [name for _, name in free])


def _numeric_limits(inputs: Signals) -> dict[str, tuple[float, float]]:
    limits = {}
    for name, entry in inputs.entries.items():
        with suppress(KeyError, TypeError, ValueError):
            low, high = map(float, entry["limits"])
            limits[name] = low, high
    return limits


def _cost(cost: Any, Q: Any, R: Any, is_discrete: bool) -> Any:
    if cost is not None and not isinstance(cost, Mapping):
        cost = {"stage" if is_discrete else "running": cost}
    return {key: value for key, value in {"Q": Q, "R": R}.items() if value is not None} | dict(cost or {})


def _add_bounds(sections: Sections, bounds: list[Bound], constants: set[str], names: Names) -> None:
    labels = Names(sections["constraints"])
    for bound in bounds:
        name, keys = bound.input, sections["inputs"][bound.input]
        if bound.value.names <= constants:
            keys["limits"] = narrowed(keys.get("limits"), bound, names.taken)
        else:
            label, sign = ("most", "<=") if bound.is_upper else ("least", ">=")
            sections["constraints"][labels.new(f"{label}_{name}")] = (
                f"{name} {sign} {written(bound.value, names.taken)}"
            )


def _add_formulas(sections: Sections, model: Model, outputs: Mapping[int, str], names: Names, key: str) -> None:
    def name_for(term: Term) -> str:
        label = model.variables.get(term) or model.entries.get(term)
        return names.new(label) if label else names.numbered("part")

    def entry(term: Term) -> float | str:
        return written(term, names.taken) if term.number is None else term.number

    n, results = len(model.dynamics), [*model.dynamics, *(model.outputs[place] for place in outputs)]
    definitions, formulas = written_in_parts(results, model.variables, name_for, names.taken)
    for (name, keys), formula in zip(sections["states"].items(), formulas[:n], strict=True):
        sections["states"][name] = {key: formula} | keys
    definitions |= zip(outputs.values(), formulas[n:], strict=True)
    sections["definitions"] = definitions | sections["definitions"]
    for name, curve in model.tables.items():
        table = {"x": list(map(entry, curve.x)), "y": list(map(entry, curve.y)), "smooth": curve.smooth or None}
        sections["tables"][name] = table | plain(sections["tables"].get(name, {}), f"tables.{name}")


def _add_parameters(sections: Sections, model: Model, varying: frozenset[str]) -> None:
    """The user's formulas come last, where they can use any number."""
    given = {name: value for name, value in sections["parameters"].items() if name not in model.consumed}
    for name in given.keys() & set(model.fixed):
        raise InputError(f"The system needs the value of {quoted(name)}. Give a number.", key=f"parameters.{name}")
    formulas = {name for name, value in given.items() if not isinstance(value, Real)}
    numbers = {name: value for name, value in model.parameters.items() if name not in varying | formulas}
    sections["parameters"] = numbers | given
    if model.fixed:
        _note(
            sections,
            f"The formulas contain {listed(model.fixed)} as numbers, since the system's code needs the values.",
        )


def _check_used(scenario: Scenario, added: Iterable[str], own: list[str]) -> None:
    """A misspelt name, or one that the code takes from elsewhere, would leave the plant as it was."""
    words = re.findall(r"\w+", canonical(scenario.text))
    for name in sorted(name for name in added if words.count(canonical(name)) == 1):
        raise InputError(
            f"Neither the system nor any formula uses {quoted(name)}, so it would change nothing. "
            + (f"The system's parameters are {listed(own)}." if own else "The system has no `params` that it reads."),
            key=f"parameters.{name}",
        )


def _add_resting_targets(sections: Sections) -> None:
    """A sampled problem solves for no target, so R would pull an input towards 0, and the states off their targets.

    The plant whose rates are the changes over a sample has the same steady states.
    """
    signals = sections["states"] | sections["inputs"]
    kept = ("range", "target", "limits")
    states, inputs = (
        {name: {key: keys[key] for key in kept if key in keys} for name, keys in sections[section].items()}
        for section in ("states", "inputs")
    )
    for name, keys in states.items():
        keys["rate"] = f"({signals[name]['next']}) - {name}"
    shared = {key: sections[key] for key in ("parameters", "definitions", "tables")}
    with suppress(InputError):  # it need have no steady state
        found = build_scenario(states=states, inputs=inputs, cost={"Q": 1, "R": 1}, **shared).targets
        solved = [name for name, keys in signals.items() if keys.get("target", "free") == "free" and found[name]]
        for name in solved:
            signals[name]["target"] = found[name]
        if solved:
            _note(sections, f"The steady state at these parameters gave the target of {listed(solved)}.")


def _note(sections: Sections, sentence: str) -> None:
    sections["description"] = f"{sections.get('description') or ''} {sentence}".strip()
