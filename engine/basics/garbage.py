"""Memory that is no longer used: when Python looks for it, and giving it back to the system."""

import ctypes
import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from separatrix.engine.basics.process_settings import shared_between_threads

_OBJECTS = 200_000  # between looks; at the usual 700, these take a ninth of the time of importing and compiling


@shared_between_threads
@contextmanager
def rare_collection() -> Iterator[None]:
    """For work in which much is built and little thrown away."""
    usual = gc.get_threshold()
    if not 0 < usual[0] < _OBJECTS:  # switched off, or rare already
        yield
        return
    gc.set_threshold(_OBJECTS, *usual[1:])
    try:
        yield
    finally:
        gc.set_threshold(*usual)


def release_freed_memory() -> None:
    """glibc keeps the gaps between small arrays that live on, which come to a fifth of a long design's memory."""
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)
