"""What the exported C needs of a small processor, worked out without a compiler.

The figures are bounds for an 8-bit AVR, where space is scarcest and every number takes 4 bytes. Sizes of code were
measured with avr-gcc 5.4 -Os and avr-libc 2.0, and rounded up. Tests hold them to the compiler and a simulated chip.
"""

from dataclasses import dataclass

from separatrix.controllers.exports.avr_limits import REAL_BYTES, instructions_too_large, tables_too_large
from separatrix.controllers.exports.constants import bytes_in_c, sizes_of
from separatrix.controllers.exports.loop_constants import all_constants
from separatrix.controllers.exports.loop_effort import loop_effort, memory_bytes
from separatrix.controllers.exports.packing import Packed, index_bytes, packed
from separatrix.controllers.exports.routines import Routine, operations_in, routines_of
from separatrix.controllers.laws import form_of
from separatrix.controllers.laws.form import WRAP_OPERATIONS, Effort
from separatrix.controllers.state_feedback import StateFeedback

_ARITHMETIC = 1100  # the library's + - * /, comparisons and floor
_SERIES = 200  # what its transcendental functions share
# Bytes of each in the library.
_FUNCTIONS = {"sqrt": 140, "exp": 330, "log": 190, "sin": 210, "cos": 30, "tan": 330, "atan": 170, "pow": 700}
_OTHER_FUNCTION = 500
_INLINE = {"neg", "abs", "floor", "add", "sub", "mul", "div", "sign", "min", "max", "less", "less_equal", "when"}
_PLAIN_OPERATION, _PLAIN_RESULT = 50, 16  # bytes of code
_INTERPRETER, _INTERPRETER_CASE, _PACKED_CALL = 300, 50, 120
_CALL_FRAMES = 130  # bytes of stack: saved registers, return addresses and spills along the deepest chain of calls


@dataclass(frozen=True)
class Footprint:
    flash_bytes: int  # tables, code, and the C library's arithmetic
    memory_bytes: int  # of the loop's memory; 0 without a sample time
    stack_bytes: int
    operations: int  # floating-point, in a step of the loop or, without a sample time, in a call of the law
    too_large: str = ""  # why no AVR can hold it, whatever its flash

    @property
    def ram_bytes(self) -> int:
        return self.memory_bytes + self.stack_bytes

    def lines(self) -> list[str]:
        memory = f"{self.memory_bytes:,} bytes of memory and " if self.memory_bytes else ""
        return [
            f"Flash: at most {self.flash_bytes:,} bytes on an 8-bit AVR, with the C library's arithmetic",
            f"RAM: {memory}at most {self.stack_bytes:,} bytes of stack there",
            f"Work: at most {self.operations:,} floating-point operations a step",
            *([f"Too large for an AVR: {self.too_large}"] if self.too_large else []),
        ]


def footprint_of(controller: StateFeedback) -> Footprint:
    constants, routines = all_constants(controller), routines_of(controller)
    sizes = sizes_of(controller, constants) | {"ANGLES": int(controller.angles.sum())}
    formulas = {routine.name: _routine(routine) for routine in routines}
    tables = {routine.name: table for routine in routines if (table := packed(routine))}
    reasons = [tables_too_large(constants), *(instructions_too_large(name, tables) for name in tables)]
    law, frame, feedback = form_of(controller.law).effort(sizes), _frame(sizes), formulas["feedback"]
    numbers = frame.stack_numbers + law.stack_numbers + feedback.stack_numbers
    loop = loop_effort(sizes, formulas, frame) if controller.sample_time else Effort(0, 0, 0)
    code = frame.code_bytes + law.code_bytes + loop.code_bytes + _routine_bytes(routines, list(tables.values()))
    library = _library_bytes(operations_in(routines) | {*law.library, *loop.library})
    return Footprint(
        flash_bytes=bytes_in_c(constants, REAL_BYTES) + code + library,
        memory_bytes=memory_bytes(sizes, REAL_BYTES) if controller.sample_time else 0,
        stack_bytes=_CALL_FRAMES + REAL_BYTES * max(numbers, loop.stack_numbers),
        operations=frame.operations + law.operations + feedback.operations + loop.operations,
        too_large=next(filter(None, reasons), ""),
    )


def _frame(sizes: dict[str, int]) -> Effort:
    """Of what stands around every law: the operating point, scaling, wrapping, and the test for coverage."""
    n, results = sizes["STATES"], sizes["INPUTS"] + sizes["DISTURBANCES"]
    k, wrapping = sizes["SETPOINTS"], WRAP_OPERATIONS * sizes["ANGLES"]
    operations, numbers = 5 * n + wrapping, 4 * n + sizes["INPUTS"] + results + sizes["THETA"]
    if not k:
        return Effort(operations, numbers, 1500)
    orders, terms = sizes["HIGHEST_ORDER"], sizes["SCHEDULE_TERMS"]
    operations += k * (3 * orders + 9) + terms * (k + 2 * sizes["MOVING"]) + sizes["ENTRIES"]
    return Effort(operations, numbers + k * (orders + 2), 2900)


def _routine(routine: Routine) -> Effort:
    count, table = routine.operations.total(), packed(routine)
    if table:
        return Effort(count, table.slots, _PACKED_CALL + REAL_BYTES * len(table.numbers))
    return Effort(count, count // 2, _PLAIN_OPERATION * count + _PLAIN_RESULT * len(routine.program.results))


def _routine_bytes(routines: list[Routine], tables: list[Packed]) -> int:
    instructions = [operation for table in tables for operation, *_ in table.instructions]
    interpreter = _INTERPRETER + _INTERPRETER_CASE * len(set(instructions)) if tables else 0
    own = sum(_routine(routine).code_bytes for routine in routines)
    return own + interpreter + 4 * index_bytes(tables) * len(instructions)


def _library_bytes(operations: set[str]) -> int:
    called = operations - _INLINE
    called |= {"sin"} if "cos" in called else set()
    shared = _SERIES if called - {"sqrt"} else 0
    return _ARITHMETIC + shared + sum(_FUNCTIONS.get(name, _OTHER_FUNCTION) for name in called)
