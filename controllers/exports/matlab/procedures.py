"""Printing procedures on whole arrays. A vector is a row, and a function gives back the arguments that it changes."""

from collections.abc import Iterator

from separatrix.controllers.exports.constants import exact
from separatrix.controllers.exports.statements import ATOM, OPERATORS, Printed, Syntax, bracketed
from separatrix.controllers.translation import tree
from separatrix.controllers.translation.tree import ONE, Procedure, Statement, Value, apply, number

HELPERS = {
    "where": (
        "function result = op_where(condition, a, b)\nzero = zeros(size(condition + a + b));\n"
        "chosen = condition + zero ~= 0;\na = a - zero;\nresult = b - zero;\nresult(chosen) = a(chosen);\nend"
    )
}
_SIGNS = {"mul": ".*", "div": "./", "!=": "~=", "not": "~"}
SYNTAX = Syntax(
    lambda value: exact(value).replace("inf", "Inf").replace("nan", "NaN"),
    {name: name + "({})" for name in ("abs", *tree.OF_MATH, "isnan", "isfinite")} | {"where": "op_where({}, {}, {})"},
    "",
    OPERATORS | {name: (sign, *OPERATORS[name][1:]) for name, sign in _SIGNS.items()},
)


def definition(procedure: Procedure) -> str:
    results = [*procedure.results, *(each for each in procedure.arguments if each.is_written)]
    head = f"function {_outputs([each.name for each in results])}{call_of(procedure)}"
    remark = [f"% {line}".rstrip() for line in procedure.meaning.splitlines()]
    lines = [line for statement in procedure.body for line in _statement(statement, procedure)]
    return "\n".join([head, *remark, *lines, "end"])


def call_of(procedure: Procedure, *given: str) -> str:
    """If nothing is given, on variables that have its arguments' names."""
    reads_tables = any(each.variables(tree.TABLE) for each in tree.in_calling_order([procedure]))
    arguments = ["t"] * reads_tables + list(given or (each.name for each in procedure.arguments))
    return f"law_{procedure.name}({', '.join(arguments)})"


def _outputs(names: list[str]) -> str:
    return f"[{', '.join(names)}] = " if len(names) > 1 else "".join(f"{name} = " for name in names)


def _statement(statement: Statement, within: Procedure) -> Iterator[str]:
    def block(statements: list[Statement]) -> Iterator[str]:
        return (f"    {line}" for each in statements for line in _statement(each, within))

    match statement:
        case Statement("call", (call, *results)):
            names = [*map(_target, results)] or ["~"] * len(call.about.results)
            yield f"{_outputs([*names, *map(_target, _changed_by(call))])}{_text(call)};"
        case Statement("declare", (result, call)) if _changed_by(call):
            yield from _statement(Statement("call", (call, result)), within)
        case Statement("declare", (array,)):
            yield from [f"{_target(array)} = zeros{(1, *array.sizes)[-2:]};"] * bool(array.shape)
        case Statement("if", (condition,), (body, otherwise)):
            yield from (f"if {_text(condition)}", *block(body), *["else"] * bool(otherwise), *block(otherwise), "end")
        case Statement("loop", (index, start, stop, step, _), (body,)):
            bounds = [start, *[step] * (step != ONE), apply("sub", stop, step)]
            yield from (f"for {_text(index)} = {':'.join(map(_text, bounds))}", *block(body), "end")
        case Statement("return", values):
            for output, value in zip(within.results, values, strict=True):
                if value != output.whole:
                    yield f"{_outputs([output.name, *map(_target, _changed_by(value))])}{_text(value)};"
            yield from ["return"] * (statement is not within.body[-1])
        case Statement(action, (target, value)):
            value = value if action in ("declare", "store") else apply(action, target, value)
            whole = target.is_whole_variable and len(value.shape) < len(target.shape)
            yield f"{_target(target)}{'(:)' * (whole and not _is_column(target))} = {_text(value)};"


def _changed_by(call: Value) -> list[Value]:
    if not isinstance(call.about, Procedure):
        return []
    pairs = zip(call.operands, call.about.arguments, strict=True)
    return [given for given, argument in pairs if argument.is_written and given.operation == "view"]


def _is_column(view: Value) -> bool:
    """The memory's vectors are kept as columns, which is what its user expects."""
    return view.about.place == tree.FIELD and len(view.about.shape) == 1


def _target(view: Value) -> str:
    variable = view.about
    name = {tree.TABLE: "t.", tree.FIELD: "memory."}.get(variable.place, "") + variable.name
    if view.is_whole_variable:
        return name + "(:)" * _is_column(view)
    indices = view.operands
    if view.operation == "pick" and len(indices) > 1:
        indices = (apply("add", indices[0], apply("mul", variable.shape[0], indices[1])),)
    texts = [
        ":" if index == axis else _index(index) for index, axis in zip(indices, variable.whole.operands, strict=False)
    ]
    return f"{name}({', '.join(texts)})"


def _index(index: Value) -> str:
    """Counted from 1."""
    if index.operation in ("range", "arange"):
        return f"{_index(index.operands[0])}:{_text(apply('add', *index.operands, *index.shape))}"
    if index.operation in ("add", "sub") and index.operands[1].known is not None:
        first, offset = index.operands[0], index.operands[1].known * (1 if index.operation == "add" else -1)
        return _text(apply("add", first, number(offset + 1)))
    return _text(apply("add", index, ONE))


def _text(value: Value) -> str:
    return _printed(value)[0]


def _atom(value: Value) -> str:
    return bracketed(_printed(value), ATOM)


def _turned(text: str) -> str:
    return text.removesuffix(".'") if text.endswith(".'") else f"{text}.'"


def _printed(value: Value) -> Printed:
    operands, sizes = value.operands, ", ".join(map(str, [1, *value.sizes][-2:]))
    match value.operation:
        case _ if value.known is not None:
            return (str(value.known).lower(), ATOM) if value.kind == tree.TRUTH else SYNTAX.literal(value.known)
        case "view" if len(operands) == 3 and not value.is_whole_variable:
            text = _rows_of_one_matrix(value)
        case "view":
            is_upright = _is_column(value) or (len(operands) == 2 and not operands[1].shape)
            text = _target(value) + ".'" * (is_upright and len(value.shape) == 1)
        case "pick":
            text = f"reshape({_target(value)}, {sizes})"
        case "arange":
            text = f"({_text(operands[0])}:{_text(apply('sub', apply('add', *operands, *value.shape), ONE))})"
        case "column" | "transpose":
            text = _turned(_atom(operands[0]))
        case "copy":
            return _printed(operands[0])
        case "fill":
            text = f"{'ones' if operands[0].known else 'zeros'}({sizes})"
        case "dot":
            text = f"({_atom(operands[1])} * {_turned(_atom(operands[0]))})"
        case "combine" if len(operands[1].shape) == 2:
            text = f"({_atom(operands[0])} * {_atom(operands[1])})"
        case "combine":  # of a list of matrices, each of which the table has as one row
            rows, columns = value.sizes
            text = f"reshape({_atom(operands[0])} * {_atom(operands[1])}, {columns}, {rows}).'"
        case "call" if isinstance(value.about, Procedure):
            text = call_of(value.about, *map(_text, operands))
        case "call":
            text = f"law_{value.about.name}({', '.join(map(_text, operands))})"
        case name if name in tree.REDUCTIONS:
            text = _reduced(name, value)
        case name:
            return SYNTAX.applied(name, [_printed(each) for each in operands])
    return text, ATOM


def _rows_of_one_matrix(view: Value) -> str:
    """Of a list of matrices, each of which the table has as one row."""
    (which, rows, _), columns = view.operands, view.sizes[-1]
    first, count = (rows.operands[0], view.sizes[0]) if rows.shape else (rows, 1)
    entries = tree.span(apply("mul", first, number(columns)), number(count * columns))
    return f"reshape(t.{view.about.name}({_index(which)}, {_index(entries)}), {columns}, {count}).'"


def _reduced(name: str, value: Value) -> str:
    array, initial = value.operands
    text = f"{name}({_text(array)})"
    if len(array.shape) == 2:
        along = "[], " * (name in ("max", "min")) + str(3 + value.about)
        text = f"{name}({_text(array)}, {along})" + ".'" * (value.about == -1)
    return text if initial.known == tree.REDUCTIONS[name] else f"{name}({_text(initial)}, {text})"
