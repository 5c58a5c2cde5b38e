"""Running kernels on all cores. They release the GIL, so threads are enough."""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager, nullcontext
from functools import cache
from typing import TypeVar

from threadpoolctl import ThreadpoolController

from separatrix.engine.basics.process_settings import shared_between_threads
from separatrix.engine.basics.progress import Monitor

Item = TypeVar("Item")
Answer = TypeVar("Answer")


def core_count() -> int:
    """The cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def single_threaded_algebra() -> Iterator[None]:
    """BLAS's own threads would only fight ours, and make results depend on their number.

    Some libraries have one limit for the process, and others one for each thread that calls them.
    """
    with _process_wide_limit(), _thread_pools().limit(limits=1, user_api="blas"):
        yield


@shared_between_threads
@contextmanager
def _process_wide_limit() -> Iterator[None]:
    """Set and lifted by threads that end at once: threadpoolctl lets no other lift a limit while its setter lives."""
    limiter = _on_a_new_thread(lambda: _thread_pools().limit(limits=1, user_api="blas"))
    try:
        yield
    finally:
        _on_a_new_thread(limiter.restore_original_limits)


def _on_a_new_thread(work: Callable[[], Answer]) -> Answer:
    with _new_threads() as threads:
        return threads.submit(work).result()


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

    with nullcontext(monitor.threads) if monitor.threads else _new_threads() as threads:
        helpers = [threads.submit(drain) for _ in range(min(core_count() - monitor.cores_taken, len(items)) - 1)]
        try:
            drain()
        finally:
            started = [helper for helper in helpers if not helper.cancel()]
            wait(started)
    for helper in started:
        helper.result()
    return [answers[index] for index in range(len(items))]


@contextmanager
def threads_kept(monitor: Monitor) -> Iterator[None]:
    """For all maps under this monitor. Starting a thread costs as much as several short curves."""
    with _new_threads() as monitor.threads:
        try:
            yield
        finally:
            monitor.threads = None


def _new_threads() -> ThreadPoolExecutor:
    """Each starts only when it is needed. There are enough for a fit and a search at once."""
    return ThreadPoolExecutor(2 * core_count(), thread_name_prefix="separatrix")
