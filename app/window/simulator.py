"""Simulating the starts in the background."""

import time
from collections.abc import Sequence

from PySide6.QtCore import QObject, Signal

from separatrix.app.document.document import Point
from separatrix.app.exploration.plant_races import PlantSetup
from separatrix.app.exploration.races import Race, RaceSetup
from separatrix.app.window.timers import Delay
from separatrix.app.window.worker import Ticket, Worker

Setup = RaceSetup | PlantSetup

_FRAME_SECONDS = 0.015


class Simulator(QObject):
    """One worker runs the designed controller only, so that a click never waits for somebody's optimal cost."""

    arrived = Signal(object)  # a Race, new or completed
    previewed = Signal(object)  # a Race of the start being dragged
    refused = Signal(object)  # an InputError in the experiment

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.setup: Setup | None = None
        self.races: dict[Point, Race] = {}
        self._first, self._rest = Worker(self), Worker(self)
        self._complete_soon = Delay(self, 40, self._complete)  # after the first frame, which it would slow
        self._wanted: list[Point] = []
        self._rivals_keep_up = True

    @property
    def busy(self) -> bool:
        return self._first.busy or self._complete_soon.isActive() or self._rest.busy

    def set_setup(self, setup: Setup | None) -> None:
        self._first.cancel()
        self._rest.cancel()
        self.setup, self.races = setup, {}

    def retune(self, setup: Setup, start: Point) -> None:
        """For a setup that changes many times a second. Only this start follows, as a preview."""
        self.setup, self.races = setup, {}
        self.preview(start)

    def request(self, starts: Sequence[Point]) -> None:
        """Have races for these starts, in this order, and for no others."""

        def begin(ticket: Ticket) -> None:
            assert setup is not None
            for start in missing:
                ticket.post(self._store, setup, setup.begin(start, ticket.monitor))
            ticket.post(self._complete_soon.restart)

        setup, self._rivals_keep_up = self.setup, True
        self._wanted = list(starts)
        self.races = {start: self.races[start] for start in starts if start in self.races}
        missing = [start for start in starts if start not in self.races]
        if setup is not None:
            self._rest.cancel()
            self._first.submit(begin, self.refused.emit)

    def linger(self) -> None:
        """Most runs take a millisecond or two. Waiting that long saves painting a frame without them."""
        self._first.collect(_FRAME_SECONDS)

    def preview(self, start: Point) -> None:
        def follow(ticket: Ticket) -> None:
            assert setup is not None
            race, began = setup.begin(start, ticket.monitor), time.perf_counter()
            if self._rivals_keep_up:
                race = setup.add_rivals(race, ticket.monitor)
                self._rivals_keep_up = time.perf_counter() - began < _FRAME_SECONDS
            ticket.post(self.previewed.emit, race)

        if (setup := self.setup) is not None:
            self._rest.cancel()
            self._first.submit(follow, self.refused.emit, let_finish=True)

    def _complete(self) -> None:
        def complete(ticket: Ticket) -> None:
            assert setup is not None
            for index, race in enumerate(unfinished):
                if not race.has_rivals:
                    unfinished[index] = setup.add_rivals(race, ticket.monitor)
                    ticket.post(self._store, setup, unfinished[index])
            for race in unfinished:
                ticket.post(self._store, setup, setup.finish(race))

        setup = self.setup
        unfinished = [race for start in self._wanted if (race := self.races.get(start)) and not race.complete]
        if unfinished:
            self._rest.submit(complete, self.refused.emit)

    def _store(self, setup: Setup, race: Race) -> None:
        if setup is self.setup:
            self.races[race.start] = race
            self.arrived.emit(race)
