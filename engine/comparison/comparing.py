"""Setting the same two tasks to each method: follow one curve to a fixed time, and reach as far as H allows."""

import math
import threading
import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from separatrix.engine.basics.arrays import Array
from separatrix.engine.basics.interrupts import interruptible
from separatrix.engine.basics.progress import Monitor, Progress, Stage
from separatrix.engine.basics.settings import Integrator, Settings
from separatrix.engine.comparison.negative_time import NegativeTime
from separatrix.engine.comparison.results import Comparison, MethodResult
from separatrix.engine.comparison.rk45 import RK45
from separatrix.engine.comparison.symplectic import Symplectic, at_equal_work
from separatrix.engine.comparison.tracks import Method, Task
from separatrix.engine.compiled.parallel import single_threaded_algebra
from separatrix.engine.delivery.restoring import GivenScenario, scenario_of
from separatrix.engine.manifold.extension import far_bounds
from separatrix.engine.manifold.extension.sphere import chosen_extension, random_directions
from separatrix.engine.manifold.local import local_manifold
from separatrix.engine.manifold.riccati import solve_riccati
from separatrix.engine.model import build_model
from separatrix.engine.scenario import Scenario

_CURVES = 60
_LONGEST_HORIZON = 60.0  # time constants of the fastest pole; keeps a comparison down to seconds
_POINTS_OF_REACH = 200
_POINTS_OF_TRACE = 4000
_TIMINGS = 3
_RK45_DEFAULT = RK45(rtol=1e-3, atol=1e-6)
_RK45_TIGHT = RK45(rtol=1e-9, atol=1e-12)


@interruptible()
def compare(
    scenario: GivenScenario,
    *,
    progress: Callable[[Progress], None] | None = None,
    cancel: threading.Event | None = None,
) -> Comparison:
    """Extend the scenario's local manifold by symplectic schemes, by RK45 and by iterating in negative time."""
    with single_threaded_algebra():
        return _compare(scenario_of(scenario), Monitor(progress, cancel))


def _compare(scenario: Scenario, monitor: Monitor) -> Comparison:
    reach = _reach_task(scenario, monitor)
    xi = reach.local.radius * _directions(reach.model.n, scenario.settings.seed) * reach.local.unit
    monitor.report(Stage.COMPILE, 0.1, "the extension schemes")
    trace = _trace_task(reach, xi[0])
    methods, results = _methods(trace, xi[0]), list[MethodResult]()
    for name, method in methods.items():
        monitor.report(Stage.EXTEND, 0.2 + 0.8 * len(results) / len(methods), name)
        results.append(_judge(name, method, trace, reach, xi))
    return Comparison(tuple(results), reach.tolerance, trace.horizon, reach.horizon)


def _reach_task(scenario: Scenario, monitor: Monitor) -> Task:
    """Its horizon is at least the automatic one, so that H is what ends a curve."""
    settings = scenario.settings
    monitor.report(Stage.RICCATI, 0.0)
    model = build_model(scenario)
    riccati = solve_riccati(model)
    monitor.report(Stage.LOCAL, 0.05)
    local = local_manifold(model, riccati, settings)
    automatic = chosen_extension(model, riccati, Settings(hamiltonian_tolerance=settings.hamiltonian_tolerance))
    horizon = min(max(automatic.horizon, settings.horizon or 0.0), _LONGEST_HORIZON / riccati.fastest_rate)
    return Task(model, local, horizon, automatic.tolerance, automatic.far, _POINTS_OF_REACH, monitor)


def _trace_task(reach: Task, xi: Array) -> Task:
    """The curve from ξ goes unchecked to the scenario's horizon or, without one, until it leaves the ranges."""
    given = reach.model.scenario.settings.horizon
    unchecked = replace(reach, tolerance=math.inf, most_points=_POINTS_OF_TRACE)
    if given is None:
        scouting = replace(unchecked, far=far_bounds(reach.model, factor=1.0))
    else:
        scouting = replace(unchecked, horizon=min(given, reach.horizon))
    scout = _as_set("gauss6", reach)
    span = max(-float(scout.follow(scouting, xi).t[-1]), scout.step)
    return replace(unchecked, horizon=span, far=np.full_like(reach.far, np.inf))


def _methods(trace: Task, xi: Array) -> dict[str, Method]:
    work = _RK45_TIGHT.follow(trace, xi).evaluations
    return {
        "Störmer–Verlet": replace(_as_set("stormer_verlet", trace), drift=math.inf),  # a fixed step, as in the paper
        "Gauss–Legendre 6": _as_set("gauss6", trace),
        "RK45, default": _RK45_DEFAULT,
        "RK45, tight": _RK45_TIGHT,
        "Iteration in negative time": NegativeTime(iterations=50),
        "Störmer–Verlet, equal work": at_equal_work("stormer_verlet", trace, xi, work),
        "Gauss–Legendre 6, equal work": at_equal_work("gauss6", trace, xi, work),
    }


def _as_set(integrator: Integrator, task: Task) -> Symplectic:
    """With the scenario's step, unless that is meant for another scheme."""
    settings = task.model.scenario.settings
    step = settings.step if settings.integrator in (integrator, None) else None
    extension = chosen_extension(task.model, task.local.riccati, replace(settings, integrator=integrator, step=step))
    return Symplectic(integrator, extension.step, extension.drift)


def _directions(n: int, seed: int | None) -> Array:
    """The first is the diagonal, as in the paper."""
    if n == 1:
        return np.array([[1.0], [-1.0]])
    if n == 2:
        angles = np.pi / 4 + np.linspace(0, 2 * np.pi, _CURVES, endpoint=False)
        return np.column_stack([np.cos(angles), np.sin(angles)])
    return np.vstack([np.full(n, n**-0.5), random_directions(np.random.default_rng(seed or 0), _CURVES - 1, n)])


def _judge(name: str, method: Method, trace: Task, reach: Task, xi: Array) -> MethodResult:
    seconds = math.inf
    for _ in range(_TIMINGS):
        started = time.perf_counter()
        track = method.follow(trace, xi[0])
        seconds = min(seconds, time.perf_counter() - started)
    tracks = []
    for start in xi:
        reach.monitor.check()
        tracks.append(method.follow(reach, start))
    return MethodResult(
        name=name,
        setting=method.setting,
        t=track.t[::-1],
        hamiltonian=track.hamiltonian[::-1],
        evaluations=track.evaluations,
        seconds=seconds,
        reach=[reach.model.unscaled(each.z[::-1]) for each in tracks],
        time_reached=float(np.median([each.t[-1] for each in tracks])),
        distance_reached=float(np.median([np.linalg.norm(each.z, axis=1).max() for each in tracks])),
    )
