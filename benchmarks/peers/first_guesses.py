"""Paths for IPOPT to start from, unlike enough to lead to different optima."""

import contextlib
import itertools
from collections.abc import Iterator

import numpy as np
import scipy.linalg
from scipy.integrate import solve_ivp

from peers.collocation import ARRIVED, Path
from peers.scaled_plant import ScaledPlant
from separatrix.engine.basics.arrays import Array

MOST_EVALUATIONS = 3000  # for LQR's run, which is no help if it wanders
PUSHED_STEPS = 200


def first_guesses(plant: ScaledPlant, z: Array, t: Array) -> Iterator[Path]:
    """Without end: LQR's run if it arrives, its linearised run to the angles' nearest turns, then seeded swings."""
    yield from _under_lqr(plant, z, t)
    nearest, rng = plant.nearest_end(z), np.random.default_rng(0)
    ends = [nearest, *(nearest + sign * turn for turn in np.diag(plant.turn) if turn.any() for sign in (1, -1))]
    ends.sort(key=lambda end: np.abs(z - end).sum())
    flow, rest = scipy.linalg.expm(t[:, None, None] * plant.linear_loop), np.zeros((len(t), len(plant.trim)))
    for end in ends:
        offsets = flow @ (z - end)
        yield Path(t, end + offsets, np.clip(-offsets @ plant.gain.T, *plant.limits), end)
    s = t[:, None] / t[-1]
    yield Path(t, ends[0] + (z - ends[0]) * np.exp(-8 * s), rest, ends[0])
    for end in itertools.cycle(ends[:2]):
        arrival, swings = rng.uniform(0.15, 0.7), rng.uniform(0.5, 4)
        progress = np.minimum(s / arrival, 1)
        sway = np.sin(2 * np.pi * swings * progress + rng.uniform(0, 2 * np.pi, len(z))) * np.sin(np.pi * progress)
        yield Path(t, end + (z - end) * (1 - progress**3) + np.abs(z - end).max() * sway / 2, rest, end)


def pushed_runs(plant: ScaledPlant, z: Array, horizon: float, count: int) -> Iterator[Path]:
    """The plant's own runs under seeded inputs, each faded into the target. One that overflows is left out.

    They fall and swing as the plant does, which the smooth `first_guesses` of a start near the target never do.
    """
    run = plant.held_step(2).mapaccum(PUSHED_STEPS)
    rng, s = np.random.default_rng(list(z.tobytes())), np.linspace(0, 1, PUSHED_STEPS + 1)
    for _ in range(count):
        arrival, pushes = rng.uniform(0.15, 0.7) * horizon, rng.integers(2, 12)
        levels = rng.uniform(*np.clip(plant.limits, -1, 1), (pushes, len(plant.trim)))
        v = levels[(s * pushes).astype(int) % pushes]
        path = np.vstack([z, run(z, v[:-1].T, arrival / PUSHED_STEPS)[0].full().T])
        if np.isfinite(path).all():
            end, kept = plant.nearest_end(path[-1]), 1 - s[:, None] ** 4
            yield Path(arrival * s, end + (path - end) * kept, v * kept, end)


def _under_lqr(plant: ScaledPlant, start: Array, t: Array) -> Iterator[Path]:
    evaluations = itertools.count()

    def control(z: Array) -> Array:
        return np.clip((plant.nearest_end(z) - z) @ plant.gain.T, *plant.limits)

    def rates(_t: float, z: Array) -> Array:
        if next(evaluations) > MOST_EVALUATIONS or not np.abs(z).max() < 100:
            raise FloatingPointError
        return plant.equations(z, control(z))[0].full().ravel()

    with contextlib.suppress(FloatingPointError):
        run = solve_ivp(rates, (0, t[-1]), start, "LSODA", t_eval=t, rtol=1e-4)
        if run.success and np.abs(run.y[:, -1] - (end := plant.nearest_end(run.y[:, -1]))).max() < ARRIVED:
            yield Path(t, run.y.T, control(run.y.T), end)
