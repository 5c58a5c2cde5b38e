"""The signals that can be plotted against time, in their order, and those that are unless the user says otherwise."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache, partial
from typing import TYPE_CHECKING

import numpy as np

from separatrix.app.document.document import parse_toml
from separatrix.app.document.tree import lookup
from separatrix.app.exploration.plane import caption, turn_centre
from separatrix.app.exploration.quantities import Group, Quantity
from separatrix.app.exploration.stated_bounds import stated_bounds
from separatrix.app.operating_point import has_target
from separatrix.engine.basics.arrays import Array
from separatrix.engine.basics.errors import InputError
from separatrix.engine.response.signals import values_along
from separatrix.engine.response.tracking import tracked_in

if TYPE_CHECKING:
    from separatrix.app.exploration.run_sets import RunSet
    from separatrix.engine.scenario import Scenario
    from separatrix.engine.simulation import Run

_MOST_FORMULAS = 3  # of constraints, or of the cost's definitions; more would crowd out the states and inputs


def quantities_of(scenario: Scenario, run_set: RunSet | None = None, judged: Collection[str] = ()) -> list[Quantity]:
    """Those that are `judged` by a spec are usual, and lead."""
    listed = [replace(each, run_set=run_set) for each in _listed(scenario)]
    listed = [replace(q, is_usual=True, is_controlled=q.is_output) if q.name in judged else q for q in listed]
    return sorted(listed, key=lambda each: each.name not in judged or not each.is_output)


@lru_cache(maxsize=4)
def _listed(scenario: Scenario) -> list[Quantity]:
    """First what the cost tracks, then what is constrained, then the other outputs, and last the inputs and cost."""
    found, states = {each.name: each for each in _named(scenario)}, [state.name for state in scenario.states]
    for bound in stated_bounds(scenario):
        each = found.get(bound.formula) or _computed(bound.formula, bound.formula, Group.CONSTRAINTS)
        if bound.is_soft:
            found[each.name] = replace(each, soft_limits=(*each.soft_limits, bound.level))
        else:
            found[each.name] = replace(each, limits=(*each.limits, bound.level))
    if has_target(scenario):
        for state, follows in zip(scenario.states, scenario.general.follows_setpoints, strict=False):
            found[state.name] = replace(found[state.name], is_controlled=follows)
        tracked = sorted(states, key=lambda name: not found[name].is_controlled)
    else:
        found = {name: replace(each, target=None) for name, each in found.items()}
        for signal in tracked_in(scenario):
            each = found.get(signal.name) or _computed(signal.name, signal.caption, Group.DEFINITIONS)
            source = each.source if signal.name in found else partial(_tracked_output, signal.name)
            found[signal.name] = replace(each, tracked=signal, source=source, is_controlled=True)
        tracked = [name for name, each in found.items() if each.tracked]
    bounded = [each for each in found.values() if each.is_output and (each.limits or each.soft_limits)]
    leading = [
        *tracked,
        *(each.name for each in bounded if each.group is Group.DEFINITIONS),
        *_if_few([each.name for each in bounded if each.group is Group.CONSTRAINTS]),
        *(() if tracked else _if_few(_definitions_in_the_cost(scenario))),
        *([each.name for each in bounded if each.group is Group.STATES] if tracked else states),
    ]
    first = {name: replace(found[name], is_usual=True) for name in leading}
    others = sorted((each for name, each in found.items() if name not in first), key=lambda each: not each.is_output)
    return [*first.values(), *others]


def _named(scenario: Scenario) -> Iterator[Quantity]:
    for i, x in enumerate(scenario.states):
        yield Quantity(x.name, caption(x), Group.STATES, "x", i, x.target, _finite(*x.limits), turn_centre(x))
    yield from (_computed(name, name, Group.DEFINITIONS) for name in scenario.definitions)
    for sensor in scenario.measurements:
        text = f"{caption(sensor)}, measured"
        quantity = _computed(f"{sensor.name}, measured", text, Group.MEASUREMENTS)
        yield replace(quantity, source=partial(_readings, sensor.name), turn_centre=0.0 if sensor.angle else None)
    yield from (_computed(each.name, caption(each), Group.SETPOINTS) for each in scenario.setpoints)
    for i, u in enumerate(scenario.inputs):
        yield Quantity(u.name, caption(u), Group.INPUTS, "u", i, u.target, _finite(u.low, u.high), is_usual=True)
    for i, w in enumerate(scenario.disturbances):
        yield Quantity(w.name, caption(w), Group.DISTURBANCES, "w", i, is_usual=True)
    yield Quantity("cost so far", "cost so far", Group.COST, "accumulated_cost", is_usual=True)


def _computed(formula: str, text: str, group: Group) -> Quantity:
    return Quantity(formula, text, group, target=None, source=partial(_formula_along, formula))


def _formula_along(formula: str, scenario: Scenario, run: Run) -> Array | None:
    """A kept design's own model may lack a name in it, or have it as a mere constant."""
    if formula not in scenario.parameters:
        with suppress(InputError):
            return values_along(scenario, run, formula)
    return None


def _tracked_output(name: str, scenario: Scenario, run: Run) -> Array | None:
    return next((each.values(run) for each in tracked_in(scenario) if each.name == name), None)


def _readings(name: str, scenario: Scenario, run: Run) -> Array | None:
    """As an estimator was given them, or else as a perfect sensor would read."""
    from separatrix.engine.scenario.formulas.symbolic import evaluator

    if name not in (names := [each.name for each in scenario.measurements]):
        return None
    if run.estimates is not None and run.measurements is not None:
        return run.measurements[:, names.index(name)]
    return evaluator(scenario.equations.x, scenario.equations.measurements[names.index(name)])(run.x)[:, 0, 0]


def _definitions_in_the_cost(scenario: Scenario) -> list[str]:
    words = re.findall(r"\w+", str([lookup(parse_toml(scenario.text), ("cost", key)) for key in ("running", "stage")]))
    return [name for name in scenario.definitions if name in words]


def _if_few(names: list[str]) -> list[str]:
    return names if len(names) <= _MOST_FORMULAS else []


def _finite(*limits: float) -> tuple[float, ...]:
    return tuple(limit for limit in limits if np.isfinite(limit))
