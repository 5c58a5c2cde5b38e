"""Print a Program as assignments in some language, keeping the order of its arithmetic."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from separatrix.controllers.exports.routines import Routine
from separatrix.controllers.program import BINARY, UNARY

# How tightly an expression binds. A negative sign binds least, so that it is bracketed wherever it could mislead.
_NEGATIVE, _SUM, _PRODUCT, _ATOM = range(4)
_OPERATORS = {"add": ("+", _SUM), "sub": ("-", _SUM), "mul": ("*", _PRODUCT), "div": ("/", _PRODUCT)}
_LONGEST_INLINE = 70  # characters; a longer expression gets a name, so that lines stay readable


@dataclass(frozen=True)
class Syntax:
    number: Callable[[float], str]
    functions: Mapping[str, str]  # operation -> a call such as "sin({})", for all but + - * / and negation
    temporary: str  # an assignment, such as "{} = {}"


@dataclass(frozen=True)
class Statements:
    lines: list[str]  # assignments to temporaries
    results: list[str]  # an expression for each result


def calls(pattern: str) -> dict[str, str]:
    """A call for each operation, with its name put into `pattern`."""
    return {name: pattern.format(name) + ("({})" if name in UNARY else "({}, {})") for name in UNARY | BINARY}


def statements(routine: Routine, arguments: Sequence[str], syntax: Syntax) -> Statements:
    """A value that is used once is written in place; the others get the names v1, v2 and so on."""
    steps, uses = routine.steps, routine.uses
    lines: list[str] = []
    printed: dict[int, tuple[str, int]] = {}
    for position in sorted(uses):
        operation, *operands = steps[position]
        if operation == "argument":
            printed[position] = arguments[operands[0]], _ATOM
        elif operation == "constant":
            text = syntax.number(operands[0])
            printed[position] = text, _NEGATIVE if text.startswith("-") else _ATOM
        else:
            text, binding = _expression(operation, [printed[operand] for operand in operands], syntax)
            if uses[position] > 1 or len(text) > _LONGEST_INLINE:
                lines.append(syntax.temporary.format(f"v{len(lines) + 1}", text))
                text, binding = f"v{len(lines)}", _ATOM
            printed[position] = text, binding
    return Statements(lines, [printed[position][0] for position in routine.program.results])


def _expression(operation: str, operands: list[tuple[str, int]], syntax: Syntax) -> tuple[str, int]:
    def operand(index: int, least: int) -> str:
        text, binding = operands[index]
        return text if binding >= least else f"({text})"

    if operation == "neg":
        return f"-{operand(0, _ATOM)}", _NEGATIVE
    if operation in _OPERATORS:
        sign, binding = _OPERATORS[operation]
        return f"{operand(0, binding)} {sign} {operand(1, binding + 1)}", binding
    return syntax.functions[operation].format(*(text for text, _ in operands)), _ATOM
