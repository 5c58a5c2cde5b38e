"""The arithmetic that judges each solution. It is compiled since, in NumPy, it took as long as the solving."""

import math

from separatrix.engine.basics.arrays import Array
from separatrix.engine.compiled.jit import brief_kernel
from separatrix.engine.solver.problem import EXCESS, HAMILTONIAN, RUNNING, VALUE

_OFFSET_ERROR = 1e-3  # of the costate at the end


@brief_kernel
def extremes(figures: Array) -> tuple[float, float, float, float]:
    """The cost, and the largest excess, |H| and |running cost|. |H| is NaN if any figure of it is."""
    excess, drift, running = -math.inf, 0.0, 0.0
    for k in range(figures.shape[1]):
        excess, running = max(excess, figures[EXCESS, k]), max(running, abs(figures[RUNNING, k]))
        if abs(figures[HAMILTONIAN, k]) > drift or math.isnan(figures[HAMILTONIAN, k]):
            drift = abs(figures[HAMILTONIAN, k])
    return figures[VALUE, 0], excess, drift, running


@brief_kernel
def gaps(y: Array, incumbent_y: Array) -> tuple[float, float]:
    """Between the first costates of two curves, and between how far their states go, as shares of the incumbent's."""
    gap, size, stray, reach = 0.0, 1e-300, 0.0, 1e-300
    for a in range(y.shape[1] // 2, y.shape[1]):
        gap, size = gap + (y[0, a] - incumbent_y[0, a]) ** 2, size + incumbent_y[0, a] ** 2
    for a in range(y.shape[1] // 2):
        for sign in (-1.0, 1.0):
            ours = theirs = 0.0
            for k in range(len(y)):
                ours = max(ours, sign * y[k, a])
            for k in range(len(incumbent_y)):
                theirs = max(theirs, sign * incumbent_y[k, a])
            stray, reach = max(stray, abs(ours - theirs)), max(reach, theirs)
    return math.sqrt(gap / size), stray / reach


@brief_kernel
def judge_offset(y: Array, guessed: Array, offset: Array, costate_size: float) -> tuple[bool, float]:
    """Whether an offset from the guess's end surely holds at the curve's, and the squared error allowed in it.

    The offset is of second order in z, which bounds how far it has moved.
    """
    n, last = len(offset), len(y) - 1
    state = costate = before = moved = size = 0.0
    for a in range(n):
        state, costate = state + y[last, a] ** 2, costate + y[last, n + a] ** 2
        before, moved, size = before + guessed[a] ** 2, moved + (y[last, a] - guessed[a]) ** 2, size + offset[a] ** 2
    allowed = _OFFSET_ERROR**2 * (costate + (0.01 * costate_size) ** 2 * state)
    return 9 * size * moved <= allowed * before and moved < state / 4, allowed
