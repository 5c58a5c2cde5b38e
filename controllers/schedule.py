"""The set-points of a controller, and the operating point that goes with each value of them.

σ = (s − middle)/half-range          the set-points, clamped and scaled to [−1, 1]
θ = (s, x*, u*, λ)                   with the target, the trim, and the multiplier of the cost's recount
(x*, u*, λ) = base, plus Σ over t of coefficients[t]·T(orders[t], σ) in the entries that are `moving`

Where there is no operating point, `base` is empty and θ = s.
"""

import inspect
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from separatrix.controllers.arrays import Array, Indices
from separatrix.controllers.digits import shown_range
from separatrix.controllers.given_states import read_states
from separatrix.controllers.read_only import ReadOnlyArrays
from separatrix.controllers.runtime.feedback import operating_point, scaled_setpoints, wrapped_setpoints
from separatrix.controllers.runtime.tables import Tables, constant, kept_with_its_owner

GivenSetpoints = ArrayLike | Mapping[str, float] | None

_ROUNDING = 1e-9  # of a range: a value that is no further outside was meant to be on its end


class SetpointWarning(UserWarning):
    """A set-point was outside its range, and was clamped to it."""


@dataclass(frozen=True)
class Setpoint:
    """A number that the controller is given at run time."""

    name: str
    value: float
    low: float
    high: float
    unit: str = ""
    angle: bool = False  # whole turns mean nothing, so it is never clamped
    turn: float = 0.0  # of one that is an angle's target at an operating point: it is wrapped before it is clamped

    def wrapped(self, values: ArrayLike) -> Array:
        """Those outside the range, brought within half a turn of its middle."""
        t = Tables(
            (), setpoints_wrap=self.turn, setpoint_turns=self.turn, setpoint_low=self.low, setpoint_high=self.high
        )
        with np.errstate(invalid="ignore"):
            return wrapped_setpoints(t, np.asarray(values, dtype=float))


@dataclass(frozen=True, eq=False)
class Schedule(ReadOnlyArrays):
    """Each method takes set-points as `read_setpoints` does: (k,) gives one result, and (r, k) a row for each."""

    setpoints: tuple[Setpoint, ...]
    base: Array  # (2n + m,)
    moving: Indices  # (MOVING,), places in `base`; most entries are constant, and take no room in the series
    orders: Indices  # (TERMS, k)
    coefficients: Array  # (TERMS, MOVING)
    error: float = 0.0  # the largest that the fit met, in half-ranges

    def at(self, setpoints: GivenSetpoints = None) -> Array:
        """θ, (k + 2n + m,)."""
        return operating_point(schedule_tables(self), read_setpoints(setpoints, self.setpoints))

    def scaled(self, setpoints: GivenSetpoints = None) -> Array:
        """σ, (k,)."""
        return scaled_setpoints(schedule_tables(self), read_setpoints(setpoints, self.setpoints))

    @property
    def values(self) -> Array:
        return np.array([each.value for each in self.setpoints])

    @property
    def ranges(self) -> Array:
        """(k, 2)."""
        return np.array([(each.low, each.high) for each in self.setpoints])

    @property
    def size(self) -> int:
        """The length of θ."""
        return len(self.setpoints) + len(self.base)


def bare_schedule(setpoints: Sequence[Setpoint]) -> Schedule:
    """Of set-points that have no operating point."""
    return Schedule(
        tuple(setpoints), np.zeros(0), np.zeros(0, int), np.zeros((0, len(setpoints)), int), np.zeros((0, 0))
    )


@kept_with_its_owner
def schedule_tables(schedule: Schedule) -> Tables:
    moving, orders, coefficients = schedule.moving, schedule.orders, schedule.coefficients
    if not coefficients.size:  # C has no empty arrays
        moving, orders, coefficients = np.zeros(1, int), np.zeros((1, len(schedule.setpoints)), int), np.zeros((1, 1))
    series = "SCHEDULE_TERMS"
    constants = [
        constant("setpoint_values", "SETPOINTS", "The set-points, where none are given", schedule.values),
        constant("setpoint_low", "SETPOINTS", "They are clamped from below to this", schedule.ranges[:, 0]),
        constant("setpoint_high", "SETPOINTS", "And from above to this", schedule.ranges[:, 1]),
    ]
    of_the_operating_point = [
        constant(
            "schedule_base", "ENTRIES", "The target, the trim and the multiplier, but for a series", schedule.base
        ),
        constant("schedule_moving", "MOVING", "The entries that have a series, counted from 0", moving, whole=True),
        constant("schedule_orders", f"{series} SETPOINTS", "The Chebyshev orders of each term", orders, whole=True),
        constant("schedule_coefficients", f"{series} MOVING", "The weight of each term in each series", coefficients),
    ]
    if any(angles := [each.angle for each in schedule.setpoints]):
        constants.append(constant("setpoint_angles", "SETPOINTS", "1 for an angle, which is never clamped", angles))
    if any(turns := [each.turn for each in schedule.setpoints]):
        constants.append(constant("setpoint_turns", "SETPOINTS", "A full turn of one that wraps, or 0", turns))
    constants += of_the_operating_point * bool(len(schedule.base))
    return Tables(constants, THETA=schedule.size, has_angle_setpoints=any(angles), setpoints_wrap=any(turns))


def read_setpoints(given: Any, setpoints: Sequence[Setpoint], *, clamp: bool = True) -> Array:
    """(k,), or a row for each of many states, with a warning for any beyond its range. Raises ValueError.

    None stands for each one's `value`, and so does a name that a mapping or a pandas Series leaves out.
    """
    names = [each.name for each in setpoints]
    if len(getattr(given, "axes", ())) == 1 and any(isinstance(label, str) for label in given.axes[0]):
        given = dict(given)
    if not names and given is not None and (len(given) if isinstance(given, Mapping) else np.size(given)):
        raise ValueError("There are no set-points to give. Declare them under [setpoints], and design again.")
    if given is None or isinstance(given, Mapping):
        if unknown := [name for name in given or {} if name not in names]:
            raise ValueError(f"There is no set-point {unknown[0]!r}. The set-points are ({', '.join(names)}).")
        given = [(given or {}).get(each.name, each.value) for each in setpoints]
    asked = read_states(given, names, "setpoints")
    values = asked.copy()
    for index, each in enumerate(setpoints):
        values[..., index] = each.wrapped(asked[..., index])
    clamped = np.clip(values, [each.low for each in setpoints], [each.high for each in setpoints])
    clamped = np.where([each.angle for each in setpoints], values, clamped)
    for index, each in enumerate(setpoints):
        if (
            not each.angle
            and (np.abs(values[..., index] - clamped[..., index]) > _ROUNDING * (each.high - each.low)).any()
        ):
            # Without the value in it, Python shows the message once, and not at every sample.
            _warn_the_caller(
                f"The set-point {each.name} was clamped to its range [{shown_range(each.low, each.high)}]."
            )
    return clamped if clamp else asked


def _warn_the_caller(message: str) -> None:
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_back and frame.f_globals.get("__name__", "").startswith(("separatrix.", "contextlib")):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, SetpointWarning, stacklevel=level)
