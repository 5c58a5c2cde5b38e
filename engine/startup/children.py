"""The processes that this one started, which must not outlive it."""

import atexit
from subprocess import Popen

_children: list[Popen[bytes]] = []


def adopt(process: Popen[bytes]) -> None:
    _children.append(process)


@atexit.register
def end_all() -> None:
    """Call this before `os._exit`, which skips the exit handlers."""
    while _children:
        with _children.pop() as process:
            process.kill()
