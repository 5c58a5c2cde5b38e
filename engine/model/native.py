"""Lowering a program to machine code with llvmlite, so that users need no C compiler."""

import struct
from dataclasses import dataclass, field
from functools import cache, lru_cache
from typing import Any

import llvmlite.binding as llvm
import numpy as np
from numpy.typing import ArrayLike

from separatrix.controllers.program import Program
from separatrix.engine.basics.arrays import Array
from separatrix.engine.compiled.jit import call_native, kernel

_CIRCULAR = ("sin", "cos", "tan", "asin", "acos", "atan")
_UNARY_CALLS = {name: name for name in ("exp", "log", *_CIRCULAR, *(f"{name}h" for name in _CIRCULAR))}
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

# LLVM's optimising code generator saves a shorter program a few nanoseconds a call, which a quick design never wins
# back. On a longer one it takes more than linear time.
_OPTIMISED_STEPS = range(400, 5000)


@dataclass(frozen=True)
class NativeFunction:
    """void f(const double *arguments, double *results), valid for as long as this object lives."""

    address: int
    arguments: int
    results: int
    _program: Program = field(repr=False)
    _owner: Any = field(repr=False)

    def __reduce__(self) -> tuple[Any, ...]:
        """An address means nothing in another process, and a copied owner would free the code twice."""
        return compile_program, (self._program,)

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
    (cpu, features), level = _host(), int(len(program.steps) in _OPTIMISED_STEPS)
    machine = llvm.Target.from_default_triple().create_target_machine(cpu=cpu, features=features, opt=level, jit=True)
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(_assembly(program)), machine)
    engine.finalize_object()
    address = engine.get_function_address("program")
    return NativeFunction(address, program.arguments, len(program.results), program, engine)


@cache
def _host() -> tuple[str, str]:
    # On loading its first kernel, numba sets LLVM up and tells it where the C maths library is.
    _call_on_rows(0, np.empty((0, 1)), np.empty((0, 1)))
    return llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten()


def _assembly(program: Program) -> str:
    lines = [*_DECLARATIONS, "define void @program(ptr noalias %in, ptr noalias %out) nounwind {"]
    values: list[str] = []
    for position, (operation, *operands) in enumerate(program.steps):
        name = f"%v{position}"
        if operation == "constant":
            name = "0x" + struct.pack(">d", operands[0]).hex()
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


@kernel
def _call_on_rows(address: int, arguments: Array, results: Array) -> None:
    for row in range(len(arguments)):
        call_native(address, arguments[row], results[row])
