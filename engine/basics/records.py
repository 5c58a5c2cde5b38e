"""Dataclasses to and from JSON data, checked against their annotations."""

from dataclasses import fields, is_dataclass
from types import UnionType
from typing import Any, TypeVar, get_args, get_origin, get_type_hints

import numpy as np

Record = TypeVar("Record")


def to_record(value: Any) -> Any:
    if is_dataclass(value):
        return {field.name: to_record(getattr(value, field.name)) for field in fields(value)}
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    return [to_record(item) for item in value] if isinstance(value, tuple) else value


def from_record(kind: type[Record], data: Any, **given: Any) -> Record:
    """`given` supplies the fields that the caller has read itself. Raises KeyError or TypeError on damaged data.

    A field with a default may be missing, as it is in files from before that field.
    """
    read = {
        name: _read(hint, data[name])
        for name, hint in get_type_hints(kind).items()
        if name in data and name not in given
    }
    return kind(**read, **given)


def _read(hint: Any, data: Any) -> Any:
    origin, arguments = get_origin(hint), get_args(hint)
    if isinstance(hint, type) and is_dataclass(hint):
        return from_record(hint, data)
    if origin is UnionType:  # always "something or None"
        return None if data is None else _read(arguments[0], data)
    if origin is tuple and isinstance(data, list):
        return tuple(_read(arguments[0], item) for item in data)
    if origin is dict and isinstance(data, dict):
        return {key: _read(arguments[1], item) for key, item in data.items()}
    if type(data) is hint or (hint is float and type(data) is int):
        return hint(data)
    raise TypeError(f"expected {getattr(hint, '__name__', hint)}, found {type(data).__name__}")
