"""Simulating the starts in the background."""

import time
from collections.abc import Sequence

from PySide6.QtCore import QObject, Signal

from separatrix.app.document.document import Point
from separatrix.app.exploration.plant_runs import PlantSetup
from separatrix.app.exploration.run_sets import RunSet
from separatrix.app.exploration.run_setup import RunSetup
from separatrix.app.window.timers import Delay
from separatrix.app.window.worker import Ticket, Worker

Setup = RunSetup | PlantSetup

_FRAME_SECONDS = 0.015


class Simulator(QObject):
    """One worker runs the designed controller only, so that a click never waits for somebody's optimal cost."""

    arrived = Signal(object)  # a RunSet, new or completed
    previewed = Signal(object)  # a RunSet of the start being dragged
    refused = Signal(object)  # an InputError in the experiment

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.setup: Setup | None = None
        self.run_sets: dict[Point, RunSet] = {}
        self._first, self._rest = Worker(self), Worker(self)
        self._complete_soon = Delay(self, 40, self._complete)  # after the first frame, which it would slow
        self._wanted: list[Point] = []
        self._baselines_keep_up = True

    @property
    def busy(self) -> bool:
        return self._first.busy or self._complete_soon.isActive() or self._rest.busy

    def set_setup(self, setup: Setup | None) -> None:
        self._first.cancel()
        self._rest.cancel()
        self.setup, self.run_sets = setup, {}

    def retune(self, setup: Setup, start: Point) -> None:
        """For a setup that changes many times a second. Only this start follows, as a preview."""
        self.setup, self.run_sets = setup, {}
        self.preview(start)

    def request(self, starts: Sequence[Point]) -> None:
        """Have runs for these starts, in this order, and for no others."""

        def begin(ticket: Ticket) -> None:
            assert setup is not None
            for start in missing:
                ticket.post(self._store, setup, setup.begin(start, ticket.monitor))
            ticket.post(self._complete_soon.restart)

        setup, self._baselines_keep_up = self.setup, True
        self._wanted = list(starts)
        self.run_sets = {start: self.run_sets[start] for start in starts if start in self.run_sets}
        missing = [start for start in starts if start not in self.run_sets]
        if setup is not None:
            self._rest.cancel()
            self._first.submit(begin, self.refused.emit)

    def linger(self) -> None:
        """Most runs take a millisecond or two. Waiting that long saves painting a frame without them."""
        self._first.collect(_FRAME_SECONDS)

    def preview(self, start: Point) -> None:
        def follow(ticket: Ticket) -> None:
            assert setup is not None
            run_set, began = setup.begin(start, ticket.monitor), time.perf_counter()
            if self._baselines_keep_up:
                run_set = setup.add_baselines(run_set, ticket.monitor)
                self._baselines_keep_up = time.perf_counter() - began < _FRAME_SECONDS
            ticket.post(self.previewed.emit, run_set)

        if (setup := self.setup) is not None:
            self._rest.cancel()
            self._first.submit(follow, self.refused.emit, let_finish=True)

    def _complete(self) -> None:
        def complete(ticket: Ticket) -> None:
            assert setup is not None
            for index, run_set in enumerate(unfinished):
                if not run_set.has_baselines:
                    unfinished[index] = setup.add_baselines(run_set, ticket.monitor)
                    ticket.post(self._store, setup, unfinished[index])
            for run_set in unfinished:
                ticket.post(self._store, setup, setup.finish(run_set))

        setup = self.setup
        unfinished = [each for start in self._wanted if (each := self.run_sets.get(start)) and not each.complete]
        if unfinished:
            self._rest.submit(complete, self.refused.emit)

    def _store(self, setup: Setup, run_set: RunSet) -> None:
        if setup is self.setup:
            self.run_sets[run_set.start] = run_set
            self.arrived.emit(run_set)
