"""Progress reports and cancellation for long work."""

import math
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from enum import Enum
from typing import Any

from separatrix.engine.basics.errors import Cancelled, OutOfTime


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
    # Where a better law has just been found: call it for a Design with that law, marked `report.provisional`.
    best_so_far: Callable[[], Any] | None = field(default=None, repr=False, compare=False)


@dataclass
class Monitor:
    """The caller's ear and hand on a piece of work."""

    listener: Callable[[Progress], None] | None = None
    cancel: threading.Event | None = None
    deadline: float = math.inf  # on time.monotonic; whoever made the monitor may move it

    @property
    def seconds_left(self) -> float:
        return self.deadline - time.monotonic()

    def check(self) -> None:
        if self.cancel is not None and self.cancel.is_set():
            raise Cancelled
        if time.monotonic() > self.deadline:
            raise OutOfTime

    def report(
        self, stage: Stage, fraction: float, detail: str = "", best_so_far: Callable[[], Any] | None = None
    ) -> None:
        if self.cancel is not None and self.cancel.is_set():
            raise Cancelled
        if self.listener is not None:
            self.listener(Progress(stage, fraction, detail, best_so_far))


UNWATCHED = Monitor()
