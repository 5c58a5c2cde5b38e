"""Where the intervals of a collocation begin and end."""

import numpy as np

from peers.collocation import POINTS, Solution
from peers.scaled_plant import ScaledPlant
from separatrix.engine.basics.arrays import Array


def graded(plant: ScaledPlant, horizon: float, intervals: int) -> Array:
    """Fast modes and strong nonlinearity act early, so intervals grow geometrically."""
    speeds = np.abs(plant.poles)
    edges = np.cumsum(np.geomspace(1, 8 * speeds.max() / speeds.min(), intervals))
    return horizon * np.append(0, edges / edges[-1])


def fitted(solution: Solution) -> Array:
    """As many intervals, half of them shared out by how far the path moves, which finds a cheap input's switches."""
    path, edges = solution.path, solution.edges
    sizes = np.abs(path.v).max(axis=0) + np.finfo(float).tiny
    moves = np.abs(np.diff(np.hstack([path.z, path.v / sizes]), axis=0)).max(axis=1).reshape(-1, POINTS).sum(axis=1)
    # A switch may lie just beside the interval that shows it.
    moves = np.convolve(np.sqrt(moves), [1, 2, 1], "same") + np.finfo(float).eps
    shares = np.append(0, np.cumsum(moves / moves.mean() + 1))
    return np.interp(np.linspace(0, shares[-1], len(edges)), shares, edges)


def halved(edges: Array) -> Array:
    """Every interval cut in two."""
    return np.interp(np.arange(2 * len(edges) - 1) / 2, np.arange(len(edges)), edges)
