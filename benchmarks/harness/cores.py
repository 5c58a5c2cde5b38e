"""Confining timed work to some cores, and spreading untimed work over all of them. Needs Linux."""

import multiprocessing
import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from typing import Any, TypeVar

from threadpoolctl import threadpool_limits

Item = TypeVar("Item")
Answer = TypeVar("Answer")

_work: Callable[[Any], Any]  # in a child process


@contextmanager
def on_cores(count: int) -> Iterator[None]:
    """Confine this thread, and the threads that it starts, to some of its cores."""
    allowed = os.sched_getaffinity(0)
    if len(allowed) < count:
        raise RuntimeError(f"This measurement needs {count} cores, and {len(allowed)} can be used.")
    os.sched_setaffinity(0, sorted(allowed)[:count])
    try:
        yield
    finally:
        os.sched_setaffinity(0, allowed)


def map_on_all_cores(work: Callable[[Item], Answer], items: Iterable[Item]) -> list[Answer]:
    """In forked processes, since SciPy's loops hold the GIL. They inherit `work`, so it may be a closure."""
    cores, forking = len(os.sched_getaffinity(0)), multiprocessing.get_context("fork")
    with threadpool_limits(1), ProcessPoolExecutor(cores, forking, _adopt, (work,)) as pool:
        return list(pool.map(_do, items))


def _adopt(work: Callable[[Any], Any]) -> None:
    global _work
    _work = work


def _do(item: Any) -> Any:
    return _work(item)
