"""Progress reports and cancellation for long work."""

import threading
from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum

from separatrix.engine.basics.errors import Cancelled


class Stage(Enum):
    COMPILE = "Compiling"
    RICCATI = "Solving the Riccati equation"
    LOCAL = "Iterating the local manifold"
    EXTEND = "Extending curves"
    FIT = "Fitting the law"
    REFINE = "Refining in closed loop"
    VERIFY = "Verifying"


@dataclass(frozen=True)
class Progress:
    stage: Stage
    fraction: float  # a rough share of the whole work, from 0 to 1
    detail: str = ""


@dataclass(frozen=True)
class Monitor:
    """The caller's ear and hand on a piece of work."""

    listener: Callable[[Progress], None] | None = None
    cancel: threading.Event | None = None

    def check(self) -> None:
        if self.cancel is not None and self.cancel.is_set():
            raise Cancelled

    def report(self, stage: Stage, fraction: float, detail: str = "") -> None:
        self.check()
        if self.listener is not None:
            self.listener(Progress(stage, fraction, detail))


UNWATCHED = Monitor()
