"""An experiment's formulas for the simulated plant. Beyond what the model's may hold, they have t and backlash."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial

import casadi as ca

from separatrix.engine.scenario import limits
from separatrix.engine.scenario.formulas.formula import Scope
from separatrix.engine.scenario.formulas.functions import Function
from separatrix.engine.scenario.formulas.tables import Table
from separatrix.engine.scenario.formulas.tokens import canonical
from separatrix.engine.scenario.problem.problem import Problem
from separatrix.engine.scenario.text.entries import Entry

POSITION, OUTPUT, ARGUMENT, WIDTH = range(4)  # the columns of a table of backlashes; the first holds symbols
STARTED = ca.SX.sym("started")  # while it is 0, each backlash is in the middle of its gap, whatever its position

_TOO_EARLY = "is defined after the definition that this replaces. Use only earlier ones, or reorder [definitions]."


@dataclass(frozen=True, eq=False)
class _Marked(Table):
    def __call__(self, *arguments: ca.SX) -> ca.SX:
        return super().__call__(*(ca.fmin(x, limits.MAGNITUDE) for x in arguments))


class Replacements:
    """`texts` are by the name of a definition. `backlashes` gains a row with each call that is compiled."""

    def __init__(self, problem: Problem, t: ca.SX, texts: Mapping[str, object]) -> None:
        self._problem, self.t, self._texts = problem, t, texts
        self.backlashes = ca.SX(0, 4)

    @property
    def symbols(self) -> ca.SX:
        """Those that the model's own formulas lack."""
        return ca.vertcat(*ca.symvar(self.t), STARTED, self.backlashes[:, POSITION])

    def extended(self, scope: Scope) -> Scope:
        """A copy for these formulas."""
        functions = {"backlash": Function(("x", "width"), self._backlash)}
        return replace(scope.extended({"t": self.t}), functions=functions, changes={})

    def definition(self, name: str, scope: Scope) -> ca.SX:
        """In the simulated plant. In `scope`, the name still has its nominal formula."""
        nominal = ca.SX(scope.values[canonical(name)])
        if name not in self._texts:
            return nominal
        entry = Entry(self._texts[name], ("definitions", name))
        formula = entry.formula(self.extended(before_later_ones(scope, name, self._problem)))
        return formula if ca.depends_on(nominal, scope.previous) else entry.without_change(formula, scope)

    def _backlash(self, argument: ca.SX, width: ca.SX) -> ca.SX:
        """It stays where it is until the argument is half the width away, and is then dragged along."""
        position, half = ca.SX.sym("position"), STARTED * ca.fabs(width) / 2
        turn = self._turn_of(argument)
        nearest = position - turn * ca.floor((position - argument) / turn + 0.5) if turn else position
        output = ca.fmin(ca.fmax(nearest, argument - half), argument + half)
        self.backlashes = ca.vertcat(self.backlashes, ca.horzcat(position, output, argument, width))
        return output

    def _turn_of(self, argument: ca.SX) -> float:
        """By how much it jumps where an angle is wrapped, or 0."""
        states = zip(self._problem.states, self._problem.general.x.elements(), strict=True)
        slopes = [ca.gradient(argument, x) for state, x in states if state.angle]
        return 2 * math.pi * min((abs(float(s)) for s in slopes if s.is_constant() and not s.is_zero()), default=0.0)


def before_later_ones(scope: Scope, name: str, problem: Problem) -> Scope:
    """A copy without the definitions that follow this one."""
    later = dict.fromkeys(map(canonical, problem.definitions[problem.definitions.index(name) + 1 :]), _TOO_EARLY)
    values = {each: value for each, value in scope.values.items() if each not in later}
    return replace(scope, values=values, barred=scope.barred | later)


def mark_tables(scope: Scope) -> None:
    """A smooth table compares its argument with each knot, though it never jumps. `is_of_a_table` then tells so."""

    def marked(read: Callable[[], Table]) -> Table:
        table = read()
        return _Marked(table.axes, table.values, table.smooth)

    scope.tables = {name: partial(marked, read) for name, read in scope.tables.items()}


def is_of_a_table(comparison: ca.SX) -> bool:
    sides = (comparison.dep(index) for index in range(comparison.n_dep()))
    return any(side.is_op(ca.OP_FMIN) and ca.is_equal(side.dep(1), ca.SX(limits.MAGNITUDE)) for side in sides)
