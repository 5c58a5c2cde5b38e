"""Where in the user's code tracing failed, and how to write that line instead."""

import ast
import linecache
import sys
from contextlib import suppress
from typing import NamedTuple

from separatrix.engine.basics.errors import InputError

_LIBRARIES = sys.stdlib_module_names | {"numpy", "scipy", "casadi", "numba", "pandas", "sympy", "separatrix"}
_LONGEST_LINE = 160
_WHERE = "Write the choice as np.where(condition, a, b), with & and | between conditions, or use min, max or np.clip."


class Place(NamedTuple):
    file: str
    line: int

    def __str__(self) -> str:
        return f"{self.file}, line {self.line}"

    def refusal(self, reason: str) -> InputError:
        code = linecache.getline(self.file, self.line).strip()[:_LONGEST_LINE]
        subject = f"`{code}`" if code else "This line"
        return InputError(f"{subject} cannot be turned into a formula. {reason}", source=str(self))


def is_library(module: object) -> bool:
    """Whether the module of this name is one whose code is called, and not traced through."""
    return str(module).partition(".")[0] in _LIBRARIES


def rewrite_of_choice(place: Place) -> str:
    """Advice on the `if` or the like at this place, in the user's own names where the source is to be had."""
    with suppress(SyntaxError, ValueError):
        for node in ast.walk(ast.parse("".join(linecache.getlines(place.file)))):
            test = getattr(node, "test", node if isinstance(node, ast.BoolOp) else None)
            if test and test.lineno <= place.line <= (test.end_lineno or 0) and (advice := _advice(node)):
                return advice
    return _WHERE


def _advice(node: ast.AST) -> str:
    match node:
        case ast.Assert() | ast.If(body=[ast.Raise()]):
            return "Remove this check: the scenario's ranges and limits say where the model is valid."
        case ast.While():
            return "Repeat a fixed number of times, with `for`."
        case ast.IfExp():
            return f"Write `{_value(node)}`."
        case ast.BoolOp():
            return f"Write `{_condition(node)}`, and choose with np.where."
        case ast.If(test, [ast.Assign([target]) | ast.AugAssign(target)]) if value := _assigned(
            [node], ast.unparse(target)
        ):
            return f"Write `{ast.unparse(target)} = {value}`."
        case ast.If(test):
            return f"Compute both branches, and choose each result with `np.where({_condition(test)}, a, b)`."
    return ""


def _assigned(block: list[ast.stmt], name: str) -> str:
    """What the name holds after the block, if that does nothing else."""
    match block:
        case []:
            return name
        case [ast.Assign([target], value)] if ast.unparse(target) == name:
            return _value(value)
        case [ast.AugAssign(target, operator, value)] if ast.unparse(target) == name:
            return _value(ast.BinOp(target, operator, value))
        case [ast.If(test, body, otherwise)] if (a := _assigned(body, name)) and (b := _assigned(otherwise, name)):
            return f"np.where({_condition(test)}, {a}, {b})"
    return ""


def _value(node: ast.expr) -> str:
    if isinstance(node, ast.IfExp):
        return f"np.where({_condition(node.test)}, {_value(node.body)}, {_value(node.orelse)})"
    return ast.unparse(node)


def _condition(node: ast.expr) -> str:
    match node:
        case ast.BoolOp(operator, parts):
            return (" & " if isinstance(operator, ast.And) else " | ").join(f"({_condition(each)})" for each in parts)
        case ast.UnaryOp(ast.Not(), operand):
            return f"~({_condition(operand)})"
        case ast.Compare(left, signs, rights) if len(signs) > 1:
            links = zip([left, *rights], signs, rights, strict=False)
            return _condition(ast.BoolOp(ast.And(), [ast.Compare(a, [sign], [b]) for a, sign, b in links]))
    return ast.unparse(node)
