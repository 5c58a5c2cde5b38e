"""The tables of numbers that every export holds, under the same names."""

import textwrap
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from separatrix.controllers.arrays import Array
from separatrix.controllers.errors import ExportError
from separatrix.controllers.laws import form_of
from separatrix.controllers.laws.form import Table
from separatrix.controllers.state_feedback import StateFeedback

_EACH_STATE = ("STATES",)


@dataclass(frozen=True)
class Constant:
    table: Table
    values: Array  # a number, a vector or a matrix

    @property
    def name(self) -> str:
        return self.table.name

    @property
    def rows(self) -> Array:
        """As a matrix: a vector over the states is one row, and any other vector is a column."""
        if self.values.ndim == 2:
            return self.values
        return self.values.reshape((1, -1) if self.table.shape == _EACH_STATE else (-1, 1))


def constants_of(controller: StateFeedback) -> list[Constant]:
    n, coverage = len(controller.states), controller.coverage
    middle, half_width = coverage.box_about_middle(n)
    tables = [
        (Table("target", _EACH_STATE, "The state to reach"), controller.target),
        (Table("scale", _EACH_STATE, "The law works in z = (x - target)/scale"), controller.scale),
        (Table("turn", _EACH_STATE, "2 pi for an angle, 0 for other states"), 2 * np.pi * controller.angles),
        (Table("period", _EACH_STATE, "The same in z"), controller.period),
        *((table, table.stored(controller.law)) for table in form_of(controller.law).tables),
        (Table("box_middle", _EACH_STATE, "The middle of the covered box, in z"), middle),
        (Table("box_half_width", _EACH_STATE, "Its half-widths; negative if there is no box"), half_width),
        (Table("ball_centres", ("BALLS", "STATES"), "The covered balls, in z"), coverage.centres.reshape(-1, n)),
        (Table("ball_radii", ("BALLS",), "Their radii"), coverage.radii),
    ]
    constants = [Constant(table, np.asarray(values, dtype=float)) for table, values in tables]
    for constant in constants:
        if not np.isfinite(constant.values).all():
            raise ExportError(f"the controller cannot be exported: its table {constant.name} is not finite.")
    return constants


def bytes_in_c(constants: Iterable[Constant], real_bytes: int) -> int:
    """Whole numbers are exponents and orders, which fit in a byte."""
    return sum(constant.values.size * (1 if constant.table.whole else real_bytes) for constant in constants)


def bytes_as_doubles(constants: Iterable[Constant]) -> int:
    return sum(constant.values.nbytes for constant in constants)


def table_bytes(controller: StateFeedback) -> int:
    """Of the law's tables in single precision, with its scaling and its covered region. `max_bytes` bounds this."""
    return bytes_in_c(constants_of(controller), 4)


def sizes_of(controller: StateFeedback, constants: Iterable[Constant]) -> dict[str, int]:
    """The lengths of the tables' axes, and the other counts that the C has as macros."""
    sizes = {"INPUTS": len(controller.inputs), "DISTURBANCES": len(controller.disturbances)}
    for constant in constants:
        sizes |= zip(constant.table.shape, constant.values.shape, strict=True)
        if constant.table.whole:
            sizes[f"LARGEST_OF_{constant.name.upper()}"] = int(constant.values.max(initial=0))
    return sizes


def exact(value: float) -> str:
    """The shortest text that reads back as the same number."""
    return repr(float(value)).removesuffix(".0")


def listed(values: Array, number: Callable[[float], str] = exact, line_break: str = "\n    ") -> str:
    """Numbers between commas, in lines short enough for any compiler."""
    text = ", ".join(map(number, values.tolist()))
    return text if len(text) <= 1000 else line_break.join(textwrap.wrap(text, 112, break_on_hyphens=False))
