"""Gain and delay margins at each input of a stable linear loop.

With T the response from a push on an input back to that input, multiplying the input by g puts a pole on the edge of
stability where (g − 1)·T = 1. So g = 1 + 1/T: where that is real it is a gain, and where its size is 1 it is a delay.
"""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from separatrix.engine.basics.arrays import Array
from separatrix.engine.regulation.linear_loop import LinearLoop
from separatrix.engine.verification.hardware_figures import Margin

_PER_DECADE, _BEYOND = 24, 1e3  # the frequencies reach so many times beyond the poles
_REFINEMENTS = 4  # steps of false position at each crossing
_LARGEST_GAIN = 1e6  # and its inverse; beyond them it is only rounding that makes T real

Response = NDArray[np.complex128]


def margins(loop: LinearLoop, names: Sequence[str]) -> tuple[Margin, ...]:
    frequencies = _frequencies(loop)
    responses = loop.response(frequencies)
    return tuple(_margin(loop, i, name, frequencies, responses[:, i]) for i, name in enumerate(names))


def sensitivity_peak(loop: LinearLoop) -> float:
    """One over the distance by which the worst input's Nyquist curve misses −1."""
    return float(np.abs(1 + loop.response(_frequencies(loop)[::2])).max())


def _margin(loop: LinearLoop, index: int, name: str, frequencies: Array, response: Response) -> Margin:
    def crossings(level: Callable[[Response], Array], first: int, last: int) -> tuple[Array, Response]:
        """By false position between the neighbours at which `level` changes sign."""
        values = level(response)
        at = first + np.flatnonzero(values[first : last - 1] * values[first + 1 : last] < 0)
        low, high, below, above = frequencies[at], frequencies[at + 1], values[at], values[at + 1]
        found, there = low, response[at]
        for _ in range(_REFINEMENTS if len(at) else 0):
            found = low + (high - low) * below / (below - above)
            there = loop.response(found)[:, index]
            is_low = level(there) * below > 0
            low, below = np.where(is_low, found, low), np.where(is_low, level(there), below)
            high, above = np.where(is_low, high, found), np.where(is_low, above, level(there))
        return found, there

    real_ends = response[[0, -1]] if loop.sample_time else response[:1]
    gains = 1 + 1 / np.concatenate([real_ends, crossings(np.imag, 1, len(response) - 1)[1]]).real
    where, there = crossings(lambda response: response.real + 0.5, 0, len(response))
    return Margin(
        input=name,
        least_gain=float(gains[(gains > 1 / _LARGEST_GAIN) & (gains < 1)].max(initial=0.0)),
        most_gain=float(gains[(gains > 1) & (gains < _LARGEST_GAIN)].min(initial=np.inf)),
        delay=float((-np.angle(1 + 1 / there) % (2 * np.pi) / where).min(initial=np.inf)),
    )


def _frequencies(loop: LinearLoop) -> Array:
    """From 0, with the resonances of the closed loop among them, where T changes fastest."""
    sizes = np.abs(loop.poles)
    low, high = sizes.min() / _BEYOND, np.pi / loop.sample_time if loop.sample_time else sizes.max() * _BEYOND
    even = np.geomspace(low, high, int(_PER_DECADE * np.log10(high / low)) + 2)
    resonant = loop.poles[loop.poles.imag > np.abs(loop.poles.real), None]
    near = (resonant.imag + resonant.real * np.linspace(-4, 4, 17)).ravel()
    return np.unique(np.concatenate([[0.0], even, near[(near > low) & (near < high * 0.999)]]))
