"""LLVM assembly for the operations of a program, and for procedures once they have loops."""

import itertools
import math
import struct
from collections.abc import Iterable, Mapping, Sequence

from separatrix.controllers.program import Program
from separatrix.controllers.runtime.routine import Routine
from separatrix.controllers.translation import tree
from separatrix.controllers.translation.tree import REAL, TRUTH, WHOLE, Procedure, Statement, Value, Variable

_CIRCULAR = ("sin", "cos", "tan", "asin", "acos", "atan")
_UNARY_CALLS = {name: name for name in ("exp", "log", "erf", *_CIRCULAR, *(f"{name}h" for name in _CIRCULAR))}
_UNARY_CALLS |= {"abs": "llvm.fabs.f64", "sqrt": "llvm.sqrt.f64", "floor": "llvm.floor.f64"}
_BINARY_CALLS = {"pow": "pow", "atan2": "atan2", "min": "llvm.minimum.f64", "max": "llvm.maximum.f64"}

# LLVM assembly for each operation: {r} names the result, {0} and {1} the operands.
_TEMPLATES = {
    **{name: f"{{r}} = f{name} double {{0}}, {{1}}" for name in ("add", "sub", "mul", "div")},
    **{name: f"{{r}} = call double @{call}(double {{0}})" for name, call in _UNARY_CALLS.items()},
    **{name: f"{{r}} = call double @{call}(double {{0}}, double {{1}})" for name, call in _BINARY_CALLS.items()},
    "neg": "{r} = fneg double {0}",
    "less": "{r}c = fcmp olt double {0}, {1}\n{r} = uitofp i1 {r}c to double",
    "less_equal": "{r}c = fcmp ole double {0}, {1}\n{r} = uitofp i1 {r}c to double",
    "when": "{r}c = fcmp une double {0}, 0.0\n{r} = select i1 {r}c, double {1}, double 0.0",
    "sign": (
        "{r}p = fcmp ogt double {0}, 0.0\n{r}n = fcmp olt double {0}, 0.0\n"
        "{r}s = select i1 {r}p, double 1.0, double {0}\n{r} = select i1 {r}n, double -1.0, double {r}s"
    ),
}
_DECLARATIONS = [f"declare double @{call}(double)" for call in _UNARY_CALLS.values()]
_DECLARATIONS += [f"declare double @{call}(double, double)" for call in _BINARY_CALLS.values()]

_TYPES = {REAL: "double", WHOLE: "i64", TRUTH: "i1"}
_PREDICATES = {"<": "lt", "<=": "le", ">": "gt"}
# By the operation and the kind of its operands.
_INSTRUCTIONS = {
    **{(name, REAL): template for name, template in _TEMPLATES.items()},
    **{(name, WHOLE): f"{{r}} = {name} nsw i64 {{0}}, {{1}}" for name in ("add", "sub", "mul")},
    **{(name, TRUTH): f"{{r}} = {name} i1 {{0}}, {{1}}" for name in ("and", "or")},
    **{(sign, REAL): f"{{r}} = fcmp o{name} double {{0}}, {{1}}" for sign, name in _PREDICATES.items()},
    **{(sign, WHOLE): f"{{r}} = icmp s{name} i64 {{0}}, {{1}}" for sign, name in _PREDICATES.items()},
    ("!=", REAL): "{r} = fcmp une double {0}, {1}",
    ("not", TRUTH): "{r} = xor i1 {0}, true",
    ("isnan", REAL): "{r} = fcmp uno double {0}, 0.0",
    ("isfinite", REAL): "{r}d = fsub double {0}, {0}\n{r} = fcmp ord double {r}d, 0.0",
}
_CONVERSIONS = {
    (WHOLE, REAL): "sitofp i64 {} to double",
    (TRUTH, REAL): "uitofp i1 {} to double",
    (REAL, WHOLE): "fptosi double {} to i64",
    (REAL, TRUTH): "fcmp une double {}, 0.0",
}
LAW = "costate"  # the routine that is a law's kernel, with a table and a workspace of its own
Places = Mapping[Variable | str, int]


def _literal(value: float) -> str:
    return "0x" + struct.pack(">d", value).hex()


def program_assembly(program: Program) -> str:
    """void entry(arguments, results)."""
    lines = [*_DECLARATIONS, "define void @entry(ptr noalias %in, ptr noalias %out) nounwind {"]
    values: list[str] = []
    for position, (operation, *operands) in enumerate(program.steps):
        name = f"%v{position}"
        if operation == "constant":
            name = _literal(operands[0])
        elif operation == "argument":
            lines.append(f"{name}p = getelementptr double, ptr %in, i64 {operands[0]:d}")
            lines.append(f"{name} = load double, ptr {name}p")
        else:
            lines.append(_TEMPLATES[operation].format(*(values[operand] for operand in operands), r=name))
        values.append(name)
    for index, position in enumerate(program.results):
        lines.append(f"%r{index} = getelementptr double, ptr %out, i64 {index}")
        lines.append(f"store double {values[position]}, ptr %r{index}")
    return "\n".join([*lines, "ret void", "}"])


def procedure_assembly(procedures: Sequence[Procedure], in_table: Places, in_work: Places) -> str:
    """void entry(table, work), for the last of them. Every array is of doubles, at the place that is given.

    Under its name, a routine has its address in the table and its arguments in the work array.
    """
    return "\n".join(
        [*_DECLARATIONS, *(_Function(each, in_table, in_work).text(each is procedures[-1]) for each in procedures)]
    )


class _Function:
    def __init__(self, procedure: Procedure, in_table: Places, in_work: Places) -> None:
        self.procedure, self.in_table, self.in_work = procedure, in_table, in_work
        self.counter, self.lines, self.slots = itertools.count(), list[str](), list[str]()
        self.pointers: dict[Variable, str] = {}

    def text(self, is_entry: bool) -> str:
        procedure, arguments = self.procedure, ["ptr noalias %table", "ptr %work"]
        for variable in [] if is_entry else _passed(procedure):
            is_number = not variable.shape and variable.place == tree.ARGUMENT
            arguments.append(f"{_TYPES[variable.kind] if is_number else 'ptr'} %a.{variable.name}")
            if is_number:
                self.lines.append(f"store {arguments[-1]}, ptr {self.pointer(variable.whole)}")
            else:
                self.pointers[variable] = f"%a.{variable.name}"
        self.block(procedure.body)
        name, linkage = ("void @entry", "") if is_entry else (_typed_name(procedure), "internal")
        ending = "unreachable" if procedure.returns_a_number else "ret void"
        return "\n".join(
            [f"define {linkage} {name}({', '.join(arguments)}) nounwind {{", *self.slots, *self.lines, ending, "}"]
        )

    def block(self, statements: Iterable[Statement]) -> None:
        for statement in statements:
            match statement:
                case Statement("declare", (_,)):
                    pass
                case Statement("call", (call,)):
                    self.value(call)
                case Statement("return", values):
                    self.lines += [f"ret {self.typed(values[0]) if values else 'void'}", f"{self.label()}:"]
                case Statement("if", (condition,), (body, otherwise)):
                    self.branch(condition, body, otherwise)
                case Statement("loop", (index, start, stop, step, condition), (body,)):
                    self.block([Statement("store", (index, start))])
                    test = tree.apply("and", tree.apply("<" if step.known > 0 else ">", index, stop), condition)
                    self.lines += [f"br label %{(top := self.label())}", f"{top}:"]
                    self.branch(test, [*body, Statement("add", (index, step))], [], top)
                case Statement(action, (target, value)):
                    value = value if action in ("declare", "store") else tree.apply(action, target, value)
                    self.lines.append(f"store {self.typed(value, _stored_kind(target))}, ptr {self.pointer(target)}")

    def branch(self, condition: Value, body: list[Statement], otherwise: list[Statement], after_body: str = "") -> None:
        yes, no, end = self.label(), self.label(), self.label()
        self.lines += [f"br {self.typed(condition)}, label %{yes}, label %{no}", f"{yes}:"]
        self.block(body)
        self.lines += [f"br label %{after_body or end}", f"{no}:"]
        self.block(otherwise)
        self.lines += [f"br label %{end}", f"{end}:"]

    def typed(self, value: Value, kind: str = "") -> str:
        return f"{_TYPES[kind or value.kind]} {self.value(value, kind)}"

    def value(self, value: Value, kind: str = "") -> str:
        kind, operands, found = kind or value.kind, value.operands, value.kind
        if value.known is not None:
            return _literal(value.known) if kind == REAL else str(int(value.known))
        if value.operation == "view":
            found = _stored_kind(value)
            name = self.computed(f"load {_TYPES[found]}, ptr {self.pointer(value)}")
        elif value.operation == "call":
            name = self.routine(value.about, operands) if isinstance(value.about, Routine) else self.call(value)
        elif value.operation == "where":
            name = self.computed(f"select {', '.join(map(self.typed, operands, (TRUTH, found, found)))}")
        else:
            common = REAL if REAL in (found, *(each.kind for each in operands)) else operands[0].kind
            given, name = [self.value(each, common) for each in operands], f"%{self.label()}"
            self.lines.append(_INSTRUCTIONS[value.operation, common].format(*given, r=name))
        return name if found == kind else self.computed(_CONVERSIONS[found, kind].format(name))

    def call(self, call: Value) -> str:
        operands = [each for each in call.operands if each.kind != tree.MEMORY]
        arguments = [
            f"ptr {self.pointer(given)}" if taken.shape or taken.place == tree.RESULT else self.typed(given, taken.kind)
            for given, taken in zip(operands, _passed(call.about), strict=True)
        ]
        text = f"call {_typed_name(call.about)}({', '.join(['ptr %table', 'ptr %work', *arguments])})"
        if call.about.returns_a_number:
            return self.computed(text)
        self.lines.append(text)
        return ""

    def routine(self, routine: Routine, operands: Sequence[Value]) -> str:
        """Its arguments are gathered into one vector."""
        *vectors, result = operands
        places = itertools.accumulate((vector.sizes[0] for vector in vectors), initial=self.in_work[routine.name])
        for vector, place in zip(vectors, places, strict=False):
            copied = self.computed(f"load [{vector.sizes[0]} x double], ptr {self.pointer(vector)}")
            self.lines.append(f"store [{vector.sizes[0]} x double] {copied}, ptr {self.entry('%work', place)}")
        pointers = [self.entry("%work", self.in_work[routine.name]), self.pointer(result)]
        if routine.name == LAW:
            pointers = [self.entry("%table", self.in_table["law"]), *pointers, self.entry("%work", self.in_work["law"])]
        address = self.computed(f"load ptr, ptr {self.entry('%table', self.in_table[routine.name])}")
        self.lines.append(f"call void {address}({', '.join(f'ptr {each}' for each in pointers)})")
        return ""

    def pointer(self, view: Value) -> str:
        variable = view.about
        if variable in self.pointers:
            pointer = self.pointers[variable]
        elif variable in self.in_table or variable in self.in_work:
            is_table = variable in self.in_table
            pointer = self.entry(
                "%table" if is_table else "%work", (self.in_table if is_table else self.in_work)[variable]
            )
        else:
            pointer = self.pointers[variable] = f"%{self.label()}"
            self.slots.append(f"{pointer} = alloca {_TYPES[variable.kind]}")
        for axis, index in enumerate(view.operands):
            stride, first = math.prod(variable.whole.sizes[axis + 1 :]), index.operands[0] if index.shape else index
            pointer = self.computed(f"getelementptr inbounds [{stride} x double], ptr {pointer}, {self.typed(first)}")
        return pointer

    def entry(self, array: str, place: int) -> str:
        return self.computed(f"getelementptr inbounds double, ptr {array}, i64 {place}")

    def computed(self, instruction: str) -> str:
        self.lines.append(f"{(name := f'%{self.label()}')} = {instruction}")
        return name

    def label(self) -> str:
        return f"v{next(self.counter)}"


def _passed(procedure: Procedure) -> list[Variable]:
    """The memory has its fixed place."""
    results = [] if procedure.returns_a_number else procedure.results
    return [each for each in (*procedure.arguments, *results) if each.kind != tree.MEMORY]


def _typed_name(procedure: Procedure) -> str:
    return f"{_TYPES[procedure.results[0].kind] if procedure.returns_a_number else 'void'} @p.{procedure.name}"


def _stored_kind(view: Value) -> str:
    return REAL if view.about.shape or view.about.place in (tree.TABLE, tree.FIELD) else view.kind
