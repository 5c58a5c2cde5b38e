"""Printing procedures, once they have loops for their arrays' operations."""

import textwrap
from collections.abc import Collection, Iterator

from separatrix.controllers.exports.c.precision import Precision
from separatrix.controllers.exports.statements import ATOM, CHOICE, LOGIC, Printed, Syntax, bracketed
from separatrix.controllers.translation import tree
from separatrix.controllers.translation.tree import Procedure, Statement, Value, Variable

_ASSIGNMENTS = {"store": "=", "add": "+=", "sub": "-=", "mul": "*=", "div": "/="}
_WIDTH = 120


class Printer:
    def __init__(self, precision: Precision, memory_type: str, global_names: Collection[str]) -> None:
        self._memory_type, self._global_names = memory_type, global_names
        functions = {name: f"{name}{precision.suffix}({{}})" for name in tree.OF_MATH}
        functions |= {"abs": f"fabs{precision.suffix}({{}})", "isnan": "isnan({})", "isfinite": "isfinite({})"}
        self._syntax = Syntax(precision.number, functions, "")

    def definition(self, procedure: Procedure) -> str:
        is_number = procedure.returns_a_number
        arguments = ", ".join(map(self._argument, procedure.arguments + procedure.results * (not is_number)))
        has_arrays = any(each.shape for each in procedure.variables(tree.OWN))
        storage = "APART" if has_arrays or procedure.skips_zeros else "static inline"
        head = f"{storage} {self._type(procedure.results[0]) if is_number else 'void'} {procedure.name}"
        remark = textwrap.wrap(f"/* {procedure.meaning} */", _WIDTH, subsequent_indent=" * ") * bool(procedure.meaning)
        lines = [f"{head}({arguments or 'void'})", "{", *self._block(procedure.body), "}"]
        return "\n".join([*remark, *(part for line in lines for part in _broken(line))])

    def call_of(self, procedure: Procedure) -> str:
        """On variables that have the names of its arguments, and `result`."""
        names = [each.name for each in procedure.arguments] + ["result"] * any(each.shape for each in procedure.results)
        return f"{procedure.name}({', '.join(names)})"

    def _argument(self, variable: Variable) -> str:
        kind, name, inner = self._type(variable), self._name(variable), self._axes(variable.shape[1:])
        if not variable.shape:
            return f"{kind} {'*' * (variable.place == tree.RESULT or variable.kind == tree.MEMORY)}{name}"
        # C would not convert a pointer to rows into one to constant rows.
        is_constant = (
            variable.place == tree.ARGUMENT and not variable.is_written and (variable.is_in_flash or not inner)
        )
        return "const " * is_constant + (f"{kind} (*{name}){inner}" if inner else f"{kind} *{name}")

    def _block(self, statements: list[Statement]) -> list[str]:
        return [f"    {line}" for statement in statements for line in self._statement(statement)]

    def _statement(self, statement: Statement) -> Iterator[str]:
        match statement:
            case Statement("declare", (target, *given)):
                variable, constant = target.about, "const " * (bool(given) and not target.about.is_written)
                value = "".join(f" = {self._as(variable.kind, each)}" for each in given)
                yield f"{constant}{self._type(variable)} {self._name(variable)}{self._axes(variable.shape)}{value};"
            case Statement("call", (call,)):
                yield f"{self._text(call)};"
            case Statement("return", values):
                yield f"return{''.join(f' {self._text(value)}' for value in values)};"
            case Statement("if", (condition,), (body, otherwise)):
                yield from self._headed(f"if ({self._text(condition)})", body, is_braced=bool(otherwise))
                yield from self._headed("else", otherwise) if otherwise else ()
            case Statement("loop", (index, start, stop, step, condition), (body,)):
                name, sign = self._text(index), "<+" if step.known > 0 else ">-"
                test = self._text(tree.apply("and", tree.apply(sign[0], index, stop), condition))
                yield from self._headed(f"for (int {name} = {self._text(start)}; {test}; {name}{2 * sign[1]})", body)
            case Statement(action, (target, value)):
                yield f"{self._text(target)} {_ASSIGNMENTS[action]} {self._as(target.kind, value)};"

    def _headed(self, head: str, body: list[Statement], *, is_braced: bool = False) -> list[str]:
        lines = self._block(body)
        if len(lines) == 1 and not (is_braced or body[0].blocks) and len(head + lines[0]) < _WIDTH - 12:
            return [f"{head} {lines[0].strip()}"]
        return [f"{head} {{", *lines, "}"]

    def _text(self, value: Value) -> str:
        return self._printed(value)[0]

    def _as(self, kind: str, value: Value) -> str:
        return self._converted(kind, value)[0]

    def _converted(self, kind: str, value: Value) -> Printed:
        is_count = value.kind == tree.WHOLE and (value.operation != "number" or value.about)
        # Whole numbers are printed as such, so C would take a choice between two for an int.
        is_choice = value.operation == "where" and all(each.known is not None for each in value.operands[1:])
        if kind == tree.REAL and (is_count or is_choice):
            return f"(real){bracketed(self._printed(value), ATOM)}", ATOM
        return self._printed(value)

    def _printed(self, value: Value) -> Printed:
        match value:
            case Value("number"):
                is_whole = value.kind != tree.REAL or (abs(value.known) < 100 and value.known % 1 == 0)
                return (value.about, ATOM) if value.about else self._syntax.literal(value.known, is_whole=is_whole)
            case Value("view", about=variable) if variable.is_count:
                return variable.name.upper(), ATOM
            case Value("view", about=variable) if variable.is_in_flash:
                return f"{'BYTE_AT' if variable.kind == tree.WHOLE else 'AT'}({self._place(value)})", ATOM
            case Value("view", about=variable):
                return "*" * (variable.place == tree.RESULT and not variable.shape) + self._place(value), ATOM
            case Value("call", operands, about=callee):
                taken = callee.arguments + callee.results if isinstance(callee, Procedure) else [None] * len(operands)
                given = map(self._passed, operands, taken)
                return f"{callee.name}({', '.join(given)})", ATOM
            case Value("where", operands):
                return "{} ? {} : {}".format(*(bracketed(self._printed(each), LOGIC) for each in operands)), CHOICE
        return self._syntax.applied(value.operation, [self._converted(value.kind, each) for each in value.operands])

    def _passed(self, value: Value, taken: Variable | None) -> str:
        if not value.shape:
            return "&" * (taken is not None and taken.place == tree.RESULT) + self._text(value)
        start = value.operands[-len(value.shape)].operands[0]
        pointer = self._place(value) + f" + {self._text(start)}" * (start != tree.ZERO)
        is_flattened = len(value.shape) > (len(taken.shape) if taken else 1)
        return (
            f"({'const ' * value.about.is_in_flash}real *)({pointer})".replace(f"({self._place(value)})", pointer)
            if is_flattened
            else pointer
        )

    def _place(self, view: Value) -> str:
        indices = "".join(f"[{self._text(index)}]" for index in view.operands if not index.shape)
        return self._name(view.about) + indices

    def _name(self, variable: Variable) -> str:
        if variable.place in (tree.TABLE, tree.FIELD):
            return "memory->" * (variable.place == tree.FIELD) + variable.name
        return variable.name + "_" * (variable.name in self._global_names)

    def _type(self, variable: Variable) -> str:
        return {tree.REAL: "real", tree.MEMORY: self._memory_type}.get(variable.kind, "int")

    def _axes(self, shape: tuple[Value, ...]) -> str:
        return "".join(f"[{self._text(size)}]" for size in shape)


def _broken(line: str) -> list[str]:
    indent = " " * (len(line) - len(line.lstrip()) + 8)
    return textwrap.wrap(line, _WIDTH, subsequent_indent=indent, break_on_hyphens=False, break_long_words=False)
