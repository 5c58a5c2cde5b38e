"""Small pieces of work that between them call every kernel."""

from collections.abc import Callable
from functools import cache, partial

import numpy as np

from separatrix.engine.basics.progress import Kernels, Monitor
from separatrix.engine.basics.settings import Settings
from separatrix.engine.laws.assembly import assemble_lqr
from separatrix.engine.laws.direct.closed_loop import LoopFunctions, gradient_of_fit, gradient_of_runs, take_step
from separatrix.engine.laws.direct.training import Data, DirectTrainer
from separatrix.engine.laws.goal import Goal
from separatrix.engine.laws.kind import LawKind, Task
from separatrix.engine.laws.network.fitter import NETWORK
from separatrix.engine.laws.network.scheduled_kernel import scheduled_costate
from separatrix.engine.laws.patches.fitter import PATCHES
from separatrix.engine.laws.polynomial.fitter import POLYNOMIAL
from separatrix.engine.manifold.aiming.checks import extremes, gaps, judge_offset
from separatrix.engine.manifold.aiming.mesh import MeshRules, review_mesh
from separatrix.engine.manifold.aiming.multistart import Multistart
from separatrix.engine.manifold.aiming.nodes import Nodes
from separatrix.engine.manifold.aiming.solver import CurveSolver
from separatrix.engine.manifold.extension import sphere_curves
from separatrix.engine.manifold.local import LocalManifold, local_manifold
from separatrix.engine.manifold.local.iteration import Iteration
from separatrix.engine.manifold.local.panels import COARSE, graded_panels
from separatrix.engine.manifold.riccati import solve_riccati
from separatrix.engine.model import Model, build_model
from separatrix.engine.scenario import parse_scenario
from separatrix.engine.simulation import Loop
from separatrix.engine.simulation.sample_kernel import sample_address
from separatrix.engine.stages.chain import chain_address
from separatrix.engine.stages.rolling import roll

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
    """The radius is given, since finding one takes other kernels, which would hold up the longest."""
    riccati, units = solve_riccati(_model()), np.ones(1)
    iteration = Iteration(_model(), riccati, graded_panels(riccati, COARSE), units, units)
    solver = CurveSolver(LocalManifold(iteration, 0.1, 2, "ranges", None), Settings(), Monitor())
    solver.solve(solver.at_rest, np.ones(1))


def _judge_a_curve() -> None:
    t, one = np.arange(8.0), np.ones(1)
    y = np.outer(np.exp(-t), np.ones(2))
    review_mesh(MeshRules(one, 1.0, 1.0, 1.0), t, y, 1e-3)
    extremes(y)
    gaps(y, y)
    judge_offset(y, one, one, 1.0)


def _fit(kind: LawKind) -> None:
    one, first = np.ones((1, 1)), np.zeros(1, dtype=np.int64)
    node = Nodes(
        z=one, p=one, value=one[0], hessian=one[None], dwell=one[0], sensitivity=one[0], curve=first, position=first
    )
    kind.exercise(Task(_model(), solve_riccati(_model()), Settings(), Goal.of(Settings()), is_last_resort=True), node)


def _train_a_direct_law() -> None:
    rng, rows = np.random.default_rng(0), np.arange(6.0)[:, None]
    trainer = DirectTrainer(data := Data(rows, rows, rows, rows[..., None]), np.array([[0, 9.0]]), np.ones(1), rng)
    trainer.train(data, 1, 1.0, Monitor())
    gradients, *_ = gradient_of_runs(trainer.layers, LoopFunctions(1.0, 0, 0, 0, 0), rows, np.zeros((6, 0, 0)), 1.0)
    gradient_of_fit(trainer.layers, trainer.scaled(data), np.arange(2), 1.0)
    take_step(trainer.layers, gradients, 0, 0.0)
    roll(0, 0, np.zeros((0, 1, 1)), np.zeros((0, 1, 1)), 0, 0, 1.0)
    chain_address()


def _simulate() -> None:
    loop = Loop(_model().scenario, assemble_lqr(_model(), np.full((1, 1), 5.0)), 1.0)
    loop.run([1.0])
    loop.flow([[1.0]])


def _sample() -> None:
    sample_address()
    scheduled_costate()


PIECES: dict[Kernels, Callable[[], object]] = {
    Kernels.LOCAL: lambda: _local().evidence(),
    Kernels.SIMULATION: _simulate,
    Kernels.POLYNOMIAL: partial(_fit, POLYNOMIAL),
    Kernels.DESCENT: lambda: Multistart(_model(), _local().riccati, Monitor()).guesses(
        np.ones((1, 1)), 1, np.random.default_rng(0)
    ),
    Kernels.MESH: _judge_a_curve,
    Kernels.PATCHES: partial(_fit, PATCHES),
    Kernels.EXTENSION: lambda: sphere_curves(
        _model(), _local(), Settings(curves=1), np.random.default_rng(0), Monitor()
    ),
    Kernels.AIMING: _solve_a_curve,
    Kernels.NETWORK: partial(_fit, NETWORK),
    Kernels.DIRECT: _train_a_direct_law,
    Kernels.SAMPLER: _sample,
}
