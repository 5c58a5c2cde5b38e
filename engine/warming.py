"""Compiling the kernels, or loading them from the cache, once for each process and out of the way of cancellation."""

import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from importlib import import_module

import numpy as np

from separatrix.engine.aiming.atlas import Atlas
from separatrix.engine.aiming.scouting import Scout
from separatrix.engine.aiming.solver import CurveSolver
from separatrix.engine.fitting.evaluation import estimate
from separatrix.engine.fitting.patches import fit_patches
from separatrix.engine.local import local_manifold
from separatrix.engine.model import build_model
from separatrix.engine.progress import Monitor, Progress, Stage
from separatrix.engine.riccati import solve_riccati
from separatrix.engine.scenario import parse_scenario
from separatrix.engine.settings import Settings
from separatrix.engine.verification.bench import Bench

# Kernels take the model by address, so any plant compiles them for all.
_ANY_PLANT = """
states.x = { rate = "sin(x) + u", range = [-1, 1] }
inputs.u = {}
cost.running = "x^2 + u^2"
"""
_POLL_SECONDS = 0.05


class _Warming:
    def __init__(self) -> None:
        self.part = ""
        self.future: Future[None] = Future()
        self.once = threading.Lock()

    def start(self) -> None:
        if self.once.acquire(blocking=False):
            threading.Thread(target=self._run, name="separatrix-warming", daemon=True).start()

    def _run(self) -> None:
        try:
            self.future.set_result(self._use_every_kernel())
        except BaseException as error:
            self.future.set_exception(error)

    def _use_every_kernel(self) -> None:
        self.part = "python-control"
        import_module("control")
        self.part = "kernels, 1 of 5: the local manifold"
        model, start = build_model(parse_scenario(_ANY_PLANT)), np.ones((1, 1))
        riccati = solve_riccati(model)
        local = local_manifold(model, riccati, Settings())
        local.evidence()
        self.part = "kernels, 2 of 5: aiming"
        atlas = Atlas(CurveSolver(model, riccati, local, Settings(), Monitor()))
        atlas.aim(start)
        self.part = "kernels, 3 of 5: descent"
        Scout(atlas.solver).search(start, 1, np.random.default_rng(0))
        self.part = "kernels, 4 of 5: the laws"
        estimate(fit_patches(atlas.nodes, riccati.P, model.period, 0.1, Monitor()), start)
        self.part = "kernels, 5 of 5: simulation"
        loop = Bench(atlas).lqr_loop
        loop.run(start[0])
        loop.flow(start)


_WARMING = _Warming()


def warm_up(progress: Callable[[Progress], None] | None = None) -> None:
    """Do now the loading and compiling that the first design would otherwise wait for."""
    wait_until_warm(Monitor(progress))


def wait_until_warm(monitor: Monitor) -> None:
    """If the caller cancels, the work goes on in the background for the next one."""
    _WARMING.start()
    shown = ""
    while not wait([_WARMING.future], _POLL_SECONDS).done:
        monitor.check()
        if shown != _WARMING.part:
            shown = _WARMING.part
            monitor.report(Stage.COMPILE, 0.0, shown)
    _WARMING.future.result()
