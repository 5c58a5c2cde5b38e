"""Reading a CasADi expression out as a straight-line program."""

import casadi

from separatrix.controllers.program import Program, Step

_OPERATIONS = {
    getattr(casadi, f"OP_{theirs}"): ours
    for theirs, ours in {
        **{name.upper(): name for name in ("neg", "sign", "sqrt", "exp", "log", "floor", "add", "sub", "mul", "div")},
        **{name.upper(): name for name in ("sin", "cos", "tan", "asin", "acos", "atan", "atan2", "pow")},
        **{name.upper(): name for name in ("sinh", "cosh", "tanh", "asinh", "acosh", "atanh", "erf")},
        "FABS": "abs",
        "CONSTPOW": "pow",
        "FMIN": "min",
        "FMAX": "max",
        "LT": "less",
        "LE": "less_equal",
        "IF_ELSE_ZERO": "when",
    }.items()
}


class _Tape:
    """Steps in order, each recorded once."""

    def __init__(self) -> None:
        self.positions: dict[Step, int] = {}

    def record(self, *step: object) -> int:
        return self.positions.setdefault(step, len(self.positions))

    def apply(self, operation: int, operands: list[int]) -> int:
        if operation in _OPERATIONS:
            return self.record(_OPERATIONS[operation], *operands)
        first, last = operands[0], operands[-1]
        match operation:
            case casadi.OP_SQ:
                return self.record("mul", first, first)
            case casadi.OP_TWICE:
                return self.record("add", first, first)
            case casadi.OP_INV:
                return self.record("div", self.record("constant", 1.0), first)
            case casadi.OP_NOT:
                return self.record("less_equal", self.record("abs", first), self.record("constant", 0.0))
            case casadi.OP_EQ:
                return self.record(
                    "mul", self.record("less_equal", first, last), self.record("less_equal", last, first)
                )
        raise NotImplementedError(f"CasADi operation {operation} has no counterpart in a program")


def trace(arguments: casadi.SX, results: casadi.SX) -> Program:
    """The program that computes the column `results` from the column of symbols `arguments`."""
    function = casadi.Function("traced", [arguments], [casadi.densify(casadi.SX(results))])
    tape = _Tape()
    registers: dict[int, int] = {}
    outputs: dict[int, int] = {}
    for k in range(function.n_instructions()):
        operation = function.instruction_id(k)
        sources, sinks = function.instruction_input(k), function.instruction_output(k)
        if operation == casadi.OP_OUTPUT:
            outputs[sinks[1]] = registers[sources[0]]
        elif operation == casadi.OP_INPUT:
            registers[sinks[0]] = tape.record("argument", sources[1])
        elif operation == casadi.OP_CONST:
            registers[sinks[0]] = tape.record("constant", function.instruction_constant(k))
        else:
            registers[sinks[0]] = tape.apply(operation, [registers[source] for source in sources])
    return Program(arguments.numel(), tuple(tape.positions), tuple(outputs[i] for i in range(len(outputs))))
