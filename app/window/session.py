"""The design that goes with the checked document. The engine is imported in the background."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import QObject, Signal

from separatrix import engine
from separatrix.app.document.differences import differences, have_the_same_states, take_problem
from separatrix.app.document.document import Edit, Revision, problem_of
from separatrix.app.exploration.earlier import Start, is_to_start_from
from separatrix.app.exploration.kept import KeptDesign
from separatrix.app.exploration.stepping import load_numerics
from separatrix.app.exploration.store import DesignStore
from separatrix.app.operating_point import has_target
from separatrix.app.project.contents import Designs
from separatrix.app.project.designs import DesignFiles, Restored, restore_designs
from separatrix.app.window.best_so_far import BestSoFar
from separatrix.app.window.checked_document import CheckedDocument
from separatrix.app.window.kept_designs import KeptDesigns
from separatrix.app.window.preferences import settings_folder
from separatrix.app.window.timers import Delay
from separatrix.app.window.worker import Ticket, Worker
from separatrix.controllers.verdict import why_unverified, with_same_problem
from separatrix.engine.basics.errors import InputError
from separatrix.engine.basics.progress import Phase, Progress

if TYPE_CHECKING:
    from separatrix.controllers.controller import Controller
    from separatrix.engine.delivery.result import Design
    from separatrix.engine.scenario import Scenario

_PAUSE_BEFORE_DESIGN = 450  # milliseconds without a keystroke
_LONGEST_LOADING = 3000  # milliseconds for one group of kernels; from the cache, it takes a tenth of that


class Session(CheckedDocument):
    opened = Signal()  # the document has become another scenario
    checked = Signal()  # `scenario`, `plant` or `errors` is new
    design_changed = Signal()
    recalled = Signal()  # the design is an earlier one, from the disk
    restored = Signal(list)  # a project's designs are there; with a sentence for each that is not

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._store = DesignStore(settings_folder() / "designs")
        self.kept = KeptDesigns(self)
        self.progress: Progress | None = None
        self.figures = ""  # of the best law that the design under way has found
        self.compiling = False  # the design under way waits for kernels longer than loading them takes
        self.automatic = True
        self._edit_wants_design = False
        self._design: Design | None = None
        self._finished: tuple[Design, str] | None = None  # with its problem; it outlasts the provisional designs
        self._taken: tuple[Design, str] | None = None  # the same, of the last from Tune
        self._unstored: Design | None = None
        self._design_files, self._unrestored = DesignFiles(), Designs()
        self._wanted_back: KeptDesign | None = None
        self._designed_problem = self._requested_problem = ""
        self._once_checked: Callable[[Scenario], None] | None = None
        self._designer, self._storer, self._restorer = (Worker(self) for _ in range(3))
        self._best_so_far = BestSoFar(self)
        self._best_so_far.built.connect(self._show)
        self._call_it_compiling = Delay(self, _LONGEST_LOADING, self._note_compiling)
        self._design_soon = Delay(self, _PAUSE_BEFORE_DESIGN, lambda: self.start_design(anew=False))
        self.text_changed.connect(self._design_soon.stop)
        self.kept.changed.connect(self.status_changed)
        for worker in (self._designer, self._restorer, self._storer):
            worker.busy_changed.connect(self.status_changed)

    @property
    def design(self) -> Design | None:
        """The latest design, stale or not, if it can be drawn on the scenario's axes."""
        return self._design if self._fits(self._design) else None

    @property
    def designs(self) -> Designs:
        """As a project holds them, with those that are still being restored."""
        text = self._design.controller.scenario if self._design is not None and self.stale else self.text
        own = self._design_files.of(self._design, text, self.kept.designs)
        return Designs(own.current or self._unrestored.current, self._unrestored.kept + own.kept)

    @property
    def has_unsaved_kept(self) -> bool:
        """Whether a kept design is in no controller file, nor in another project that it was taken from."""
        return bool(self._unrestored.kept) or any(not kept.saved for kept in self.kept.designs)

    @property
    def is_unstored(self) -> bool:
        """Whether the disk would not take the latest design."""
        return self._unstored is not None and self._unstored is self._design

    @property
    def has_target(self) -> bool:
        """Whether the plant and the design on show both have one, and with it an LQR and a manifold."""
        return all(has_target(each) for each in (self.plant, self.design and self.design.scenario) if each)

    @property
    def stale(self) -> bool:
        return self._design is not None and self._designed_problem != self._problem

    @property
    def provisional(self) -> bool:
        return self.design is not None and self.design.report.provisional

    @property
    def can_continue(self) -> bool:
        design = self.design
        if design is None or self.stale or self.designing or self.error is not None:
            return False
        return design.report.worth_continuing or self.provisional

    @property
    def design_caption(self) -> str:
        """What legends call the design on show."""
        return "Stale design" if self.stale else "Provisional design" if self.provisional else "This design"

    @property
    def designing(self) -> bool:
        return self._designer.busy or self._restorer.busy

    @property
    def has_design_to_come(self) -> bool:
        return self._designer.busy or self._design_soon.isActive() or self._once_checked is not None

    @property
    def busy(self) -> bool:
        waiting = self._design_soon.isActive() or self._best_so_far.busy or self.kept.busy or self._storer.busy
        return self.checking or self.designing or waiting

    def open_text(self, text: str, path: Path | None = None, *, anew: bool = False) -> None:
        self._reset(text, path)
        self._once_checked = partial(self._submit_design, anew=anew)

    def open_designed(self, text: str, path: Path | None, designs: Designs) -> None:
        """Nothing is designed if there is a current design, even a stale one."""

        def restore(ticket: Ticket) -> None:
            load_numerics()
            restored = restore_designs(designs)
            if restored.current is not None:
                _ready(restored.current)
            ticket.post(self._take_restored, restored)

        self._reset(text, path)
        self._unrestored = designs
        self._begin(self._problem)
        self._restorer.submit(restore)

    def open_controller(self, controller: Controller) -> None:
        self._reset(controller.scenario, None)
        self._once_checked = lambda _: self._submit_restore(controller)

    def start_design(self, start: Start = Start.AFTER_TUNING, *, anew: bool = True) -> None:
        """Design for the text as it stands, once that has been checked. Unless `anew`, an earlier design will do."""
        self.read_files_again()
        self._design_soon.stop()
        if self.checking or self.error is not None:
            self._once_checked = partial(self._submit_design, start=start, anew=anew)
            self._check()
        elif self.scenario is not None:
            self._submit_design(self.scenario, start, anew=anew)

    def design_this_edit(self) -> None:
        """Treat the edit that has just been made as if redesigning were automatic."""
        self._edit_wants_design = self.checking

    def cancel_design(self) -> None:
        """The best law so far stays on show, and stays provisional."""
        self._once_checked, self._edit_wants_design = None, False
        self._design_soon.stop()
        self._designer.cancel()

    def set_automatic(self, automatic: bool) -> None:
        self.automatic = automatic
        if automatic and (self.stale or self.provisional) and not self.designing:
            self.start_design(anew=False)

    def keep(self) -> None:
        if (design := self.design) is not None and self.kept.entry_of(design) is None:
            self.kept.keep(design, self.controller().scenario)

    def go_back_to(self, kept: KeptDesign) -> None:
        """One step to undo. The design that it leaves is remembered, so that undoing needs no new one."""
        self.cancel_design()
        self._best_so_far.withdraw()
        if kept.problem == self._problem:
            self._adopt(kept.design, kept.problem)
        else:
            self._wanted_back = kept
            if have_the_same_states(self._base, kept.text):
                self.document.change(partial(take_problem, text=kept.text))
            else:
                self.document.replace_text(kept.text)
            self._check()

    def take_design(self, design: Design, edit: Edit) -> bool:
        """Make an edit, as one step to undo, and show a finished design of the problem that results.

        False if the edit was refused. If the problem differs from the design's in more than settings, that is stale.
        """
        if not self.document.change(edit):
            return False
        self.cancel_design()
        self._best_so_far.withdraw()
        is_current = all(change.is_a_setting for change in differences(design.scenario.text, self.text))
        text = self.text if is_current else design.scenario.text
        self._show(design, problem_of(text))  # `_finished` stays, so that undoing needs no new design
        self._taken = design, problem_of(text)
        self._store_in_background(design, text)
        self._check()
        return True

    def controller(self) -> Controller:
        """The design's controller, with the name and starts of today if it is still the same problem."""
        assert self.design is not None
        if self.stale or self.checking or self.error is not None or self.scenario is None:
            return self.design.controller
        text = Revision(self.text, self.document.revision.starts).text
        name = self.scenario.name or self.design.controller.name
        return replace(with_same_problem(self.design.controller, text), name=name)

    def _reset(self, text: str, path: Path | None) -> None:
        self.cancel_design()
        self._best_so_far.withdraw()
        self._unrestored = Designs()
        self._restorer.cancel()
        self.kept.clear()
        self.scenario = self.plant = self._design = self._finished = self._taken = self._unstored = None
        self.errors, self._base, self._requested_problem, self._sound_problem = [], "", "", ""
        self.document.reset(text, path)
        self.opened.emit()
        self.checked.emit()
        self.design_changed.emit()
        self._check()

    def _fits(self, design: Design | None) -> bool:
        return design is not None and self.plant is not None and _sizes(design.scenario) == _sizes(self.plant)

    def _accept(self, scenario: Scenario) -> None:
        refused_before, shown = self.error is not None, self.design
        super()._accept(scenario)
        if known := self._design_known():
            self._best_so_far.withdraw()
            self._design, self._designed_problem = known, self._problem
        self.checked.emit()
        if self.design is not shown:
            self.design_changed.emit()
        waiting, self._once_checked = self._once_checked, None
        wanted, self._edit_wants_design = self.automatic or self._edit_wants_design, False
        if waiting is not None:
            waiting(scenario)
        elif self._design is not None and not self.stale and not self.provisional:
            if self._requested_problem != self._problem:
                self.cancel_design()  # the edit that it was for has been undone
                self._requested_problem = self._problem
        elif wanted and (self._requested_problem != self._problem or (refused_before and not self.designing)):
            self._design_soon.restart()
        self.status_changed.emit()

    def _design_known(self) -> Design | None:
        """A finished design of the problem as it stands, which saves making one."""
        wanted, self._wanted_back = self._wanted_back, None
        if wanted is not None and wanted.problem == self._problem:
            return wanted.design
        if self._design is not None and not self.stale and not self._design.report.provisional:
            return self._design
        for design, problem in filter(None, (self._finished, self._taken)):
            if problem == self._problem:
                return design
        return self.kept.design_for(self._problem)

    def _refuse(self, errors: list[InputError], plant: Scenario | None = None) -> None:
        shown, self._once_checked = self.design, None
        super()._refuse(errors, plant)
        self.checked.emit()
        if self.design is not shown:
            self.design_changed.emit()
        self.status_changed.emit()

    def _take_restored(self, restored: Restored) -> None:
        self._design_files.note(restored)
        self._unrestored = Designs()
        self.kept.add(restored.kept)
        if (design := restored.current) is None:
            self._once_checked = self._once_checked or partial(self._submit_design, anew=False)
        elif self._design is None:
            problem = problem_of(design.controller.scenario)
            if self.scenario is None:  # the text has errors, and this is the last that is known to have had none
                self.scenario, self.plant, self._sound_problem = design.scenario, self.plant or design.scenario, problem
                self.checked.emit()
            self._adopt(design, problem)
            if not (self.stale or design.report.provisional or why_unverified(design.controller)):
                self._store_in_background(design, design.controller.scenario)
        self._check()
        self.restored.emit(restored.faults)

    def _submit_design(self, scenario: Scenario, start: Start = Start.AFTER_TUNING, *, anew: bool) -> None:
        def design(ticket: Ticket) -> None:
            load_numerics()
            if not anew and (found := self._store.find(problem)):
                ticket.post(self._adopt, _ready(found), problem)
                ticket.post(self.recalled.emit)
                return
            progress = partial(ticket.post, self._show_progress)
            made = engine.design(scenario, start_from=earlier, progress=progress, cancel=ticket.cancel)
            ticket.post(self._note_stored, made, self._store.add(made.controller, problem))
            ticket.post(self._adopt, _ready(made), problem)

        def refused(error: InputError) -> None:
            if problem == self._problem:
                self._refuse([error])

        problem, earlier = self._problem, self._design_to_start_from(scenario, start)
        if not anew and self._unrestored.files:  # one of them may be this problem's
            self._once_checked = partial(self._submit_design, anew=False)
        elif anew or self._design is None or self.stale or self._design.report.provisional:
            self._begin(problem)
            self._designer.submit(design, refused)

    def _store_in_background(self, design: Design, text: str) -> None:
        def store(ticket: Ticket) -> None:
            stored = self._store.add(with_same_problem(design.controller, text), problem_of(text))
            ticket.post(self._note_stored, design, stored)

        self._storer.submit(store, let_finish=True)

    def _note_stored(self, design: Design, stored: bool) -> None:
        self._unstored = None if stored else design

    def _design_to_start_from(self, scenario: Scenario, start: Start) -> Design | None:
        last = self._design
        if last is not None and last.report.provisional and self.stale and self._finished:
            last = self._finished[0]
        return last if last is not None and is_to_start_from(last, scenario, start) else None

    def _submit_restore(self, controller: Controller) -> None:
        def restore(ticket: Ticket) -> None:
            load_numerics()
            ticket.post(self._adopt, _ready(engine.restore(controller)), problem)
            engine.warm_up(partial(ticket.post, self._show_progress))

        problem = problem_of(controller.scenario)
        self._begin(problem)
        self._designer.submit(restore, lambda error: self._refuse([error]))

    def _begin(self, problem: str) -> None:
        self._best_so_far.withdraw()
        self._call_it_compiling.stop()
        self._requested_problem = problem
        self.progress, self.figures, self.compiling = Progress(Phase.COMPILE, 0.0), "", False

    def _show_progress(self, progress: Progress) -> None:
        self.progress = progress
        if progress.phase is Phase.COMPILE:
            self._call_it_compiling.restart()
        else:
            self._call_it_compiling.stop()
            self.compiling = False
        if (build := progress.best_so_far) is not None:
            self.figures = progress.detail
            if self._finished is None or self._finished[1] != self._requested_problem:
                self._best_so_far.offer(lambda: _ready(build()), self._requested_problem)
        self.status_changed.emit()

    def _note_compiling(self) -> None:
        self.compiling = self.designing and self.progress is not None and self.progress.phase is Phase.COMPILE
        self.status_changed.emit()

    def _adopt(self, design: Design, problem: str) -> None:
        self._best_so_far.withdraw()
        self._finished = None if design.report.provisional else (design, problem)
        self._show(design, problem)

    def _show(self, design: Design, problem: str) -> None:
        self._design, self._designed_problem = design, problem
        self.design_changed.emit()
        self.status_changed.emit()


def _ready(design: Design) -> Design:
    """Compile its loops now, in the background, so that the first click need not wait for them."""
    _ = design.loop, design.has_lqr and design.lqr_loop
    return design


def _sizes(scenario: Scenario) -> tuple[int, int, int]:
    return len(scenario.states), len(scenario.inputs), len(scenario.disturbances)
