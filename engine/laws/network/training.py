"""Training a network law on the nodes of the library."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from separatrix.controllers.laws.network.law import DeepNetworkLaw, NetworkLaw
from separatrix.engine.basics.arrays import Array
from separatrix.engine.basics.progress import Kernels, Monitor
from separatrix.engine.laws.network.backpropagation import BLOCK, Layers, Work, train_on
from separatrix.engine.laws.network.examples import Dataset, Lesson, Units
from separatrix.engine.laws.network.kernel import deeper_layers
from separatrix.engine.laws.network.optimiser import Layer, new_layer, turn
from separatrix.engine.manifold.riccati import Riccati

_BLOCKS = 2  # in a step: twice as many did worse in the same time
_STEPS_PER_TURN = 80  # of the optimiser's axes, which costs as much as ten steps
_SLOWING = 0.8  # the power of the round by which the rate falls: at the first, a round forgets what the last learnt
_RISE = 2  # turns over which the rate is reached
_FIRST_FALL = 2 / 3  # of the steps of a round that begins at rest, over which the rate falls to 0
_CLOSING = 0.25  # times the turns done, in which it falls once time has run out: at the full rate the weights are noisy
_DRAWS_PER_REVIEW = 5  # for each node, between reviews of where the law does badly; one costs half a draw a node
_LEAST_TURNS_PER_REVIEW = 25


class _Recipe(NamedTuple):
    rate: float  # twice or half of it did worse
    # The weight of a plain fit of p. Where inputs are on their limits the regret says little of which way to go, but
    # the plain fit spends weights on what no input feels, so it fades with the rate.
    guidance: float
    at_the_start: float  # time constants that a curve's first node gains: curves run together, so starts are rare data


_SHALLOW, _DEEP = _Recipe(1.3e-2, 0.0, 0.0), _Recipe(6e-3, 5e-3, 0.1)  # two layers have no weights to spare


class Trainer:
    """It keeps its weights and their optimiser, so each call goes on from the last."""

    def __init__(self, riccati: Riccati, datasets: Sequence[Dataset], width: int, rng: np.random.Generator) -> None:
        self._units, self._rng, self._width = Units.of(riccati, datasets), rng, width
        self._lesson: Lesson | None = None
        self._is_at_full_rate = False
        self.begin_again(0)

    @property
    def depth(self) -> int:
        """The layers after the second."""
        return len(self._layers.hidden.weights) - 1

    @property
    def steering(self) -> Array:
        """(k, W): the first layer's weights on the set-points."""
        return self._layers.first.weights[2 * len(self._units.metric) + 2 :, :-1].astype(float)

    def begin_from(self, law: NetworkLaw, linear: Array) -> None:
        """Its network may have been for other weights of the cost, so it is scaled as the linear part has been."""
        self._units = self._units._replace(metric=law.metric, core=law.core)
        first, hidden = law.first / self._units.features[:, None], [law.second, *deeper_layers(law)]
        last = law.last @ np.linalg.inv(self._units.loss.units) * np.linalg.norm(linear) / np.linalg.norm(law.linear)
        padded = [np.pad(each, ((0, 0), (0, 1))) for each in (first, *hidden)]
        self._layers, self._round = Layers.of([_layer(each) for each in (*padded, last)]), 2

    def begin_again(self, depth: int) -> None:
        """As LQR. Layers that are added to a trained network learn less than those of a new one."""
        signals = self._width + 1
        sizes = [len(self._units.features), *[signals] * (depth + 1)]
        hidden = [self._rng.standard_normal((rows, signals)) / np.sqrt(rows) for rows in sizes]
        last = np.zeros((signals, len(self._units.metric)))
        self._layers, self._steps, self._round = Layers.of([_layer(each) for each in (*hidden, last)]), 0, 1

    def go_on(self, steps: int, monitor: Monitor, is_late: Callable[[], bool]) -> None:
        """At the full rate, on the last call's nodes. Only `train` brings the weights to rest again."""
        turns = range(math.ceil(steps / _STEPS_PER_TURN))
        self._descend((min((done + 1) / _RISE, 1) for done in turns if not is_late()), monitor)
        self._is_at_full_rate = True

    def train(
        self, datasets: Sequence[Dataset], steps: int, monitor: Monitor, is_late: Callable[[], bool] = lambda: False
    ) -> NetworkLaw:
        """The law has the first dataset's linear part, and is for σ = 0."""
        monitor.need(Kernels.NETWORK)
        self._lesson = None  # so that two are never in memory
        self._lesson = Lesson.of(datasets, self._units, self._recipe.at_the_start, self._rng)
        rise, fall = (1, 1.0) if self._is_at_full_rate else (_RISE, _FIRST_FALL)
        self._descend(_rate_shares(math.ceil(steps / _STEPS_PER_TURN), rise, fall, is_late), monitor)
        self._is_at_full_rate, self._round = False, self._round + 1
        return self._law(self._lesson)

    @property
    def _recipe(self) -> _Recipe:
        return _DEEP if self.depth else _SHALLOW

    def _descend(self, shares: Iterable[float], monitor: Monitor) -> None:
        """A turn at each of these shares of the round's rate."""
        lesson, layers, loss, shape = self._lesson, self._layers, self._units.loss, (_STEPS_PER_TURN, _BLOCKS, BLOCK)
        assert lesson is not None
        work, count = Work.for_training(layers, lesson.examples), len(lesson.weights)
        per_review = max(_DRAWS_PER_REVIEW * count // math.prod(shape), _LEAST_TURNS_PER_REVIEW)
        every_node = np.minimum(np.arange(count + -count % BLOCK), count - 1).reshape(1, -1, BLOCK)
        rate, guidance, _ = self._recipe
        with monitor.core_taken():
            for done, share in enumerate(shares):
                monitor.check()
                if done % per_review == 0:
                    regrets = train_on(layers, work, loss, lesson.examples, every_node, lesson.weights, 0, 0.0)
                    drawn, importance = lesson.drawn(regrets[:count], per_review * math.prod(shape), self._rng)
                rows = drawn.reshape(-1, *shape)[done % per_review]
                share /= self._round**_SLOWING
                guided = loss._replace(costate_weight=loss.costate_weight + guidance * share)
                train_on(layers, work, guided, lesson.examples, rows, importance, self._steps, rate * share)
                self._steps += _STEPS_PER_TURN
                for layer in layers.each():
                    turn(layer)

    def _law(self, lesson: Lesson) -> NetworkLaw:
        units, (first, hidden, last) = self._units, (layer.weights.astype(float) for layer in self._layers)
        first = (units.features[:, None] * first)[: 2 * len(lesson.extent) + 2, :-1]
        hidden, last = hidden[:, :, :-1], last @ units.loss.units
        law = NetworkLaw(lesson.linear, units.metric, units.core, lesson.extent, first, hidden[0], last)
        return DeepNetworkLaw(**vars(law), deeper=hidden[1:]) if self.depth else law


def _layer(weights: Array) -> Layer:
    return new_layer(weights.astype(np.float32))


def _rate_shares(turns: int, rise: int, fall: float, is_late: Callable[[], bool]) -> Iterator[float]:
    """The share of the full rate for each turn: it rises, stays, and falls, sooner if time has run out."""
    for done in range(turns):
        yield (share := min((done + 1) / rise, 1, (1 - done / turns) / fall))
        if is_late():
            yield from np.linspace(share, 0, min(math.ceil(_CLOSING * done) + 4, turns - done + 1))[1:-1].tolist()
            return
