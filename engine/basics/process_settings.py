"""Changing a setting of the whole process for the length of some work, which may overlap with more on other threads."""

import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from functools import wraps

Change = Callable[[], AbstractContextManager[object]]


def shared_between_threads(change: Change) -> Change:
    """The first to enter makes the change, and the last to leave undoes it.

    If each restored what it found, the second to enter would find the first one's change, and restore that for good.
    """
    lock, made, users = threading.Lock(), ExitStack(), 0

    @wraps(change)
    @contextmanager
    def shared() -> Iterator[None]:
        nonlocal users
        with lock:
            if not users:
                made.enter_context(change())
            users += 1
        try:
            yield
        finally:
            with lock:
                users -= 1
                if not users:
                    made.close()

    return shared
