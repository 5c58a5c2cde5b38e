"""Training a network law on the nodes of the library."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence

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
_FIRST_RATE, _LATER_RATE = 1.2e-2, 6e-3  # a later round begins near its end, and should not be thrown far from it
_RISE = 2  # turns over which the rate is reached
_FIRST_FALL = 2 / 3  # of the first round's steps, over which the rate falls to 0
_CLOSING = 0.25  # times the turns done, in which it falls once time has run out: at the full rate the weights are noisy
_DRAWS_PER_REVIEW = 5  # for each node, between reviews of where the law does badly; one costs half a draw a node
_LEAST_TURNS_PER_REVIEW = 25
_NEW_LAYER = 0.3  # times the usual size of first weights, so that the law changes little


class Trainer:
    """It keeps its weights and their optimiser, so each call goes on from the last."""

    def __init__(self, riccati: Riccati, datasets: Sequence[Dataset], width: int, rng: np.random.Generator) -> None:
        self._units, self._rng, self._steps, self._is_new = Units.of(riccati, datasets), rng, 0, True
        self._lesson: Lesson | None = None
        self._is_at_full_rate = False
        first, second = (self._random(rows, width + 1) for rows in (len(self._units.features), width + 1))
        last = np.zeros((width + 1, len(riccati.P)))  # which makes it LQR to begin with
        self._layers = Layers.of([_layer(each) for each in (first, second, last)])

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
        self._units, self._is_new = self._units._replace(metric=law.metric, core=law.core), False
        first, hidden = law.first / self._units.features[:, None], [law.second, *deeper_layers(law)]
        last = law.last @ np.linalg.inv(self._units.loss.units) * np.linalg.norm(linear) / np.linalg.norm(law.linear)
        padded = [np.pad(each, ((0, 0), (0, 1))) for each in (first, *hidden)]
        self._layers = Layers.of([_layer(each) for each in (*padded, last)])

    def deepen(self, depth: int) -> None:
        *layers, last = self._layers.each()
        width = len(last.weights)
        more = [_layer(_NEW_LAYER * self._random(width, width)) for _ in range(depth - self.depth)]
        if more:
            self._layers, self._steps = Layers.of([*layers, *more, last]), 0

    def go_on(self, steps: int, monitor: Monitor, is_late: Callable[[], bool]) -> None:
        """At the full rate, on the last call's nodes. Only `train` brings the weights to rest again."""
        turns = range(math.ceil(steps / _STEPS_PER_TURN))
        self._descend((min((done + 1) / _RISE, 1) * _LATER_RATE for done in turns if not is_late()), monitor)
        self._is_at_full_rate = True

    def train(
        self, datasets: Sequence[Dataset], steps: int, monitor: Monitor, is_late: Callable[[], bool] = lambda: False
    ) -> NetworkLaw:
        """The law has the first dataset's linear part, and is for σ = 0."""
        monitor.need(Kernels.NETWORK)
        self._lesson = None  # so that two are never in memory
        self._lesson = Lesson.of(datasets, self._units, self._rng)
        rate, turns = _FIRST_RATE if self._is_new else _LATER_RATE, math.ceil(steps / _STEPS_PER_TURN)
        rise, fall = (1, 1.0) if self._is_at_full_rate else (_RISE, _FIRST_FALL)
        self._descend((rate * share for share in _rate_shares(turns, rise, fall, is_late)), monitor)
        self._is_new = self._is_at_full_rate = False
        return self._law(self._lesson)

    def _descend(self, rates: Iterable[float], monitor: Monitor) -> None:
        """A turn at each rate."""
        lesson, layers, loss, shape = self._lesson, self._layers, self._units.loss, (_STEPS_PER_TURN, _BLOCKS, BLOCK)
        assert lesson is not None
        work, count = Work.for_training(layers, lesson.examples), len(lesson.weights)
        per_review = max(_DRAWS_PER_REVIEW * count // math.prod(shape), _LEAST_TURNS_PER_REVIEW)
        every_node = np.minimum(np.arange(count + -count % BLOCK), count - 1).reshape(1, -1, BLOCK)
        with monitor.core_taken():
            for done, rate in enumerate(rates):
                monitor.check()
                if done % per_review == 0:
                    regrets = train_on(layers, work, loss, lesson.examples, every_node, lesson.weights, 0, 0.0)
                    drawn, importance = lesson.drawn(regrets[:count], per_review * math.prod(shape), self._rng)
                rows = drawn.reshape(-1, *shape)[done % per_review]
                train_on(layers, work, loss, lesson.examples, rows, importance, self._steps, rate)
                self._steps += _STEPS_PER_TURN
                for layer in layers.each():
                    turn(layer)

    def _law(self, lesson: Lesson) -> NetworkLaw:
        units, (first, hidden, last) = self._units, (layer.weights.astype(float) for layer in self._layers)
        first = (units.features[:, None] * first)[: 2 * len(lesson.extent) + 2, :-1]
        hidden, last = hidden[:, :, :-1], last @ units.loss.units
        law = NetworkLaw(lesson.linear, units.metric, units.core, lesson.extent, first, hidden[0], last)
        return DeepNetworkLaw(**vars(law), deeper=hidden[1:]) if self.depth else law

    def _random(self, rows: int, columns: int) -> Array:
        return np.asarray(self._rng.standard_normal((rows, columns)) / np.sqrt(rows))


def _layer(weights: Array) -> Layer:
    return new_layer(weights.astype(np.float32))


def _rate_shares(turns: int, rise: int, fall: float, is_late: Callable[[], bool]) -> Iterator[float]:
    """The share of the full rate for each turn: it rises, stays, and falls, sooner if time has run out."""
    for done in range(turns):
        yield (share := min((done + 1) / rise, 1, (1 - done / turns) / fall))
        if is_late():
            yield from np.linspace(share, 0, min(math.ceil(_CLOSING * done) + 4, turns - done + 1))[1:-1].tolist()
            return
