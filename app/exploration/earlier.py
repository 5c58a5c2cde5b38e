"""Whether a new design should start from the last one."""

from __future__ import annotations

from enum import Enum, auto
from typing import TYPE_CHECKING

from separatrix.app.document.differences import differences

if TYPE_CHECKING:
    from separatrix.engine.delivery.result import Design
    from separatrix.engine.scenario import Scenario


class Start(Enum):
    """What a design starts from."""

    AFRESH = auto()
    AFTER_TUNING = auto()  # the last design, if the problem has only been tuned since; otherwise nothing
    CONTINUING = auto()  # the design on show


def is_to_start_from(last: Design, scenario: Scenario, start: Start) -> bool:
    if start is Start.AFRESH or _names(last.scenario) != _names(scenario):
        return False
    if "sphere" in (last.settings.placement, scenario.settings.placement):
        return False
    changes = differences(last.scenario.text, scenario.text)
    return (bool(changes) or start is Start.CONTINUING) and all(change.is_tuning for change in changes)


def _names(scenario: Scenario) -> tuple[list[str], list[str]]:
    return [state.name for state in scenario.states], [each.name for each in scenario.inputs]
