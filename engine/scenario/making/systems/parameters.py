"""python-control's `params` as named parameters, with the defaults that the code gives to `params.get`."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import fields, is_dataclass
from numbers import Real
from types import SimpleNamespace
from typing import Any

import numpy as np

from separatrix.engine.scenario.formulas.terms import named
from separatrix.engine.scenario.formulas.tokens import valid_name
from separatrix.engine.scenario.making.systems.model import Request
from separatrix.engine.scenario.making.systems.recording import Recording
from separatrix.engine.scenario.making.systems.traced import Traced, as_array

_MOST_ENTRIES = 64  # of an array whose entries are named: an 8 by 8 matrix. A larger one is data.


class Params(dict[Any, Any]):
    def __init__(self, values: Mapping[Any, Any], traced: Callable[[Any, Any], Any]) -> None:
        super().__init__({key: traced(key, value) for key, value in values.items()})
        self._traced = traced

    def get(self, key: Any, default: Any = None, /) -> Any:
        return self[key] if key in self else self._traced(key, default)

    def copy(self) -> "Params":
        return Params(self, self._traced)


class Parameters:
    """Their names last from one run of the code to the next."""

    def __init__(self, request: Request) -> None:
        self._request, self._names = request, dict[tuple[str, float], str]()
        self._records: dict[int, Any] = {}  # whose fields are traced already, since one may hold itself
        self.values: dict[str, float] = {}
        self.constants: dict[str, float] = {}  # those that are no set-points or disturbances
        self.groups: dict[str, str] = {}  # the array that each is an entry of, or else its own name
        self.fixed: dict[str, None] = {}  # the groups that stay numbers

    def traced(
        self, key: Any, value: Any, recording: Recording, stand_in: Callable[[Any], Any], group: str = ""
    ) -> Any:
        label = valid_name(str(key))

        def entry(index: object, each: Any, group: str = group or label) -> Any:
            return self.traced(f"{label}_{index}", each, recording, stand_in, group)

        if isinstance(value, Traced | Params | bool):
            return value
        if isinstance(value, Real) and math.isfinite(value):
            name = self._name(label, value, group)
            return value if self.groups[name] in self.fixed else Traced(named(name), recording)
        if type(value) is dict:
            return Params(value, lambda index, each: entry(index, each, group))
        if isinstance(value, tuple) and hasattr(value, "_asdict"):
            return tuple.__new__(
                stand_in(type(value)), [entry(name, each, group) for name, each in value._asdict().items()]
            )
        if (names := _field_names(value)) and (twin := stand_in(value)) is not value and id(twin) not in self._records:
            self._records[id(twin)] = twin
            for name in names:
                object.__setattr__(twin, name, entry(name, getattr(value, name), group))  # it may be frozen
            return twin
        is_array = type(value) is np.ndarray and value.dtype.kind in "fiu"
        if not (is_array or type(value) in (list, tuple)) or label in self.fixed:
            return stand_in(value)
        if (value.size if is_array else len(value)) > _MOST_ENTRIES:
            self.fixed[group or label] = None
            return stand_in(value)
        if not is_array:
            return type(value)(entry(index, each) for index, each in enumerate(value))
        if not value.ndim:
            return self.traced(key, value.item(), recording, stand_in, group)
        # The zeros of a matrix are its structure.
        entries = [
            entry("_".join(map(str, at)), each.item()) if each or len(at) < 2 else 0.0
            for at, each in np.ndenumerate(value)
        ]
        return as_array(entries).reshape(value.shape)

    def held(self, name: str, recording: Recording) -> Any:
        """An input, which the user may have given a value."""
        value = self._request.parameters.get(name)
        if isinstance(value, Real):
            self.values[name] = self.constants[name] = value  # type: ignore[assignment]
            if self.groups.setdefault(name, name) in self.fixed:
                return np.float64(value)
        return Traced(named(name), recording)

    def fix(self, names: Iterable[str]) -> bool:
        """Keep these as numbers in later runs. Whether that changes anything."""
        before = len(self.fixed)
        self.fixed |= dict.fromkeys(self.groups[name] for name in sorted(names))
        return len(self.fixed) > before

    def _name(self, label: str, value: Any, group: str) -> str:
        """Parts of a system may have different defaults under one key."""
        if (label, value) not in self._names:
            request = self._request
            is_given = label in (*request.parameters, *request.varying) and label not in (*request.inputs, *self.values)
            name = self._names[label, value] = label if is_given else request.names.new(label)
            self.values[name], self.groups[name] = value, group or name
            if name not in request.varying:
                self.constants[name] = value
        return self._names[label, value]


def _field_names(value: Any) -> list[str]:
    if is_dataclass(value) and not isinstance(value, type):
        return [field.name for field in fields(value) if hasattr(value, field.name)]
    return list(vars(value)) if type(value) is SimpleNamespace else []
