"""The design that another starts from: which of its results still hold, and which are only guesses."""

import os
import zlib
from dataclasses import replace
from typing import Any

from separatrix.controllers import load_controller
from separatrix.controllers.controller import Controller
from separatrix.controllers.laws import Law
from separatrix.engine.basics.errors import InputError
from separatrix.engine.basics.settings import Settings
from separatrix.engine.delivery.restoring import GivenController, restore
from separatrix.engine.delivery.result import Design
from separatrix.engine.scenario import Scenario
from separatrix.engine.scenario.text.document import parse_document

# The optimal feedback depends on none of these sections.
_BESIDE_THE_PROBLEM = ("format", "name", "description", "design", "simulation", "experiments", "tune")


class Earlier:
    def __init__(self, given: GivenController, scenario: Scenario) -> None:
        """Raises InputError unless it has the scenario's states and inputs."""
        self.design, self._scenario = _design_of(given), scenario
        self.controller, theirs = self.design.controller, self.design.scenario
        if _signals(theirs) != _signals(scenario):
            reason = f"That design is for {_signals(theirs)}, and this scenario has {_signals(scenario)}."
            raise InputError(f"{reason} A design can start only from one with the same.", key="start_from")
        # `controller.at` leaves the set-points behind, so its law is for another problem.
        self._has_same_setpoints = _names(self.controller.setpoints) == _names(scenario.setpoints)
        self.is_same_problem = self._has_same_setpoints and _problem(theirs) == _problem(scenario)
        self.used: list[str] = []  # in words; each step adds what it has taken

    @property
    def obstacle(self) -> str:
        """Why nothing of it can be used, if that is so."""
        both = self._scenario, self.design.scenario
        if any(each.settings.placement == "sphere" for each in both):
            return "a design with curves from the sphere neither continues another nor can be continued"
        if bool(both[0].sampled) != bool(both[1].sampled):
            return "only one of the two problems is posed sample by sample"
        return ""

    def reseeded(self, settings: Settings) -> Settings:
        """The earlier design decides the seed, so no design in a series meets the random starts of one before it."""
        past = f"{settings.seed} {self.controller.settings.get('seed')} {self.design.report.controller}"
        return settings if self.obstacle else replace(settings, seed=zlib.crc32(past.encode()) >> 1)

    @property
    def law(self) -> Law | None:
        """None unless its scaled coordinates are still the same."""
        is_alike = self._has_same_setpoints and _coordinates(self.design.scenario) == _coordinates(self._scenario)
        return self.controller.law if is_alike else None

    def remark(self, law: Law) -> str:
        """For the report on a design that delivers this law."""
        if self.obstacle or not self.used:
            return f"This design was made afresh, since {self.obstacle or 'nothing of the earlier one was of use'}."
        origin = "continues an earlier one" if self.is_same_problem else "started from that of another problem"
        remark = f"This design {origin}, with {' and '.join(self.used)}. One that is made afresh will differ."
        if law is self.controller.law:
            fell_short = not (self.design.report.passed or self.design.report.provisional)
            remark += f" No better law was found, so this is the earlier one{', which fell short before' * fell_short}."
        return remark


def _design_of(given: GivenController) -> Design:
    if isinstance(given, str | os.PathLike):
        given = load_controller(given)
    if not isinstance(given, Design | Controller):
        reason = f"give a design, a controller or the path of a controller file, not a {type(given).__name__}."
        raise InputError(reason, key="start_from")
    return given if isinstance(given, Design) else restore(given)


def _names(signals: tuple[Any, ...]) -> str:
    return ", ".join(each.name for each in signals)


def _signals(scenario: Scenario) -> str:
    return f"the states ({_names(scenario.states)}) and the inputs ({_names(scenario.inputs)})"


def _problem(scenario: Scenario) -> dict[str, Any]:
    sections = parse_document(scenario.text).unwrap()
    return {name: keys for name, keys in sections.items() if name.lower() not in _BESIDE_THE_PROBLEM and keys != {}}


def _coordinates(scenario: Scenario) -> list[tuple[object, ...]]:
    """A target that was solved for may differ in its last digits."""
    states = [(x.low, x.high, x.angle, round(x.target / (x.high - x.low), 9)) for x in scenario.states]
    return [*states, *((each.low, each.high) for each in scenario.setpoints)]
