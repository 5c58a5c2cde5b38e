"""Records whose arrays cannot be changed, so that what was verified stays what is evaluated and saved."""

from typing import Any

import numpy as np


class ReadOnlyArrays:
    """A base for a frozen dataclass: each array field becomes a read-only copy, in pickles and deep copies too.

    A subclass with a `__post_init__` of its own ends it by calling this one. numba types a read-only array apart from a
    writable one, so copy a field before giving it to a kernel, or the kernel compiles a second time.
    """

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if isinstance(value, np.ndarray):
                vars(self)[name] = locked = value.copy()
                locked.flags.writeable = False

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        ReadOnlyArrays.__post_init__(self)
