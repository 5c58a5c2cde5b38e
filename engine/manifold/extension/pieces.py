"""Taking a step in several pieces, each a step of the same scheme. There are two reasons to.

A piece in which an input reaches or leaves a limit has an error of order h², whatever the scheme, so it is bisected
until only a sliver holds the switch. And under step control, a piece may change H by only so much.
"""

import math
from typing import NamedTuple

import numpy as np

from separatrix.engine.basics.arrays import Array, Indices
from separatrix.engine.compiled.jit import subkernel

_SLIVERS = 2**14  # in a step
_SHORTEST = _SLIVERS // 256  # step control goes no lower; the Hamiltonian check then ends the curve
_MOST_SWITCHES = 8  # in a step; an input that hovers on its limit is not followed further
_SAFETY = 0.8
_FASTEST_GROWTH = 1.5
_FASTEST_SHRINKING = 0.3

# Entries of `Pieces.counts`. The first four count slivers; a switch is known to lie within the bracket.
_REMAINING, _PIECE, _BRACKET, _LONGEST, _SWITCHES, _SATURATION = range(6)


class Pieces(NamedTuple):
    drift: float  # the change in H that a piece may make; inf without step control
    exponent: float  # a piece's length goes as this power of its change in H
    saved: Array  # (2n + 2,): z, p, V and H before the piece
    counts: Indices  # (6,)


def new_pieces(n: int, drift: float, order: int) -> Pieces:
    return Pieces(drift, 1 / (order + 1), np.zeros(2 * n + 2), np.zeros(6, dtype=np.int64))


@subkernel
def begin_curve(pieces: Pieces, state: Array, hamiltonian: float, saturation: int) -> None:
    counts = pieces.counts
    counts[_REMAINING], counts[_BRACKET], counts[_LONGEST] = 0, 0, _SLIVERS
    counts[_SATURATION] = saturation
    _save(pieces.saved, state, hamiltonian)


@subkernel
def next_share(pieces: Pieces) -> float:
    """The share of the step that the next piece takes. After a complete step, it begins another."""
    counts = pieces.counts
    if counts[_REMAINING] == 0:
        counts[_REMAINING], counts[_SWITCHES] = _SLIVERS, 0
    piece = (counts[_BRACKET] + 1) // 2 if counts[_BRACKET] else counts[_REMAINING]
    if piece > counts[_LONGEST]:
        piece = math.ceil(piece / math.ceil(piece / counts[_LONGEST]))
    counts[_PIECE] = piece
    return float(piece / _SLIVERS)


@subkernel
def accept_piece(pieces: Pieces, state: Array, hamiltonian: float, saturation: int) -> bool:
    """Whether the piece stands; if not, `state` is put back. For a piece that failed, H is given as NaN."""
    counts, saved = pieces.counts, pieces.saved
    switched = saturation != counts[_SATURATION]
    if switched and counts[_PIECE] > 1 and counts[_SWITCHES] < _MOST_SWITCHES:
        counts[_BRACKET] = counts[_PIECE]
    elif pieces.drift == math.inf or switched or _control(pieces, abs(hamiltonian - saved[-1])):
        counts[_REMAINING] -= counts[_PIECE]
        counts[_BRACKET] = 0 if switched else max(counts[_BRACKET] - counts[_PIECE], 0)
        counts[_SWITCHES] += switched
        counts[_SATURATION] = saturation
        _save(saved, state, hamiltonian)
        return True
    for k in range(len(state)):
        state[k] = saved[k]
    return False


@subkernel
def remaining_share(pieces: Pieces) -> float:
    return float(pieces.counts[_REMAINING] / _SLIVERS)


@subkernel
def is_worth_keeping(pieces: Pieces) -> bool:
    """The end of a step is, and so is that of a piece which step control chose."""
    return bool(pieces.counts[_REMAINING] == 0 or (pieces.drift < math.inf and pieces.counts[_BRACKET] == 0))


@subkernel
def _control(pieces: Pieces, change: float) -> bool:
    """Set the longest piece from the last one's change in H, and say whether that change will do."""
    counts, good = pieces.counts, change <= pieces.drift
    factor = _SAFETY * (pieces.drift / change) ** pieces.exponent
    wanted = counts[_PIECE] * (factor if factor > _FASTEST_SHRINKING else _FASTEST_SHRINKING)
    if not (good and counts[_BRACKET]):  # the short pieces of a bisection say little
        counts[_LONGEST] = max(int(min(wanted, _FASTEST_GROWTH * counts[_LONGEST], _SLIVERS)), _SHORTEST)
    return bool(good or counts[_PIECE] <= _SHORTEST)


@subkernel
def _save(saved: Array, state: Array, hamiltonian: float) -> None:
    for k in range(len(state)):
        saved[k] = state[k]
    saved[-1] = hamiltonian
