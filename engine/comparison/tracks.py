"""The task that every extension method is set, and the form of its answer."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from separatrix.engine.basics.arrays import Array
from separatrix.engine.basics.progress import Monitor
from separatrix.engine.manifold.local import LocalManifold
from separatrix.engine.model import Model


@dataclass(frozen=True)
class Task:
    model: Model
    local: LocalManifold
    horizon: float
    tolerance: float  # on |H|
    far: Array  # (n,), the largest |z|
    most_points: int  # that are worth keeping of a curve
    monitor: Monitor


@dataclass(frozen=True)
class Track:
    """One curve, from t = 0 backward. Its first point is always there, even if it fails the check."""

    t: Array  # (k,)
    z: Array  # (k, n)
    hamiltonian: Array  # (k,)
    evaluations: int


class Method(Protocol):
    @property
    def setting(self) -> str: ...

    def follow(self, task: Task, xi: Array) -> Track:
        """The curve from ξ, up to its last point within the tolerance or its first beyond the far bounds."""
        ...


def cut_track(task: Task, t: Array, points: Array, evaluations: int) -> Track:
    """The track through (k, 2n) points (z, p), ended and thinned as the task asks."""
    z, hamiltonian = points[:, : task.model.n], task.model.field(points)[:, -1]
    stops = ~(np.isfinite(hamiltonian) & (np.abs(hamiltonian) <= task.tolerance))
    stops[1:] |= (np.abs(z[:-1]) > task.far).any(axis=1)
    count = max(1, int(np.argmax(np.append(stops, True))))
    kept = np.linspace(0, count - 1, min(count, task.most_points)).round().astype(int)
    return Track(t[kept], z[kept], hamiltonian[kept], evaluations)
