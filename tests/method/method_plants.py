"""Small plants for the tests of the method's steps, and short ways to set those steps up."""

import numpy as np

from separatrix.engine.basics.progress import Monitor
from separatrix.engine.basics.settings import Settings
from separatrix.engine.manifold.extension import Extension, extend
from separatrix.engine.manifold.local import local_manifold
from separatrix.engine.manifold.riccati import solve_riccati
from separatrix.engine.model import build_model
from separatrix.engine.scenario import parse_scenario


def scenario_of(rates, cost, *, inputs=None, disturbances=(), half_ranges=None):
    """`rates` maps each state to its rate, and `inputs` each input to its limit or None."""
    sizes = half_ranges or [1] * len(rates)
    lines = ["[states]"]
    for (name, rate), size in zip(rates.items(), sizes, strict=True):
        lines.append(f'{name} = {{ rate = "{rate}", range = [{-size!r}, {size!r}] }}')
    lines.append("[inputs]")
    for name, limit in (inputs or {"u": None}).items():
        lines.append(f"{name} = {{ limits = [{-limit}, {limit}] }}" if limit else f"{name} = {{}}")
    lines += ["[disturbances]", *(f"{name} = {{}}" for name in disturbances)] if disturbances else []
    return parse_scenario("\n".join([*lines, "[cost]", f'running = "{cost}"']))


def model_of(rates, cost, **details):
    return build_model(scenario_of(rates, cost, **details))


def local_of(model, **settings):
    return local_manifold(model, solve_riccati(model), Settings(**settings))


def plant_coordinates(model, points):
    """(z, p) -> (x − target, dV/dx)."""
    return points * np.concatenate([model.scale, 1 / model.scale])


def curve_from(model, point, integrator, step, horizon, *, value=0.0, tolerance=np.inf, far=np.inf, points=100_000):
    extension = Extension(integrator, step, horizon, tolerance, np.full(model.n, far), points)
    return extend(model, extension, np.array([point], dtype=float), np.array([value]), Monitor())[0][0]


def far_end(model, curve):
    """(z, p) at the curve's earliest time."""
    return np.concatenate([model.scaled(curve.x[0]), curve.costate[0] * model.scale])
