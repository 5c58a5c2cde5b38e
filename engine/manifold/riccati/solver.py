"""python-control's Riccati solver, without the rest of python-control.

Importing the package takes over a second, for Matplotlib and scipy.signal, which its matrix equations do not use.
"""

import importlib
import sys
from collections.abc import Callable
from importlib.machinery import ModuleSpec
from importlib.util import find_spec, module_from_spec
from typing import Any

_ALIAS = "_separatrix_control"  # under a name of its own, so that a later `import control` still gets all of it


def care() -> Callable[..., Any]:
    """`control.care`."""
    try:
        module = sys.modules.get("control") or _matrix_equations()
        solver: Callable[..., Any] = module.care
    except (ImportError, AttributeError):  # a release in which they need more of the package
        solver = importlib.import_module("control").care
    return solver


def _matrix_equations() -> Any:
    if _ALIAS not in sys.modules:
        found, alias = find_spec("control"), ModuleSpec(_ALIAS, None, is_package=True)
        alias.submodule_search_locations = list(found.submodule_search_locations or ()) if found else []
        sys.modules[_ALIAS] = module_from_spec(alias)
    return importlib.import_module(f"{_ALIAS}.mateqn")
