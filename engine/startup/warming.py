"""Compiling the kernels, or loading them from the cache, ahead of a design and without blocking its cancellation."""

import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager
from pathlib import Path

from separatrix.engine.basics.progress import Monitor, Progress, Stage
from separatrix.engine.compiled.jit import cache_is_cold
from separatrix.engine.compiled.parallel import core_count
from separatrix.engine.startup import children, kernel_exercises

_POLL_SECONDS = 0.05
_done: set[str] = set()
_one_at_a_time = threading.Lock()


def warm_up(progress: Callable[[Progress], None] | None = None) -> None:
    """Do now the loading and compiling that the first design would otherwise wait for."""
    wait_until_warm(Monitor(progress), with_extension=True)


def wait_until_warm(monitor: Monitor, *, with_extension: bool) -> None:
    """If the caller cancels, the work goes on in the background for the next one."""
    pieces = [name for name in kernel_exercises.PIECES if with_extension or name != kernel_exercises.EXTENSION]
    if _done.issuperset(pieces):
        return
    future: Future[None] = Future()
    threading.Thread(target=_compile, args=(pieces, future), name="separatrix-warming", daemon=True).start()
    shown = ""
    while not wait([future], _POLL_SECONDS).done:
        monitor.check()
        current = next((name for name in pieces if name not in _done), shown)
        if current != shown:
            shown = current
            monitor.report(Stage.COMPILE, 0.0, f"kernels, {pieces.index(current) + 1} of {len(pieces)}: {current}")
    future.result()


def _compile(pieces: list[str], future: Future[None]) -> None:
    try:
        with _one_at_a_time:
            pieces = [name for name in pieces if name not in _done]
            with _second_process(pieces[:0:-1]):
                for name in pieces:
                    kernel_exercises.PIECES[name]()
                    _done.add(name)
        future.set_result(None)
    except BaseException as error:
        future.set_exception(error)


@contextmanager
def _second_process(pieces: list[str]) -> Iterator[None]:
    """numba compiles on one core. On a first run, another process fills the cache from the far end of the list.

    Nothing waits for it or depends on it: what it has not cached in time is compiled here.
    """
    is_python = Path(sys.executable or "").name.lower().startswith("python")  # not so where Python is embedded
    if not (pieces and is_python and core_count() > 1 and cache_is_cold()):
        yield
        return
    command = [sys.executable, "-P", "-m", kernel_exercises.__name__, *pieces]
    quiet = subprocess.DEVNULL
    with subprocess.Popen(command, stdin=quiet, stdout=quiet, stderr=quiet) as process:
        children.adopt(process)
        try:
            yield
        finally:
            process.kill()
