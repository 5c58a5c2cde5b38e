"""What a law is to learn from a curve with held inputs.

A law turns a costate into inputs as if they acted at once. So the curve is given, in place of dV/dz, the costate for
which that feedback gives the held input: a share of its mean over the coming sample, moved as little as makes it exact.
"""

import numpy as np

from separatrix.engine.basics.arrays import Array, Mask
from separatrix.engine.basics.settings import ON_LIMIT
from separatrix.engine.manifold.aiming.aimed_curve import AimedCurve
from separatrix.engine.manifold.riccati.sampled import SampledRiccati
from separatrix.engine.model import Model

_FIRST_KEPT = 8  # samples; of the later ones, about as many are kept as the continuous curve has nodes
_WEAKEST_GAIN = 1e-6  # of the square of an input's gain at the target: where it is weaker, no costate steers it
# Beyond these stakes, at a switch and in the samples beside it, a few nodes would take a fit over.
_MOST_STAKES, _MOST_STAKES_BESIDE = 300.0, 10.0


def as_lesson(model: Model, sampled: SampledRiccati, curve: AimedCurve, times: Array) -> AimedCurve | None:
    """Thinned to about these times. The curve's `efforts` are the means of its steps. None unless all is finite."""
    n, m, h = model.n, model.m, sampled.sample_time
    z, y, is_tied = curve.z[:-1], curve.y[:-1], np.diff(curve.t) < 1.5 * h
    # In a longer step, the middle of the first sample stands for the mean.
    middle = y + h / 2 * model.field(y)[:, : 2 * n]
    p = np.where(is_tied[:, None], (curve.p[:-1] + curve.p[1:]) / 2, middle[:, n:])
    inputs = np.where(is_tied[:, None], curve.efforts[:, 1 : 1 + m], model.best_inputs(middle))
    binding, slopes = _by_inputs(model, z, inputs)
    pressure = np.einsum("kc,kca->ka", binding * curve.efforts[:, 1 + m :], slopes[:, n + 1 :])
    wanted = np.where(is_tied[:, None], -pressure, _pull(_by_inputs(model, middle[:, :n], inputs)[1], p))

    gains, p = slopes[:, :n], sampled.share * p
    square = gains.transpose(0, 2, 1) @ gains + np.diag(_WEAKEST_GAIN * (model.G**2).sum(axis=0) + 1e-300)
    p += (gains @ np.linalg.solve(square, (wanted - _pull(slopes, p))[..., None]))[..., 0]
    stakes = _stakes(model, h, gains, curve.hessian[1:], is_tied[:, None] & (pressure == 0))
    if not np.isfinite(p.sum() + stakes.sum() + curve.value[0]):
        return None
    kept = np.unique(np.minimum(np.searchsorted(curve.t, np.append(times, curve.t[:_FIRST_KEPT])), len(z) - 1))
    kept = np.union1d(kept, np.flatnonzero(stakes >= _MOST_STAKES_BESIDE))
    hessians = sampled.slope.T + sampled.share * (curve.hessian[kept] - sampled.P)
    y = np.hstack([z, p])[kept]
    return AimedCurve(curve.t[kept], y, curve.value[kept], curve.hamiltonian[kept], hessians, stakes=stakes[kept])


def _stakes(model: Model, h: float, gains: Array, next_hessians: Array, is_free: Mask) -> Array:
    """How many times more a wrong input costs than H says, since it also moves the next sample's state.

    That is most in the one sample of a switch, where the input must land the state on a thin sheet.
    """
    extra = h * np.abs(np.einsum("kia,kij,kja->ka", gains, next_hessians, gains)) / model.W.diagonal()
    stakes = np.minimum(1 + (extra * is_free).sum(axis=1) / np.maximum(is_free.sum(axis=1), 1), _MOST_STAKES)
    beside = np.minimum(np.maximum(np.append(stakes[1:], 1.0), np.append(1.0, stakes[:-1])), _MOST_STAKES_BESIDE)
    return np.asarray(np.maximum(stakes, beside))


def _by_inputs(model: Model, z: Array, inputs: Array) -> tuple[Mask, Array]:
    """Which limits bind, and the derivatives by the inputs of the rates, the running cost and the excesses."""
    values, slopes = model.plant.linearised(z, inputs)
    return values[:, model.n + 1 :] > -ON_LIMIT, slopes[:, :, model.n :]


def _pull(slopes: Array, p: Array) -> Array:
    """dH/du."""
    n = p.shape[1]
    return np.asarray(np.einsum("ki,kia->ka", p, slopes[:, :n]) + slopes[:, n])
