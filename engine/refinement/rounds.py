"""Rounds of fitting a law, trying it on fresh starts, and adding curves where it did badly."""

import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor

import numpy as np

from separatrix.controllers.laws import Law
from separatrix.engine.basics.progress import Stage
from separatrix.engine.laws.assembly import assemble
from separatrix.engine.laws.kind import LawKind, Task
from separatrix.engine.laws.kinds import KINDS, asked_kind
from separatrix.engine.manifold.aiming.search import Curves
from separatrix.engine.refinement import practice
from separatrix.engine.refinement.budget import Budget
from separatrix.engine.refinement.candidate import Candidate, Standing
from separatrix.engine.refinement.practice import Questions
from separatrix.engine.refinement.repair import states_to_repair
from separatrix.engine.refinement.tutor import AtlasTutor
from separatrix.engine.verification.examiner import Examiner
from separatrix.engine.verification.trial import Origin

# By what factor a round must improve a law that passes, to count as a gain. A time budget that the user set is there
# to be used.
_GAIN, _GAIN_ON_REQUEST = 2.0, 1.15
_PATIENCE_WHILE_FAILING = 6  # rounds; a lost start is rare and random, so progress on them shows only slowly
_NEAR_ENOUGH = 2.0  # times the goal: a slower kind of law is not worth trying for less
# Starts that a law must hold before it may be delivered; thrice as many if an earlier law of its kind lost some.
_SCREENED, _SCREENED_AFTER_LOSSES = 800, 2400
_CURVES_PER_REPAIR = 4  # a round repairs one start for so many of its curves


class Refinement:
    def __init__(
        self, task: Task, examiner: Examiner, tutor: AtlasTutor, budget: Budget, announce: Callable[[Candidate], None]
    ) -> None:
        """`announce` hears of each law that is the best so far."""
        self._task, self._examiner, self._tutor, self._budget, self._announce = task, examiner, tutor, budget, announce
        self._best: Candidate | None = None
        self._questions: Future[Questions] | None = None

    def best_law(self) -> Candidate | None:
        """The kinds take turns until one is near enough to the goal. None if the time was too short to try any law."""
        asked, goal = asked_kind(self._task.settings), self._task.goal
        kinds = [asked] if asked else list(KINDS.values())
        with self._budget.until_spent(), ThreadPoolExecutor(1, thread_name_prefix="separatrix") as pool:
            for kind in kinds:
                self._refine(kind, self._task._replace(is_last_resort=kind is kinds[-1]), pool)
                if (
                    self._best
                    and self._best.standing.passes(goal)
                    and self._best.standing.p95 <= _NEAR_ENOUGH * goal.wanted
                ):
                    break
        return self._best

    def _refine(self, kind: LawKind, task: Task, pool: ThreadPoolExecutor) -> None:
        tutor, goal, learner = self._tutor, task.goal, kind.learner(task)
        gain = _GAIN if task.model.scenario.settings.time_budget is None else _GAIN_ON_REQUEST
        count, record, last_excess, idle, has_lost = kind.curves_per_round(task.model.n), None, None, 0, False
        while True:
            if self._questions is None:
                affordable = self._budget.affordable_curves(count)
                self._questions = pool.submit(
                    practice.prepare, self._examiner.search, tutor.atlas.snapshot(), affordable, tutor.rng.spawn(1)[0]
                )
            if (law := learner.fit(tutor, last_excess)) is None:
                return
            candidate, curves = self._try(law, _SCREENED_AFTER_LOSSES if has_lost else _SCREENED)
            standing, trial = candidate.standing, candidate.trial
            if self._best is None or not self._best.standing.is_better(standing, goal):
                self._best = candidate
                self._announce(candidate)
            else:
                tutor.report(Stage.REFINE, f"no better than {self._best.figures()}")
            passes = self._best.standing.passes(goal)
            if record is None or standing.is_better(record, goal, gain if passes else _GAIN_ON_REQUEST):
                record, idle = standing, 0
            else:
                idle += 1
            if (
                standing.meets(goal, _NEAR_ENOUGH if record is not None and last_excess is not None else 1)
                or not tutor.may_add_curves
                or idle >= (kind.patience if passes else _PATIENCE_WHILE_FAILING)
            ):
                return
            if tutor.atlas.has_sheets and not kind.follows_sheets:
                return
            self._budget.check_time_for_a_round()
            self._learn_from(candidate, curves, count // _CURVES_PER_REPAIR)
            last_excess, has_lost = trial.excess[trial.compared], has_lost or standing.lost > 0

    def _try(self, law: Law, screened: int) -> tuple[Candidate, Curves]:
        """Only a law that holds the compared starts is worth screening on many more."""
        assert self._questions is not None
        tutor, examiner, model = self._tutor, self._examiner, self._task.model
        questions, self._questions = self._questions.result(), None
        tutor.report(Stage.VERIFY, "simulating from fresh starts")
        began, controller = time.monotonic(), assemble(model, law)
        loop = examiner.lqr_loop.with_controller(controller)
        trial, curves = practice.answer(examiner, loop, questions, tutor.atlas, tutor.rng)
        self._budget.note_trial(len(trial), float(np.mean(~trial.held)), questions.seconds, time.monotonic() - began)
        if not trial.lost.any():
            more, more_curves = practice.screen(
                examiner, loop, self._budget.affordable_runs(screened), tutor.atlas, tutor.rng
            )
            trial, curves = trial + more, curves + more_curves
        tutor.atlas.has_sheets |= questions.met_sheets
        return Candidate(
            controller, tutor.atlas.unbeaten_curves(), trial, Standing.of(trial, is_game=model.d > 0)
        ), curves

    def _learn_from(self, candidate: Candidate, curves: Curves, repairs: int) -> None:
        """The corners recur in the final trial, so their curves stay out."""
        tutor, trial, (runner, _, lqr_loop) = self._tutor, candidate.trial, self._examiner
        tutor.report(Stage.REFINE, "adding curves where the loop does badly")
        tutor.atlas.add([curve for curve, origin in zip(curves, trial.origins, strict=True) if origin != Origin.CORNER])
        loop, extent = lqr_loop.with_controller(candidate.controller), np.abs(tutor.atlas.nodes.z).max(axis=0)
        repairs = self._budget.affordable_curves(_CURVES_PER_REPAIR * repairs) // _CURVES_PER_REPAIR
        tutor.add_curves(states_to_repair(runner, loop, trial, self._task.goal.wanted, repairs, extent, tutor.rng))
