"""The network as a kind of law. It suits any plant, but takes seconds where the others take a fraction of one."""

import math
from collections.abc import Callable

import numpy as np

from separatrix.controllers.laws.network.law import DeepNetworkLaw, NetworkLaw
from separatrix.engine.basics.arrays import Array
from separatrix.engine.basics.progress import UNWATCHED, Phase
from separatrix.engine.compiled.parallel import parallel_map
from separatrix.engine.laws.goal import WORST_FACTOR, quantile
from separatrix.engine.laws.kind import Fitter, LawKind, Task, TrainingData
from separatrix.engine.laws.network.examples import Dataset
from separatrix.engine.laws.network.kernel import compile_network, deeper_layers
from separatrix.engine.laws.network.training import Trainer
from separatrix.engine.manifold.aiming.nodes import Nodes

_NARROWEST = 4  # units in a layer; with fewer, a network adds little to LQR
# Of the time left. The rest is for the steps on the new curves, and then for trying the law.
_LATEST_BESIDE_THE_SEARCH, _LATEST = 0.3, 0.55
_SECONDS_PER_STEP, _SECONDS_PER_WEIGHT = 4e-5, 1.2e-8  # for each weight between hidden layers, on a usual machine
# The first round's errors come from its few curves. Later ones grow for as long as the law falls short.
_FIRST_STEPS, _USUAL_STEPS, _MOST_STEPS, _GROWTH = 2500, 9000, 30_000, 1.3
_BESIDE_THE_SEARCH = 0.4  # of a round's steps
_MOST_DEPTH, _MOST_DEEPER_WEIGHTS = 6, 17_000  # more did no better in the same time


class NetworkFitter(Fitter):
    def __init__(self, task: Task, fits: Callable[[NetworkLaw], bool], *, may_deepen: bool = True) -> None:
        self._task, self.width = task, _widest(task.model.n, fits)
        depths = range(1, min(_MOST_DEEPER_WEIGHTS // (self.width + 1) ** 2, _MOST_DEPTH) * may_deepen + 1)
        self._most_depth = sum(fits(blank_network(np.eye(task.model.n), self.width, depth)) for depth in depths)
        self._trainer: Trainer | None = None
        self._round_steps, self._steps_left = _USUAL_STEPS / _GROWTH, _FIRST_STEPS

    def fit(self, training: TrainingData, last_excess: Array | None) -> NetworkLaw | None:
        linear = self._task.riccati.slope
        trained = self.trained(lambda: [Dataset.of(self._task.model, training, linear, np.zeros(0))], training)
        return trained and trained[0]

    def trained(self, datasets: Callable[[], list[Dataset]], training: TrainingData) -> tuple[NetworkLaw, Array] | None:
        """With its weights on the set-points."""
        if not self.width:
            return None
        if self._trainer is None:
            training.compare_sheets()
        data = datasets()
        trainer = self._trainer = self._trainer or self._new_trainer(data, training)
        curves = sum(len(np.unique(dataset.nodes.curve)) for dataset in data)
        training.monitor.advance(Phase.FIT, f"a network on {curves:,} curves")
        return trainer.train(data, self._steps_left, training.monitor, training.alarm(_LATEST)), trainer.steering

    def learn(self, training: TrainingData, last_excess: Array, add_curves: Callable[[], None]) -> None:
        """Training goes on meanwhile, on one core."""
        trainer, goal = self._trainer, self._task.goal
        assert trainer is not None
        is_hard = quantile(last_excess, 0.975) > goal.required
        if is_hard and trainer.depth < self._most_depth:
            trainer.begin_again(self._most_depth)
        grows = is_hard or quantile(last_excess, 1) > WORST_FACTOR * goal.required
        self._round_steps = np.clip(self._round_steps * (_GROWTH if grows else 1), _USUAL_STEPS, _MOST_STEPS)
        steps = self._affordable(training, int(self._round_steps), trainer)
        beside, is_late = int(_BESIDE_THE_SEARCH * steps), training.alarm(_LATEST_BESIDE_THE_SEARCH)
        self._steps_left = steps - beside

        def search() -> None:
            add_curves()
            training.compare_sheets()

        jobs = [lambda: trainer.go_on(beside, training.monitor, is_late), search]
        parallel_map(lambda job: job(), jobs, training.monitor)

    def _new_trainer(self, datasets: list[Dataset], training: TrainingData) -> Trainer:
        trainer, earlier = (
            Trainer(self._task.riccati, datasets, self.width, training.rng.spawn(1)[0]),
            self._task.earlier,
        )
        if isinstance(earlier, NetworkLaw) and not len(datasets[0].sigma) and self._task.fits(earlier):
            trainer.begin_from(earlier, datasets[0].linear)
            self._steps_left = _USUAL_STEPS + (_MOST_STEPS // 2 - _USUAL_STEPS) * trainer.depth // _MOST_DEPTH
            self._round_steps = self._steps_left
        elif not training.may_add_curves:  # so this is the only round
            self._steps_left = _USUAL_STEPS // 2
        self._steps_left = self._affordable(training, self._steps_left, trainer)
        return trainer

    def _affordable(self, training: TrainingData, steps: int, trainer: Trainer) -> int:
        weights = (trainer.depth + 1) * self.width**2
        return training.affordable_steps(steps, _SECONDS_PER_STEP + _SECONDS_PER_WEIGHT * weights)


def _widest(states: int, fits: Callable[[NetworkLaw], bool]) -> int:
    """Enough for a few units on each state and on the switches, and with the bias in whole vector registers.

    Narrower if that does not fit, and 0 if nothing useful does.
    """
    widths = range(16 * math.ceil(max(48, 24 + 2 * states) / 16) - 1, _NARROWEST - 1, -1)
    return next((width for width in widths if fits(blank_network(np.eye(states), width))), 0)


def blank_network(linear: Array, width: int = 1, depth: int = 0) -> NetworkLaw:
    """It adds nothing to the linear part."""
    n = len(linear)
    layers = np.zeros((2 * n + 2, width)), np.zeros((width + 1, width)), np.zeros((width + 1, n))
    law = NetworkLaw(linear, np.eye(n), 1.0, np.ones(n), *layers)
    return DeepNetworkLaw(**vars(law), deeper=np.zeros((depth, width + 1, width))) if depth else law


def _describe(law: NetworkLaw) -> str:
    deeper = deeper_layers(law)
    weights, layers = law.first.size + law.second.size + deeper.size + law.last.size, len(deeper) + 2
    return f"network of {weights} weights in {'two' if layers == 2 else layers} layers"


def _exercise(task: Task, nodes: Nodes) -> None:
    datasets = [Dataset(task.model, nodes, task.riccati.slope)]
    trainer = Trainer(task.riccati, datasets, 2, np.random.default_rng(0))
    compile_network(trainer.train(datasets, 1, UNWATCHED)).evaluate(nodes.z)


NETWORK = LawKind(
    name="network",
    fitter=lambda task: NetworkFitter(task, task.fits),
    compile=compile_network,
    describe=_describe,
    exercise=_exercise,
    curves_per_round=lambda states: min(100 * states, 600),
    rounds=3,  # a fourth gains about a third, for as long again as the design took without it
)
