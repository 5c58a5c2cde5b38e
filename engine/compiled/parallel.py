"""Running kernels on all cores. They release the GIL, so threads are enough."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager
from functools import cache
from typing import Any, TypeVar

from threadpoolctl import ThreadpoolController

from separatrix.engine.basics.progress import Monitor

Item = TypeVar("Item")
Answer = TypeVar("Answer")


def core_count() -> int:
    """The cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def single_threaded_algebra() -> AbstractContextManager[Any]:
    """BLAS's own threads would only fight ours, and make results depend on their number."""
    limiter: AbstractContextManager[Any] = _thread_pools().limit(limits=1, user_api="blas")
    return limiter


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()


def parallel_map(work: Callable[[Item], Answer], items: Sequence[Item], monitor: Monitor) -> list[Answer]:
    """The answers, in the order of the items. Keep each item short: cancellation waits for those under way."""
    answers: dict[int, Answer] = {}
    queue = iter(range(len(items)))

    def drain() -> None:
        try:
            for index in queue:
                monitor.check()
                answers[index] = work(items[index])
        finally:
            for _ in queue:  # after a failure, leave the other threads nothing to start
                pass

    helpers = min(core_count(), len(items)) - 1
    with ThreadPoolExecutor(max(helpers, 1), thread_name_prefix="separatrix") as pool:
        running = [pool.submit(drain) for _ in range(helpers)]
        drain()
    for future in running:
        future.result()
    return [answers[index] for index in range(len(items))]
