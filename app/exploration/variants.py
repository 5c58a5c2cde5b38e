"""The variants that are run side by side: the design, its baseline, the kept designs, or no control."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from separatrix.app.operating_point import has_target

if TYPE_CHECKING:
    from separatrix.engine.scenario import Scenario


@dataclass(frozen=True)
class Variant:
    name: str
    kept: int | None = None  # a kept design's number, which picks its colour and tells apart two of one name
    has_cost: bool = True  # which can be compared with the others'


DESIGNED = Variant("This design")
LQR = Variant("LQR")
MPC = Variant("MPC")  # the receding-horizon optimum, solved at every sample
NO_CONTROL = Variant("No control")
BASELINES = (LQR, MPC)


def baseline_of(scenario: Scenario) -> Variant:
    return LQR if has_target(scenario) else MPC
