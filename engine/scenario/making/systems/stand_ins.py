"""Copies of the user's functions and objects, in which libraries take traced numbers.

`math.sin` and the array of `np.zeros` take floats only. A copy of a function runs the same code with other globals, so
nothing is patched, and neither the user's objects nor other threads see any of it.
"""

import builtins
import copy
from collections.abc import Callable
from contextlib import suppress
from enum import Enum
from functools import partial
from types import CellType, FunctionType, MethodType, ModuleType, SimpleNamespace
from typing import Any

import numpy as np

from separatrix.engine.scenario.making.systems.library_calls import BUILTINS, FLOATS, LibraryCall, is_interpolator
from separatrix.engine.scenario.making.systems.refusals import is_library
from separatrix.engine.scenario.making.systems.traced import lifted


class _Globals(dict[str, Any]):
    def __init__(self, original: dict[str, Any], stand_in: Callable[[Any], Any]) -> None:
        super().__init__({name: value for name, value in original.items() if name.startswith("__")})
        self._original, self._stand_in = original, stand_in
        self["__builtins__"] = BUILTINS | {"__import__": lambda *given: stand_in(builtins.__import__(*given))}

    def __missing__(self, name: str) -> Any:
        return self.setdefault(name, self._stand_in(self._original[name]))


class _Module:
    def __init__(self, module: ModuleType, stand_in: Callable[[Any], Any]) -> None:
        self.__find = lambda name: stand_in(getattr(module, name))

    def __getattr__(self, name: str) -> Any:
        return self.__find(name)


class StandIns:
    """Called with any value, it gives the one that traced code sees in its place."""

    def __init__(self) -> None:
        self._made: dict[int, tuple[Any, Any]] = {}  # each with its original, which keeps the id in use
        self._globals: dict[int, _Globals] = {}

    def __call__(self, value: Any) -> Any:
        if id(value) not in self._made:
            self._keep(value, self._new(value))
        return self._made[id(value)][1]

    def _keep(self, value: Any, stand_in: Any) -> Any:
        """Before it is filled, since it may hold itself."""
        self._made[id(value)], self._made[id(stand_in)] = (value, stand_in), (stand_in, stand_in)
        return stand_in

    def _new(self, value: Any) -> Any:
        kind = type(value)
        if isinstance(value, ModuleType):
            return _Module(value, self)
        if kind is FunctionType and not is_library(value.__globals__.get("__name__")):
            return self._function(value)
        if kind is MethodType and not is_library(getattr(value, "__module__", None)):
            return MethodType(self(value.__func__), self(value.__self__))
        if kind is partial:
            return partial(self(value.func), *self(value.args), **self(value.keywords))
        if kind in (staticmethod, classmethod):
            return kind(self(value.__func__))
        if kind is property:
            return property(self(value.fget), self(value.fset))
        if kind in (list, tuple, dict, SimpleNamespace, CellType):
            return self._container(value)
        if kind is np.ndarray:
            return lifted(value)
        if isinstance(value, type):
            return LibraryCall(value) if value in FLOATS or is_interpolator(value) else self._class(value)
        if not is_library(kind.__module__) and self(kind) is not kind:
            return self._instance(value)
        # numba's functions and cached ones keep the function that they were made from.
        inner = (
            getattr(value, "py_func" if "numba" in kind.__module__ else "__wrapped__", None)
            if callable(value)
            else None
        )
        if isinstance(inner, FunctionType) and not is_library(inner.__module__):
            return self(inner)
        return LibraryCall(value) if callable(value) and is_library(kind.__module__) else value

    def _function(self, function: FunctionType) -> FunctionType:
        names, code = function.__globals__, function.__code__
        if id(names) not in self._globals:
            self._globals[id(names)] = _Globals(names, self)
        cells = zip(code.co_freevars, function.__closure__ or (), strict=True)
        closure = tuple(cell if name == "__class__" else self(cell) for name, cell in cells)
        twin = self._keep(function, FunctionType(code, self._globals[id(names)], closure=closure))
        twin.__defaults__, twin.__kwdefaults__ = self(function.__defaults__), self(function.__kwdefaults__)
        vars(twin).update(vars(function))
        return twin

    def _container(self, value: Any) -> Any:
        if isinstance(value, tuple):
            return tuple(map(self, value))
        twin = self._keep(value, type(value)())
        if isinstance(value, list):
            twin += map(self, value)
        elif isinstance(value, SimpleNamespace):
            vars(twin).update(self(vars(value)))
        elif isinstance(value, dict):
            twin |= {key: self(each) for key, each in value.items()}
        else:
            with suppress(ValueError):  # an empty cell
                twin.cell_contents = self(value.cell_contents)
        return twin

    def _class(self, kind: type) -> type:
        """A subclass. The stand-ins of the bases follow the class itself, which is where `super()` looks."""
        if is_library(kind.__module__) or issubclass(kind, Enum | BaseException):
            return kind

        def attribute(instance: Any, name: str) -> Any:
            """Only when it is read, since an object may hold a whole program."""
            value = kind.__getattribute__(instance, name)  # type: ignore[call-arg]
            return value if name.startswith("__") else self(value)

        bases = [self(base) for base in kind.__bases__ if not is_library(base.__module__)]
        members = {"__slots__": (), "__module__": kind.__module__, "__getattribute__": attribute}
        try:
            twin = self._keep(kind, type(kind)(kind.__name__, (kind, *bases), members))  # type: ignore[misc]
        except Exception:  # it cannot be derived from
            return kind
        for name, member in vars(kind).items():
            is_method = isinstance(member, FunctionType | staticmethod | classmethod | property)
            # A library's function, such as a dataclass's __getstate__, would cease to be a method.
            if is_method and not isinstance(self(member), LibraryCall):
                setattr(twin, name, self(member))
        return twin

    def _instance(self, value: Any) -> Any:
        """An object that cannot be copied is used as it is. So is one whose copy would close something as it went."""
        with suppress(Exception):
            if not hasattr(type(value), "__del__") and (twin := copy.copy(value)) is not value:
                object.__setattr__(twin, "__class__", self(type(value)))
                return twin
        return value
