"""A start to show while the scenario has none, so that the time plots are never empty."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING

from separatrix.app.document.document import Document, Point
from separatrix.app.document.starts import Start, StartList
from separatrix.app.exploration.plane import rounded
from separatrix.engine.basics.errors import InputError

if TYPE_CHECKING:
    from separatrix.engine.scenario import Scenario


class StartsOrExample(StartList):
    """The example enters the document only if it is moved or required."""

    def __init__(self, document: Document, scenario: Scenario, experiment: str = "") -> None:
        super().__init__(document, scenario, experiment)
        self._example = Start(example_start(scenario))

    @property
    def shows_example(self) -> bool:
        return super().read() == []

    def read(self) -> list[Start] | None:
        starts = super().read()
        return [self._example] if starts == [] else starts

    def add(self, states: Sequence[Point]) -> None:
        if self.shows_example:
            self._document.set_starts(states)
        else:
            super().add(states)

    def remove(self, indices: Collection[int]) -> None:
        if not self.shows_example:
            super().remove(indices)


def example_start(scenario: Scenario) -> Point:
    """An experiment's, or the target of other set-points, which gives a step response, or a point off the target."""
    if own := next((each.start for each in scenario.experiments.values() if each.start), None):
        return own
    states = scenario.states
    start = targets = [state.target for state in states]
    if scenario.setpoints:
        first = scenario.setpoints[0]
        with suppress(InputError):
            moved = scenario.at_setpoints({first.name: _aside(first.value, first.low, first.high)})
            start = [state.target for state in moved.states]
    if start == targets:
        start = [_aside(targets[0], states[0].low, states[0].high), *targets[1:]]
    return tuple(rounded(value, state.high - state.low) for value, state in zip(start, states, strict=True))


def _aside(value: float, low: float, high: float) -> float:
    """Half way to the farther end."""
    return (value + (low if value - low > high - value else high)) / 2
