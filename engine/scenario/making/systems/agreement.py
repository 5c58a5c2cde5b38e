"""The finished scenario against the system's own code, so that a model which was read wrongly is never a result."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import casadi as ca
import numpy as np

from separatrix.engine.basics.arrays import Array
from separatrix.engine.basics.errors import InputError
from separatrix.engine.scenario.formulas.symbolic import evaluator
from separatrix.engine.scenario.formulas.tokens import canonical
from separatrix.engine.scenario.formulas.writing import written
from separatrix.engine.scenario.making.systems.model import Model
from separatrix.engine.scenario.making.systems.saturation import Bound
from separatrix.engine.scenario.scenario import Scenario
from separatrix.engine.scenario.sections.open_parameters import open_parameters
from separatrix.engine.scenario.text.document import with_entries
from separatrix.engine.scenario.wording import point, quoted

_POINTS = 100
_TOLERANCE = 1e-6  # of a formula's size: the rounding of code that works in single precision
_ROUNDING = 1e-13  # of a next state, which may be far larger than its change
_DECADES = 2  # to either side of 1, over which an input without limits is tried


def check_agreement(
    scenario: Scenario,
    model: Model,
    inputs: Sequence[str],
    held: Mapping[str, float],
    bounds: Sequence[Bound],
    outputs: Mapping[int, str],
) -> None:
    """`inputs` are the system's, `held` has the values at which it was read, and `outputs` the definitions by place."""
    if model.original is None:
        return
    # The user may have asked for smooth tables where the code interpolates linearly.
    text = with_entries(scenario.text, "tables", "smooth", {name: each.smooth for name, each in model.tables.items()})
    values, states = _samples(scenario, held), [state.name for state in scenario.states]
    opened = open_parameters(replace(scenario, text=text), values)
    scope, n = opened.scope, len(states)

    def at_samples(*formulas: ca.SX) -> Array:
        names = [name for name in values if canonical(name) in scope.values]
        symbols = ca.vertcat(*(scope.values[canonical(name)] for name in names))
        return evaluator(symbols, ca.vertcat(*formulas))(np.column_stack([values[name] for name in names]))[..., 0]

    # The scenario is the system only where no input saturates. A bound that holds another input comes after that one's.
    for name, is_upper, bound in sorted(bounds, key=lambda each: len(each.value.names & {*inputs})):
        ends = at_samples(scope.compile(written(bound, scope.values), ""))[:, 0]
        values[name] = (np.minimum if is_upper else np.maximum)(values[name], ends)
    dynamics = opened.rates if opened.next is None else opened.next
    ours = at_samples(dynamics, *(scope.values[canonical(name)] for name in outputs.values()))
    x, u = (np.column_stack([values[name] for name in each]) for each in (states, inputs))
    rows = [*range(n), *(n + place for place in outputs)]
    signals = [*states, *inputs]
    theirs = np.array([_tried(model.original, *each, rows, signals) for each in zip(x, u, ours, strict=True)])
    with np.errstate(all="ignore"):
        sizes = np.abs(theirs - np.pad(x, [(0, 0), (0, len(outputs))]) * (opened.next is not None))
        sizes += np.ma.median(np.ma.masked_invalid(sizes), axis=0).filled(0)
        is_close = np.abs(ours - theirs) <= _TOLERANCE * sizes + _ROUNDING * np.abs(theirs)
    subjects = [f"{'rate' if opened.next is None else 'next value'} of {quoted(name)}" for name in states]
    subjects += [f"output {quoted(name)}" for name in outputs.values()]
    for sample, row in np.argwhere(~np.where(np.isfinite(theirs), is_close, ~np.isfinite(ours))):
        raise InputError(
            f"The formulas differ from the system. At {point(signals, [*x[sample], *u[sample]])}, it "
            f"gives {theirs[sample, row]:.8g} for the {subjects[row]}, and they give {ours[sample, row]:.8g}. It must "
            "depend on its arguments alone, and have a value across the ranges. Look for random numbers, values kept "
            "from an earlier call, tests of a type, and tables that end within the ranges."
        )


def _tried(
    original: Callable[[Array, Array], Array], x: Array, u: Array, ours: Array, rows: list[int], signals: list[str]
) -> Array:
    try:
        with np.errstate(all="ignore"):
            return np.asarray(original(x.copy(), u.copy()), dtype=float)[rows]
    except Exception as error:
        if not np.isfinite(ours).all():  # where NumPy gives one NaN, `math` raises and gives nothing
            return ours
        raise InputError(
            f"At {point(signals, [*x, *u])}, the system's own code raises {type(error).__name__}: "
            f"{str(error).rstrip('.')}. It must have a value across the ranges and the limits."
        ) from error


def _samples(scenario: Scenario, held: Mapping[str, float]) -> dict[str, Array]:
    rng = np.random.default_rng(0)

    def between(low: float, high: float, middle: float = 0.0) -> Array:
        if math.isfinite(high - low):
            return rng.uniform(low, high, _POINTS)
        distances = (1 + abs(middle)) * 10 ** rng.uniform(-_DECADES, _DECADES, _POINTS)
        if math.isinf(low) and math.isinf(high):
            return middle + distances * rng.choice([-1, 1], _POINTS)
        return low + distances if math.isfinite(low) else high - distances

    values = {each.name: between(each.low, each.high) for each in scenario.states}
    values |= {each.name: between(each.low, each.high, each.target) for each in scenario.inputs}
    values |= {each.name: between(each.low, each.high) for each in scenario.setpoints}
    values |= {each.name: between(-math.inf, math.inf) for each in scenario.disturbances}
    return values | {name: np.full(_POINTS, value) for name, value in held.items()}
