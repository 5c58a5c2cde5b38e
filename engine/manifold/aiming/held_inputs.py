"""What a law is to learn from a curve with held inputs.

A law turns a costate into inputs as if they acted at once. So the curve is given, in place of dV/dz, the costate for
which that feedback gives the held input: a share of its mean over the coming sample, moved as little as makes it exact.
"""

import numpy as np

from separatrix.engine.basics.arrays import Array, Mask
from separatrix.engine.basics.settings import ON_LIMIT
from separatrix.engine.manifold.aiming.aimed_curve import AimedCurve
from separatrix.engine.manifold.aiming.failures import NoCurve
from separatrix.engine.manifold.riccati.sampled import SampledRiccati
from separatrix.engine.model import Model
from separatrix.engine.solver.outcomes import CAUSES, Solved

_FIRST_KEPT = 8  # samples; of the later ones, about as many are kept as the continuous curve has nodes
_WEAKEST_GAIN = 1e-6  # of the square of an input's gain at the target: where it is weaker, no costate steers it
# Beyond these sensitivities, at a switch and in the samples beside it, a few nodes would take a fit over.
_MOST_SENSITIVITY, _MOST_BESIDE = 300.0, 10.0
_THIN = 4.0  # times the sensitivity at the target: there, LQR's gain says nothing of how to undo an error
_ERROR_COST = 0.02  # of the cost to go: several times what a good law loses
_ERROR_REACH = 0.03  # half-ranges, within which LQR's gain undoes an error


def for_fitting(model: Model, sampled: SampledRiccati, curve: AimedCurve, times: Array) -> AimedCurve:
    """Thinned to about these times. The curve's `efforts` are those of each step's first sample."""
    n, m, h = model.n, model.m, sampled.sample_time
    z, inputs, multipliers = curve.z[:-1].copy(), curve.efforts[:, 1 : 1 + m], curve.efforts[:, 1 + m :]
    binding, slopes = _by_inputs(model, z, inputs)
    pressure = np.einsum("kc,kca->ka", binding * np.maximum(multipliers, 0), slopes[:, n + 1 :])
    sensitivity = _sensitivity(model, sampled, slopes[:, :n], curve.hessian[1:], pressure == 0)

    is_plain = (sensitivity < _THIN * sampled.stiffness.max()) & ~(binding & model.plant.on_states).any(axis=1)
    errors = _errors(model, sampled, curve.value[:-1]) * (pressure == 0) * is_plain[:, None]
    z += h * (slopes[:, :n] @ errors[..., None])[..., 0]
    inputs = inputs - (pressure == 0) * (errors @ (h * sampled.gain @ model.G).T)

    slopes = _by_inputs(model, z, inputs)[1]
    gains = slopes[:, :n]
    p = sampled.share * (curve.p[:-1] + np.diff(curve.p, axis=0) * (h / 2 / np.diff(curve.t))[:, None])
    pull = np.einsum("ki,kia->ka", p, gains) + slopes[:, n] + pressure  # dH/du, which must vanish
    square = gains.transpose(0, 2, 1) @ gains + np.diag(_WEAKEST_GAIN * (model.G**2).sum(axis=0) + 1e-300)
    p -= (gains @ np.linalg.solve(square, pull[..., None]))[..., 0]
    if not np.isfinite(p.sum() + sensitivity.sum() + curve.value[0]):
        raise NoCurve(CAUSES[Solved.NOT_FINITE])
    kept = np.unique(np.minimum(np.searchsorted(curve.t, np.append(times, curve.t[:_FIRST_KEPT])), len(z) - 1))
    kept = np.union1d(kept, np.flatnonzero(sensitivity >= _THIN * sampled.stiffness.max()))
    hessians = sampled.slope.T + sampled.share * (curve.hessian[kept] - sampled.P)
    t, y = curve.t[kept], np.hstack([z, p])[kept]
    return AimedCurve(
        t, y, curve.value[kept], curve.hamiltonian[kept], hessians.astype(np.float32), sensitivity=sensitivity[kept]
    )


def _errors(model: Model, sampled: SampledRiccati, values: Array) -> Array:
    """Random errors of the input in the sample before each node but the first, for the law to learn to undo.

    Curves soon run together, and say nothing of the gain across them. With a held input, twice too much is unstable.
    """
    rng = np.random.default_rng(np.frombuffer(values[:1].tobytes(), dtype=np.uint32))
    sizes = np.sqrt(2 * _ERROR_COST * np.abs(values)[:, None] / sampled.curvature)
    reach = _ERROR_REACH / (sampled.sample_time * np.abs(model.G).max(axis=0) + 1e-300)
    sizes = np.minimum(sizes, np.minimum(model.input_room, reach)) * (1 - 1 / sampled.stiffness)
    return np.asarray(sizes * rng.uniform(-1, 1, sizes.shape) * (np.arange(len(values)) > 0)[:, None])


def _sensitivity(model: Model, sampled: SampledRiccati, gains: Array, next_hessians: Array, is_free: Mask) -> Array:
    """How many times more a wrong input costs than H says, since it also moves the next sample's state.

    That is most in the one sample of a switch, where the input must land the state on a thin sheet.
    """
    extra = sampled.sample_time * np.abs(np.einsum("kia,kij,kja->ka", gains, next_hessians, gains))
    extra = np.maximum(extra / model.W.diagonal(), sampled.stiffness - 1)
    sensitivity = np.minimum(1 + (extra * is_free).sum(axis=1) / np.maximum(is_free.sum(axis=1), 1), _MOST_SENSITIVITY)
    beside = np.minimum(np.maximum(np.append(sensitivity[1:], 1.0), np.append(1.0, sensitivity[:-1])), _MOST_BESIDE)
    return np.asarray(np.maximum(sensitivity, beside))


def _by_inputs(model: Model, z: Array, inputs: Array) -> tuple[Mask, Array]:
    """Which limits bind, and the derivatives by the inputs of the rates, the running cost and the excesses."""
    values, slopes = model.plant.linearised(z, inputs)
    return values[:, model.n + 1 :] > -ON_LIMIT, slopes[:, :, model.n :]
