"""What the controller file and the exports need to know about a kind of law."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Table:
    """A field of a law: a number, or an array whose axes are named sizes. STATES is the number of states."""

    name: str
    shape: tuple[str, ...]
    meaning: str
    least: float = -math.inf
    most: float = math.inf
    whole: bool = False
    may_be_empty: bool = False


@dataclass(frozen=True)
class Form:
    """A law's tables, and the source of its costate, z -> dV/dz, in each export's language.

    The source finds the tables under their names: in capitals in Python, as fields of `t` in MATLAB. The same goes
    for `period`, a full turn of each state in z or 0, and there is a function `wrap(difference, period)`.
    """

    kind: str
    law: Callable[..., Any]  # the class, whose fields are the tables
    tables: tuple[Table, ...]
    formula: tuple[str, ...]  # in words, for the headers
    python: str  # defines _costate(z), for one state
    c: str  # defines law_costate(z, costate); sizes are macros, and $sqrt is sqrt or sqrtf
    matlab: str  # defines law_costate(t, z), for one row
    known_sizes: Callable[[int], dict[str, int]] = lambda n: {"STATES": n}
    row_labels: Callable[[Any, Sequence[str]], dict[str, list[str]]] = lambda law, names: {}  # by size, for the CSV
