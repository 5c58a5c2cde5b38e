"""Routines as C functions: plain arithmetic, and for long ones also a compact table of instructions."""

from string import Template

import numpy as np

from separatrix.controllers.exports.avr_limits import instructions_too_large
from separatrix.controllers.exports.c.flash import refusal_on_avr
from separatrix.controllers.exports.c.precision import Precision
from separatrix.controllers.exports.constants import listed
from separatrix.controllers.exports.packing import Packed, index_bytes, packed
from separatrix.controllers.exports.statements import ATOM, Syntax, calls, statements
from separatrix.controllers.runtime.routine import Routine, operations_in

# Operations that math.h lacks. Its fmin and fmax would turn a NaN into a limit.
_HELPERS = {
    "sign": "static real op_sign(real a) { return a > 0 ? 1 : a < 0 ? -1 : a; }",
    "min": "static real op_min(real a, real b) { return a < b || isnan(a) ? a : b; }",
    "max": "static real op_max(real a, real b) { return a > b || isnan(a) ? a : b; }",
    "less": "static real op_less(real a, real b) { return a < b ? 1 : 0; }",
    "less_equal": "static real op_less_equal(real a, real b) { return a <= b ? 1 : 0; }",
    "when": "static real op_when(real condition, real a) { return condition != 0 ? a : 0; }",
}
_MISSING_ON_AVR = {
    "asinh": "copysign(log(fabs(a) + hypot(a, 1)), a)",
    "acosh": "a >= 1 ? log(a + sqrt(a - 1) * sqrt(a + 1)) : NAN",
    "atanh": "log((1 + a) / (1 - a)) / 2",
    # A minimax fit of atanh(erf(a))/a, by which erf is off by at most 1e-7 of its value.
    "erf": (
        "tanh(a * (1.12837927 + a * a * (0.102769056 + a * a * (-1.91831596e-4 + a * a * (-6.19784034e-4\n"
        "    + a * a * (8.76371124e-5 + a * a * (-5.66844331e-6 + a * a * 1.41850514e-7)))))))"
    ),
}
_STAND_IN = Template("""\
#ifdef __AVR__
static real op_$name(real a) { return $formula; }
#else
#define op_$name $name$suffix
#endif""")

_INTERPRETER = Template("""\
/* Long formulas are kept as instructions where flash is scarce: smaller, slower, and with the same results. */
#ifndef ${STEM}_COMPACT
#ifdef __AVR__
#define ${STEM}_COMPACT 1
#else
#define ${STEM}_COMPACT 0
#endif
#endif

#if ${STEM}_COMPACT
enum { $codes };
typedef $index instruction[4]; /* the operation, the slot that it writes, and two places that it reads */

/* A place is one of the slots v or, beyond them, one of the numbers. */
static void interpret(const instruction *next, const real *numbers, unsigned slots, real *v, real *result)
{
    for (;; next++) {
        const unsigned written = $read((*next)[1]), left = $read((*next)[2]), right = $read((*next)[3]);
        const real a = left < slots ? v[left] : AT(numbers[left - slots]);
        const real b = right < slots ? v[right] : AT(numbers[right - slots]);
        switch ($read((*next)[0])) {
$cases
        case DO_RESULT: result[written] = a; break;
        default: (void)b; return;
        }
    }
}
#endif""")

_COMPACT_BODY = Template("""\
#if ${STEM}_COMPACT
$refusal    static const instruction instructions[] IN_FLASH = {
$instructions
    };
    static const real numbers[] IN_FLASH = {$numbers};
    real v[$slots];
    CHECK_REACH(instructions);
    CHECK_REACH(numbers);
$arguments
    interpret(instructions, numbers, $slots, v, result);
#else
$plain
#endif""")
_IN_A_LINE = 5  # instructions


def functions(routines: list[Routine], precision: Precision, macro_stem: str) -> str:
    """Each takes its vectors, and then `result`."""
    needed, syntax = operations_in(routines), _syntax(precision)
    parts = [code for name, code in _HELPERS.items() if name in needed]
    parts += [
        _STAND_IN.substitute(name=name, formula=formula, suffix=precision.suffix)
        for name, formula in _MISSING_ON_AVR.items()
        if name in needed
    ]
    tables = {routine.name: table for routine in routines if (table := packed(routine))}
    if tables:
        parts.append(_interpreter(list(tables.values()), syntax, macro_stem))
    for routine in routines:
        body = _plain_body(routine, syntax)
        if routine.name in tables:
            body = _compact_body(routine, tables, precision, macro_stem, body)
        vectors = "".join(f"const real *{name}, " for name in routine.taken)
        head = f"{'APART' if routine.name in tables else 'static'} void {routine.name}({vectors}real *result)"
        parts.append(f"/* {routine.meaning}. */\n{head}\n{{\n{body}\n}}")
    return "\n\n".join(parts)


def _syntax(precision: Precision) -> Syntax:
    named = calls("{}" + precision.suffix) | {"abs": f"fabs{precision.suffix}({{}})"}
    named |= {name: call for name, call in calls("op_{}").items() if name in _HELPERS | _MISSING_ON_AVR}
    return Syntax(precision.number, named, "const real {} = {};")


def _plain_body(routine: Routine, syntax: Syntax) -> str:
    code = statements(routine, routine.arguments("{}[{}]"), syntax)
    results = (f"result[{index}] = {result};" for index, result in enumerate(code.results))
    return "\n".join(f"    {line}" for line in (*code.lines, *results, *(f"(void){name};" for name in routine.taken)))


def _interpreter(tables: list[Packed], syntax: Syntax, macro_stem: str) -> str:
    operations = sorted({operation for table in tables for operation, *_ in table.instructions} - {"result"})
    formulas = {name: syntax.applied(name, [("a", ATOM), ("b", ATOM)])[0] for name in operations}
    index, read = ("unsigned char", "BYTE_AT") if index_bytes(tables) == 1 else ("unsigned short", "WORD_AT")
    return _INTERPRETER.substitute(
        STEM=macro_stem,
        codes=", ".join(map(_code, ("stop", "result", *operations))),
        index=index,
        read=read,
        cases="\n".join(f"        case {_code(name)}: v[written] = {text}; break;" for name, text in formulas.items()),
    )


def _compact_body(
    routine: Routine, tables: dict[str, Packed], precision: Precision, macro_stem: str, plain: str
) -> str:
    table = tables[routine.name]
    entries = [f"{{{_code(name)}, {to}, {a}, {b}}}," for name, to, a, b in (*table.instructions, ("stop", 0, 0, 0))]
    lines = (" ".join(entries[first : first + _IN_A_LINE]) for first in range(0, len(entries), _IN_A_LINE))
    sizes = routine.vectors
    starts = np.cumsum([0, *sizes.values()])
    return _COMPACT_BODY.substitute(
        STEM=macro_stem,
        refusal=refusal_on_avr(instructions_too_large(routine.name, tables)),
        instructions="\n".join(f"        {line}" for line in lines),
        numbers=listed(np.array(table.numbers or [0.0]), precision.number, "\n        "),
        slots=table.slots,
        arguments="\n".join(
            f"    for (int i = 0; i < {sizes[name]}; i++) v[{start} + i] = {name}[i];"
            for name, start in zip(sizes, starts, strict=False)
            if sizes[name]
        ),
        plain=plain,
    )


def _code(operation: str) -> str:
    return f"DO_{operation.upper()}"
