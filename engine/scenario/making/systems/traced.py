"""Numbers and arrays that build terms when Python or NumPy computes with them."""

from collections.abc import Callable, Iterator
from functools import partial
from numbers import Real
from typing import Any

import numpy as np

from separatrix.engine.scenario.formulas.terms import Term, number, translated
from separatrix.engine.scenario.formulas.writing import written
from separatrix.engine.scenario.making.systems.recording import Recording

_LARGEST_BUFFER = 10_000  # entries; a larger array is data, and no code fills it one by one
_OPERATORS = {name: name for name in ("add", "sub", "mul", "pow", "mod", "and", "or", "xor")}
_OPERATORS |= {"truediv": "div", "floordiv": "floor_divide"}
_METHODS = {
    name: name for name in ("lt", "le", "gt", "ge", "eq", "ne", "neg", "abs", "invert", "floor", "ceil", "trunc")
}
_METHODS["pos"] = "positive"
OTHER_FUNCTIONS = "Write it with the functions that formulas have, or tabulate it for np.interp."


class Traced:
    """In the place of a float."""

    def __init__(self, term: Term, recording: Recording) -> None:
        self.term, self.recording = term, recording

    def __bool__(self) -> bool:
        return self.recording.decide(self.term)

    def __float__(self) -> float:
        return self.recording.value(self.term, "Use NumPy's functions, and gather results with np.array([...]).")

    def __index__(self) -> int:
        advice = "Round with np.floor, use a comparison as it is, and look values up with np.interp or np.where."
        return int(self.recording.value(self.term, advice))

    def __hash__(self) -> int:
        return hash(self.recording.value(self.term, "Do not use it as a key, or cache by it."))

    def __round__(self, digits: int = 0) -> Any:
        scale = 10.0**digits
        return call("rint", self * scale) / scale  # type: ignore[operator]

    def __repr__(self) -> str:
        return written(self.term) if not any(each.operands for each in self.term.operands) else "<formula>"

    def __format__(self, _specification: str) -> str:
        return repr(self)

    def __deepcopy__(self, _copies: object) -> "Traced":
        return self

    def __array_ufunc__(self, *arguments: Any, **options: Any) -> Any:
        return call_ufunc(*arguments, **options)

    def __getattr__(self, name: str) -> Any:
        """What a NumPy scalar has, and the methods that NumPy's functions seek on the entries of an object array."""
        if name.startswith("_"):
            raise AttributeError(name)
        if isinstance(function := vars(np).get(name), np.ufunc):
            return partial(function, self)
        return getattr(as_array(self), name)


def _method(name: str, *, is_reflected: bool = False) -> Callable[..., Any]:
    def method(*operands: Any) -> Any:
        if not all(isinstance(each, Real | np.bool_) for each in operands):
            return NotImplemented
        return call(name, *(operands[::-1] if is_reflected else operands))

    return method


for _name, _function in (_OPERATORS | _METHODS).items():
    setattr(Traced, f"__{_name}__", _method(_function))
for _name, _function in _OPERATORS.items():
    setattr(Traced, f"__r{_name}__", _method(_function, is_reflected=True))
Real.register(Traced)


class TracedArray(np.ndarray[Any, Any]):
    """In the place of an array of floats. Its entries are floats or traced numbers."""

    def __array_ufunc__(self, *arguments: Any, **options: Any) -> Any:
        return call_ufunc(*arguments, **options)

    def astype(self, dtype: Any, *arguments: Any, **options: Any) -> Any:
        return self.copy() if np.dtype(dtype).kind in "fO" else np.asarray(self).astype(dtype, *arguments, **options)


def no_such_function(name: str) -> str:
    return f"A scenario has no function `{name}`. {OTHER_FUNCTIONS}"


def as_array(value: Any) -> TracedArray:
    return np.asarray(value, dtype=object).view(TracedArray)


def term_of(value: Any) -> Term:
    value = value.item() if isinstance(value, np.ndarray) else value
    return value.term if isinstance(value, Traced) else number(value)


def traced(term: Term, recording: Recording) -> Traced | float:
    recording.note(term)
    return Traced(term, recording) if term.number is None else term.number


def traced_in(value: Any) -> Iterator[Traced]:
    if isinstance(value, Traced):
        yield value
    elif isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.dtype == object):
        for each in value.flat if isinstance(value, np.ndarray) else value:
            yield from traced_in(each)


def lifted(value: Any) -> Any:
    """An array of floats becomes one that traced numbers can be stored in."""
    if type(value) is np.ndarray and value.dtype.kind in "fO" and value.size <= _LARGEST_BUFFER:
        return as_array(value)
    return value


def lowered(value: Any, *, by_force: bool = False) -> Any:
    """With plain arrays wherever nothing is traced. By force, traced numbers are asked for their values."""
    if type(value) in (list, tuple):
        return type(value)(lowered(each, by_force=by_force) for each in value)
    if isinstance(value, TracedArray) and (by_force or next(traced_in(value), None) is None):
        return np.asarray(value).astype(float)
    return float(value) if by_force and isinstance(value, Traced) else value


def call(name: str, *operands: Any, otherwise: Callable[..., Any] | None = None) -> Any:
    """A function of numbers. `otherwise` is the same for plain ones."""
    first = next(traced_in(operands), None)
    if first is None and otherwise:
        return otherwise(*operands)
    assert first is not None
    terms, recording = list(map(term_of, operands)), first.recording
    if term := translated(name, *terms):
        return traced(term, recording)
    if not otherwise or any(map(recording.varying_in, terms)):
        recording.refuse(no_such_function(name), terms)
    return otherwise(*map(float, operands))


def call_ufunc(ufunc: np.ufunc, method: str, *operands: Any, out: Any = None, **options: Any) -> Any:
    if next(traced_in(operands), None) is None:
        result = getattr(ufunc, method)(*lowered(operands), **options)
    else:
        name = "mod" if ufunc is np.remainder else ufunc.__name__
        each = partial(call, name, otherwise=ufunc)
        general = ufunc if ufunc.signature else np.frompyfunc(each, ufunc.nin, 1, identity=None)
        options.pop("dtype", None)
        result = getattr(general, method)(*(np.asarray(each, dtype=object) for each in operands), **options)
    if out is None:
        return lifted(result)
    out = out[0] if isinstance(out, tuple) else out
    out[...] = result
    return out
