"""What is being explored: the plane, the starts, which are selected, and their runs."""

from collections.abc import Sequence
from dataclasses import replace

from PySide6.QtCore import QObject, Signal

from separatrix.app.document.document import Point
from separatrix.app.document.starts import Start, StartList
from separatrix.app.exploration.example_start import StartsOrExample
from separatrix.app.exploration.experiments import Move
from separatrix.app.exploration.plane import Plane, show_point
from separatrix.app.exploration.plant_runs import PlantSetup
from separatrix.app.exploration.run_sets import RunSet, has_failed
from separatrix.app.exploration.run_setup import RunSetup
from separatrix.app.exploration.variants import DESIGNED, Variant
from separatrix.app.window.experiments import Experiments
from separatrix.app.window.playback import Playback
from separatrix.app.window.session import Session
from separatrix.app.window.simulator import Setup, Simulator
from separatrix.app.window.timers import Delay
from separatrix.engine.basics.errors import InputError
from separatrix.engine.basics.specs import Spec
from separatrix.engine.specs.bounds import Region, forbidden_regions

MOST_STARTS = 1000

_MOST_EARLY_RUNS = 9  # before the first design: they run in Python, and would eat into its time budget
_SECONDS_BETWEEN_MOVES = 0.1  # of a dragged set-point
_WATCHED_SHARE = 4  # a run is given about this many times as long as it takes to settle to the eye


class Explorer(QObject):
    plane_changed = Signal()
    starts_changed = Signal()  # soon followed by `run_sets_changed`
    focus_changed = Signal()  # the selection, or the runs of the current start
    run_sets_changed = Signal()  # at most a few times a second
    conditions_changed = Signal()
    warned = Signal(str)  # an empty text withdraws the last warning

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        session.document.refusal_listeners.append(self.warned.emit)
        self.session = session
        self.playback = Playback(self)
        self.simulator = Simulator(self)
        self.plane: Plane | None = None
        self.starts: list[Start] = []
        self.selection: list[int] = []  # the last is the current start
        self.experiments = Experiments(session)
        self.dragged: int | None = None
        self.with_costates = False
        self._preview: RunSet | None = None
        self._list: StartList | None = None
        self._awaited: Point | None = None  # a start whose arrival the user is waiting to see
        self._rationed = False  # only some starts are being run
        self._awaits_experiment = False  # to select its start, once that is known
        self._needs_a_start = False  # an example stands in while the scenario has none
        self._regions: tuple[object, list[Region]] = None, []  # with what they were worked out for
        self._simulate_soon = Delay(self, 300, self._simulate)  # the other starts, once a set-point is left alone
        self._announce_run_sets = Delay(self, 120, self.run_sets_changed.emit)
        session.opened.connect(self._forget)
        session.checked.connect(self._follow_scenario)
        session.edited.connect(self._read_starts)
        session.design_changed.connect(self._rebuild_setup)
        session.status_changed.connect(self._follow_designing)
        session.kept.changed.connect(self._rebuild_setup)
        self.experiments.chosen.connect(self._follow_experiment)
        self.simulator.arrived.connect(self._on_run_set)
        self.simulator.previewed.connect(self._on_preview)
        self.simulator.refused.connect(self._on_refusal)

    @property
    def busy(self) -> bool:
        return self.simulator.busy or self._announce_run_sets.isActive() or self._simulate_soon.isActive()

    @property
    def current(self) -> RunSet | None:
        return self.run_set(self.selection[-1]) if self.selection else None

    @property
    def conditions(self) -> str:
        """How the world of the runs differs from the nominal one, in words."""
        return self.simulator.setup.conditions if self.simulator.setup else ""

    @property
    def specs(self) -> tuple[Spec, ...]:
        """They need no new design, so they are the document's."""
        return self.session.scenario.specs if self.session.scenario else ()

    def caption(self, variant: Variant, *, is_brief: bool = False) -> str:
        if variant != DESIGNED:
            return variant.name
        kept, caption = self.session.kept.entry_of(self.session.design), self.session.design_caption
        if kept and is_brief and not self.session.stale:
            return kept.name
        return f"{kept.name} ({caption.lower()})" if kept else caption

    def forbidden_regions(self) -> list[Region]:
        """Of the chosen experiment's specs, if the current run is that experiment's own."""
        run_set, experiment = self.current, self.experiments.experiment
        if not (self.specs and run_set and experiment and DESIGNED in run_set.runs) or self.experiments.moves:
            return []
        if self.dragged is not None or not self.starts[-1].experiment or self.starts[-1].state != run_set.start:
            return []
        if self._regions[0] != (subject := (self.specs, experiment, run_set.main)):
            self._regions = subject, forbidden_regions(run_set.scenario, *subject)
        return self._regions[1]

    def show_a_run(self, *, prefer_experiment: bool) -> None:
        """From now until another scenario is opened, there is always a start. The first experiment's will do."""
        if self._needs_a_start or (plant := self.session.plant) is None:
            return
        self._needs_a_start = True
        first = next((name for name in self.experiments.names if name in plant.experiments), "")
        if first and not self.experiments.name and (prefer_experiment or not self.starts):
            self.experiments.choose(first)
        else:
            self._follow_scenario()

    def run_set(self, index: int) -> RunSet | None:
        run_set = self.simulator.run_sets.get(self.starts[index].state)
        following = index == self.dragged or (run_set is None and self.selection[-1:] == [index])
        return self._preview if following and self._preview else run_set

    def run_sets(self, indices: Sequence[int] | None = None) -> list[RunSet]:
        chosen = range(len(self.starts)) if indices is None else indices
        return [run_set for index in chosen if (run_set := self.run_set(index))]

    def set_plane(self, plane: Plane | None) -> None:
        if plane != self.plane:
            self.plane = plane
            self.plane_changed.emit()

    def show_costates(self, shown: bool) -> None:
        self.with_costates = shown
        self._rebuild_setup()

    def steer(self, setpoint: str, value: float) -> None:
        """Move a set-point at the time on show, and play on from there."""
        if (design := self.session.design) is None:
            return
        if not self.selection:
            self.launch([tuple(state.target for state in design.scenario.states)])
        if not self.selection:
            return
        run_set, playback = self.current, self.playback
        has_begun = run_set is not None and (run_set.has_motion or self.experiments.moves)
        time = playback.share * playback.duration if has_begun else 0.0
        pace = playback.go_on_from(time, design.duration / _WATCHED_SHARE)
        self.experiments.move(Move(time, setpoint, value), pace * _SECONDS_BETWEEN_MOVES)
        self._preview, self._awaited, setup = run_set, None, self._setup()
        assert setup is not None
        self.simulator.retune(setup, self.starts[self.selection[-1]].state)
        self._simulate_soon.restart()
        self.conditions_changed.emit()

    def caption_of(self, start: Point) -> str:
        return show_point(start, self.plane.states if self.plane else ())

    def add_experiment(self) -> None:
        """From the current start, unless that is a mere example on which nothing was tried."""
        is_example = isinstance(self._list, StartsOrExample) and self._list.shows_example
        has_start = self.selection and (self.experiments.moves or not is_example)
        self.experiments.add(self.starts[self.selection[-1]].state if has_start else None)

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
            self.warned.emit(f"There can be at most {MOST_STARTS} runs. Delete some first.")
        elif starts := self._editable():
            self._awaited = states[-1]
            if fresh:
                is_example = isinstance(starts, StartsOrExample) and starts.shows_example
                starts.add(list(dict.fromkeys(states)) if is_example else fresh)
            places = {start.state: index for index, start in enumerate(self.starts)}
            self.select([places[state] for state in dict.fromkeys(states)])
            if self.current is not None:
                self._on_run_set(self.current)
            self.simulator.linger()

    def drag(self, index: int, state: Point) -> None:
        """Show a start elsewhere. Only `move` changes the document."""
        if self.dragged is None:
            self.select([index])
            self.playback.finish()
            self.dragged, self._preview = index, self.run_set(index)
            self.run_sets_changed.emit()
        self.starts[index] = self.starts[index]._replace(state=state)
        self.simulator.preview(state)
        if self.simulator.setup is None:
            self.focus_changed.emit()

    def move(self, index: int, state: Point) -> None:
        self.dragged = None
        if starts := self._editable():
            if state != self.starts[index].state:  # typed anew; a drag has warned on its way
                self.warned.emit("")
            self.starts[index] = self.starts[index]._replace(state=state)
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
        self.warned.emit("Runs cannot be changed until the problem is free of errors.")
        return None

    def _forget(self) -> None:
        self._awaited, self._needs_a_start = None, False
        self.set_plane(None)

    def _follow_scenario(self) -> None:
        plant, kind = self.session.plant, StartsOrExample if self._needs_a_start else StartList
        self._list = kind(self.session.document, plant, self.experiments.name) if plant else None
        if plant is None or (self.plane and len(self.plane.states) != len(plant.states)):
            self.starts, self.selection, self.dragged, self._preview = [], [], None, None
            self.simulator.set_setup(None)
            self.starts_changed.emit()
        self.set_plane(Plane.of(plant.states, self.plane) if plant else None)
        self._rebuild_setup()
        self._read_starts(force=True)

    def _follow_experiment(self) -> None:
        self.warned.emit("")
        self._awaits_experiment = True
        self._follow_scenario()

    def _read_starts(self, force: bool = False) -> None:
        starts = self._list.read() if self._list else []
        if starts is None or (starts == self.starts and not force) or (self.dragged is not None and force):
            return
        selected = [self.starts[index].state for index in self.selection]
        places = {start.state: index for index, start in enumerate(starts)}
        self.selection = [places[state] for state in selected if state in places] or list(places.values())[-1:]
        own = next((start for start in starts[-1:] if start.experiment), None)
        if own and (self._awaits_experiment or own not in self.starts):
            self.selection, self._awaited = [len(starts) - 1], own.state if self._awaits_experiment else self._awaited
            self._awaits_experiment = False
        self.starts, self.dragged = starts, None
        if not any(state in places for state in selected):
            self._preview = None
        self._simulate()
        self.starts_changed.emit()
        self._refocus()

    def _setup(self) -> Setup | None:
        session = self.session
        if (design := session.design) is not None:
            kept = {each.variant: each.design for each in session.kept.baselines_for(design)}
            experiment = self.experiments.experiment
            # Its start is one of the list, and its name changes no run.
            experiment = experiment and replace(experiment, name="", start=None)
            last_move = self.experiments.moves[-1].time if self.experiments.moves else None
            return RunSetup(design, kept, experiment, last_move, self.with_costates)
        return PlantSetup(session.plant, is_sound=session.plant is session.scenario) if session.plant else None

    def _rebuild_setup(self) -> None:
        setup = self._setup()
        if setup != self.simulator.setup:
            self.simulator.set_setup(setup)
            self._preview = None
            self.warned.emit("")
            self._simulate()
            self.conditions_changed.emit()
            self._refocus()
        if setup and self.plane and self.plane.across is None:
            self.set_plane(replace(self.plane, duration=setup.usual_duration))

    def _simulate(self) -> None:
        first = [self._awaited] if self._awaited else [self.starts[index].state for index in self.selection[-1:]]
        states = [start.state for start in self.starts]
        wanted = list(dict.fromkeys([state for state in first if state in states] + states))
        self._rationed = self.session.design is None and self.session.designing
        self.simulator.request(wanted[:_MOST_EARLY_RUNS] if self._rationed else wanted)
        self._announce_run_sets.ensure()

    def _follow_designing(self) -> None:
        if self.session.design is None and self.session.designing != self._rationed:
            self._simulate()

    def _refocus(self) -> None:
        durations = [run_set.duration for run_set in self.run_sets(self.selection or None)]
        self.playback.set_duration(max(durations, default=0.0))
        plane, duration = self.plane, self.playback.duration
        if self.experiments.moves and plane and plane.across is None and duration > plane.duration:
            self.set_plane(replace(plane, duration=1.5 * duration))  # with room, so that the view seldom moves
        self.focus_changed.emit()

    def _on_run_set(self, run_set: RunSet) -> None:
        self._announce_run_sets.ensure()
        if run_set.start == self._awaited:
            self._awaited = None
            self.playback.restart()
            self._warn_about(run_set)
        if run_set is self.current:
            self._refocus()
        elif run_set.duration > self.playback.duration and run_set in self.run_sets(self.selection or None):
            self.playback.set_duration(run_set.duration)

    def _on_preview(self, run_set: RunSet) -> None:
        if self.dragged is not None or (self.experiments.moves and self.current is self._preview):
            if self._preview is not None and self._preview.covered != run_set.covered:
                self._warn_about(run_set)
            self._preview = run_set
            self._refocus()

    def _on_refusal(self, error: InputError) -> None:
        self._preview = None
        self._refocus()
        self.warned.emit(f"Cannot simulate: {error.reason}")

    def _warn_about(self, run_set: RunSet) -> None:
        run, warnings = run_set.main, []
        if not run_set.covered:
            warnings.append(f"({run_set.caption}) is outside the law's data: the law extrapolates here.")
        if has_failed(run) and DESIGNED in run_set.runs:
            warnings.append(run.reason)
        self.warned.emit(" ".join(warnings))
