"""The design of a problem that is posed sample by sample: its steps, from the stage problem to the report."""

import math
from dataclasses import replace

import numpy as np

from separatrix.controllers.controller import Controller
from separatrix.controllers.exports import table_bytes
from separatrix.controllers.laws.direct.law import DirectLaw
from separatrix.engine.basics.errors import InputError
from separatrix.engine.basics.progress import Kernels, Phase
from separatrix.engine.basics.settings import Settings
from separatrix.engine.basics.suggestions import Suggestion, longer_budget
from separatrix.engine.delivery.packing import pack_sampled
from separatrix.engine.delivery.result import Design
from separatrix.engine.laws.direct.assembly import assemble_direct
from separatrix.engine.laws.goal import Goal
from separatrix.engine.receding.conditions import at_random, from_states, with_setpoints
from separatrix.engine.receding.coverage import MOST_BALLS, coverage_of
from separatrix.engine.receding.horizon import MOST_SAMPLES
from separatrix.engine.receding.horizon_search import horizon_of
from separatrix.engine.receding.no_plan import check_solvable, why_no_plan
from separatrix.engine.receding.plans import Plans
from separatrix.engine.receding.policy import known_at, policy_of
from separatrix.engine.receding.resting import NONE_RESTS, how_runs_end
from separatrix.engine.receding.rounds import DirectLearner
from separatrix.engine.receding.runs import run_policy
from separatrix.engine.receding.trial import Trial, final_trial
from separatrix.engine.receding.validation import Candidate
from separatrix.engine.receding.verdict import TUNED, report_on
from separatrix.engine.refinement.budget import Budget
from separatrix.engine.refinement.rounds import refine
from separatrix.engine.regulation import HardwareCheck
from separatrix.engine.regulation.rest_margins import NO_REST, check_at_rest
from separatrix.engine.regulation.sampled_loop import MOST_RUNS, LoopParts, loop_parts, with_checked_loop
from separatrix.engine.regulation.steady_loop import held_still
from separatrix.engine.scenario import Scenario
from separatrix.engine.stages.planner import Planner
from separatrix.engine.steps.earlier import Earlier
from separatrix.engine.verification.headline import NO_WHOLE_LOOP, OfTheWholeLoop
from separatrix.engine.verification.report import Report, counted_noun

_CHECKING = 0.5  # of the time that is left, for a loop with an estimator
_USUAL_HORIZON = 50  # samples, offered where none stands for an endless one
_NARROWEST = 4  # units in a layer
_SECOND_TRIAL = "An earlier law fell short in its trial, so refinement went on. This trial has new runs."


def design_sampled(scenario: Scenario, settings: Settings, budget: Budget, earlier: Earlier | None) -> Design:
    settings = earlier.reseeded(settings) if earlier else settings
    monitor, goal, parts = budget.monitor, Goal.of(scenario.settings), loop_parts(scenario)
    monitor.need(Kernels.AIMING, Kernels.DIRECT)
    monitor.report(Phase.COMPILE, 0.02, "the stage map")
    plans, rng = Plans(Planner(scenario), monitor), np.random.default_rng(settings.seed or 0)
    widest, learner = _widest(plans.planner, parts), None

    monitor.report(Phase.REFINE, 0.05, "finding how far ahead the optimum looks")
    with budget.until_spent():
        check_solvable(plans, rng)
        learner = DirectLearner(plans, horizon_of(plans, rng), goal, budget, widest, rng)
    if learner is None:
        raise _too_short(plans)
    if earlier and not earlier.obstacle:
        _begin_from(earlier, learner)
    verifier = _Verifier(learner, parts, goal, settings, budget, earlier)
    if (best := refine([learner], goal, budget, verifier.announce, has_fallback=False)) is None:
        raise _too_short(plans) if budget.was_cut else why_no_plan(plans)
    result, trial = verifier.verified(best)

    if trial and best.score.passes(goal) and not verifier.report(best, trial).passed:
        learner.learn_from(trial)
        # Another trial of a law that is known to fall short could only pass by luck.
        if (later := refine([learner], goal, budget, verifier.announce)) and later.score.passes(goal):
            second, trial = verifier.verified(later, _SECOND_TRIAL)
            return second if trial else result
    return result


def _begin_from(earlier: Earlier, learner: DirectLearner) -> None:
    law = earlier.law if isinstance(earlier.law, DirectLaw) else None
    learner.begin_from(law, earlier.design.found_examples, is_same_problem=earlier.is_same_problem)
    count = len(learner.examples.z)
    earlier.used += ["its law"] * bool(learner.earlier) + [f"{count:,} of its optimal inputs"] * bool(count)


class _Verifier:
    """From a candidate to a design with its evidence."""

    def __init__(
        self,
        learner: DirectLearner,
        parts: LoopParts | None,
        goal: Goal,
        settings: Settings,
        budget: Budget,
        earlier: Earlier | None,
    ) -> None:
        self._earlier = earlier
        self._learner, self._parts, self._goal, self._settings, self._budget = learner, parts, goal, settings, budget
        self._plans, self._planner, self._horizon = learner.plans, learner.plans.planner, learner.horizon
        self._count = self._planner.scenario.settings.verification_starts or learner.effort.trial_runs
        self._rng = np.random.default_rng([settings.seed or 0, 1])

    def announce(self, best: Candidate) -> None:
        monitor, figures = self._budget.monitor, best.figures()
        headline = f"Provisional: the best law so far, not yet verified ({figures})."
        monitor.report(Phase.VERIFY, monitor.fraction, f"best so far: {figures}", lambda: self._untried(best, headline))

    def verified(self, best: Candidate, *remarks: str) -> tuple[Design, Trial | None]:
        controller, planner, monitor, hardware = self._completed(best), self._planner, self._budget.monitor, None
        if self._parts:
            monitor.report(Phase.VERIFY, 0.9, "the whole loop, with its estimator")
            drawn = at_random(planner, MOST_RUNS, self._horizon.samples, self._rng, to_the_edges=False)
            starts = planner.unscaled(drawn.starts)[:, planner.states]
            setpoints = planner.centre[planner.setpoints] + planner.scale[planner.setpoints] * drawn.setpoints
            with self._budget.within(_CHECKING):
                seed = self._settings.seed or 0
                controller, hardware = with_checked_loop(self._parts, controller, starts, setpoints, seed, monitor)
        if (trial := final_trial(controller, self._plans, self._horizon, self._count, self._rng)) is None:
            longer = longer_budget(self._budget.seconds)
            headline = f"Verification fell short: the time ran out before it began. Try {longer.words}."
            return self._untried(best, headline, longer), None
        loop = hardware.for_the_headline if hardware else NO_WHOLE_LOOP
        report = self.report(best._replace(controller=controller), trial, loop)
        ending = how_runs_end(planner, policy_of(planner, controller), self._horizon.samples)
        at_rest = self._at_rest(controller)
        is_said = ending.endswith(NONE_RESTS) and any(each.startswith(NO_REST) for each in at_rest.findings)
        report = replace(report, remarks=(*report.remarks, *[ending] * (not is_said), *remarks))
        hardware = hardware.after(at_rest) if hardware else at_rest
        return self._packed(best, controller, hardware.added_to(report)), trial

    def report(self, best: Candidate, trial: Trial, loop: OfTheWholeLoop = NO_WHOLE_LOOP) -> Report:
        tried, count = int(trial.is_sample.sum()), self._count
        few = f"The time allowed only {tried:,} of the {count:,} runs of the final trial."
        longer, h = longer_budget(self._budget.seconds), self._planner.scenario.hardware.sample_time or 0
        finite = Suggestion.setting("cost", "horizon", float(f"{_USUAL_HORIZON * h:.12g}"))
        faults = [*((fault, finite) for fault in self._horizon.shortfalls), *[(few, longer)] * (2 * tried < count)]
        more_time = longer if self._budget.was_short else None
        return report_on(
            best.controller, self._planner, trial.found, trial.is_sample, self._goal, faults, more_time, loop
        )

    def _at_rest(self, controller: Controller) -> HardwareCheck:
        """The margins where a run from the targets ends. The planner runs it, which needs no further kernel."""
        planner, scenario = self._planner, self._planner.scenario
        setpoints = held_still(scenario, {each.name: each.value for each in scenario.setpoints})
        samples = min(2 * self._horizon.samples, MOST_SAMPLES)
        conditions = from_states(planner, np.array([[state.target for state in scenario.states]]), 0)
        conditions = conditions._replace(setpoints=np.zeros((1, samples, 0)))
        if setpoints:
            conditions = with_setpoints(planner, conditions, np.tile(list(setpoints.values()), (samples, 1)))
        run = run_policy(planner, conditions, policy_of(planner, controller))
        x = planner.unscaled(run.z[0, 1:])[:, planner.states]
        return check_at_rest(scenario, controller, setpoints, x, run.u[0])

    def _untried(self, best: Candidate, headline: str, *suggestions: Suggestion) -> Design:
        controller, everything = self._completed(best), np.ones_like(best.comparison.works)
        report = report_on(controller, self._planner, best.comparison, everything, self._goal)
        report = replace(report, provisional=True, passed=False, headline=headline, shortfalls=(), initial_states=())
        # These runs chose the law, so they support no bound.
        report = replace(report, findings=report.findings[:1], failure_bound=None, excess_bound=None)
        return self._packed(best, controller, replace(report, suggestions=suggestions))

    def _completed(self, best: Candidate) -> Controller:
        controller = self._parts.around(best.controller) if self._parts else best.controller
        if self._earlier and controller.law is self._earlier.controller.law:  # which rests on its own examples
            return replace(controller, coverage=self._earlier.controller.coverage)
        z, most = self._learner.examples.z[:, self._planner.states], self._planner.scenario.hardware.max_bytes
        room = math.inf if most is None else (most - table_bytes(controller)) // (4 * (z.shape[1] + 1))
        return replace(controller, coverage=coverage_of(z, best.comparison, best.runs, int(min(MOST_BALLS, room))))

    def _packed(self, best: Candidate, controller: Controller, report: Report) -> Design:
        plans, budget = self._plans, self._budget
        remarks = (*report.remarks, *[TUNED] * best.is_tuned, *self._horizon.remarks, *budget.remarks())
        remarks += (self._earlier.remark(controller.law),) if self._earlier else ()
        report = replace(report, remarks=remarks, failed_solves=dict(sorted(plans.failures.items())))
        report = replace(report, worth_continuing=budget.was_short or not (report.passed or report.provisional))
        scenario = self._planner.scenario
        design = pack_sampled(scenario, controller, report, self._settings, self._horizon, plans.count, budget.elapsed)
        return replace(design, found_examples=self._learner.examples.found())


def _widest(planner: Planner, parts: LoopParts | None) -> int:
    """The most units that a layer may grow to: a few microseconds a step, or fewer to fit `max_bytes`."""
    n, m, scenario = known_at(planner, np.zeros((1, planner.n))).size, planner.m, planner.scenario
    for width in range(16 * math.ceil((56 + 3 * n) / 16) - 2, _NARROWEST - 1, -1):
        shapes = (n,), (n, m), (n + 1, width), (width + 1, width), (width + 1, m if planner.is_convex else 2 * m + 1)
        controller = assemble_direct(scenario, DirectLaw(*map(np.zeros, shapes)))
        size = table_bytes(parts.around(controller) if parts else controller)
        if size <= (scenario.hardware.max_bytes or size):
            return width
    reason = f"The smallest law's tables take {size:,} bytes. Allow at least that, or leave the key out."
    raise InputError(reason, key="hardware.max_bytes", source=scenario.source)


def _too_short(plans: Plans) -> InputError:
    longer = longer_budget(plans.planner.scenario.settings.time_budget)
    return InputError(
        f"The time was too short to find any law: it sufficed for {counted_noun(plans.count, 'plan')}, and a law takes "
        f"thousands. Try {longer.words}, a shorter horizon, or the plant's fastest states at their steady values.",
        suggestions=[longer],
        key="design.time_budget",
        source=plans.planner.scenario.source,
    )
