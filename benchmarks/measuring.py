"""What the benchmarks share: a row of the speed table, and ways to time work."""

import os
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass


@dataclass(frozen=True)
class Row:
    """The product beside a peer, both timed in the same run."""

    work: str
    peer: str
    seconds: float
    peer_seconds: float
    target: float | None  # the least `ratio` that meets the goal, if any; "within 50 of the peer's solves" is 1 / 50
    note: str = ""

    @property
    def ratio(self) -> float:
        """How many times faster the product is than the peer."""
        return self.peer_seconds / self.seconds

    @property
    def met(self) -> bool:
        return self.target is None or self.ratio >= self.target


def seconds_for(work: Callable[[], object]) -> float:
    """The wall-clock time of one call."""
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def best_seconds(work: Callable[[], object], repeats: int = 5) -> float:
    """The shortest of several calls, after one that loads kernels and fills caches."""
    work()
    return min(seconds_for(work) for _ in range(repeats))


@contextmanager
def on_cores(count: int) -> Iterator[None]:
    """Confine this thread, and the threads that it starts, to some of its cores. Needs Linux."""
    allowed = os.sched_getaffinity(0)
    if len(allowed) < count:
        raise RuntimeError(f"This measurement needs {count} cores, and {len(allowed)} can be used.")
    os.sched_setaffinity(0, sorted(allowed)[:count])
    try:
        yield
    finally:
        os.sched_setaffinity(0, allowed)


def table(rows: list[Row]) -> str:
    """The rows in Markdown."""
    lines = ["| work | peer | ours | peer's | ratio | target | met | note |", "|---" * 8 + "|"]
    for row in rows:
        times = f"{row.seconds * 1e3:.4g} ms | {row.peer_seconds * 1e3:.5g} ms"
        goal = " | " if row.target is None else f"{row.target:.3g} | {'yes' if row.met else 'no'}"
        lines.append(f"| {row.work} | {row.peer} | {times} | {row.ratio:.3g} | {goal} | {row.note} |")
    return "\n".join(lines)
