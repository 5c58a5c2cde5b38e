"""Gain, phase and delay margins at each actuator of a stable linear loop.

With T the response from a push on an input back to that input, multiplying the input by g puts a pole on the edge of
stability where (g − 1)·T = 1. So g = 1 + 1/T: where that is real it is a gain, and where its size is 1 it is a phase.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy import linalg

from separatrix.engine.basics.arrays import Array
from separatrix.engine.regulation.actuators import Actuator
from separatrix.engine.regulation.linear_loop import LinearLoop
from separatrix.engine.verification.hardware_figures import Margin

_PER_DECADE, _BEYOND = 24, 1e3  # the frequencies reach so many times beyond the poles
_SLOWEST = 1e-15  # of the fastest pole: what a pole at 0 is taken for
_MOST_CUBES = 2e6  # of the states, for all inputs: a tenth of a second of solving for the crossings
_BESIDE = 1e-6  # of a crossing's frequency: more than the error with which it is solved for
_REFINEMENTS = 4  # steps of false position at each crossing
_LARGEST_GAIN = 1e6  # beyond it, only rounding makes T real
_LEAST_GAIN = 1e-4  # below it, an integrator whose pole was found by differences may seem to give one

Response = NDArray[np.complex128]


def margins(loop: LinearLoop, actuators: Sequence[Actuator]) -> tuple[Margin, ...]:
    """The loop's pushes are at these."""
    frequencies = telling_frequencies(loop)
    if len(actuators) * len(loop.closed) ** 3 <= _MOST_CUBES:
        between = np.concatenate([_between_crossings(loop, index) for index in range(len(actuators))])
        frequencies = np.union1d(frequencies, between[(between > frequencies[1]) & (between < frequencies[-1])])
    responses = loop.response(frequencies)
    return tuple(_margin(loop, i, each, frequencies, responses[:, i]) for i, each in enumerate(actuators))


def sensitivity_peak(loop: LinearLoop) -> float:
    """One over the distance by which the worst input's Nyquist curve misses −1."""
    return float(np.abs(1 + loop.response(telling_frequencies(loop)[::2])).max())


def _margin(loop: LinearLoop, index: int, actuator: Actuator, frequencies: Array, response: Response) -> Margin:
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

    ends, (between, real) = [0, -1] if loop.sample_time else [0], crossings(np.imag, 1, len(response) - 1)
    gains, at = 1 + 1 / np.append(response[ends], real).real, np.append(frequencies[ends], between)
    pairs = list(zip(gains.tolist(), at.tolist(), strict=True))
    least = max((each for each in pairs if _LEAST_GAIN < each[0] < 1), default=(0.0, None))
    most = min((each for each in pairs if 1 < each[0] < _LARGEST_GAIN), default=(np.inf, None))
    where, there = crossings(lambda response: response.real + 0.5, 0, len(response))
    lags = -np.angle(1 + 1 / there)
    phase, crossover = min(zip(np.degrees(np.abs(lags)).tolist(), where.tolist(), strict=True), default=(np.inf, None))
    return Margin(
        input=actuator.input,
        least_gain=least[0],
        most_gain=most[0],
        delay=float((lags % (2 * np.pi) / where).min(initial=np.inf)),
        phase=phase,
        crossover=crossover,
        least_gain_frequency=least[1],
        most_gain_frequency=most[1],
        state="" if actuator.state is None else actuator.name,
    )


def narrowest(found: Sequence[Margin]) -> Margin:
    least, most = max(found, key=lambda each: each.least_gain), min(found, key=lambda each: each.most_gain)
    return replace(
        min(found, key=lambda each: each.phase or 0.0),
        least_gain=least.least_gain,
        least_gain_frequency=least.least_gain_frequency,
        most_gain=most.most_gain,
        most_gain_frequency=most.most_gain_frequency,
        delay=min(each.delay for each in found),
    )


def _between_crossings(loop: LinearLoop, index: int) -> Array:
    """Frequencies that bracket each crossing, however close another is.

    Crossings are among the zeros of T(s) − T(−s) and of T(s) + T(−s) + 1. A sampled loop is first mapped to a
    continuous one by the bilinear transform.
    """
    A, b, c, direct = loop.closed, loop.push[:, [index]], loop.read[[index]], 0.0
    if h := loop.sample_time:
        inverse = np.linalg.inv(A + np.eye(len(A)))
        A, b, c, direct = np.eye(len(A)) - 2 * inverse, 2 * inverse @ b, c @ inverse, -(c @ inverse @ b).item()
    found, states = [], np.diag(np.append(np.ones(2 * len(A)), 0.0))
    for sign, constant in ((1, 0.0), (-1, 1 + 2 * direct)):
        pencil = np.block([[A, 0 * A, b], [0 * A, -A, b], [c, sign * c, np.array([[constant]])]])
        zeros = linalg.eigvals(linalg.matrix_balance(pencil, permute=False)[0], states)
        zeros = np.sort(zeros.imag[np.isfinite(zeros) & (zeros.imag > np.abs(zeros.real))])
        found += [(zeros[1:] + zeros[:-1]) / 2, zeros * (1 - _BESIDE), zeros * (1 + _BESIDE)]
    return 2 * np.arctan(np.concatenate(found)) / h if h else np.concatenate(found)


def telling_frequencies(loop: LinearLoop) -> Array:
    """From 0, with the resonances of the closed loop among them, where T changes fastest."""
    sizes = np.maximum(np.abs(loop.poles), _SLOWEST * np.abs(loop.poles).max()) + 1e-100
    low, high = sizes.min() / _BEYOND, np.pi / loop.sample_time if loop.sample_time else sizes.max() * _BEYOND
    even = np.geomspace(low, high, int(_PER_DECADE * np.log10(high / low)) + 2)
    resonant = loop.poles[loop.poles.imag > np.abs(loop.poles.real), None]
    near = (resonant.imag + resonant.real * np.linspace(-4, 4, 17)).ravel()
    return np.unique(np.concatenate([[0.0], even, near[(near > low) & (near < high * 0.999)]]))
