"""A polynomial or linear law as formulas of the states, checked against the controller that they stand for."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np

from separatrix.controllers.arrays import Array
from separatrix.controllers.digits import named_values
from separatrix.controllers.errors import ExportError
from separatrix.controllers.formula.algebra import Sum, evaluate, uses_in
from separatrix.controllers.formula.latex import Latex
from separatrix.controllers.formula.linear import LinearReading
from separatrix.controllers.formula.reading import Reading
from separatrix.controllers.formula.text import Text
from separatrix.controllers.laws.polynomial.law import PolynomialLaw
from separatrix.controllers.state_feedback import StateFeedback

_PROMISED = 1e-9  # of an input's range
_SOUGHT = 3e-11  # on a sample of states, which leaves room for those between them
_DIGITS = (12, 13, 14, 15, 17)  # tried in turn; the first already hides a double's rounding
_SAMPLE = 400  # states of each kind
_HALVINGS = 16  # bring a state into a thin layer between an input's limits
_PASTED = 20_000  # characters, the most that one formula of a scenario may have


class Formula(tuple[str, ...]):
    """The text of each input, in order."""

    definitions: dict[str, str]  # the same by name, after any parts that they share, as for a scenario's [definitions]
    latex: str
    error: float  # the largest that a sample of the ranges shows, as a share of the input's range there
    remarks: tuple[str, ...]  # where it holds, and how closely

    def _repr_latex_(self) -> str:
        return self.latex


def formula_of(
    controller: StateFeedback, digits: int | None = None, everywhere: bool = False, names: Sequence[str] | None = None
) -> Formula:
    """Raises ExportError where there is none."""
    states = [state.name for state in controller.states] if names is None else list(names)
    if names is not None and not (all(isinstance(name, str) for name in states) and len({*states}) == len(states)):
        raise ExportError(f"names must be different texts, not {names!r}.")
    if len(states) != len(controller.states):
        raise ExportError(f"names must have one entry for each of the {len(controller.states)} states.")
    if digits is not None and (isinstance(digits, bool) or digits not in range(1, 18)):
        raise ExportError(f"digits must be a whole number from 1 to 17, not {digits!r}.")
    digits = None if digits is None else int(digits)
    with np.errstate(all="ignore"):
        if controller.gives_inputs:
            linear = LinearReading(controller, everywhere)
            x, u = linear.sample(3 * _SAMPLE)
            sums, states, where = _finite(linear.inputs()), linear.names(states), linear.remarks()
        else:
            faces = _faces(plain := controller.at())
            room = _room(plain, faces)
            continued = everywhere or room < 1
            sums = _finite(Reading(plain, digits or _DIGITS[0], continued).inputs())
            x = np.vstack(_sample(plain, faces[:0] if continued else faces))
            u, where = plain(x), _where_it_holds(controller, math.inf if continued else room)
        known = np.ma.masked_invalid(u[: 3 * _SAMPLE])
        spans = np.ma.masked_equal(known.max(axis=0) - known.min(axis=0), 0).filled(1.0)
        for used in (digits,) if digits else _DIGITS:
            errors = np.where(np.isfinite(u), np.nan_to_num(np.abs(evaluate(sums, x, used) - u) / spans, nan=np.inf), 0)
            if errors.max() <= _SOUGHT:
                break
    inputs = [signal.name for signal in controller.inputs]
    formula = Formula(text for _, text in Text(states, inputs, used, in_parts=False).definitions(sums))
    formula.error = float(errors[: len(known)].max())
    if digits is None and formula.error > _PROMISED:
        raise ExportError(
            f"Rounding would put the formula off by {formula.error:.1e} of an input's range. Design again with a lower "
            "`degree`, or ask for 17 digits to have it all the same."
        )
    longest = _PASTED if max(map(len, formula)) <= _PASTED else _PASTED / 4
    formula.definitions = dict(Text(states, inputs, used, in_parts=True, longest=longest).definitions(sums))
    formula.latex = Latex(states, inputs, used, in_parts=True, longest=math.inf).environments(sums)
    formula.remarks = tuple(_remarks(controller, formula, used, where))
    return formula


def _finite(sums: list[Sum]) -> list[Sum]:
    parts = (*sums, *(operand for call in uses_in(sums) for operand in call.operands))
    if not all(math.isfinite(weight) for part in parts for weight in part.values()):
        raise ExportError("A number in this law's formula is not finite. Design the controller again.")
    return sums


def _faces(controller: StateFeedback) -> Array:
    """Beyond them the inputs are not the polynomial's. LQR's feedback reads no costate, and so has none."""
    n, law, steps = len(controller.states), controller.law, controller.feedback.steps
    needed = controller.feedback.uses(len(controller.inputs))
    reads_costate = any(steps[at][0] == "argument" and steps[at][1] >= n for at in needed)
    return law.faces if isinstance(law, PolynomialLaw) and reads_costate else np.zeros((0, n))


def _room(controller: StateFeedback, faces: Array) -> float:
    """How many times the ranges fit within the faces; 0 if a run starts outside them, and so may go anywhere."""
    low, high = ((controller.ranges - controller.target[:, None]) / controller.scale[:, None]).T
    half_turn = controller.period / 2
    wraps = controller.angles & ((low < -half_turn) | (high >= half_turn))
    low, high = np.where(wraps, -half_turn, low), np.where(wraps, half_turn, high)
    with suppress(KeyError, TypeError, ValueError):  # not every file lists them
        starts = controller.scaled([each["state"] for each in controller.report["initial_states"]])
        if not np.allclose(np.clip(starts, low, high), starts):
            return 0.0
    return float(1 / np.maximum(faces * low, faces * high).sum(axis=1).max(initial=0))


def _sample(controller: StateFeedback, faces: Array) -> tuple[Array, Array]:
    """States in the ranges, and others where runs may go, as far as the faces.

    A limit hides any error, so some states are sought where an input passes through its resting value.
    """
    (low, high), rng, resting = controller.ranges.T, np.random.default_rng(0), controller(controller.target)
    inside, outside = (low + (high - low) * rng.uniform(-far, 1 + far, (_SAMPLE, len(low))) for far in (0, 1))
    edges, which = np.clip(outside, low, high), np.arange(_SAMPLE)[:, None] % len(resting)
    first, second = inside, edges
    side = controller(first) > resting
    for _ in range(_HALVINGS if np.isfinite(controller.limits).any() else 1):
        middle = (first + second) / 2
        same = np.take_along_axis((controller(middle) > resting) == side, which, axis=1)
        first, second = np.where(same, middle, first), np.where(same, second, middle)
    z = controller.scaled(outside)
    beyond = controller.target + controller.scale * z / (z @ faces.T).max(axis=1, initial=1, keepdims=True)
    return np.vstack([inside, edges, first]), beyond


def _where_it_holds(controller: StateFeedback, room: float) -> Iterator[str]:
    if math.isfinite(room):
        yield (
            f"It is valid in the ranges, and at least {math.floor(100 * room) / 100:g} times as far from the target. "
            "Beyond its data the controller grows linearly and this formula does not, unless `everywhere` is chosen."
        )
    else:
        yield "It is the controller's law at every state, outside the ranges too."
    if setpoints := controller.setpoints:
        yield f"It is for {named_values(setpoints, [each.value for each in setpoints], 6)}."
    elif where := controller.report.get("fixed_at"):
        yield f"It is for {where}."


def _remarks(controller: StateFeedback, formula: Formula, digits: int, where: Iterator[str]) -> Iterator[str]:
    yield (
        f"With {digits} digits, it differs from the controller by up to {formula.error:.1e} of an input's range, "
        f"on {3 * _SAMPLE:,} states in the ranges."
    )
    yield from where
    if controller.sample_time:
        yield f"Evaluate it once a sample, and hold the inputs for {controller.sample_time:g}."
    if controller.regulation:
        yield "It needs the whole state: the estimator and offset removal are no part of it."
    if max(map(len, formula)) > _PASTED:
        yield f"A scenario takes {_PASTED:,} characters in one formula, so paste this one in parts."
