"""Who steers the plant in a run."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Contender:
    name: str
    kept: int | None = None  # a kept design's number, which picks its colour and tells apart two of one name


DESIGNED = Contender("This design")
LQR = Contender("LQR")
NO_CONTROL = Contender("No control")
