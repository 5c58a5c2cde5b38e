"""Compiling kernels with numba, and keeping them on disk between runs."""

import hashlib
import os
import sys
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import platformdirs
from llvmlite import ir
from numba.extending import intrinsic, is_jitted

Function = TypeVar("Function", bound=Callable[..., Any])

# Reordered and fused arithmetic lets loops vectorise; NaN and infinity keep their meaning.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "fastmath": {"contract", "reassoc", "nsz"}}


_folders: set[Path] = set()


def cache_is_cold() -> bool:
    """Whether most of the modules imported so far have yet to cache a kernel, and can."""
    return 2 * sum(next(folder.rglob("*.nbi"), None) is None for folder in _folders) > len(_folders)


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It releases the GIL and is cached where the disk allows."""
    compiled = numba.njit(no_cfunc_wrapper=True, **_OPTIONS)(function)
    folder = _cache_folder(function.__module__)
    if folder is not None:
        previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)  # type: ignore[attr-defined]
        try:
            compiled.enable_caching()
            _folders.add(folder)
        finally:
            numba.config.CACHE_DIR = previous  # type: ignore[attr-defined]
    return cast(Function, compiled)


def subkernel(function: Function) -> Function:
    """Compile a function that only kernels call, and that allocates nothing.

    Without a Python wrapper it compiles sooner, and without reference counts on its arrays it is cheap to call.
    """
    return cast(Function, numba.njit(no_cpython_wrapper=True, no_cfunc_wrapper=True, _nrt=False, **_OPTIONS)(function))


def section(function: Function) -> Function:
    """A part of the one kernel that calls it, pasted in before compiling.

    numba optimises a subkernel again for every level of callers above it, so each level saved shortens a first run.
    """
    return cast(Function, numba.njit(inline="always", no_cpython_wrapper=True, **_OPTIONS)(function))


@intrinsic
def _call_native(_context: Any, address: Any, arguments: Any, results: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pointers = [context.make_array(signature.args[i])(context, builder, values[i]).data for i in (1, 2)]
        native = ir.FunctionType(ir.VoidType(), [pointer.type for pointer in pointers])
        builder.call(builder.inttoptr(values[0], native.as_pointer()), pointers)
        return context.get_dummy_value()

    return numba.types.void(address, arguments, results), emit


# In a kernel: call_native(function.address, arguments, results), on contiguous float64 arrays.
call_native = cast(Callable[[int, Any, Any], None], _call_native)


@cache
def _fingerprint(module_name: str) -> str:
    """numba notices edits to a kernel's own file only, so hash the kernels that it imports too."""
    module = sys.modules[module_name]
    imported = {value.__module__ for value in vars(module).values() if is_jitted(value)} - {module_name}
    digest = hashlib.sha256(Path(__file__).read_bytes() + Path(str(module.__file__)).read_bytes())
    digest.update("".join(_fingerprint(name) for name in sorted(imported)).encode())
    return digest.hexdigest()[:16]


@cache
def _cache_folder(module_name: str) -> Path | None:
    root = os.environ.get("SEPARATRIX_CACHE") or platformdirs.user_cache_dir("separatrix")
    try:
        folder = Path(root, _fingerprint(module_name))
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return None
    return folder
