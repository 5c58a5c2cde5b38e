"""The plant rests at the target. If it does not, the nearest point where it does is what the user needs."""

import numpy as np

from separatrix.engine.basics.arrays import Array
from separatrix.engine.scenario.checks.probe import Probe
from separatrix.engine.scenario.wording import point

_RESIDUAL = 1e-9  # of a rate's size; a loop with more would stop short of the target by about as much
_NEWTON_STEPS = 40
_DAMPING = 0.5 ** np.arange(20)


def check_equilibrium(probe: Probe) -> None:
    rates = probe.values(probe.target[None])[0, : probe.n]
    allowed = _RESIDUAL * probe.size[: probe.n] + 1e-14 * np.abs(probe.slope[: probe.n]) @ np.abs(probe.target)
    for row in np.flatnonzero(np.abs(rates) > allowed).tolist():
        probe.refuse(
            row,
            f"{probe.subject(row)} is {rates[row]:.6g} at the target, where it must vanish. {_advice(probe, allowed)}",
        )


def _advice(probe: Probe, allowed: Array) -> str:
    count = probe.n + probe.m
    # The states' targets are what the user wants, so first try to hold them with other inputs.
    for free in (slice(probe.n, count), slice(0, count)):
        nearest = _settle(probe, free, allowed)
        if nearest is not None and _within_limits(probe, nearest):
            where = point(probe.names[:count], nearest[:count], digits=14)
            return f"The nearest equilibrium is {where}. Give these as each one's `target`, or correct the rate."
    return "No equilibrium was found nearby, within the input limits. Check the rate and each `target`."


def _settle(probe: Probe, free: slice, allowed: Array) -> Array | None:
    """Damped Newton steps of least scaled length in the free variables, until the rates vanish."""
    n, y = probe.n, probe.target
    unit = np.where(allowed > 0, allowed, np.finfo(float).eps)
    for _ in range(_NEWTON_STEPS):
        residual = probe.values(y[None])[0, :n] / unit
        jacobian = probe.slopes(y[None])[0, :n, free] * probe.scale[free] / unit[:, None]
        if not (np.isfinite(jacobian).all() and np.isfinite(residual).all()):
            break
        step = np.zeros_like(y)
        step[free] = -np.linalg.lstsq(jacobian, residual, rcond=1e-12)[0] * probe.scale[free]
        trials = y + _DAMPING[:, None] * step
        better = np.linalg.norm(probe.values(trials)[:, :n] / unit, axis=1) < np.linalg.norm(residual)
        if not better.any():
            break
        y = trials[better.argmax()]
    y = np.where(np.abs(y - probe.target) < 1e-13 * probe.scale, probe.target, y)
    return y if (np.abs(probe.values(y[None])[0, :n]) <= allowed).all() else None


def _within_limits(probe: Probe, y: Array) -> bool:
    return all(signal.low < y[probe.n + i] < signal.high for i, signal in enumerate(probe.scenario.inputs))
