"""Timing a piece of work by the wall clock."""

import time
from collections.abc import Callable


def seconds_for(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def best_seconds(work: Callable[[], object], repeats: int = 5) -> float:
    """The shortest of several calls, after one that loads kernels and fills caches."""
    work()
    return min(seconds_for(work) for _ in range(repeats))
