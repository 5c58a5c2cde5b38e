"""One kind of law learning from curves: it is fitted, tried on fresh starts, and given curves where it did badly."""

import math
from dataclasses import replace

import numpy as np

from separatrix.controllers.laws import Law
from separatrix.engine.basics.arrays import Array
from separatrix.engine.basics.garbage import release_freed_memory
from separatrix.engine.basics.progress import Phase
from separatrix.engine.laws.assembly import assemble
from separatrix.engine.laws.kind import LawKind, Task
from separatrix.engine.refinement.candidate import Candidate, score_of
from separatrix.engine.refinement.history import History
from separatrix.engine.refinement.score import Score
from separatrix.engine.refinement.validation import AtPoint, Validator
from separatrix.engine.verification.trial import Status


class CurveLearner:
    laws_in_a_round = 1

    def __init__(self, kind: LawKind, task: Task, validator: Validator) -> None:
        self._kind, self._task, self._validator = kind, task, validator
        self._points, self._training = validator.points, validator.training
        self._fitter, self.usual_rounds = kind.fitter(task), kind.rounds
        self._count = kind.curves_per_round(task.model.n + len(self._points.nominal.sigma))
        self._results: list[AtPoint] = []  # of the latest candidate
        self._last_excess: Array | None = None

    def fit(self) -> Law | None:
        release_freed_memory()
        self._validator.prepare(self._count)
        return self._fitter.fit(self._training, self._last_excess)

    def validate(self, law: Law, history: History) -> Candidate:
        controller, validator = assemble(self._task.model, law), self._validator
        results = validator.compared(controller)
        if not (self._kind.follows_sheets or self._task.is_last_resort) and self._score(results).passes(
            self._task.goal
        ):
            results = [validator.on_other_sheets(result) for result in results]
        score = self._score(results)
        is_premature = validator.is_short_of_curves and not score.passes(self._task.goal)
        count = 0 if is_premature else history.starts_to_screen(score)
        results = validator.screened(results, count, has_creases=self._kind.follows_sheets)
        self._results = results = results + validator.between_points(controller, count)
        curves = self._training.library.undominated_curves()
        return Candidate(controller, curves, validator.joined(results), self._score(results))

    def displaces(self, candidate: Candidate, best: Candidate) -> bool:
        """A later trial knows cheaper curves, so before it counts against a law, the earlier law is run on it too."""
        ours, theirs = [], []
        for result in self._results:
            point, known = result.point, result.trial[result.trial.stabilised | result.trial.lost]
            runner, loop, costs = point.tester.runner, self._points.loop(point, best.controller), np.empty(len(known))
            for rows, run in ((known.sought, runner.endings), (~known.sought, runner.screening)):
                costs[rows] = run(loop, known.starts[rows]).costs
            statuses = np.where(np.isfinite(costs), Status.STABILISED, Status.LOST)
            ours.append(result._replace(trial=known))
            theirs.append(result._replace(trial=replace(known, costs=costs, statuses=statuses)))
        return self._score(ours).is_better(self._score(theirs), self._task.goal)

    def learn(self, candidate: Candidate) -> bool:
        training, points, results, goal = self._training, self._points, self._results, self._task.goal
        # A given number of curves is for the nominal point. The others get theirs from the first round.
        if not (training.may_add_curves or len(points.with_curves()) == 1 < len(results)):
            return False
        new = [curve for curve in results[0].curves if curve and curve.is_on_new_sheet]
        has_sheets = new or (training.library.on_new_sheets and not self._task.is_last_resort)
        if has_sheets and not self._kind.follows_sheets:
            training.library.add(new)
            return False
        training.monitor.advance(Phase.REFINE, "adding curves where the loop does badly")
        repairs = math.ceil(training.affordable_curves(self._count) / points.curves_per_repair / len(results))
        points.note_trials([(result.point, result.trial) for result in results], goal.required)

        def add_curves() -> None:
            for point, loop, trial, curves in results:
                training.at(point).learn_from(loop, trial, curves, goal, repairs)

        self._last_excess = candidate.trial.excess[candidate.trial.compared]
        self._fitter.learn(training, self._last_excess, add_curves)
        return True

    def _score(self, results: list[AtPoint]) -> Score:
        return score_of(self._validator.joined(results), self._task.goal, is_game=self._task.model.d > 0)
