"""What the controller file and the exports need to know about a kind of law."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np

from separatrix.controllers.arrays import Array


class Law(Protocol):
    def costate(self, z: Array) -> Array:
        """dV/dz at scaled deviations z: (k, n) -> (k, n)."""
        ...


class Listing(NamedTuple):
    """Numbers of a law, labelled for a reader."""

    title: str
    rows: Sequence[str]
    columns: Sequence[str]
    cells: Array


class Effort(NamedTuple):
    """The most that a piece of the C export needs for one call, apart from its tables."""

    operations: int  # of floating-point arithmetic, with a function of math.h as one
    stack_numbers: int
    code_bytes: int  # measured with avr-gcc -Os, and rounded up
    library: tuple[str, ...] = ()  # what it calls in math.h


WRAP_OPERATIONS = 5  # for one angle: a quotient, a sum, floor, a product and a difference


@dataclass(frozen=True)
class Table:
    """A field of a law: a number, or an array whose axes are named sizes.

    STATES is the number of states n, and PAIRS is n(n + 1)/2. Other sizes are as long as the law's arrays.
    """

    name: str
    shape: tuple[str, ...]
    meaning: str
    least: float = -math.inf
    most: float = math.inf
    whole: bool = False
    may_be_empty: bool = False
    symmetric: bool = False  # the field is (k, n, n), and is stored as k upper triangles

    def stored(self, law: object) -> Array:
        values = np.asarray(getattr(law, self.name))
        if not self.symmetric:
            return values
        rows, columns = np.triu_indices(values.shape[-1])
        upper, lower = values[:, rows, columns], values[:, columns, rows]
        if (np.abs(upper - lower).max(axis=1) > 1e-12 * np.abs(upper).max(axis=1)).any():
            raise ValueError(f"the law's {self.name} must be symmetric")
        return upper

    def restored(self, values: Array, n: int) -> Any:
        """The field that `stored` gave these values for."""
        if not self.symmetric:
            return values.astype(np.int64 if self.whole else float) if self.shape else float(values)
        rows, columns = np.triu_indices(n)
        matrices = np.empty((len(values), n, n))
        matrices[:, rows, columns] = matrices[:, columns, rows] = values
        return matrices


@dataclass(frozen=True)
class Form:
    """A law's tables, and the source of its costate, z -> dV/dz, in each export's language.

    The source finds the tables under their names: in capitals in Python, as fields of `t` in MATLAB. The same goes
    for `period`, a full turn of each state in z or 0, and there is a function `wrap(difference, period)`. C reads
    an entry through AT, or BYTE_AT for whole numbers, since some processors cannot read their flash as memory.
    """

    kind: str
    law: type
    build: Callable[..., Any]  # the law, from its tables and `period` as keywords; ValueError if they disagree
    tables: tuple[Table, ...]
    formula: tuple[str, ...]  # in words, for the headers
    python: str  # defines _costate(z), for one state
    c: str  # defines law_costate(z, costate); sizes are macros, and $sqrt is sqrt or sqrtf
    matlab: str  # defines law_costate(t, z), for one row
    effort: Callable[[Mapping[str, int]], Effort]  # of the C, from its macros' values
    row_labels: Callable[[Any, Sequence[str]], dict[str, list[str]]] = lambda law, names: {}  # by size, for the CSV
    own_listing: Callable[[Any, Sequence[str]], Listing] | None = None
    caveat: str = ""  # for a reader who would judge the law by the error in its costate

    @property
    def follows_setpoints(self) -> bool:
        """Then the source is given z followed by the scaled set-points, and has the schedule's Chebyshev functions."""
        return any("SETPOINTS" in table.shape for table in self.tables)

    def listing(self, law: Law, names: Sequence[str]) -> Listing:
        """The coefficients to show, given the states' names. Without a listing of its own, the largest table."""
        if self.own_listing is not None:
            return self.own_listing(law, names)
        table = max(self.tables, key=lambda table: table.stored(law).size)
        cells = np.atleast_2d(table.stored(law))
        cells = cells.reshape(-1, cells.shape[-1])
        return Listing(table.meaning, numbered(len(cells)), numbered(cells.shape[1]), cells)


def numbered(count: int) -> list[str]:
    return [str(index + 1) for index in range(count)]


def costate_labels(names: Sequence[str]) -> list[str]:
    return [f"∂V/∂z({name})" for name in names]
