"""One loop's frequency response at one actuator, as the lines and marks of a Bode, a Nyquist or a sensitivity plot."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from separatrix.app.exploration.matrices import show_number
from separatrix.app.exploration.variants import Variant
from separatrix.engine.basics.arrays import Array

if TYPE_CHECKING:
    from separatrix.engine.frequency import FrequencyAnalysis
    from separatrix.engine.scenario import Scenario
    from separatrix.engine.verification.hardware_figures import Margin

Span = tuple[float, float]

_OPEN = 1e-9  # a loop gain that is nowhere larger is that of an actuator on its limit
_DECIBELS = (-80.0, 80.0)  # beyond which a plot shows nothing that bears on the margins
_TAIL = 1e-2  # of the largest gain: a loop that is weak throughout is still drawn down to this
_DEGREES = (-450.0, 270.0)  # a delay's phase falls without end


class Unit(NamedTuple):
    """Of frequency. A scenario names no unit of time, so none is converted."""

    name: str
    per_radian: float

    def number(self, frequency: float) -> str:
        value = frequency * self.per_radian
        return f"{value:.0f}" if 100 <= value < 1e6 else show_number(value, 3)

    def text(self, frequency: float) -> str:
        return f"{self.number(frequency)} {self.name}"

    def place(self, frequency: float) -> float:
        """On the logarithmic axis."""
        return math.log10(frequency * self.per_radian)


RADIANS, _, PER_TIME = UNITS = Unit("rad/s", 1.0), Unit("Hz", 1 / (2 * math.pi)), Unit("rad/time", 1.0)


def usual_unit(scenario: Scenario) -> Unit:
    """A second is the unit of time, unless a signal's unit speaks of a longer one."""
    units = " ".join(
        each.unit for signals in (scenario.states, scenario.inputs, scenario.setpoints) for each in signals
    )
    return PER_TIME if re.search(r"/ ?\(?(min|hr?|hour|d|day|week|yr|year)\b", units) else RADIANS


class Gap(NamedTuple):
    """A margin on a Bode plot: at its frequency, from the critical level to the curve."""

    frequency: float
    level: float
    value: float
    text: str

    def line(self, unit: Unit) -> Array:
        return np.array([[unit.place(self.frequency), each] for each in (self.level, self.value)])


@dataclass(frozen=True, eq=False)
class LoopCurve:
    variant: Variant
    frequencies: Array
    L: NDArray[np.complex128]
    margin: Margin | None

    @classmethod
    def of(cls, variant: Variant, analysis: FrequencyAnalysis, actuator: str) -> LoopCurve | None:
        """None where the loop is open, or has no such actuator."""
        if actuator not in analysis.actuators:
            return None
        with np.errstate(all="ignore"):
            L = analysis.response(actuator)
        is_known = np.isfinite(L) & (L != 0)
        if not (np.abs(L[is_known]) > _OPEN).any():
            return None
        frequencies, L, margin = analysis.frequencies[is_known], L[is_known], analysis.margin_at(actuator)
        # A hold has a zero at the Nyquist frequency, where the phase then jumps. The curve ends well before that.
        matters = (np.abs(L) > min(10 ** (_DECIBELS[0] / 20), _TAIL * np.abs(L).max())) | np.isin(
            frequencies, [each for each in margin.frequencies if each] if margin else []
        )
        end = np.flatnonzero(matters)[-1] + 1
        return cls(variant, frequencies[:end], L[:end], margin)

    @cached_property
    def magnitude(self) -> Array:
        """In dB, as `S` and `T` are."""
        return np.asarray(20 * np.log10(np.abs(self.L)))

    @cached_property
    def phase(self) -> Array:
        """In degrees, without jumps, and within half a turn of −180° at the crossover if it has one."""
        degrees = np.degrees(np.unwrap(np.angle(self.L)))
        crossover = self.margin and self.margin.crossover
        offset = self.at(crossover, degrees) + 180 if crossover else degrees[0] + 135
        return np.asarray(degrees - 360 * round(offset / 360))

    @cached_property
    def S(self) -> Array:
        return np.asarray(-20 * np.log10(np.abs(1 + self.L)))

    @property
    def T(self) -> Array:
        return self.magnitude + self.S

    @property
    def peak(self) -> tuple[float, float]:
        """The frequency and the size of S at its largest. Above the plot's frequencies, S tends to 0 dB."""
        return float(self.frequencies[self.S.argmax()]), max(float(self.S.max()), 0.0)

    def at(self, frequency: float, values: Array) -> float:
        return float(np.interp(math.log(frequency), np.log(self.frequencies), values))

    def reaches(self, frequency: float) -> bool:
        return bool(self.frequencies[0] <= frequency <= self.frequencies[-1])

    def line(self, values: Array, unit: Unit) -> Array:
        return np.column_stack([np.log10(self.frequencies * unit.per_radian), values])

    def phase_gaps(self, unit: Unit) -> list[Gap]:
        if self.margin is None or self.margin.phase is None or not (frequency := self.margin.crossover):
            return []
        text = f"Phase margin {show_number(self.margin.phase, 3)}° at {unit.text(frequency)}"
        return [Gap(frequency, -180.0, self.at(frequency, self.phase), text)]

    def gain_gaps(self, unit: Unit) -> list[Gap]:
        """One at a frequency of 0 stands at the plot's left end."""
        if (margin := self.margin) is None:
            return []
        ways = (margin.least_gain_frequency, -margin.gain_down), (margin.most_gain_frequency, margin.gain_up)
        return [
            Gap(
                max(frequency, float(self.frequencies[0])),
                0.0,
                -change,
                f"Gain margin {change:+.3g} dB at {unit.text(frequency)}".replace(" -", " −"),
            )
            for frequency, change in ways
            if frequency is not None
        ]


def frequency_span(curves: Sequence[LoopCurve], unit: Unit) -> Span:
    """On the logarithmic axis: what all the curves cover, and every margin."""
    marked = [gap.frequency for each in curves for gap in (*each.phase_gaps(unit), *each.gain_gaps(unit))]
    ends = [max(each.frequencies[0] for each in curves), min(each.frequencies[-1] for each in curves), *marked]
    return unit.place(min(ends)), unit.place(max(*ends, 10 * min(ends)))


def magnitude_span(curves: Sequence[LoopCurve]) -> Span:
    marked = [gap.value for each in curves for gap in each.gain_gaps(RADIANS)]
    return _span([np.minimum(each.magnitude, _DECIBELS[1]) for each in curves], [-10.0, 10.0, *marked])


def phase_span(curves: Sequence[LoopCurve]) -> Span:
    return _span([np.clip(each.phase, *_DEGREES) for each in curves], [-200.0, -90.0])


def _span(lines: Sequence[Array], included: Sequence[float]) -> Span:
    values = np.concatenate([*lines, included])
    return float(values.min()), float(values.max())
