"""Taking turns at Python between short kernels, without going to sleep.

A thread that leaves a kernel and finds the GIL taken sleeps, and waking it takes about as long as a short kernel runs:
two such threads are slower than one. So it first waits awake, briefly, for the other to enter a kernel. The turn is
only a hint. Whatever becomes of it, the GIL still decides.
"""

from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from separatrix.engine.basics.arrays import Indices
from separatrix.engine.compiled.jit import subkernel

TURN = np.zeros(1, dtype=np.int64)  # 1 while some thread is between kernels; pass it to each kernel that takes part
_LOOKS = 300_000  # of about a cycle each: twice what Python usually does between two kernels


@subkernel
def give_turn(turn: Indices) -> None:
    _exchange(turn, 0)


@subkernel
def await_turn(turn: Indices) -> None:
    for _ in range(_LOOKS):
        if not _look(turn) and not _exchange(turn, 1):  # only looking leaves the other cores' caches alone
            return


@intrinsic
def _look(_context: Any, array: Any) -> Any:
    """array[0], read afresh each time."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load_atomic(
            context.make_array(signature.args[0])(context, builder, values[0]).data, "monotonic", 8
        )

    return types.int64(array), emit


@intrinsic
def _exchange(_context: Any, array: Any, value: Any) -> Any:
    """Atomically writes array[0], and returns what it was."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        place = context.make_array(signature.args[0])(context, builder, values[0]).data
        return builder.atomic_rmw("xchg", place, values[1], "monotonic")

    return types.int64(array, types.int64), emit
