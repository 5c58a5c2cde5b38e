"""Lowering a program to machine code with llvmlite, so that users need no C compiler."""

from dataclasses import dataclass, field
from functools import cache, lru_cache
from typing import Any

import llvmlite.binding as llvm
import numpy as np
from numpy.typing import ArrayLike

from separatrix.controllers.program import Program
from separatrix.engine.basics.arrays import Array
from separatrix.engine.compiled.jit import call_native, kernel
from separatrix.engine.model.assembly import program_assembly

# LLVM's optimising code generator saves a shorter program a few nanoseconds a call, which a quick design never wins
# back. On a longer one it takes more than linear time.
_OPTIMISED_STEPS = range(400, 5000)


@dataclass(frozen=True)
class NativeFunction:
    """void f(const double *arguments, double *results), valid for as long as this object lives."""

    address: int
    arguments: int
    results: int
    operations: int
    _recipe: tuple[Any, ...] = field(repr=False)  # a function that makes it again, and its arguments
    _owner: Any = field(repr=False)

    def __reduce__(self) -> tuple[Any, ...]:
        """An address means nothing in another process, and a copied owner would free the code twice."""
        return self._recipe

    def __call__(self, arguments: ArrayLike) -> Array:
        """(a,) -> (r,), and (k, a) -> (k, r)."""
        rows = np.array(arguments, dtype=float, order="C")
        if rows.shape[-1:] != (self.arguments,):
            raise ValueError(f"expected {self.arguments} arguments, got an array of shape {rows.shape}")
        results = np.empty((*rows.shape[:-1], self.results))
        _call_on_rows(self.address, rows.reshape(-1, self.arguments), results.reshape(-1, self.results))
        return results


@lru_cache(maxsize=32)
def compile_program(program: Program) -> NativeFunction:
    address, owner = loaded(machine_code(program_assembly(program), len(program.steps) in _OPTIMISED_STEPS))
    sizes = program.arguments, len(program.results), len(program.steps)
    return NativeFunction(address, *sizes, (compile_program, (program,)), owner)


def with_table(
    function: int, table: Array, arguments: int, results: int, operations: int, *, recipe: tuple[Any, ...]
) -> NativeFunction:
    """From the address of void f(table, arguments, results). The recipe must hold whatever the table points to."""
    callee, first = (f"inttoptr (i64 {address} to ptr)" for address in (function, table.ctypes.data))
    body = f"call void {callee}(ptr {first}, ptr %in, ptr %out)\nret void"
    address, owner = loaded(machine_code(f"define void @entry(ptr %in, ptr %out) nounwind {{\n{body}\n}}", False))
    return NativeFunction(address, arguments, results, operations, recipe, (owner, table))


def machine_code(assembly: str, is_optimised: bool, *, has_loops: bool = False) -> bytes:
    machine, module = _kept_machine(is_optimised), llvm.parse_assembly(assembly)
    module.triple, module.data_layout = machine.triple, str(machine.target_data)
    if has_loops:
        builder = llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options(speed_level=1))
        builder.getModulePassManager().run(module, builder)
    return bytes(machine.emit_object(module))


def loaded(code: bytes) -> tuple[int, Any]:
    """The address of its function `entry`, and the object that owns it."""
    engine = llvm.create_mcjit_compiler(empty := llvm.parse_assembly(""), _machine(False))
    engine.remove_module(empty)  # or it would be compiled too
    engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    return engine.get_function_address("entry"), engine


def _machine(is_optimised: bool) -> Any:
    (cpu, features), level = host(), int(is_optimised)
    return llvm.Target.from_default_triple().create_target_machine(cpu=cpu, features=features, opt=level, jit=True)


_kept_machine = cache(_machine)  # its first use takes longer than a short program. An engine frees the one it is given


@cache
def host() -> tuple[str, str]:
    # On loading its first kernel, numba sets LLVM up and tells it where the C maths library is.
    _call_on_rows(0, np.empty((0, 1)), np.empty((0, 1)))
    return llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten()


@kernel
def _call_on_rows(address: int, arguments: Array, results: Array) -> None:
    for row in range(len(arguments)):
        call_native(address, arguments[row], results[row])
