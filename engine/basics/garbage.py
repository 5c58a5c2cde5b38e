"""Sparing the time that Python spends looking for garbage while much is being built and little thrown away."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

from separatrix.engine.basics.process_settings import shared_between_threads

_OBJECTS = 200_000  # between looks; at the usual 700, these take a ninth of the time of importing and compiling


@shared_between_threads
@contextmanager
def rare_collection() -> Iterator[None]:
    usual = gc.get_threshold()
    if not 0 < usual[0] < _OBJECTS:  # switched off, or rare already
        yield
        return
    gc.set_threshold(_OBJECTS, *usual[1:])
    try:
        yield
    finally:
        gc.set_threshold(*usual)
