"""The tables of numbers that every export holds, under the same names."""

import textwrap
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from separatrix.controllers.arrays import Array
from separatrix.controllers.errors import ExportError
from separatrix.controllers.laws import form_of
from separatrix.controllers.laws.form import Table
from separatrix.controllers.schedule import Schedule
from separatrix.controllers.state_feedback import StateFeedback

_EACH_STATE = ("STATES",)


@dataclass(frozen=True)
class Constant:
    table: Table
    values: Array  # a number, a vector, a matrix or a list of matrices

    @property
    def name(self) -> str:
        return self.table.name

    @property
    def is_count(self) -> bool:
        """Then C has it as a macro, and not as a table."""
        return self.table.whole and not self.table.shape

    @property
    def rows(self) -> Array:
        """As a matrix: a vector over the states is one row, any other is a column, and matrices are stacked."""
        if self.values.ndim >= 2:
            return self.values.reshape(-1, self.values.shape[-1])
        return self.values.reshape((1, -1) if self.table.shape == _EACH_STATE else (-1, 1))


def constants_of(controller: StateFeedback) -> list[Constant]:
    n, coverage = len(controller.states), controller.coverage
    middle, half_width = coverage.box_about_middle(n)
    tables = [
        (Table("target", _EACH_STATE, "The state to reach"), controller.target),
        (Table("scale", _EACH_STATE, "The law works in z = (x - target)/scale"), controller.scale),
        (Table("turn", _EACH_STATE, "2 pi for an angle, 0 for other states"), 2 * np.pi * controller.angles),
        (Table("period", _EACH_STATE, "The same in z"), controller.period),
        *(_schedule_tables(controller.schedule) if controller.schedule else ()),
        *((table, table.stored(controller.law)) for table in form_of(controller.law).tables),
        (Table("box_middle", _EACH_STATE, "The middle of the covered box, in z"), middle),
        (Table("box_half_width", _EACH_STATE, "Its half-widths; negative if there is no box"), half_width),
        (Table("ball_centres", ("BALLS", "STATES"), "The covered balls, in z"), coverage.centres.reshape(-1, n)),
        (Table("ball_radii", ("BALLS",), "Their radii"), coverage.radii),
    ]
    return checked_constants(tables)


def _schedule_tables(schedule: Schedule) -> list[tuple[Table, ArrayLike]]:
    moving, orders, coefficients = schedule.moving, schedule.orders, schedule.coefficients
    if not coefficients.size:  # C has no empty arrays
        moving, orders, coefficients = np.zeros(1, int), np.zeros((1, len(schedule.setpoints)), int), np.zeros((1, 1))
    each, terms = ("SETPOINTS",), "SCHEDULE_TERMS"
    return [
        (Table("setpoint_values", each, "The set-points, where none are given"), schedule.values),
        (Table("setpoint_low", each, "They are clamped from below to this"), schedule.ranges[:, 0]),
        (Table("setpoint_high", each, "And from above to this"), schedule.ranges[:, 1]),
        (
            Table("schedule_base", ("ENTRIES",), "The target, the trim and the multiplier, but for a series"),
            schedule.base,
        ),
        (Table("schedule_moving", ("MOVING",), "The entries that have a series, counted from 0", whole=True), moving),
        (Table("schedule_orders", (terms, *each), "The Chebyshev orders of each term", whole=True), orders),
        (Table("schedule_coefficients", (terms, "MOVING"), "The weight of each term in each series"), coefficients),
    ]


def checked_constants(tables: Iterable[tuple[Table, ArrayLike]]) -> list[Constant]:
    constants = [Constant(table, np.asarray(values, dtype=float)) for table, values in tables]
    for constant in constants:
        if not np.isfinite(constant.values).all():
            raise ExportError(f"the controller cannot be exported: its table {constant.name} is not finite.")
    return constants


def bytes_in_c(constants: Iterable[Constant], real_bytes: int) -> int:
    """Whole numbers are exponents and orders, which fit in a byte."""
    tables = (constant for constant in constants if not constant.is_count)
    return sum(constant.values.size * (1 if constant.table.whole else real_bytes) for constant in tables)


def bytes_as_doubles(constants: Iterable[Constant]) -> int:
    return sum(constant.values.nbytes for constant in constants)


def table_bytes(controller: StateFeedback) -> int:
    """Of the law's tables in single precision, with scaling, schedule and covered region. `max_bytes` bounds this."""
    return bytes_in_c(constants_of(controller), 4)


def theta_size(controller: StateFeedback) -> int:
    """As the routines take it. Without set-points they take none, and the exports keep only the target in its place."""
    return controller.schedule.size if controller.schedule else 0


def sizes_of(controller: StateFeedback, constants: Iterable[Constant]) -> dict[str, int]:
    """The lengths of the tables' axes, and the other counts that the C has as macros."""
    sizes = {"INPUTS": len(controller.inputs), "DISTURBANCES": len(controller.disturbances)}
    sizes |= {"SETPOINTS": len(controller.setpoints), "THETA": theta_size(controller) or len(controller.states)}
    for constant in constants:
        sizes |= zip(constant.table.shape, constant.values.shape, strict=True)
        if constant.is_count:
            sizes[constant.name.upper()] = int(constant.values)
        elif constant.table.whole:
            sizes[f"LARGEST_OF_{constant.name.upper()}"] = int(constant.values.max(initial=0))
    if controller.regulation and (removal := controller.regulation.removal):
        sizes["BALANCES"] = len(removal.balance.results) // (len(removal.sizes) + 1)
    if controller.schedule:
        sizes["HIGHEST_ORDER"] = max(1, sizes["LARGEST_OF_SCHEDULE_ORDERS"], sizes.get("LARGEST_OF_ORDERS", 0))
    return sizes


def exact(value: float) -> str:
    """The shortest text that reads back as the same number."""
    return repr(float(value)).removesuffix(".0")


def listed(values: Array, number: Callable[[float], str] = exact, line_break: str = "\n    ") -> str:
    """Numbers between commas, in lines short enough for any compiler."""
    text = ", ".join(map(number, values.tolist()))
    return text if len(text) <= 1000 else line_break.join(textwrap.wrap(text, 112, break_on_hyphens=False))
