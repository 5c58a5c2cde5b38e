"""The starts that a document holds: those that the design must reach, and those that were only clicked."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, NamedTuple

from separatrix.app.document.document import Document, Point, parse_toml
from separatrix.app.document.edits import change_required_starts, start_rows
from separatrix.app.document.tree import EXPERIMENTS, REQUIRED_STARTS, STARTS, Tree, assign, lookup
from separatrix.app.document.values import Value, split_list
from separatrix.engine.basics.errors import InputError

if TYPE_CHECKING:
    from separatrix.engine.scenario import Experiment, Scenario


class Start(NamedTuple):
    state: Point
    required: bool = False
    experiment: str = ""  # the one whose own start it is

    @property
    def clicked(self) -> bool:
        return not (self.required or self.experiment)


class StartList:
    """Required starts come first, and that of the chosen experiment last.

    Edits show at once, without waiting for the text to be checked.
    """

    def __init__(self, document: Document, scenario: Scenario, experiment: str = "") -> None:
        self._document, self._size = document, len(scenario.states)
        chosen = scenario.experiments.get(experiment)
        self._own = Start(start_of(chosen, scenario), experiment=experiment) if chosen else None
        self._formulas: dict[str, float] = {}
        data = parse_toml(scenario.text)
        for key, evaluated in ((REQUIRED_STARTS, scenario.initial_states), (STARTS, scenario.starts)):
            for row, values in zip(self._rows(lookup(data, key)), evaluated, strict=False):
                self._formulas |= {entry: v for entry, v in zip(row, values, strict=False) if isinstance(entry, str)}

    def read(self) -> list[Start] | None:
        """None while an error in the text hides what they are."""
        document, clicked = self._document, self._document.revision.starts
        found = [(self._evaluate(row), True) for row in self._rows(document.get(REQUIRED_STARTS))]
        if clicked is None:
            found += [(self._evaluate(row), False) for row in self._rows(document.get(STARTS))]
        else:
            found += [(state if len(state) == self._size else None, False) for state in clicked]
        starts = [Start(state, required) for state, required in found if state is not None]
        return [*starts, *self._own_start()] if document.data is not None and len(starts) == len(found) else None

    def add(self, states: Sequence[Point]) -> None:
        self._document.set_starts([*self._clicked(), *states])

    def move(self, index: int, state: Point) -> None:
        if name := self._all()[index].experiment:
            self._document.change(lambda tree: assign(tree, (*EXPERIMENTS, name, "start"), list(state)))
        elif self._all()[index].required:
            self._document.change(lambda tree: change_required_starts(tree, {index: list(state)}))
        else:
            starts = enumerate(self._all())
            self._document.set_starts([state if i == index else start.state for i, start in starts if start.clicked])

    def remove(self, indices: Collection[int]) -> None:
        self._rewrite({index: None for index in indices if self._all()[index].required}, self._clicked(but=indices))

    def require(self, indices: Collection[int], required: bool) -> None:
        starts = self._all()
        movable = (index for index in sorted(indices) if not starts[index].experiment)
        moving = {index: starts[index].state for index in movable if starts[index].required != required}
        if required:
            self._rewrite({len(starts) + index: list(state) for index, state in moving.items()}, self._clicked(moving))
        else:
            self._rewrite(dict.fromkeys(moving), [*moving.values(), *self._clicked()])

    def _rewrite(self, required_changes: dict[int, Value], clicked: list[Point]) -> None:
        def edit(tree: Tree) -> None:
            change_required_starts(tree, required_changes)
            assign(tree, STARTS, [list(state) for state in clicked] or None)

        if required_changes:
            self._document.change(edit)
        else:
            self._document.set_starts(clicked)

    def _own_start(self) -> list[Start]:
        """Plain numbers are read from the document, which is ahead of the last check."""
        if self._own is None:
            return []
        rows = self._rows(self._document.get((*EXPERIMENTS, self._own.experiment, "start")))
        return [self._own._replace(state=(self._evaluate(rows[0]) if rows else None) or self._own.state)]

    def _all(self) -> list[Start]:
        return self.read() or []

    def _clicked(self, but: Collection[int] = ()) -> list[Point]:
        return [start.state for index, start in enumerate(self._all()) if start.clicked and index not in but]

    def _rows(self, rows: Value) -> list[Sequence[Value]]:
        return start_rows(rows, self._size)

    def _evaluate(self, row: Sequence[Value]) -> Point | None:
        values = [self._formulas.get(entry) if isinstance(entry, str) else entry for entry in row]
        numbers = tuple(float(value) for value in values if isinstance(value, int | float))
        return numbers if len(numbers) == len(values) == self._size else None


def start_of(experiment: Experiment, scenario: Scenario) -> Point:
    """Its own, or else the target of its first set-points."""
    from separatrix.engine.scenario.sections.experiments import constants_of

    if experiment.start is not None:
        return experiment.start
    scope = constants_of(scenario)
    scope.define("t", 0.0)
    with suppress(InputError):  # running it will say what is wrong
        if experiment.setpoints:
            first = {name: float(scope.compile(formula, "")) for name, formula in experiment.setpoints.items()}
            scenario = scenario.at_setpoints(first)
    return tuple(state.target for state in scenario.states)


def parse_start(typed: str, scenario: Scenario) -> Point:
    """A start as typed: a number or a formula of the parameters for each state."""
    from separatrix.engine.scenario import compile_formula

    typed, names = typed.strip().replace(";", ",").replace("−", "-"), [state.name for state in scenario.states]
    entries = split_list(typed)
    if len(entries) != len(names) and typed[:1] + typed[-1:] in ("()", "[]"):
        entries = split_list(typed[1:-1])
    entries = [entry.strip(" []") for entry in entries]
    if len(entries) != len(names):
        raise InputError(f"An initial condition needs one value for each of {', '.join(names)}, separated by commas.")
    state = tuple(float(compile_formula(entry, scenario.parameters)) for entry in entries)
    if not all(map(math.isfinite, state)):
        raise InputError("An initial condition must be finite.")
    return state
