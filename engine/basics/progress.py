"""Progress reports and cancellation for long work."""

import math
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor
from contextlib import contextmanager
from dataclasses import dataclass, field
from enum import Enum
from typing import Any

from separatrix.engine.basics.errors import Cancelled, OutOfTime

_FIRST_FRACTION, _LAST_FRACTION, _FRACTION_PACE = 0.35, 0.9, 0.12  # of the progress shown; they steer nothing else


class Phase(Enum):
    COMPILE = "Compiling"
    RICCATI = "Solving the Riccati equation"
    LOCAL = "Iterating the local manifold"
    EXTEND = "Extending curves"  # backward from the sphere
    AIM = "Solving for optimal trajectories"  # each as a boundary-value problem
    FIT = "Fitting the law"
    REFINE = "Refining in closed loop"
    VERIFY = "Verifying"
    TUNE = "Tuning"  # of `tune`, which makes many designs


Stage = Phase  # its public name; in the engine a stage is one of a horizon


class Kernels(Enum):
    """The groups of kernels that are compiled together, in the order of compiling."""

    LOCAL = "the local manifold"
    SIMULATION = "simulation"
    POLYNOMIAL = "polynomial laws"
    DESCENT = "first guesses"
    MESH = "meshes"
    PATCHES = "patch laws"
    EXTENSION = "the paper's extension"
    AIMING = "aimed curves"
    NETWORK = "network laws"
    DIRECT = "direct laws"
    SAMPLER = "the sampled loop"


@dataclass(frozen=True)
class Progress:
    stage: Phase  # the public spelling of `phase`
    fraction: float  # a rough share of the whole work, from 0 to 1
    detail: str = ""
    # Where a better law has just been found: call it for a Design with that law, marked `report.provisional`.
    best_so_far: Callable[[], Any] | None = field(default=None, repr=False, compare=False)

    @property
    def phase(self) -> Phase:
        return self.stage


@dataclass
class Monitor:
    """The caller's ear and hand on a piece of work."""

    listener: Callable[[Progress], None] | None = None
    cancel: threading.Event | None = None
    deadline: float = math.inf  # on time.monotonic; whoever made the monitor may move it
    compiler: "Callable[[Monitor, Sequence[Kernels]], None] | None" = None  # returns once those kernels are ready
    fraction: float = 0.0  # the last one reported
    stopped_seconds: float = 0.0
    threads: Executor | None = None  # that the work keeps for its parallel parts
    failed_solves: list[str] = field(default_factory=list)  # the cause of each; any thread may append
    cores_taken: int = 0  # by long work on one thread, which parallel maps leave them to

    def clock(self) -> float:
        """Like time.monotonic, but without the waits for the compiler."""
        return time.monotonic() - self.stopped_seconds

    def need(self, *kernels: Kernels) -> None:
        """Call this ahead of kernels that not every design uses. Without it they compile beyond reach of `cancel`."""
        if self.compiler is not None:
            self.compiler(self, kernels)

    @contextmanager
    def clock_stopped(self) -> Iterator[None]:
        began, deadline, self.deadline = time.monotonic(), self.deadline, math.inf
        try:
            yield
        finally:
            waited = time.monotonic() - began
            self.stopped_seconds, self.deadline = self.stopped_seconds + waited, deadline + waited

    @contextmanager
    def core_taken(self) -> Iterator[None]:
        self.cores_taken += 1
        try:
            yield
        finally:
            self.cores_taken -= 1

    @property
    def seconds_left(self) -> float:
        return self.deadline - time.monotonic()

    def check(self) -> None:
        if self.cancel is not None and self.cancel.is_set():
            raise Cancelled
        if time.monotonic() > self.deadline:
            raise OutOfTime

    def report(
        self, phase: Phase, fraction: float, detail: str = "", best_so_far: Callable[[], Any] | None = None
    ) -> None:
        if self.cancel is not None and self.cancel.is_set():
            raise Cancelled
        self.fraction = fraction
        if self.listener is not None:
            self.listener(Progress(phase, fraction, detail, best_so_far))

    def advance(self, phase: Phase, detail: str) -> None:
        """A report from refinement. Its rounds are not known ahead, so each goes a part of the remaining way."""
        fraction = max(self.fraction, _FIRST_FRACTION)
        self.report(phase, fraction + _FRACTION_PACE * (_LAST_FRACTION - fraction), detail)


UNWATCHED = Monitor()
