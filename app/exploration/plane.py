"""The two-dimensional view of a state space: two axes, and the values at which the other states are fixed."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from separatrix.app.document.document import Point
from separatrix.app.exploration.lines import simplify, wrap_into
from separatrix.controllers.digits import digits_of, shown_values
from separatrix.engine.basics.arrays import Array

if TYPE_CHECKING:
    from separatrix.engine.scenario import Disturbance, Input, Measurement, Setpoint, State

Bounds = tuple[float, float, float, float]  # left, right, bottom, top


def caption(signal: State | Input | Disturbance | Setpoint | Measurement) -> str:
    return f"{signal.name} ({signal.unit})" if signal.unit else signal.name


def show_point(point: Point | Array, states: Sequence[State] = ()) -> str:
    """With `states`, each value has the digits that the report gives it."""
    return shown_values(point, digits_of(states)).replace("-", "−")


def turn_centre(state: State) -> float | None:
    """The middle of the one turn into which an angle is drawn, or None if the state is no angle."""
    return (state.low + state.high) / 2 if state.angle else None


@dataclass(frozen=True)
class Plane:
    """A plant with one state is drawn against time; `across` is None then."""

    states: tuple[State, ...]
    across: int | None
    up: int
    fixed: Point
    duration: float = 1.0  # the width of the view, when time runs across

    @staticmethod
    def of(states: tuple[State, ...], before: Plane | None = None) -> Plane:
        """The first two states through the target, or the earlier choice where it still applies."""
        targets = _targets(states)
        if before is None or len(before.states) != len(states):
            return Plane(states, 0, 1, targets) if len(states) > 1 else Plane(states, None, 0, targets)
        moved = targets != _targets(before.states)
        return replace(before, states=states, fixed=targets if moved else before.fixed)

    @property
    def hidden(self) -> list[int]:
        return [index for index in range(len(self.states)) if index not in (self.across, self.up)]

    @property
    def captions(self) -> tuple[str, str]:
        return "time" if self.across is None else caption(self.states[self.across]), caption(self.states[self.up])

    @property
    def box(self) -> Bounds:
        up = self.states[self.up]
        if self.across is None:
            return 0.0, self.duration, up.low, up.high
        return self.states[self.across].low, self.states[self.across].high, up.low, up.high

    @property
    def outline(self) -> Array:
        left, right, bottom, top = self.box
        return np.array([[left, bottom], [right, bottom], [right, top], [left, top], [left, bottom]])

    def describe_slice(self) -> str:
        """With no-break spaces, so that a line never ends within one state's value."""
        pairs = ((self.states[index], self.fixed[index]) for index in self.hidden)
        fixed = (f"{state.name} = {show_point((value,), [state])} {state.unit}" for state, value in pairs)
        return ", ".join("\N{NO-BREAK SPACE}".join(text.split()) for text in fixed)

    def lift(self, points: Array) -> Array:
        """(k, 2) points of the plane -> (k, n) states."""
        states = np.tile(np.asarray(self.fixed, dtype=float), (len(points), 1))
        states[:, self.up] = points[:, 1]
        if self.across is not None:
            states[:, self.across] = points[:, 0]
        return states

    def place(self, point: tuple[float, float], others: Point | None = None) -> Point:
        """The state at a point of the plane, with the hidden states fixed or as in `others`."""
        plane = self if others is None else replace(self, fixed=others)
        return tuple(plane.lift(np.array([point]))[0].tolist())

    def project(self, x: Array, t: Array | float = 0.0) -> Array:
        """(k, n) states -> (k, 2) points, angles wrapped."""
        points = self._unwrapped(x, t)
        for column, centre in self._turns():
            points[:, column] = wrap_into(points[:, column], centre)
        return points

    def trace(self, x: Array, t: Array) -> Array:
        """A trajectory as a line to draw."""
        left, right, bottom, top = self.box
        return simplify(self._unwrapped(x, t), np.array([right - left, top - bottom]), self._turns())

    def holds(self, state: Point) -> bool:
        """Whether the state lies in this slice, and not merely behind it."""
        spans = [state.high - state.low for state in self.states]
        return all(abs(state[index] - self.fixed[index]) <= 1e-3 * spans[index] for index in self.hidden)

    def grid(self, columns: int, rows: int) -> list[Point]:
        """Starts at the middles of a grid's cells over the ranges."""
        left, right, bottom, top = self.box
        points = cell_middles(self.box, 1 if self.across is None else columns, rows)
        return [self.place((rounded(across, right - left), rounded(up, top - bottom))) for across, up in points]

    def _unwrapped(self, x: Array, t: Array | float) -> Array:
        across = np.broadcast_to(t, len(x)) if self.across is None else x[:, self.across]
        return np.column_stack([across, x[:, self.up]]).astype(float)

    def _turns(self) -> list[tuple[int, float]]:
        centres = [None if index is None else turn_centre(self.states[index]) for index in (self.across, self.up)]
        return [(column, centre) for column, centre in enumerate(centres) if centre is not None]


def cell_middles(bounds: Bounds, columns: int, rows: int) -> Array:
    """As (rows * columns, 2) points, row by row from the bottom."""
    left, right, bottom, top = bounds
    across = left + (np.arange(columns) + 0.5) * (right - left) / columns
    up = bottom + (np.arange(rows) + 0.5) * (top - bottom) / rows
    return np.stack(np.meshgrid(across, up), axis=-1).reshape(-1, 2)


def _targets(states: tuple[State, ...]) -> Point:
    return tuple(zero_if_tiny(state.target, state.high - state.low) for state in states)


def zero_if_tiny(value: float, span: float) -> float:
    """A value that was solved for or summed misses 0 by a rounding error, which is not to be shown."""
    return 0.0 if abs(value) < 1e-10 * span else value


def rounded(value: float, span: float) -> float:
    """The value without the digits that no pointer could have meant in a view this wide."""
    return round(float(value), 3 - math.floor(math.log10(span))) + 0.0
