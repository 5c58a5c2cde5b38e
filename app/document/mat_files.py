"""A state-space model from the variables of a MAT-file."""

import io
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse
from scipy.io import loadmat
from scipy.io.matlab import MatlabObject, MatlabOpaque

from separatrix.app.document.tree import standard
from separatrix.controllers.exports.header import MARK
from separatrix.engine.basics.arrays import Array
from separatrix.engine.basics.errors import InputError
from separatrix.engine.scenario import limits

_MOST_BYTES = 100_000_000  # all its variables are read
_HEADER_BYTES = 128
_GOOD_FILE = "In MATLAB or Octave: [A,B,C,D,Ts] = ssdata(sys); save('plant.mat','A','B','C','D','Ts','-v7')"
# C and D are spelt as A is, since beside A a variable c or d is more likely a constant of the plant.
_SPELLINGS = (("A", "B", "C", "D", "E"), ("a", "b", "c", "d", "e"), ("Ad", "Bd", "Cd", "Dd", "Ed"))
_SAMPLE_TIMES = ("ts", "dt", "sampletime")


@dataclass(frozen=True)
class LinearModel:
    A: Array
    B: Array
    outputs: tuple[Array, Array] | None  # C and D
    is_discrete: bool
    sample_time: float | None
    labels: dict[str, list[str]]  # of the "state", "input" and "output" signals, where the file has them
    unused: list[str]  # the file's other variables


def read_model(path: Path) -> LinearModel:
    """Raises OSError or InputError."""
    try:
        return _Variables(_holder(_load(path))).model()
    except InputError as error:
        error.source = str(path)
        raise


def _load(path: Path) -> dict[str, Any]:
    if path.stat().st_size > _MOST_BYTES:
        raise InputError(f"The file has over {_MOST_BYTES // 10**6} MB. Save the matrices alone. {_GOOD_FILE}")
    data = path.read_bytes()
    if MARK.encode() in data[:_HEADER_BYTES]:
        raise InputError("This is an exported controller, not a plant. Open the project or .json file it came from.")
    if data.startswith((b"MATLAB 7.3", b"\x89HDF")):
        raise InputError(f"This file is in format 7.3 (HDF5), which cannot be read. {_GOOD_FILE}")
    try:
        variables = loadmat(io.BytesIO(data))
    except Exception:  # SciPy raises many kinds for bytes that it does not expect
        what = "in Octave's text format" if data.startswith(b"#") else "damaged, or not a MAT-file"
        raise InputError(f"This file is {what}. {_GOOD_FILE}") from None
    return {name: value for name, value in variables.items() if not name.startswith("__")}


def _holder(variables: dict[str, Any]) -> dict[str, Any]:
    """The variables themselves if A and B are among them, or else the fields of the one struct that has both."""
    found = dict(_holders(variables, ""))
    if len(found) > 1:
        places = ", ".join(list(found)[:5])
        raise InputError(f"The file has several models: {places}. Save one by itself, with the option '-v7'.")
    if found:
        return next(iter(found.values()))
    if any(isinstance(value, MatlabObject | MatlabOpaque) for value in variables.values()):
        raise InputError(f"The file has an object, such as an ss model, which only MATLAB can read. {_GOOD_FILE}")
    names = ", ".join(list(variables)[:8]) or "no variables"
    raise InputError(f"The matrices A and B are not both in this file, which has {names}. {_GOOD_FILE}")


def _holders(variables: dict[str, Any], place: str) -> Iterator[tuple[str, dict[str, Any]]]:
    if _spelling(variables):
        yield place, variables
        return
    for name, value in variables.items():
        if type(value) is np.ndarray and value.dtype.names:  # a struct; an object keeps its sample time elsewhere
            for number, record in enumerate(value.flat, 1):
                inner = f"{place}.{name}".lstrip(".") + f"({number})" * (value.size > 1)
                yield from _holders({field: record[field] for field in value.dtype.names}, inner)


def _spelling(variables: dict[str, Any]) -> tuple[str, ...]:
    return next((names for names in _SPELLINGS if names[0] in variables and names[1] in variables), ())


class _Variables:
    def __init__(self, variables: dict[str, Any]) -> None:
        self._left = {name: value for name, value in variables.items() if 0 not in np.shape(value)}
        self._names = _spelling(variables)
        # Beside Ad and Bd, A and B are the continuous plant, and a sample time is the controller's.
        self._has_sampled_twin = self._names != _SPELLINGS[-1] and {"Ad", "Bd"} <= set(variables)

    def model(self) -> LinearModel:
        a, b, _, _, e = self._names
        A, B = self._matrix(a), self._matrix(b)
        if A is None or B is None:
            raise InputError(f"{a if A is None else b} is empty, so there is nothing to control.")
        if (n := len(A)) != A.shape[1]:
            raise InputError(f"{a} is {_size(A)}, and must be square.")
        B = B.T if B.shape == (1, n) else B  # Python saves a vector as a row
        if len(B) != n:
            raise InputError(f"{b} is {_size(B)}, and must have as many rows as {a}, which is {_size(A)}.")
        if B.shape[1] > limits.INPUTS:
            raise InputError(f"{b} has {B.shape[1]} inputs, and the limit is {limits.INPUTS}.")
        if np.shape(self._left.get(e, 0)) == A.shape and np.any(self._matrix(e) != np.eye(n)):
            raise InputError(f"The file has a matrix {e}, as in {e} x' = {a} x + {b} u. Save it solved. {_GOOD_FILE}")
        outputs, sample_time = self._outputs(*B.shape), self._sample_time()
        is_discrete = self._names == _SPELLINGS[-1] or (bool(sample_time) and not self._has_sampled_twin)
        counts = {"state": n, "input": B.shape[1], "output": len(outputs[0]) if outputs else 0}
        labels = {kind: found for kind, count in counts.items() if (found := self._labels(kind, count))}
        stated = sample_time if sample_time > 0 else None
        return LinearModel(A, B, outputs, is_discrete, stated, labels, list(self._left))

    def _outputs(self, n: int, m: int) -> tuple[Array, Array] | None:
        c, d = ("C", "D") if self._names[2] == "Cd" and "Cd" not in self._left else self._names[2:4]
        if (C := self._matrix(c)) is None:
            return None
        C, D = C.T if C.shape == (n, 1) else C, self._matrix(d)
        if C.shape[1] != n:
            raise InputError(f"{c} is {_size(C)}, and must have a column for each of the {n} states.")
        if D is None or (D.size == 1 and not D.any()):
            D = np.zeros((len(C), m))
        D = D.T if m == 1 and D.shape == (1, len(C)) else D
        if D.shape != (len(C), m):
            raise InputError(f"{d} is {_size(D)}, and must be {len(C)} × {m}: outputs by inputs.")
        return C, D

    def _sample_time(self) -> float:
        """As in MATLAB, 0 is for a continuous model and −1 for a discrete one whose sample time is not stated."""
        names = [name for known in _SAMPLE_TIMES for name in self._left if standard(name) == known]
        if not names or (value := self._matrix(names[0])) is None:
            return 0.0
        if value.size > 1 or (value.item() < 0 and value.item() != -1):
            raise InputError(f"{names[0]} must be one number: the sample time, or 0 for a continuous model.")
        return float(value.item())

    def _labels(self, kind: str, count: int) -> list[str]:
        """From a cell array or the rows of a character array, such as StateName or state_names."""
        for name, value in self._left.items():
            if standard(name) in (f"{kind}s", f"{kind}name", f"{kind}names") and type(value) is np.ndarray:
                cells = [np.ravel(cell) for cell in value.flat]
                if len(cells) == count and all(cell.dtype.kind == "U" or not cell.size for cell in cells):
                    del self._left[name]
                    return ["".join(cell).strip() for cell in cells]
        return []

    def _matrix(self, name: str) -> Array | None:
        if (value := self._left.pop(name, None)) is None:
            return None
        kind = value.dtype.kind if type(value) is np.ndarray or sparse.issparse(value) else ""
        if kind not in tuple("biufc") or value.ndim != 2:
            raise InputError(f"{name} is not a matrix of numbers. Convert it, as with double({name}), and save again.")
        if max(value.shape) > limits.STATES:
            raise InputError(f"{name} is {_size(value)}, and a model may have {limits.STATES} states. Reduce it first.")
        matrix = value.toarray() if sparse.issparse(value) else value
        for is_wrong, reason in (
            (~np.isfinite(matrix), "is not a finite number"),
            (matrix.imag != 0, "is complex. Save a real form of the model, such as canon(sys, 'modal')"),
        ):
            for row, column in np.argwhere(is_wrong):
                raise InputError(f"{name}({row + 1},{column + 1}) {reason}.")
        # Single precision goes by its digits, so that 0.1 stays 0.1.
        return np.array(matrix.real.astype(str) if matrix.dtype == np.float32 else matrix.real, dtype=float)


def _size(matrix: Any) -> str:
    return " × ".join(map(str, matrix.shape))
