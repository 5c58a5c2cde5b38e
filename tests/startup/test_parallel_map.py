"""Maps on the threads that a design keeps."""

import threading

import pytest

from separatrix.engine.basics.progress import Monitor
from separatrix.engine.compiled import parallel
from separatrix.engine.compiled.parallel import parallel_map, threads_kept


@pytest.fixture(autouse=True)
def many_cores(monkeypatch):
    monkeypatch.setattr(parallel, "core_count", lambda: 6)


def test_maps_within_maps_finish_although_they_want_more_threads_than_are_kept():
    def tree(depth):
        return sum(parallel_map(tree, [depth - 1] * 6, monitor)) if depth else 1

    monitor, before = Monitor(), threading.active_count()
    with threads_kept(monitor):
        assert tree(4) == 6**4
    assert threading.active_count() == before
    assert tree(1) == 6


def test_a_helpers_error_reaches_the_caller():
    caller, has_failed, monitor = threading.current_thread(), threading.Event(), Monitor()

    def work(_item):
        if threading.current_thread() is caller:
            return has_failed.wait()
        has_failed.set()
        raise ZeroDivisionError

    with threads_kept(monitor), pytest.raises(ZeroDivisionError):
        parallel_map(work, range(20), monitor)
