"""The network as a kind of law. It suits any plant, but takes seconds where the others take a fraction of one."""

import math

import numpy as np

from separatrix.controllers.laws.network.law import NetworkLaw
from separatrix.engine.basics.arrays import Array
from separatrix.engine.basics.progress import UNWATCHED, Stage
from separatrix.engine.laws.kind import LawKind, Task, Tutor
from separatrix.engine.laws.network.kernel import compile_network
from separatrix.engine.laws.network.training import Trainer
from separatrix.engine.manifold.aiming.nodes import Nodes

_FIRST_RATE, _LATER_RATE = 1.5e-2, 7e-3
_STEPS = 4000  # in a round; the first has half, since its errors come from the few curves and not from the fit


class _Learner:
    def __init__(self, task: Task) -> None:
        self._task = task
        self._trainer: Trainer | None = None

    def fit(self, tutor: Tutor, last_excess: Array | None) -> NetworkLaw:
        model, riccati = self._task.model, self._task.riccati
        tutor.hold_contests()
        nodes = tutor.atlas.nodes[tutor.atlas.unbeaten]
        steps, rate = (_STEPS, _LATER_RATE) if self._trainer else (_STEPS // 2, _FIRST_RATE)
        if self._trainer is None:
            self._trainer = Trainer(model, riccati, nodes, _width(model.n), tutor.rng.spawn(1)[0])
        tutor.report(Stage.FIT, f"a network on {len(tutor.atlas.curves)} curves")
        return self._trainer.train(nodes, steps, rate, tutor.seconds_to_fit, tutor.monitor)


def _width(states: int) -> int:
    """Enough for a few units on each state and on the switches, and with the bias in whole vector registers."""
    return 16 * math.ceil((32 + 3 * states) / 16) - 1


def _describe(law: NetworkLaw) -> str:
    return f"network of {law.first.size + law.second.size + law.last.size} weights in two layers"


def _exercise(task: Task, nodes: Nodes) -> None:
    trainer = Trainer(task.model, task.riccati, nodes, 2, np.random.default_rng(0))
    compile_network(trainer.train(nodes, 1, _FIRST_RATE, math.inf, UNWATCHED)).evaluate(nodes.z)


NETWORK = LawKind(
    name="network",
    learner=_Learner,
    compile=compile_network,
    describe=_describe,
    exercise=_exercise,
    curves_per_round=lambda states: min(100 * states, 600),
    rounds=3,  # a fourth gains about a third, for as long again as the design took without it
)
