"""The kinds of law that follow set-points: the linear part alone, and then with a network."""

from collections.abc import Callable
from dataclasses import replace

from separatrix.controllers.laws.scheduled.law import ScheduledLaw
from separatrix.engine.basics.arrays import Array
from separatrix.engine.laws.kind import Fitter, LawKind, Task, TrainingData
from separatrix.engine.laws.network.examples import Dataset
from separatrix.engine.laws.network.fitter import NETWORK, NetworkFitter
from separatrix.engine.refinement.points import DesignPoints
from separatrix.engine.refinement.training import TrainingCurves
from separatrix.engine.scheduling.linear_part import LinearPart


def scheduled_kinds(points: DesignPoints, linear: LinearPart, training: TrainingCurves) -> list[LawKind]:
    """The first one's validation finds the first curves away from the nominal point."""
    return [
        replace(NETWORK, fitter=lambda task: _LinearFitter(linear)),
        replace(NETWORK, fitter=lambda task: _ScheduledFitter(task, points, linear, training)),
    ]


class _LinearFitter(Fitter):
    def __init__(self, linear: LinearPart) -> None:
        self._linear = linear

    def fit(self, training: TrainingData, last_excess: Array | None) -> ScheduledLaw | None:
        return self._linear.law if last_excess is None else None


class _ScheduledFitter(Fitter):
    def __init__(self, task: Task, points: DesignPoints, linear: LinearPart, training: TrainingCurves) -> None:
        self._points, self._linear, self._training = points, linear, training
        self._network = NetworkFitter(task, lambda network: task.fits(linear.with_network(network)), may_deepen=False)

    def fit(self, training: TrainingData, last_excess: Array | None) -> ScheduledLaw | None:
        trained = self._network.trained(self._datasets, training) if self._points.with_curves() else None
        return trained and self._linear.with_network(*trained)

    def learn(self, training: TrainingData, last_excess: Array, add_curves: Callable[[], None]) -> None:
        self._network.learn(training, last_excess, add_curves)

    def _datasets(self) -> list[Dataset]:
        return [
            Dataset.of(point.model, self._training.at(point), self._linear.at(point.sigma), point.sigma)
            for point in self._points.with_curves()
        ]
