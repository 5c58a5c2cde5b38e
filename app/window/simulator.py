"""Simulating the starts in the background."""

import time
from collections.abc import Sequence

from PySide6.QtCore import QObject, Signal

from separatrix.app.document.document import Point
from separatrix.app.exploration.trials import Bench, Law, Trial
from separatrix.app.window.timers import Delay
from separatrix.app.window.worker import Ticket, Worker

_FRAME_SECONDS = 0.015


class Simulator(QObject):
    """One worker runs the designed controller only, so that a click never waits for somebody's optimal cost."""

    arrived = Signal(object)  # a Trial, new or completed
    previewed = Signal(object)  # a Trial of the start being dragged
    refused = Signal(object)  # an InputError in the conditions

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.bench: Bench | None = None
        self.trials: dict[Point, Trial] = {}
        self._first, self._rest = Worker(self), Worker(self)
        self._complete_soon = Delay(self, 40, self._complete)  # after the first frame, which it would slow
        self._wanted: list[Point] = []
        self._rivals_keep_up = True

    @property
    def busy(self) -> bool:
        return self._first.busy or self._complete_soon.isActive() or self._rest.busy

    def set_bench(self, bench: Bench | None) -> None:
        self._first.cancel()
        self._rest.cancel()
        self.bench, self.trials = bench, {}

    def request(self, starts: Sequence[Point]) -> None:
        """Have trials for these starts, in this order, and for no others."""

        def begin(ticket: Ticket) -> None:
            assert bench is not None
            for start in missing:
                ticket.post(self._store, bench.begin(start, ticket.monitor))
            ticket.post(self._complete_soon.restart)

        bench, self._rivals_keep_up = self.bench, True
        self._wanted = list(starts)
        self.trials = {start: self.trials[start] for start in starts if start in self.trials}
        missing = [start for start in starts if start not in self.trials]
        if bench is not None:
            self._rest.cancel()
            self._first.submit(begin, self.refused.emit)

    def linger(self) -> None:
        """Most runs take a millisecond or two. Waiting that long saves painting a frame without them."""
        self._first.collect(_FRAME_SECONDS)

    def preview(self, start: Point) -> None:
        def follow(ticket: Ticket) -> None:
            assert bench is not None
            trial, began = bench.begin(start, ticket.monitor), time.perf_counter()
            if self._rivals_keep_up:
                trial = bench.add_rivals(trial, ticket.monitor)
                self._rivals_keep_up = time.perf_counter() - began < _FRAME_SECONDS
            ticket.post(self.previewed.emit, trial)

        if (bench := self.bench) is not None:
            self._rest.cancel()
            self._first.submit(follow, self.refused.emit, let_finish=True)

    def _complete(self) -> None:
        def complete(ticket: Ticket) -> None:
            assert bench is not None
            for index, trial in enumerate(unfinished):
                if Law.LQR not in trial.runs:
                    unfinished[index] = bench.add_rivals(trial, ticket.monitor)
                    ticket.post(self._store, unfinished[index])
            for trial in unfinished:
                ticket.post(self._store, bench.finish(trial))

        bench = self.bench
        unfinished = [trial for start in self._wanted if (trial := self.trials.get(start)) and not trial.complete]
        if unfinished:
            self._rest.submit(complete, self.refused.emit)

    def _store(self, trial: Trial) -> None:
        self.trials[trial.start] = trial
        self.arrived.emit(trial)
