"""Small pieces of work that between them call every kernel. Run as a module, it does the named ones."""

import sys
from collections.abc import Callable
from functools import cache, partial

import numpy as np

from separatrix.engine.basics.progress import Monitor
from separatrix.engine.basics.settings import Settings
from separatrix.engine.laws.assembly import assemble_lqr
from separatrix.engine.laws.goal import Goal
from separatrix.engine.laws.kind import LawKind, Task
from separatrix.engine.laws.kinds import KINDS
from separatrix.engine.manifold.aiming.nodes import Nodes
from separatrix.engine.manifold.aiming.scouting import Scout
from separatrix.engine.manifold.aiming.solver import CurveSolver
from separatrix.engine.manifold.extension import sphere_curves
from separatrix.engine.manifold.local import LocalManifold, local_manifold
from separatrix.engine.manifold.riccati import solve_riccati
from separatrix.engine.model import Model, build_model
from separatrix.engine.scenario import parse_scenario
from separatrix.engine.simulation import Loop

# Kernels take the model by address, so any plant compiles them for all.
_ANY_PLANT = """
states.x = { rate = "sin(x) + u", range = [-1, 1] }
inputs.u = {}
cost.running = "x^2 + u^2"
"""


@cache
def _model() -> Model:
    return build_model(parse_scenario(_ANY_PLANT))


@cache
def _local() -> LocalManifold:
    return local_manifold(_model(), solve_riccati(_model()), Settings())


def _solve_a_curve() -> None:
    solver = CurveSolver(_local(), Settings(), Monitor())
    solver.solve(solver.at_rest, np.ones(1))


def _fit(kind: LawKind) -> None:
    one, first = np.ones((1, 1)), np.zeros(1, dtype=np.int64)
    node = Nodes(z=one, p=one, value=one[0], hessian=one[None], dwell=one[0], stakes=one[0], curve=first, position=first)
    kind.exercise(Task(_model(), solve_riccati(_model()), Settings(), Goal.of(Settings()), is_last_resort=True), node)


def _simulate() -> None:
    loop = Loop(_model().scenario, assemble_lqr(_model(), np.full((1, 1), 5.0)), 1.0)
    loop.run([1.0])
    loop.flow([[1.0]])


EXTENSION = "extension"  # needed only by the paper's placement of curves

# Two processes work through these from both ends, so the short ones stand where they meet.
PIECES: dict[str, Callable[[], object]] = {
    "local manifold": lambda: _local().evidence(),
    "aiming": _solve_a_curve,
    "descent": lambda: Scout(_model(), _local().riccati, Monitor()).guesses(
        np.ones((1, 1)), 1, np.random.default_rng(0)
    ),
    **{f"{name} law": partial(_fit, kind) for name, kind in KINDS.items()},
    EXTENSION: lambda: sphere_curves(_model(), _local(), Settings(curves=1), np.random.default_rng(0), Monitor()),
    "simulation": _simulate,
}

if __name__ == "__main__":
    for name in sys.argv[1:]:
        PIECES[name]()
