"""How the simulated world differs from the one designed for."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from separatrix.app.typed_numbers import read_number, read_time

if TYPE_CHECKING:
    from separatrix.engine.scenario import Scenario

WORST = "worst"


@dataclass(frozen=True)
class Conditions:
    """Each value is as typed."""

    disturbance: str | tuple[str, ...] | None = None  # WORST, or a formula for each
    parameters: tuple[tuple[str, float | str], ...] = ()
    sample_time: float | str | None = None
    duration: float | str | None = None

    @property
    def verified(self) -> bool:
        """Whether the verdict on a design speaks of this world. A time limit changes only how long it is watched."""
        return not self.parameters and self.sample_time is None and self.disturbance in (None, WORST)

    def match_the_optimum(self, scenario: Scenario) -> bool:
        """Whether runs play the game that the optimal cost is the value of. In any other they may cost less."""
        return self.verified and (self.disturbance == WORST) == bool(scenario.disturbances)

    def arguments(self, scenario: Scenario) -> dict[str, Any]:
        """For `Loop.run`. Raises InputError, with the key of the value that cannot be read."""
        changes = {name: read_number(value, scenario, f"parameters.{name}") for name, value in self.parameters}
        return {
            "disturbance": self.disturbance,
            "parameters": changes or None,
            "sample_time": read_time(self.sample_time, scenario, "sample_time"),
            "duration": read_time(self.duration, scenario, "duration"),
        }

    def describe(self) -> str:
        parts = [f"{name} = {value}" for name, value in self.parameters]
        if self.disturbance == WORST:
            parts.append("this design's worst disturbance")
        elif self.disturbance is not None:
            parts.append(f"disturbance {'; '.join(self.disturbance)}")
        if self.sample_time is not None:
            parts.append(f"sample time {self.sample_time}")
        if self.duration is not None:
            parts.append(f"time limit {self.duration}")
        return ", ".join(parts)
