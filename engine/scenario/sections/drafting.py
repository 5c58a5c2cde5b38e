"""Reading the signals and the formulas of a scenario, with a symbol for each target."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace

import casadi as ca
import numpy as np

from separatrix.controllers.schedule import Setpoint
from separatrix.engine.scenario import limits
from separatrix.engine.scenario.formulas.formula import Scope
from separatrix.engine.scenario.formulas.symbolic import operations_in
from separatrix.engine.scenario.formulas.tokens import canonical
from separatrix.engine.scenario.problem.draft import Draft, Given, Input, State
from separatrix.engine.scenario.problem.region import sample_region
from separatrix.engine.scenario.sections.constants import with_operating_point
from separatrix.engine.scenario.sections.constraints import read_inequalities, with_rounded_tips
from separatrix.engine.scenario.sections.cost import read_cost
from separatrix.engine.scenario.sections.hardware import measured_formulas, offset_free_formulas
from separatrix.engine.scenario.sections.headings import with_headings
from separatrix.engine.scenario.sections.model import read_model
from separatrix.engine.scenario.sections.sampled import read_sample_time, read_sampled
from separatrix.engine.scenario.sections.unknowns import read_unknowns
from separatrix.engine.scenario.text.entries import Entry
from separatrix.engine.scenario.text.kinds import has_operating_point, model_key, sampled_keys
from separatrix.engine.scenario.text.schema import EXAMPLES
from separatrix.engine.scenario.wording import quoted

_COUNTS = {
    "states": (1, limits.STATES),
    "inputs": (1, limits.INPUTS),
    "disturbances": (0, limits.DISTURBANCES),
    "unknowns": (0, limits.UNKNOWNS),
    "setpoints": (0, limits.SETPOINTS),
}
_TOO_EARLY = "is not defined yet. Move its line above this one; a definition cannot use itself."


def read_draft(root: Entry, constants: Scope) -> Draft:
    state_entries, input_entries = dict(signal_entries(root, "states")), dict(signal_entries(root, "inputs"))
    states = tuple(_state(name, entry, constants) for name, entry in state_entries.items())
    inputs = tuple(_input(name, entry, constants) for name, entry in input_entries.items())
    setpoints = tuple(_setpoint(name, entry, constants) for name, entry in signal_entries(root, "setpoints"))

    scope = Scope(dict(constants.values), dict.fromkeys(constants.barred, _TOO_EARLY), tables=constants.tables)
    x, u, w, a, s = (_symbols(_counted(root, section), scope) for section in _COUNTS)
    targets = ca.SX.sym("target", len(states) + len(inputs))
    is_sampled, has_target = bool(sampled_keys(root)), has_operating_point(root)
    if len(setpoints) > limits.SCHEDULED_SETPOINTS and not is_sampled:
        root["setpoints"].refuse(
            f"There are {len(setpoints)} set-points, and regulation to an operating point takes "
            f"{limits.SCHEDULED_SETPOINTS}. A problem that is posed sample by sample takes {limits.SETPOINTS}: give "
            "`sample_time` under [hardware]. Or move some to [parameters]."
        )
    scope.targets = {
        canonical(name): None
        if not has_target and _how_given(entry["target"], constants) is not Given.TYPED
        else targets[index]
        for index, (name, entry) in enumerate((state_entries | input_entries).items())
    }
    scope.define_changes(input_entries, u, ca.SX.sym("previous", len(inputs)))
    for name, entry in root["definitions"].table("").items():
        scope.define(name, entry.formula(scope))

    of_setpoints = _of_setpoints(scope, constants, s, ca.vertcat(x, u, w, a, targets, scope.previous))
    typed_entries = [entry["target"] for entry in (state_entries | input_entries).values()]
    given = tuple(_how_given(entry, of_setpoints) for entry in typed_entries)
    typed = ca.vertcat(*(_typed_target(entry, of_setpoints) for entry in typed_entries))
    if is_sampled:
        middles = [(state.low + state.high) / 2 for state in states] + [min(max(0, u.low), u.high) for u in inputs]
        typed = ca.SX(ca.vertcat(*(typed[i] if how is Given.TYPED else middles[i] for i, how in enumerate(given))))
    values = [each.value for each in setpoints]
    numbers = ca.evalf(ca.substitute(typed, s, ca.SX(ca.DM(values)))).full().ravel().tolist()
    for entry, number in zip(typed_entries, numbers, strict=True):
        if not abs(number) <= limits.MAGNITUDE:
            entry.refuse(f"This is {number:g} at the set-points' own values. Check the formula.")
    states = tuple(replace(state, target=numbers[i]) for i, state in enumerate(states))
    inputs = tuple(replace(signal, target=numbers[i]) for i, signal in enumerate(inputs, len(states)))

    symbols, mass_matrix = ca.vertcat(x, u, targets, w, s), ca.SX(0, 0)
    if a.numel():
        points = sample_region(states, inputs, np.random.default_rng(0))
        samples = np.hstack([points, points, np.tile([0.0] * w.numel() + values, (len(points), 1))])
        solution, mass_matrix = read_unknowns(root["unknowns"].table(""), scope, a, symbols, samples)
        scope.replace(a, solution)

    rates = model = read_model(root, scope)
    # Weights measure from a target as it was typed, which is what says where a rounded operating point belongs.
    origin = [typed[i] if how is Given.TYPED else targets[i] for i, how in enumerate(given)]
    if not has_target:
        has_zero = [state.low < 0 < state.high for state in states] + [each.low <= 0 <= each.high for each in inputs]
        origin = [0 if how is Given.LEFT_OUT and has_zero[i] else origin[i] for i, how in enumerate(given)]
    e, v = ca.vertsplit(ca.vertcat(x, u) - ca.vertcat(*origin), [0, len(states), len(given)])
    running, sampled = read_cost(root["cost"], constants, scope, e, v, w, is_sampled=is_sampled), None
    if not has_target:
        _check_weighed_targets(running, targets, typed_entries, given)
    if is_sampled:
        following = model if model_key(root) == "next" else None
        sampled = read_sampled(root, constants, scope, inputs, u, following, ca.vertcat(x, u, w))
        if sampled.next is not None:
            sampled, running = replace(sampled, stage=sampled.stage + running), ca.SX(0)
            rates = (model - x) / read_sample_time(root, constants)
    inequalities = tuple(read_inequalities(root["constraints"], constants, scope, may_change=is_sampled))
    measurements = measured_formulas(root["measurements"], scope, x, ca.vertcat(u, w, s, targets))
    offset_free = offset_free_formulas(root["hardware"]["offset_free"], scope, x, s, ca.vertcat(u, w, targets))
    formulas = [rates, running, measurements, *(side for each in inequalities for side in (each.lesser, each.greater))]
    formulas += [sampled.stage, sampled.terminal, sampled.setpoint_rates] if sampled else []
    if (count := operations_in(ca.vertcat(symbols, scope.previous), ca.vertcat(*formulas))) > limits.OPERATIONS:
        root["states"].refuse(
            f"The formulas take {count:,} operations and the limit is {limits.OPERATIONS:,}. "
            f"Name repeated parts under [definitions], or reduce the model{' or its tables' * bool(scope.tables)}."
        )
    draft = Draft(
        states,
        inputs,
        given,
        x,
        u,
        w,
        targets,
        rates,
        running,
        inequalities,
        mass_matrix,
        measurements,
        offset_free,
        setpoints,
        s,
        typed,
        sampled,
    )
    draft = with_headings(draft)
    for each in draft.setpoints:
        _check_value(each, root["setpoints"][each.name]["value"])
    if not sampled:
        return draft
    return with_rounded_tips(with_operating_point(draft) if has_target else draft)


def _check_weighed_targets(cost: ca.SX, targets: ca.SX, entries: list[Entry], given: Iterable[Given]) -> None:
    """Where regulation would solve for a target, a sampled problem has none for Q and R to measure from."""
    for symbol, entry, how in zip(targets.elements(), entries, given, strict=True):
        if how is not Given.TYPED and ca.depends_on(cost, symbol):
            section, name, _ = entry.path
            entry.refuse(
                f"`{'Q' if section == 'states' else 'R'}` weighs the distance of {quoted(name)} from its target, and "
                "none is solved for in a problem that is posed sample by sample. Give its value, or make that weight 0."
            )


def signal_entries(root: Entry, section: str) -> Iterator[tuple[str, Entry]]:
    for name, entry in _counted(root, section).items():
        entry.table(EXAMPLES[section])
        yield name, entry


def _counted(root: Entry, section: str) -> dict[str, Entry]:
    entries, (least, most) = root[section].table(""), _COUNTS[section]
    if len(entries) < least:
        example = EXAMPLES[section]
        root[section].refuse(f"There are no {section}. Add a section [{section}] with a line such as {example}.")
    if len(entries) > most:
        root[section].refuse(f"There are {len(entries):,} {section} and the limit is {most}. Reduce the model.")
    return entries


def _state(name: str, entry: Entry, constants: Scope) -> State:
    low, high = entry["range"].interval(constants)
    return State(name, low, high, 0.0, entry["angle"].flag(), entry["unit"].text(), _limits(entry, constants))


def _input(name: str, entry: Entry, constants: Scope) -> Input:
    return Input(name, *_limits(entry, constants), 0.0, entry["unit"].text(), entry["actuator"].flag())


def _setpoint(name: str, entry: Entry, constants: Scope) -> Setpoint:
    low, high = entry["range"].interval(constants)
    value = entry["value"].number(constants, default=(low + high) / 2)
    return Setpoint(name, value, low, high, entry["unit"].text(), entry["angle"].flag())


def _check_value(setpoint: Setpoint, entry: Entry) -> None:
    value, low, high = setpoint.value, setpoint.low, setpoint.high
    if not (setpoint.angle or low <= value <= high):
        entry.refuse(f"{value:g} is outside the range [{low:g}, {high:g}]. Move it inside, or widen the range.")


def _of_setpoints(scope: Scope, constants: Scope, s: ca.SX, others: ca.SX) -> Scope:
    """What a target may use: the constants, the set-points, and the definitions that hold nothing more."""
    formulas = {
        name: value
        for name, value in scope.values.items()
        if s.numel() and ca.depends_on(ca.SX(value), s) and not ca.depends_on(ca.SX(value), others)
    }
    return constants.extended(formulas)


def _limits(entry: Entry, constants: Scope) -> tuple[float, float]:
    return entry["limits"].interval(constants, unbounded=True) if entry["limits"].given else (-math.inf, math.inf)


def _how_given(target: Entry, constants: Scope) -> Given:
    if not target.given:
        return Given.LEFT_OUT
    word = canonical(str(target.value).strip())
    # Format 1 had no such word, so there it can only be a parameter.
    return Given.FREE if word.lower() == "free" and word not in constants.values else Given.TYPED


def _typed_target(target: Entry, scope: Scope) -> ca.SX:
    if _how_given(target, scope) is not Given.TYPED:
        return ca.SX(0)
    formula = target.formula(scope)
    return ca.SX(target.number(scope)) if formula.is_constant() else formula


def _symbols(names: Iterable[str], scope: Scope) -> ca.SX:
    symbols = {name: ca.SX.sym(name) for name in names}
    for name, symbol in symbols.items():
        scope.define(name, symbol)
    return ca.vertcat(ca.SX(0, 1), *symbols.values())
