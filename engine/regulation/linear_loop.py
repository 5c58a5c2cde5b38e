"""The whole loop linearised at the target, estimator, offset removal and sampling included.

These closed forms need no law and no compiled step, so a design can try many estimators and set-points with them.
`loop_at_rest.py` linearises any controller at any rest.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import linalg

from separatrix.controllers.controller import Controller
from separatrix.controllers.regulation import Estimator, OffsetRemoval, Regulation
from separatrix.engine.basics.arrays import Array
from separatrix.engine.basics.discrete import over_a_sample
from separatrix.engine.model import Model

_NUDGE = 1e-6  # half-ranges


@dataclass(frozen=True, eq=False)
class LinearLoop:
    """ξ', or the next ξ, is closed·ξ + push·d + noise·e, and u = read·ξ + noisy·e.

    ξ is z, and then the controller's memory. d is added to u on its way to the plant, and e is the sensors' noise.
    Inputs are deviations in their own units.
    """

    sample_time: float  # 0 for continuous feedback
    closed: Array
    push: Array
    read: Array
    noise: Array
    noisy: Array

    @cached_property
    def poles(self) -> NDArray[np.complex128]:
        """Per unit of time. A mode that dies within one sample is given a finite rate."""
        poles = np.linalg.eigvals(self.closed).astype(complex)
        if self.sample_time:
            poles = np.log(np.where(np.abs(poles) < 1e-3, 1e-3 + 0j, poles)) / self.sample_time
        return np.asarray(poles, dtype=np.complex128)

    @property
    def decay(self) -> float:
        """Of the slowest mode; negative if the loop is unstable."""
        return float(-self.poles.real.max())

    @property
    def is_stable(self) -> bool:
        return bool(np.isfinite(self.closed).all() and self.decay > 0)

    def response(self, frequencies: Array) -> NDArray[np.complex128]:
        """(k, m): from each d to its own u."""
        s = np.exp(1j * frequencies * self.sample_time) if self.sample_time else 1j * frequencies
        triangle, push, read = self._schur_form
        states, gaps = np.tile(push, len(s)), np.repeat(s, len(read)) - np.diag(triangle)[:, None]
        for row in reversed(range(len(triangle))):
            states[row] = (states[row] + triangle[row, row + 1 :] @ states[row + 1 :]) / gaps[row]
        return np.asarray(np.einsum("ij,jki->ki", read, states.reshape(len(triangle), len(s), len(read))))

    @cached_property
    def _schur_form(self) -> tuple[NDArray[np.complex128], ...]:
        """A long delay makes hundreds of states, and a full solve at each frequency would take seconds."""
        triangle, basis = linalg.schur(self.closed, output="complex")
        return triangle, basis.conj().T @ self.push, self.read @ basis

    def jitter(self, deviations: Array) -> tuple[Array, Array]:
        """The standard deviations of ξ and of u in a stable loop, from those of the noise."""
        noise, noisy, closed = self.noise * deviations, self.noisy * deviations, self.closed
        covariance = noise @ noise.T
        for _ in range(40):  # each doubles the samples that are summed
            covariance, closed = covariance + closed @ covariance @ closed.T, closed @ closed
        inputs = np.diag(self.read @ covariance @ self.read.T + noisy @ noisy.T)
        return np.sqrt(np.abs(np.diag(covariance))), np.sqrt(np.abs(inputs))


def linearise(model: Model, controller: Controller, setpoints: Array | None = None) -> LinearLoop:
    """The model is the plant's at these set-points."""
    theta = controller.schedule.at(setpoints) if controller.schedule else np.zeros(0)
    slopes = _law_slopes(model, controller, setpoints)
    return close_loop(model, controller.sample_time or 0.0, *slopes, controller.regulation, theta)


def close_loop(
    model: Model, sample_time: float, by_state: Array, by_shift: Array, regulation: Regulation | None, theta: Array
) -> LinearLoop:
    """For a law with these slopes of u, by z and by the shift."""
    n, m = model.n, model.m
    A, B = held_plant(model.A, model.G[:, :m], sample_time) if sample_time else (model.A, model.G[:, :m])
    if regulation is None:
        return LinearLoop(sample_time, A + B @ by_state, B, by_state, np.zeros((n, 0)), np.zeros((m, 0)))

    estimator, removal = regulation.estimator, regulation.removal
    size, shifts, sizes = len(estimator.spread), by_shift.shape[1], estimator.spread
    flow, effect, sensing, gain = _steady_filter(model, estimator, theta, sample_time)
    # Each signal as a matrix on (z, the predicted q in spreads, the last shift, e).
    z, predicted, shift, e = np.vsplit(np.eye(n + size + shifts + len(sensing)), np.cumsum([n, size, shifts]))
    q = predicted + gain @ (sensing[:, :n] @ z + e / estimator.noise[:, None] - sensing @ predicted)
    if removal:
        step_per_load = removal.pace * _shift_per_load(removal, size - n, theta) * sizes[n:]
        shift = (1 - removal.pace) * shift + step_per_load @ q[n:]
    u = by_state @ q[:n] + by_shift @ shift
    closed, noise = np.hsplit(np.vstack([A @ z + B @ u, flow @ q + effect @ u, shift]), [n + size + shifts])
    read, noisy = np.hsplit(u, [len(closed)])
    return LinearLoop(sample_time, closed, np.pad(B, ((0, size + shifts), (0, 0))), read, noise, noisy)


def _law_slopes(model: Model, controller: Controller, setpoints: Array | None) -> tuple[Array, Array]:
    """du/dz, and du by the shift, as the controller itself gives them."""
    n, sizes = model.n, np.concatenate([model.scale, model.input_sizes])
    sizes = np.concatenate([model.scale, sizes[: controller.shifts * len(sizes)]])
    nudges = _NUDGE * np.vstack([np.diag(sizes), -np.diag(sizes)])
    actions = controller.actions(model.target + nudges[:, :n], setpoints, nudges[:, n:])
    ahead, behind = np.vsplit(actions[:, : model.m], 2)
    slopes = (ahead - behind).T / (2 * _NUDGE)
    return slopes[:, :n], slopes[:, n:] / sizes[n:]


def held_plant(A: Array, B: Array, sample_time: float) -> tuple[Array, Array]:
    n, rates = len(A), np.pad(np.hstack([A, B]), ((0, B.shape[1]), (0, 0)))
    flow = over_a_sample(rates, 0 * rates, sample_time)[0]
    return flow[:n, :n], flow[:n, n:]


def _steady_filter(
    model: Model, estimator: Estimator, theta: Array, sample_time: float
) -> tuple[Array, Array, Array, Array]:
    """Φ, Γ, C and the Kalman gain, with q in spreads, which for x are half-ranges, and y in units of its noise."""
    loads = len(estimator.loaded)
    slopes = _filter_slopes(estimator, np.append(model.target, np.zeros(loads)), model.trim[: model.m], theta)
    flow, effect = held_plant(slopes, np.pad(model.G[:, : model.m], ((0, loads), (0, 0))), sample_time)
    return flow, effect, *_steady_gain(estimator, flow, model.target)[:2]


def steady_root(estimator: Estimator, q: Array, u: Array, theta: Array, sample_time: float) -> Array:
    """Of the filter's covariance after each correction, once it has long rested at q under u. NaN if it has none."""
    slopes, size = _filter_slopes(estimator, q, u, theta), len(q)
    try:
        flow = np.eye(size) + sample_time * slopes if estimator.discrete else linalg.expm(sample_time * slopes)
        sensing, gain, covariance = _steady_gain(estimator, flow, q[: size - len(estimator.loaded)])
        kept = np.eye(size) - gain @ sensing
        return np.asarray(estimator.spread[:, None] * linalg.cholesky(kept @ covariance @ kept.T + gain @ gain.T).T)
    except ValueError:  # which LinAlgError is too
        return np.full((size, size), np.nan)


def _filter_slopes(estimator: Estimator, q: Array, u: Array, theta: Array) -> Array:
    sizes, n = estimator.spread, len(q) - len(estimator.loaded)
    slopes = estimator.model(np.concatenate([q, u, theta])[None]).reshape(n, -1)[:, :-1] * sizes / sizes[:n, None]
    return np.pad(slopes, ((0, len(q) - n), (0, 0)))


def _steady_gain(estimator: Estimator, flow: Array, x: Array) -> tuple[Array, Array, Array]:
    """C, the Kalman gain, and the covariance before each correction."""
    sensing = estimator.sensors(x[None]).reshape(-1, len(x) + 1)[:, :-1]
    sensing = np.pad(sensing, ((0, 0), (0, len(flow) - len(x)))) * estimator.spread / estimator.noise[:, None]
    drift = estimator.drift / estimator.spread[:, None]
    covariance = _filter_covariance(flow, sensing.T @ sensing, drift @ drift.T)
    gain = np.linalg.solve(sensing @ covariance @ sensing.T + np.eye(len(sensing)), sensing @ covariance).T
    return sensing, np.asarray(gain, dtype=float), covariance


def _filter_covariance(flow: Array, information: Array, added: Array) -> Array:
    """The filter's Riccati equation by doubling, which unlike a Schur method does not mind short samples."""
    A, G, H = flow.T, information, added
    for _ in range(60):
        over_A, over_G = np.hsplit(np.linalg.solve(np.eye(len(A)) + G @ H, np.hstack([A, G])), 2)
        A, G, H = A @ over_A, G + A @ over_G @ A.T, H + A.T @ H @ over_A
        if np.abs(A).max() < 1e-9:
            break
    return H


def _shift_per_load(removal: OffsetRemoval, loads: int, theta: Array) -> Array:
    size = len(removal.sizes)
    n, nudges = size - len(removal.trim), np.vstack([np.zeros(loads), np.eye(loads)])
    arguments = np.hstack([np.zeros((loads + 1, size)), nudges, np.tile(theta, (loads + 1, 1))])
    rows = removal.balance(arguments).reshape(loads + 1, -1, size + 1)[:, : n + removal.formulas]
    by_load = (rows[1:, :, -1] - rows[0, :, -1]).T  # the rates are linear in the loads
    return np.asarray(-removal.freedom @ linalg.lstsq(rows[0, :, :-1] @ removal.freedom, by_load)[0])
