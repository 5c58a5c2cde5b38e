"""The [measurements] and [hardware] sections: what the controller is given, and what it runs on."""

from collections.abc import Iterator

import casadi as ca

from separatrix.engine.scenario import limits
from separatrix.engine.scenario.formulas.formula import Scope
from separatrix.engine.scenario.formulas.tokens import canonical, is_name
from separatrix.engine.scenario.problem.draft import Draft
from separatrix.engine.scenario.problem.problem import Hardware, Measurement
from separatrix.engine.scenario.text.entries import Entry
from separatrix.engine.scenario.wording import listed, quoted

_EXAMPLE = 'angle = { value = "theta", noise = 0.002 }'
_MOST_BYTES = 10**12


def read_measurements(section: Entry, constants: Scope) -> tuple[Measurement, ...]:
    return tuple(
        Measurement(
            name,
            keys["noise"].positive(constants, or_zero=True) if keys["noise"].given else 0.0,
            keys["unit"].text(),
            keys["angle"].flag(),
            keys["resolution"].positive(constants, or_zero=True) if keys["resolution"].given else 0.0,
        )
        for name, _, keys in _lines(section)
    )


def measured_formulas(section: Entry, scope: Scope, x: ca.SX, others: ca.SX) -> ca.SX:
    """(p, 1). `others` are the symbols that a measurement may not hold."""
    formulas = []
    for _, value, _ in _lines(section):
        formulas.append(value.formula_without_change(scope))
        if used := [str(symbol) for symbol in others.elements() if ca.depends_on(formulas[-1], symbol)]:
            name = "a target" if used[0] not in scope.values else quoted(used[0])
            value.refuse(
                f"A measurement is a formula of the states alone, and this one contains {name}. Take that part off the "
                "reading before it is given to the controller, or model the sensor by a state of its own."
            )
        if not ca.depends_on(formulas[-1], x):
            value.refuse("This contains no state, so it tells the controller nothing. Correct or remove it.")
    return ca.vertcat(ca.SX(0, 1), *formulas)


def unchecked_measurements(section: Entry, scope: Scope) -> ca.SX:
    """(p, 1). In a simulated plant, a sensor may read anything or nothing."""
    return ca.vertcat(ca.SX(0, 1), *(value.formula(scope) for _, value, _ in _lines(section)))


def offset_free_formulas(entry: Entry, scope: Scope, x: ca.SX, s: ca.SX, others: ca.SX) -> ca.SX:
    """(r, 1), of x. A set-point that is only added, as in an error y − r, changes no offset, and is left out."""
    formulas = []
    for text in _offset_free_texts(entry):
        formula = Entry(text, entry.path).formula_without_change(scope)
        if ca.depends_on(formula, others) or not ca.depends_on(formula, x):
            entry.refuse(f"{quoted(text)} is not a state, or a formula of the states alone. Name what is to be held.")
        if ca.depends_on(ca.jacobian(formula, x), s):
            entry.refuse(f"In {quoted(text)} a set-point multiplies the states. Give a formula of the states alone.")
        formulas.append(ca.substitute(formula, s, ca.SX.zeros(s.shape)))
    return ca.vertcat(ca.SX(0, 1), *formulas)


def read_hardware(section: Entry, constants: Scope, draft: Draft) -> Hardware:
    keys = section.table("[hardware] with sample_time = 0.01")
    return Hardware(
        sample_time=keys["sample_time"].positive(constants) if "sample_time" in keys else None,
        offset_free=_offset_free(keys["offset_free"], draft) if "offset_free" in keys else (),
        max_bytes=keys["max_bytes"].whole_number(constants, 1, _MOST_BYTES) if "max_bytes" in keys else None,
        estimator_speed=keys["estimator_speed"].positive(constants) if "estimator_speed" in keys else 1.0,
    )


def _lines(section: Entry) -> Iterator[tuple[str, Entry, Entry]]:
    """Each name, formula and table. A line may be the formula alone, and without one it measures its own name."""
    for name, entry in section.at_most(limits.MEASUREMENTS, _EXAMPLE).items():
        if not is_name(name):
            entry.refuse(f"{quoted(name)} cannot be a name. Use letters, digits and _, and no digit first.")
        if isinstance(entry.value, str):
            yield name, entry, Entry(None, entry.path)
        else:
            yield name, entry.table(_EXAMPLE).get("value") or Entry(name, entry["value"].path), entry


def _offset_free(entry: Entry, draft: Draft) -> tuple[str, ...]:
    declared = {canonical(state.name): state.name for state in draft.states}
    names, m = tuple(declared.get(canonical(text), text) for text in _offset_free_texts(entry)), len(draft.inputs)
    if len(names) > m:
        what = "state" if set(names) <= set(declared.values()) else "output"
        entry.refuse(
            f"Each input can keep one {what} at its target against a load, and {listed(names)} are {len(names)} "
            f"{what}s for {m}. Keep the {m} that you care most about."
        )
    return names


def _offset_free_texts(entry: Entry) -> list[str]:
    """One text is a formula, unless it is only names."""
    if isinstance(entry.value, str):
        words = entry.value.replace(",", " ").split()
        typed = words if all(map(is_name, words)) else [entry.value]
    else:
        items = entry.items('a list of states or formulas of them, such as ["x"]') if entry.given else []
        typed = [item.text() for item in items]
    return list({canonical(text.strip()): text.strip() for text in typed}.values())
