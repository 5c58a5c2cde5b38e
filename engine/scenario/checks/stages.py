"""The formulas of a problem that is posed sample by sample are finite and continuous, and the inputs matter."""

from collections.abc import Iterator
from enum import Enum, auto
from typing import NamedTuple, NoReturn

import casadi as ca
import numpy as np

from separatrix.controllers.schedule import Setpoint
from separatrix.engine.basics.arrays import Array
from separatrix.engine.basics.errors import InputError
from separatrix.engine.scenario.formulas.kinks import find_breaks, nodes_of, switches
from separatrix.engine.scenario.formulas.smooth_sides import is_length, smooth_pieces
from separatrix.engine.scenario.formulas.symbolic import evaluator
from separatrix.engine.scenario.problem.draft import Draft, Sampled, State
from separatrix.engine.scenario.problem.region import sample_stages, stage_symbols
from separatrix.engine.scenario.wording import listed, point, quoted

_WIDENINGS = (1, 10, 100)  # of the ranges, in which kinks are sought: runs go beyond the box of starts
_ROUNDING = 1e-9


class Kind(Enum):
    MODEL = auto()
    COST = auto()
    CONSTRAINT = auto()
    SETPOINT = auto()


_ON_JUMPS = {
    Kind.MODEL: "The model must be continuous in the inputs. Round it off, as with tanh(u/0.01) for sign(u).",
    Kind.COST: "The solver has no slope to follow there. Use a ramp such as max(0, e), or round it off with tanh.",
    Kind.CONSTRAINT: "The solver has no slope to follow there. Round it off, as with tanh(e/0.01) for sign(e).",
}
_ON_CONCAVE_KINKS = (
    "Only convex kinks may be in a cost: abs and max where they are added, and min where it is subtracted. Round it "
    "off, as with sqrt(e^2 + 1e-4) for abs(e), or with `smooth = true` for a table."
)
_ON_TIPS = "Square it, or round it off, as in sqrt(a^2 + b^2 + 1e-4)."


class _Part(NamedTuple):
    key: str
    subject: str
    formula: ca.SX
    kind: Kind
    is_angle: bool = False  # so that its own whole turns mean nothing


def check_stages(draft: Draft, sampled: Sampled) -> None:
    """`draft` has a symbol for each set-point."""
    parts, samples = list(_parts(draft, sampled)), [sample_stages(draft, widening) for widening in _WIDENINGS]
    for part in parts:
        _check_finite(draft, part, samples[0])
        _check_smooth(draft, sampled, part, samples)
        _check_periodic(draft, part, samples[0])
    model, cost, constraints, _ = (ca.vertcat(ca.SX(0, 1), *(p.formula for p in parts if p.kind is k)) for k in Kind)
    for each in draft.inequalities:
        if not ca.depends_on(each.lesser - each.greater, ca.vertcat(draft.x, draft.u)):
            raise InputError(
                f"{quoted(each.text)} involves no state and no input, so no feedback can affect it. Correct or "
                "remove it.",
                key=f"constraints.{each.name}",
            )
    for index, signal in enumerate(draft.inputs):
        if not ca.depends_on(ca.vertcat(model, cost, constraints), draft.u[index]):
            raise InputError(
                f"Nothing depends on {quoted(signal.name)}: not the model, the cost or a constraint. Use or remove it.",
                key=f"inputs.{signal.name}",
            )
    _check_influence(draft, sampled, model, next(part.key for part in _costs(draft, sampled)))


def _parts(draft: Draft, sampled: Sampled) -> Iterator[_Part]:
    key, noun = ("rate", "rate") if sampled.next is None else ("next", "next value")
    model = draft.rates if sampled.next is None else sampled.next
    parts = [
        _Part(
            f"states.{x.name}.{key}", f"The {noun} of {quoted(x.name)}", formula, Kind.MODEL, x.angle and key == "next"
        )
        for x, formula in zip(draft.states, model.elements(), strict=True)
    ]
    parts += [
        _Part(f"setpoints.{each.name}.rate", f"The rate of {quoted(each.name)}", rate, Kind.SETPOINT)
        for each, rate in zip(draft.setpoints, sampled.setpoint_rates.elements(), strict=True)
    ]
    parts += _costs(draft, sampled)
    for each in draft.inequalities:
        pieces = smooth_pieces(each.lesser - each.greater)
        parts += [_Part(f"constraints.{each.name}", quoted(each.text), piece, Kind.CONSTRAINT) for piece in pieces]
    formulas = ca.substitute([part.formula for part in parts], [draft.targets], [draft.typed])
    return (part._replace(formula=formula) for part, formula in zip(parts, formulas, strict=True))


def _costs(draft: Draft, sampled: Sampled) -> list[_Part]:
    formulas = {"stage": sampled.stage, "running": draft.running, "terminal": sampled.terminal}
    keys = [key for key, formula in formulas.items() if not formula.is_zero()]
    parts = [_Part(f"cost.{key}", f"The {key} cost", formulas[key], Kind.COST) for key in keys]
    return parts or [_Part("cost", "The cost", ca.SX(0), Kind.COST)]


def _check_finite(draft: Draft, part: _Part, points: Array) -> None:
    for y in points[~np.isfinite(evaluator(stage_symbols(draft), part.formula)(points).ravel())]:
        unlimited = [
            each.name
            for index, each in enumerate(draft.inputs)
            if np.isinf([each.low, each.high]).any() and ca.depends_on(part.formula, draft.u[index])
        ]
        limiting = f" give {listed(unlimited)} `limits`," if unlimited else ""
        raise InputError(
            f"{part.subject} has no finite value at {_where(draft, part.formula, y)}, inside the ranges and limits. "
            f"Narrow those,{limiting} or write a formula that is valid across them.",
            key=part.key,
        )


def _check_smooth(draft: Draft, sampled: Sampled, part: _Part, samples: list[Array]) -> None:
    """The planner rounds off the kinks. The model may also have jumps that hold a state, as in any problem."""
    symbols, moved = stage_symbols(draft), ca.vertcat(draft.x, draft.u, sampled.previous)

    def refuse(fault: str, advice: str) -> NoReturn:
        raise InputError(f"{part.subject} has {fault}. {advice}", key=part.key)

    def place(switch: ca.SX, y: Array) -> str:
        return _where(draft, switch, np.where(np.abs(y) < 1e-12 * np.ptp(samples[0], axis=0), 0, y))

    for switch in switches(symbols, part.formula, moved, draft.x if part.kind is Kind.MODEL else ca.SX(0, 1)):
        breaks = [find_breaks(symbols, part.formula, switch, points) for points in samples]
        for y in np.concatenate([each.jumps for each in breaks]):
            refuse(f"a jump at {place(switch, y)}", _ON_JUMPS[part.kind])
        # Within the ranges only, since far enough out every table has a concave end.
        for y in breaks[0].concave_kinks if part.kind is Kind.COST else ():
            refuse(f"a concave kink at {place(switch, y)}", _ON_CONCAVE_KINKS)
    for root in nodes_of(symbols, part.formula, ca.OP_SQRT) if part.kind in (Kind.COST, Kind.CONSTRAINT) else ():
        if is_length(root) and ca.depends_on(root, moved):
            # A constraint's tip does no harm where plans may not go, as in the middle of an obstacle.
            length, excess = evaluator(symbols, ca.vertcat(root, part.formula))(samples[0])[..., 0].T
            if part.kind is Kind.COST or (excess[length == 0] < 0).any():
                refuse("no slope where its root of squares is zero", _ON_TIPS)


def _check_periodic(draft: Draft, part: _Part, points: Array) -> None:
    evaluate, first_setpoint = evaluator(stage_symbols(draft), part.formula), points.shape[1] - len(draft.setpoints)
    signals: list[tuple[int, State | Setpoint]] = [
        *enumerate(draft.states),
        *enumerate(draft.setpoints, first_setpoint),
    ]
    for column, signal in (each for each in signals if each[1].angle):
        values = evaluate(points)
        gaps = evaluate(points + 2 * np.pi * np.eye(points.shape[1])[column]) - values
        # Not the largest, since a point that lies on a jump may fall to either side of it.
        if np.quantile(np.abs(np.sin(gaps / 2) if part.is_angle else gaps), 0.95) > _ROUNDING * np.abs(values).max():
            remedy = (
                "Write 2*(1 - cos(e)) for the square of its error e"
                if part.kind is Kind.COST
                else "Use its sine and cosine"
            )
            raise InputError(
                f"{part.subject} changes when the angle {quoted(signal.name)} turns by 2π radians. {remedy}, or "
                "remove `angle = true`.",
                key=part.key,
            )


def _check_influence(draft: Draft, sampled: Sampled, model: ca.SX, cost_key: str) -> None:
    def holds(formula: ca.SX, symbols: ca.SX) -> Array:
        """Which of the symbols each row holds. A jump counts, though it has no slope."""
        return np.array([ca.which_depends(row, symbols, 1, False) for row in formula.elements()], dtype=float)

    reached = holds(model, draft.u).any(axis=1)
    if not reached.any():
        raise InputError(
            f"No input acts on the states. Use {listed((each.name for each in draft.inputs), 'or')} in the model.",
            key=f"states.{draft.states[0].name}.{'rate' if sampled.next is None else 'next'}",
        )
    # The sample at whose start an input first shows in each state. A held input passes through all within one.
    links, arrival = holds(model, draft.x), np.where(reached, 1.0, np.inf)
    for _ in draft.states:
        arrival = np.minimum(arrival, np.where(links > 0, arrival + (sampled.next is not None), np.inf).min(axis=1))
    # The shortest horizon in which each part of the cost feels an input.
    both, arrival = ca.vertcat(draft.x, draft.u), np.append(arrival, np.zeros(len(draft.inputs)))
    penalties = sum(ca.fmax(0, each.lesser - each.greater) for each in draft.inequalities if each.penalty)
    costs = holds(ca.vertcat(sampled.stage + penalties, draft.running, sampled.terminal), both)
    least = np.where(costs > 0, arrival + np.array([[1], [0], [0]]), np.inf).min()
    if least == np.inf:
        raise InputError(
            "The cost contains no input, and no state that an input can move, so every input is as good as any other. "
            "Weigh what is to be controlled.",
            key=cost_key,
        )
    if sampled.horizon is not None and sampled.horizon < least:
        raise InputError(
            f"The horizon ends before any input has changed the cost. Lengthen it to {least:g} samples or more.",
            key="cost.horizon",
        )


def _where(draft: Draft, formula: ca.SX, y: Array) -> str:
    """In the variables that the formula holds."""
    names = [each.name for each in draft.signals] + [f"the last {each.name}" for each in draft.inputs]
    names += [each.name for each in draft.setpoints]
    held = np.flatnonzero([ca.depends_on(formula, symbol) for symbol in stage_symbols(draft).elements()])
    return point([names[index] for index in held], y[held])
