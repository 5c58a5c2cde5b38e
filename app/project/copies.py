"""Copies of unsaved work. Each window locks its own, and the system lifts the lock however the process ends."""

import secrets
import shutil
import sys
import threading
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

from separatrix.app.project.contents import SUFFIX
from separatrix.controllers.atomic import write_atomically


class Copy:
    """A folder that exists only while there is something to recover. Any thread may write it."""

    def __init__(self, folder: Path) -> None:
        self.path, self._lock_path = folder / f"work{SUFFIX}", folder / "lock"
        self._lock: BinaryIO | None = None
        self._turn = threading.RLock()
        self._closed = False

    @classmethod
    def new_in(cls, folder: Path) -> "Copy":
        return cls(folder / secrets.token_hex(8))

    def claim(self) -> bool:
        """False if a running window has it. Raises OSError."""
        self.release()
        lock = self._lock_path.open("ab")
        if _take_lock(lock):
            self._lock = lock
        else:
            lock.close()
        return self._lock is not None

    def release(self) -> None:
        """Leave it for another start."""
        if self._lock is not None:
            self._lock.close()
            self._lock = None

    def write(self, contents: bytes) -> None:
        """Raises OSError, and then the last copy is intact."""
        with self._turn:
            if self._closed:
                return
            if self._lock is None or not self._lock_path.exists():
                self.path.parent.mkdir(parents=True, exist_ok=True)
                self.claim()
            write_atomically(self.path, contents)

    def remove(self) -> None:
        with self._turn:
            with suppress(OSError):
                self.path.unlink()  # while it is still locked, so that no other window offers it
            self.release()
            shutil.rmtree(self.path.parent, ignore_errors=True)

    def close(self) -> None:
        """Remove it for good: a write that is still on its way does nothing."""
        with self._turn:
            self._closed = True
            self.remove()


def abandoned_in(folder: Path) -> list[Copy]:
    """Those of windows that did not close, the newest first. What a first write left half done is cleared away."""
    times = {}
    with suppress(OSError):
        for copy in map(Copy, list(folder.iterdir())):
            with suppress(OSError):
                if copy.claim():
                    if copy.path.exists():
                        times[copy] = copy.path.stat().st_mtime
                    else:
                        copy.remove()
            copy.release()
    return sorted(times, key=times.__getitem__, reverse=True)


def _take_lock(file: BinaryIO) -> bool:
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        # A file system without locks refuses in other ways. A needless offer is then better than none.
        return not isinstance(error, BlockingIOError | PermissionError)
    return True
