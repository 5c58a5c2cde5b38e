"""What is being explored: the plane, the starts, which are selected, and their races."""

from collections.abc import Sequence
from dataclasses import replace

from PySide6.QtCore import QObject, Signal

from separatrix.app.document.document import Point
from separatrix.app.document.starts import Start, StartList
from separatrix.app.exploration.conditions import Conditions
from separatrix.app.exploration.plane import Plane, show_point
from separatrix.app.exploration.races import Contender, Race, RaceSetup
from separatrix.app.window.playback import Playback
from separatrix.app.window.session import Session
from separatrix.app.window.simulator import Simulator
from separatrix.app.window.timers import Delay
from separatrix.engine.basics.errors import InputError

MOST_STARTS = 1000


class Explorer(QObject):
    plane_changed = Signal()
    starts_changed = Signal()  # soon followed by `races_changed`
    focus_changed = Signal()  # the selection, or the race of the current start
    races_changed = Signal()  # at most a few times a second
    conditions_changed = Signal()
    warned = Signal(str)  # an empty text withdraws the last warning

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.session = session
        self.playback = Playback(self)
        self.simulator = Simulator(self)
        self.plane: Plane | None = None
        self.starts: list[Start] = []
        self.selection: list[int] = []  # the last is the current start
        self.conditions = Conditions()
        self.conditions_error: InputError | None = None
        self.dragged: int | None = None
        self._preview: Race | None = None
        self._list: StartList | None = None
        self._awaited: Point | None = None  # a start whose arrival the user is waiting to see
        self._announce_races = Delay(self, 120, self.races_changed.emit)
        session.opened.connect(self._forget)
        session.checked.connect(self._follow_scenario)
        session.edited.connect(self._read_starts)
        session.design_changed.connect(self._rebuild_setup)
        self.simulator.arrived.connect(self._on_race)
        self.simulator.previewed.connect(self._on_preview)
        self.simulator.refused.connect(self._on_refusal)

    @property
    def busy(self) -> bool:
        return self.simulator.busy or self._announce_races.isActive()

    @property
    def current(self) -> Race | None:
        return self.race(self.selection[-1]) if self.selection else None

    def race(self, index: int) -> Race | None:
        race = self.simulator.races.get(self.starts[index].state)
        following = index == self.dragged or (race is None and self.selection[-1:] == [index])
        return self._preview if following and self._preview else race

    def races(self, indices: Sequence[int] | None = None) -> list[Race]:
        chosen = range(len(self.starts)) if indices is None else indices
        return [race for index in chosen if (race := self.race(index))]

    def set_plane(self, plane: Plane | None) -> None:
        if plane != self.plane:
            self.plane = plane
            self.plane_changed.emit()

    def set_conditions(self, conditions: Conditions) -> None:
        if conditions != self.conditions:
            self.conditions = conditions
            self.warned.emit("")
            self._rebuild_setup()

    def select(self, indices: Sequence[int]) -> None:
        if list(indices) != self.selection:
            self.selection, self._preview = list(indices), None
            self.warned.emit("")
            self.playback.finish()
            self._refocus()

    def launch(self, states: Sequence[Point]) -> None:
        """Add starts, select them, and play their runs."""
        known = {start.state for start in self.starts}
        fresh = [state for state in dict.fromkeys(states) if state not in known]
        if len(self.starts) + len(fresh) > MOST_STARTS:
            self.warned.emit(f"The plane holds at most {MOST_STARTS} starts. Delete some first.")
        elif starts := self._editable():
            self._awaited = states[-1]
            if fresh:
                starts.add(fresh)
            places = {start.state: index for index, start in enumerate(self.starts)}
            self.select([places[state] for state in dict.fromkeys(states)])
            if self.current is not None:
                self._on_race(self.current)
            self.simulator.linger()

    def drag(self, index: int, state: Point) -> None:
        """Show a start elsewhere. Only `move` changes the document."""
        if self.dragged is None:
            self.select([index])
            self.playback.finish()
            self.dragged, self._preview = index, self.race(index)
            self.races_changed.emit()
        self.starts[index] = Start(state, self.starts[index].required)
        self.simulator.preview(state)
        if self.simulator.setup is None:
            self.focus_changed.emit()

    def move(self, index: int, state: Point) -> None:
        self.dragged = None
        if starts := self._editable():
            if state != self.starts[index].state:  # typed anew; a drag has warned on its way
                self.warned.emit("")
            self.starts[index] = Start(state, self.starts[index].required)
            starts.move(index, state)
        self._read_starts(force=True)

    def remove(self, indices: Sequence[int]) -> None:
        if indices and (starts := self._editable()):
            self.warned.emit("")
            starts.remove(indices)

    def require(self, indices: Sequence[int], required: bool) -> None:
        if indices and (starts := self._editable()):
            starts.require(indices, required)

    def _editable(self) -> StartList | None:
        if self._list is not None and self._list.read() is not None:
            return self._list
        self.warned.emit("Starts cannot be changed until the problem is free of errors.")
        return None

    def _forget(self) -> None:
        self.conditions, self._awaited = Conditions(), None
        self.set_plane(None)

    def _follow_scenario(self) -> None:
        scenario = self.session.scenario
        self._list = StartList(self.session.document, scenario) if scenario else None
        if scenario is None or (self.plane and len(self.plane.states) != len(scenario.states)):
            self.starts, self.selection, self.dragged, self._preview = [], [], None, None
            self.simulator.set_setup(None)
            self.starts_changed.emit()
        self.set_plane(Plane.of(scenario.states, self.plane) if scenario else None)
        self._read_starts(force=True)

    def _read_starts(self, force: bool = False) -> None:
        starts = self._list.read() if self._list else []
        if starts is None or (starts == self.starts and not force) or (self.dragged is not None and force):
            return
        selected = [self.starts[index].state for index in self.selection]
        places = {start.state: index for index, start in enumerate(starts)}
        self.selection = [places[state] for state in selected if state in places] or list(places.values())[-1:]
        self.starts, self.dragged = starts, None
        if not any(state in places for state in selected):
            self._preview = None
        self._simulate()
        self.starts_changed.emit()
        self._refocus()

    def _rebuild_setup(self) -> None:
        design, kept = self.session.design, self.session.kept
        if design and self.plane and self.plane.across is None:
            self.set_plane(replace(self.plane, duration=6 / min(abs(pole.real) for pole in design.diagnostics.poles)))
        self.simulator.set_setup(
            RaceSetup(design, None if kept is design else kept, self.conditions) if design else None
        )
        self._preview = self.conditions_error = None
        self._simulate()
        self.conditions_changed.emit()
        self._refocus()

    def _simulate(self) -> None:
        first = [self._awaited] if self._awaited else [self.starts[index].state for index in self.selection[-1:]]
        states = [start.state for start in self.starts]
        self.simulator.request(list(dict.fromkeys([state for state in first if state in states] + states)))
        self._announce_races.ensure()

    def _refocus(self) -> None:
        durations = [race.duration for race in self.races(self.selection or None)]
        self.playback.set_duration(max(durations, default=0.0))
        self.focus_changed.emit()

    def _on_race(self, race: Race) -> None:
        self._announce_races.ensure()
        if race.start == self._awaited:
            self._awaited = None
            self.playback.restart()
            self._warn_about(race)
        if race is self.current:
            self._refocus()
        elif race.duration > self.playback.duration and race in self.races(self.selection or None):
            self.playback.set_duration(race.duration)

    def _on_preview(self, race: Race) -> None:
        if self.dragged is not None:
            if self._preview is not None and self._preview.covered != race.covered:
                self._warn_about(race)
            self._preview = race
            self._refocus()

    def _on_refusal(self, error: InputError) -> None:
        self.conditions_error = error
        self.conditions_changed.emit()
        self.warned.emit(f"Cannot simulate: {error.reason}")

    def _warn_about(self, race: Race) -> None:
        run, warnings = race.runs[Contender.DESIGNED], []
        if not race.covered:
            warnings.append(f"({show_point(race.start)}) is outside the covered domain: the law extrapolates there.")
        if run.outcome.value != "settled":
            warnings.append(run.reason)
        self.warned.emit(" ".join(warnings))
