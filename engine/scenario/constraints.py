"""The states' limits and the [constraints] section, as rows that hold where their excess is zero or less."""

import math
from collections.abc import Iterator, Sequence

import casadi as ca

from separatrix.engine.scenario import limits
from separatrix.engine.scenario.entries import Entry
from separatrix.engine.scenario.formula import Scope
from separatrix.engine.scenario.scenario import Constraint, Input, State

Row = tuple[Constraint, ca.SX]


def read_constraints(
    section: Entry, scope: Scope, states: Sequence[State], inputs: Sequence[Input], x: ca.SX, u: ca.SX
) -> tuple[tuple[Constraint, ...], ca.SX]:
    """The rows, and their excesses in units of each row's size: (c, 1)."""
    targets = ca.SX([signal.target for signal in [*states, *inputs]])
    rows = [*_limit_rows(states, x), *_typed_rows(section, scope, x, u, targets)]
    return tuple(row for row, _ in rows), ca.vertcat(ca.SX(0, 1), *(excess / row.size for row, excess in rows))


def _limit_rows(states: Sequence[State], x: ca.SX) -> Iterator[Row]:
    for index, state in enumerate(states):
        key, half_range = f"states.{state.name}.limits", (state.high - state.low) / 2
        for sign, relation, limit in zip((-1, 1), (">=", "<="), state.limits, strict=True):
            if math.isfinite(limit):
                text = f"{state.name} {relation} {limit:.10g}"
                row = Constraint(state.name, text, key, half_range, on_states=True, on_inputs=False)
                yield row, sign * (x[index] - limit)


def _typed_rows(section: Entry, scope: Scope, x: ca.SX, u: ca.SX, targets: ca.SX) -> Iterator[Row]:
    entries = section.table('[constraints] with power = "u*v <= 10"')
    if len(entries) > limits.CONSTRAINTS:
        section.refuse(f"There are {len(entries):,} constraints and the limit is {limits.CONSTRAINTS}. Remove some.")
    for name, entry in entries.items():
        if not isinstance(entry.value, str):
            entry.expect('an inequality in quotes, such as "u*v <= 10"')
        for text, excess in scope.inequalities(entry.value, entry.key):
            slack = -float(ca.evalf(ca.substitute(excess, ca.vertcat(x, u), targets)))
            # The checks refuse a target without slack, but a mismatched plant is read without them.
            size = slack if 0 < slack < math.inf else 1.0
            yield Constraint(name, text, entry.key, size, ca.depends_on(excess, x), ca.depends_on(excess, u)), excess
