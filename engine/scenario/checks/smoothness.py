"""The equations are smooth at the target, so that they can be linearised, and finite across the ranges."""

from typing import NoReturn

import numpy as np

from separatrix.engine.basics.arrays import Array, Mask
from separatrix.engine.scenario.problem.probe import Probe
from separatrix.engine.scenario.wording import quoted

_NEAR = 1e-11  # in half-ranges
_FURTHER = 1000  # times as far
_ROUNDING = 1e-9


def check_finite_at_target(probe: Probe) -> None:
    for row in np.flatnonzero(~np.isfinite(probe.values(probe.target[None])[0])).tolist():
        _refuse(probe, row, "it has no finite value there", "Look for a division by zero, a log or a root.")


def check_smooth(probe: Probe) -> None:
    """The rates have continuous slopes, and the cost continuous curvature."""
    advice = "Round it off, as in sqrt(x^2 + 1e-6), or move the target."
    for row, column in np.argwhere(~np.isfinite(probe.slope)):
        _refuse(probe, row, f"its slope in {quoted(probe.names[column])} is not finite", advice)
    for row in np.flatnonzero(~np.isfinite(probe.curvatures())).tolist():
        _refuse(probe, row, "its curvature is not finite", advice)

    points, scale = _approach(probe), probe.scale
    for row in np.flatnonzero(_jumps(probe.values(points), probe.size)).tolist():
        _refuse(probe, row, "it jumps there, or is defined on one side only", "Use tanh(x/0.01) in place of sign(x).")
    for row, column in np.argwhere(_jumps(probe.slopes(points) * scale, probe.size[:, None])):
        _refuse(probe, row, f"its slope in {quoted(probe.names[column])} jumps", advice)
    for column, _ in np.argwhere(_jumps(probe.cost_hessians(points) * np.outer(scale, scale), probe.size[-1])):
        _refuse(probe, probe.n, f"its curvature in {quoted(probe.names[column])} jumps", "Weigh both sides alike.")


def check_finite_in_ranges(probe: Probe) -> None:
    for sample, row in np.argwhere(~np.isfinite(probe.values(probe.samples))):
        probe.refuse(
            row,
            f"{probe.subject(row)} has no finite value at {probe.where(probe.samples[sample])}, inside the ranges. "
            "Narrow the ranges, or write a formula that is valid across them.",
        )


def _approach(probe: Probe) -> Array:
    """The target, then points very near it on every side, then points on the same rays further out."""
    count = len(probe.names)
    rays = np.concatenate([np.eye(count), probe.rng.uniform(-1, 1, (4, count))])
    near = np.concatenate([rays, -rays]) * np.maximum(_NEAR * probe.scale, 16 * np.spacing(np.abs(probe.target)))
    return probe.target + np.concatenate([np.zeros((1, count)), near, _FURTHER * near])


def _jumps(values: Array, size: Array) -> Mask:
    """A continuous quantity comes closer to its value at the target as the distance shrinks; a jump stays."""
    near, further = (np.abs(half - values[0]).max(axis=0) for half in np.split(values[1:], 2))
    return np.asarray(~(near <= np.maximum(0.9 * further, _ROUNDING * (size + np.abs(values[0])))))


def _refuse(probe: Probe, row: int, cause: str, advice: str) -> NoReturn:
    place = probe.where(probe.target)
    probe.refuse(row, f"{probe.subject(row)} is not smooth at the target ({place}): {cause}. {advice}")
