"""CasADi functions of (x, u), and of any further arguments."""

import math
import re
from collections.abc import Sequence

import casadi as ca
import numpy as np

from separatrix.engine.basics.arrays import Array
from separatrix.engine.basics.errors import InputError
from separatrix.engine.scenario.formulas.terms import Term, apply, in_order, named, number, translated
from separatrix.engine.scenario.making.systems.model import Model, Request, Source
from separatrix.engine.scenario.wording import listed, quoted

_NAMES = {code: name.removeprefix("OP_").lower() for name, code in vars(ca).items() if name.startswith("OP_")}
_NO_FORMULA = (
    "Write it with arithmetic alone: an integrator as its rates or as Runge–Kutta steps, an interpolant as a table "
    "of np.interp in a control.nlsys, and casadi.solve on SX."
)


def casadi_source(function: ca.Function) -> Source:
    """Its first result is the rates or the next states, and any others are outputs."""
    subject = f"The CasADi function {quoted(function.name())}"
    if function.n_in() < 2 or not function.n_out() or function.numel_out(0) != function.nnz_in(0):
        raise InputError(
            f"{subject} is {function}. It must take the states and then the inputs, and give one value for each "
            'state, as in casadi.Function("f", [x, u], [rates]).'
        )
    if function.has_free():
        raise InputError(
            f"{subject} has the free symbols {listed(function.get_free())}. Make them a third argument, and give their "
            "values in `parameters`."
        )
    states, inputs, *others = (_argument_labels(function, index) for index in range(function.n_in()))
    further = [label for labels in others for label in labels]
    outputs = [
        label
        for index in range(1, function.n_out())
        for label in _labels(re.sub(r"^o(?=\d+$)", "y", function.name_out(index)), function.numel_out(index))
    ]
    ends = np.cumsum([len(inputs), *map(len, others)])[:-1]

    def original(x: Array, u: Array) -> Array:
        given = [ca.DM(function.sparsity_in(index), part) for index, part in enumerate([x, *np.split(u, ends)])]
        return np.concatenate([result.full().ravel("F") for result in function.call(given)])

    def read(request: Request) -> Model:
        try:
            expanded = function if function.is_a("SXFunction") else function.expand()
        except RuntimeError:
            raise InputError(
                f"{subject} contains a part that CasADi cannot expand into formulas. {_NO_FORMULA}"
            ) from None
        terms = terms_of(expanded, [named(name) for name in (*request.states, *request.inputs)])
        if any(math.isnan(term.number or 0) for term in in_order(terms)):
            raise InputError(
                f"{subject} contains the constant NaN, which is what float() and the module math make of a symbol. Use "
                "CasADi's own functions, such as casadi.sin."
            )
        return Model(terms[: len(states)], terms[len(states) :], original)

    return Source(states, inputs + further, outputs, None, read, further=len(further))


def terms_of(function: ca.Function, arguments: Sequence[Term]) -> list[Term]:
    """Of an SX function. Its arguments and its results are each one list, with matrices column by column."""
    firsts = np.cumsum([0, *map(function.nnz_in, range(function.n_in()))])
    results = [[number(0)] * function.numel_out(index) for index in range(function.n_out())]
    places = [function.sparsity_out(index).find() for index in range(function.n_out())]
    registers: dict[int, Term] = {}
    for k in range(function.n_instructions()):
        name, sources, sinks = (
            _NAMES[function.instruction_id(k)],
            function.instruction_input(k),
            function.instruction_output(k),
        )
        if name == "output":
            results[sinks[0]][places[sinks[0]][sinks[1]]] = registers[sources[0]]
        elif name == "input":
            registers[sinks[0]] = arguments[firsts[sources[0]] + sources[1]]
        elif name == "const":
            registers[sinks[0]] = number(function.instruction_constant(k))
        elif name != "call" and (term := _operation(name, [registers[source] for source in sources])):
            registers[sinks[0]] = term
        else:
            what = "calls a function that CasADi" if name == "call" else f"uses {quoted(name)}, which a scenario"
            raise InputError(f"The CasADi function {quoted(function.name())} {what} has no formula for. {_NO_FORMULA}")
    return [term for result in results for term in result]


def _operation(name: str, operands: list[Term]) -> Term | None:
    """CasADi keeps if_else(c, a, b) as the sum of two halves, each of which is 0 where it does not apply."""
    if name == "if_else_zero":
        condition, value = operands
        if condition.operation == "not":
            return apply("where", condition.operands[0], 0, value)
        return apply("where", condition, value, 0)
    if name == "add" and all(each.operation == "where" for each in operands):
        for (condition, a, zero), (same, nothing, b) in (
            (x.operands, y.operands) for x, y in (operands, operands[::-1])
        ):
            if condition is same and zero.number == nothing.number == 0:
                return apply("where", condition, a, b)
    return translated(name, *operands)


def _argument_labels(function: ca.Function, index: int) -> list[str]:
    """The names of its symbols."""
    if function.is_a("SXFunction"):
        return [symbol.name() for symbol in function.sx_in(index).nonzeros()]
    return [label for symbol in function.mx_in(index).primitives() for label in _labels(symbol.name(), symbol.nnz())]


def _labels(stem: str, count: int) -> list[str]:
    return [stem] if count == 1 else [f"{stem}_{index}" for index in range(count)]
