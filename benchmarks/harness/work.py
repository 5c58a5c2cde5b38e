"""Counting a design's work, which unlike its seconds is the same on every machine."""

from contextlib import contextmanager

import pytest

from separatrix.engine.laws.network import training
from separatrix.engine.manifold.aiming.solver import CurveSolver
from separatrix.engine.manifold.extension.launching import Sphere
from separatrix.engine.scenario.problem.trim.family import Family
from separatrix.engine.scheduling import points
from separatrix.engine.simulation import loop

# Each kind, the function that does it, and how much of it one call is.
_KINDS = {
    "curves": (CurveSolver, "solve", lambda *_, **__: 1),
    "runs": (loop, "simulate", lambda _, z, *__, record=False, **___: 0 if record else len(z)),
    "points": (points, "local_manifold", lambda *_: 1),
    "steady states": (Family, "at", lambda *_: 1),
    "sphere": (Sphere, "curves", lambda _, directions: len(directions)),
    "training": (training, "turn", lambda _: 1),
}


class Work:
    def __init__(self):
        self.done = {kind: [] for kind in _KINDS}  # threads can append without a lock

    def __getitem__(self, kind):
        return sum(self.done[kind])


@contextmanager
def counted_work():
    """Attempts at a curve, closed-loop runs of trials, turns of a network's layers, and so on."""
    work = Work()

    def counting(kind, function, amount):
        def counted(*arguments, **options):
            work.done[kind].append(amount(*arguments, **options))
            return function(*arguments, **options)

        return counted

    with pytest.MonkeyPatch.context() as patch:
        for kind, (owner, name, amount) in _KINDS.items():
            patch.setattr(owner, name, counting(kind, getattr(owner, name), amount))
        yield work
