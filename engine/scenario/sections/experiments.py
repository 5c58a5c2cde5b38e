"""The [experiments] tables: runs that are saved with a scenario. They have no part in its design."""

from collections.abc import Collection, Sequence

import casadi as ca

from separatrix.engine.scenario import limits
from separatrix.engine.scenario.formulas.formula import Scope
from separatrix.engine.scenario.formulas.tokens import canonical
from separatrix.engine.scenario.problem.draft import Given
from separatrix.engine.scenario.problem.problem import Experiment, Problem
from separatrix.engine.scenario.sections.replacements import Replacements, before_later_ones
from separatrix.engine.scenario.text.entries import Entry

WORST = "worst"
NO_DEFINITIONS = (
    "The scenario has no [definitions] to replace. Use `loads`, which are added to an input or a rate and may use the "
    'states, as in loads = { u = "-0.5*sign(v)" }.'
)


def constants_of(problem: Problem) -> Scope:
    """The parameters, each set-point's value, the tables, and target(name)."""
    values = {**problem.parameters, **{each.name: each.value for each in problem.setpoints}}
    has_target = [not problem.sampled or given is Given.TYPED for given in problem.draft.given]
    return Scope(
        {canonical(name): value for name, value in values.items()},
        targets={
            canonical(name): value if has else None
            for (name, value), has in zip(problem.targets.items(), has_target, strict=True)
        },
        tables=dict(problem.tables),
    )


def read_experiments(section: Entry, constants: Scope, problem: Problem) -> dict[str, Experiment]:
    entries = section.at_most(limits.EXPERIMENTS, "a table for each, such as [experiments.leak]")
    return {name: _experiment(name, entry, constants, problem) for name, entry in entries.items()}


def _experiment(name: str, entry: Entry, constants: Scope, problem: Problem) -> Experiment:
    keys = entry.table(f"[experiments.{name}] with duration = 10")
    of_time = constants.extended({"t": ca.SX.sym("t")})
    setpoints = [each.name for each in problem.setpoints]
    inputs, (sensors, a_sensor) = [each.name for each in problem.inputs], _sensors(problem)
    manual = _formulas(entry["manual"], of_time, inputs, "an input")
    of_plant = _with_signals(constants, problem)
    return Experiment(
        name=name,
        start=_start(keys["start"], constants, problem) if "start" in keys else None,
        duration=keys["duration"].positive(constants) if "duration" in keys else None,
        setpoints=_formulas(entry["setpoints"], of_time, setpoints, "a set-point"),
        loads=_formulas(entry["loads"], of_plant, list(problem.targets), "an input or a state"),
        parameters=_formulas(entry["parameters"], of_time, list(problem.parameters), "a parameter"),
        disturbances=_disturbances(keys["disturbances"], of_time, problem) if "disturbances" in keys else None,
        noise=_noise(keys["noise"], constants, problem) if "noise" in keys else None,
        delay=keys["delay"].positive(constants, or_zero=True) if "delay" in keys else None,
        sample_time=keys["sample_time"].positive(constants) if "sample_time" in keys else None,
        seed=keys["seed"].whole_number(constants, 0, 2**63 - 1) if "seed" in keys else None,
        sensor_errors=_formulas(entry["sensor_errors"], of_plant, sensors, a_sensor),
        dropouts=_formulas(entry["dropouts"], of_time, sensors, a_sensor),
        manual=manual,
        manual_values=_manual_values(entry["manual_values"], of_time, inputs, manual),
        definitions=_definitions(entry["definitions"], of_plant, problem),
    )


def _with_signals(constants: Scope, problem: Problem) -> Scope:
    """To check a formula's names and form. `barred` has every name of the file, and a symbol stands for each signal."""
    signals = {name: ca.SX.sym(name) for name in constants.barred if name not in (*constants.values, *constants.tables)}
    return Replacements(problem, ca.SX.sym("t"), {}).extended(constants.extended(signals))


def _definitions(section: Entry, scope: Scope, problem: Problem) -> dict[str, str]:
    texts = {}
    for entry in section.table('{ friction = "0.5*sign(v)" }').values():
        if not problem.definitions:
            entry.refuse(NO_DEFINITIONS)
        name = entry.one_of(problem.definitions, "a definition")
        texts[name] = _text(entry, before_later_ones(scope, name, problem))
    return texts


def _sensors(problem: Problem) -> tuple[list[str], str]:
    """The names of the readings, and what each is."""
    what = "a measurement" if problem.measurements else "a state"
    return [each.name for each in problem.measurements or problem.states], what


def _manual_values(entry: Entry, scope: Scope, inputs: Sequence[str], manual: Collection[str]) -> dict[str, str]:
    values = _formulas(entry, scope, inputs, "an input")
    if unused := next((name for name in values if name not in manual), None):
        entry.refuse(never_manual(unused))
    return values


def never_manual(name: str) -> str:
    return f'Nothing says when {name} has this value. Add manual = {{ {name} = "pulse(t, 5, 1)" }}, or the like.'


def _start(entry: Entry, constants: Scope, problem: Problem) -> tuple[float, ...]:
    """A list in file order, or a table in which a state that is left out starts at its target."""
    names = [state.name for state in problem.states]
    if isinstance(entry.value, dict):
        typed = {each.one_of(names, "a state"): each.number(constants) for each in entry.table("").values()}
        return tuple(typed.get(state.name, state.target) for state in problem.states)
    if len(names) == 1 and not isinstance(entry.value, list):
        return (entry.number(constants),)
    return entry.numbers(constants, len(names), f"a list of {len(names)}, one number a state")


def _formulas(entry: Entry, scope: Scope, names: Sequence[str], what: str) -> dict[str, str]:
    example = f'{{ {names[0] if names else "name"} = "step(t - 5)" }}'
    return {each.one_of(names, what): _text(each, scope) for each in entry.table(example).values()}


def _text(entry: Entry, scope: Scope) -> str:
    entry.formula(scope)
    return str(entry.value)


def _disturbances(entry: Entry, scope: Scope, problem: Problem) -> str | tuple[str, ...]:
    names = [each.name for each in problem.disturbances]
    if not names:
        entry.refuse("The scenario has no [disturbances]. Use `loads`, which can act on any input or rate.")
    if isinstance(entry.value, dict):
        formulas = _formulas(entry, scope, names, "a disturbance")
        return tuple(formulas.get(name, "0") for name in names)
    if not isinstance(entry.value, list):
        return WORST if str(entry.value).strip().lower() == WORST else (_text(entry, scope),) * len(names)
    if len(entry.value) != len(names):
        entry.refuse(f'Give "{WORST}", or a formula of t for each of {len(names)}; the list has {len(entry.value)}.')
    return tuple(_text(each, scope) for each in entry.items(""))


def _noise(entry: Entry, constants: Scope, problem: Problem) -> float | dict[str, float]:
    if not isinstance(entry.value, dict):
        factor = entry.positive(constants, or_zero=True)
        if factor and not any(each.deviation for each in problem.measurements):
            name = (problem.measurements or problem.states)[0].name
            entry.refuse(
                "A number is a factor on the noise under [measurements], and none is declared there. "
                f"Give standard deviations by name, as in {{ {name} = {factor:g} }}."
            )
        return factor
    names, what = _sensors(problem)
    return {each.one_of(names, what): each.positive(constants, or_zero=True) for each in entry.table("").values()}
