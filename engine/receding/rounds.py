"""What the refinement loop does in a round, for a stage problem."""

import math

import numpy as np

from separatrix.controllers.laws.direct.law import DirectLaw
from separatrix.engine.basics.arrays import Array
from separatrix.engine.basics.progress import Phase
from separatrix.engine.compiled.parallel import parallel_map
from separatrix.engine.laws.direct.assembly import assemble_direct
from separatrix.engine.laws.direct.training import DirectTrainer, Weights
from separatrix.engine.laws.goal import Goal, quantile
from separatrix.engine.receding.conditions import at_random, from_scaled
from separatrix.engine.receding.effort import Effort
from separatrix.engine.receding.examples import Examples, FoundExamples
from separatrix.engine.receding.horizon import MOST_SAMPLES, Horizon
from separatrix.engine.receding.linear import exact_linear_law
from separatrix.engine.receding.pilot import pilot_runs
from separatrix.engine.receding.places import at_first, before_failing, beside, taken_over, visited
from separatrix.engine.receding.plans import Plans
from separatrix.engine.receding.policy import known_at, policy_of
from separatrix.engine.receding.trial import Trial
from separatrix.engine.receding.tuning import tuned
from separatrix.engine.receding.validation import Candidate, Validation
from separatrix.engine.refinement.budget import Budget
from separatrix.engine.refinement.history import History
from separatrix.engine.refinement.rounds import Learner

# Units in a layer, beside two for each state. A step takes time by the square of the width, so that grows only while
# the law is too costly to pass, or once a round no longer halves its excess.
_UNITS, _MORE_UNITS = 6, 1.5
# Times the excess that passes. Beyond the first, a breach is not the margins' fault; beyond the second, it grows twice.
_FAR, _VERY_FAR = 3.0, 50.0
_MARGINS_SHARE, _PRICED = 0.2, 24  # of the excess that passes, which a margin may cost on so many plans
_MANY = 150  # runs, on which a 95th percentile that passes is seldom luck
# A law that is still doubtful after so many costly fits will end near the goal, where it takes more runs to judge it.
_DOUBTFUL, _MORE_RUNS = 2, 3
_TUNING_STARTS = 1000  # in the ranges, and as many along runs
_NEAR = 0.4  # of the excess that passes: a fit whose median is lower is nearly right
_WHOLE_TRIAL = 1.2  # times its sample's optimal runs, with those on the edges; the budget's grace covers the rest
_LEAST_SPENT = 0.1  # of the median run's, so that runs which begin near rest do not take the tuning over


class DirectLearner(Learner[DirectLaw, Candidate]):
    """It tries any exact or earlier law, and then fits. A fit that does not pass safely is tuned, while that helps."""

    usual_rounds = 4  # a jump of the optimum sharpens for about so many; a smooth one needs one or two
    laws_in_a_round = 3  # the fit, and that tuned once and twice

    def __init__(
        self, plans: Plans, horizon: Horizon, goal: Goal, budget: Budget, widest: int, rng: np.random.Generator
    ) -> None:
        self._pilot, self._budget = pilot_runs(plans, horizon, rng), budget
        self.plans, self._planner, self.horizon, self._goal, self._rng = plans, plans.planner, horizon, goal, rng
        self.examples, self._given = Examples(plans, horizon), exact_linear_law(plans.planner)
        self.earlier: DirectLaw | None = None
        if (works := self._pilot.works).any():
            affordable = _MARGINS_SHARE * goal.required / 100 * float(np.median(self._pilot.spent[works]))
            self.examples.narrow_margins(at_first(self._planner, self._pilot, _PRICED, rng), affordable)
        self.effort = Effort(plans, horizon, self.examples, budget)
        self._validation = Validation(plans, horizon, self.effort.validation_runs, rng)
        self._units, self._widest = (_UNITS + 2 * plans.planner.n) * _MORE_UNITS**plans.has_many_optima, widest
        self._trainer: DirectTrainer | None = None
        self._fitted: Candidate | None = None  # the latest that was not tuned
        self._unfinished: Weights | None = None  # tuned once, and the better the further that went
        self._costly = 0  # of the fits so far; the effort grows with each
        self._fits, self._is_tuning, self._tuning_helps = 0, False, True

    def begin_from(self, law: DirectLaw | None, examples: FoundExamples | None, *, is_same_problem: bool) -> None:
        """An earlier design's law gives the first weights and guesses. For the same problem it is tried first, too."""
        planner = self._planner
        if examples and is_same_problem:
            self.examples.begin_with(examples)
        if law and 0 < law.width <= self._widest and len(law.centre) == known_at(planner, self._pilot.z[:1, 0]).size:
            self.earlier, self._units = law, max(self._units, law.width)
            self.plans.law = policy_of(planner, assemble_direct(planner.scenario, law))
            self._given = law if is_same_problem else self._given

    def fit(self) -> DirectLaw | None:
        examples, planner, monitor = self.examples, self._planner, self.plans.monitor
        self._keep_time_for_the_trial()
        if self._given and not self._fitted:
            return self._given
        if self._is_tuning:
            return self._tuned()
        if self._trainer:
            self._add_more()
        elif not len(examples.z):
            self._add(at_first(planner, self._pilot, self.effort.states(0), self._rng))
        if not len(examples.z):
            return None
        monitor.advance(Phase.FIT, f"a network on {len(examples.z):,} optimal inputs")
        # Even, which C compilers vectorise, and with the bias within a multiple of the eight that BLAS takes at once.
        data, width = examples.data(), min(8 * math.ceil(self._units / 8) - 2, self._widest)
        if self._trainer is None:
            rng = np.random.default_rng(self._rng.integers(2**32))
            # Slow rounds give too few examples to place a jump, and tuning, which then does the work, cannot move it.
            has_experts = examples.has_jumps and not self.effort.is_slow
            self._trainer = DirectTrainer(data, planner.limits, planner.max_change, rng, has_experts=has_experts)
            if self.earlier and self.earlier.has_experts >= has_experts:
                self._trainer.begin_from(self.earlier)
                self._fits += self._given is self.earlier  # so that tuning begins a round sooner
        self._fits += 1
        trainer, work = self._trainer, self.effort.training(self._costly)
        # Training takes one core, so the other finds examples for the next fit.
        jobs = (lambda: trainer.train(data, width, work, monitor)), (lambda: self._add_meanwhile(work))
        return parallel_map(lambda job: job(), jobs, monitor)[0]

    def validate(self, law: DirectLaw, history: History) -> Candidate:
        self.plans.monitor.advance(Phase.VERIFY, "simulating beside online MPC")
        candidate = self._validation.of(assemble_direct(self._planner.scenario, law))._replace(is_tuned=self._is_tuning)
        if (
            self._costly == _DOUBTFUL
            and not self._is_tuning
            and not self.effort.is_slow
            and candidate.score.p95 > self._goal.required / 2
        ):
            self._validation.grow_to(min(_MORE_RUNS * self.effort.validation_runs, _MANY))
            candidate = self._validation.of(candidate.controller)
        score, last, goal = candidate.score, self._fitted and self._fitted.score, self._goal
        if self._is_tuning:
            self._tuning_helps = bool(last and score.is_better(last, goal))
            is_enough = self._validation.is_sure and score.is_safe(goal)
            self._is_tuning = bool(self._unfinished and self._tuning_helps and not is_enough)
            self._unfinished = self._unfinished if self._is_tuning else None
            return candidate
        if self._fits and (score.p95 > goal.required or (last and not score.halves(last))):
            self._units *= _MORE_UNITS ** (1 + (_VERY_FAR * goal.required < score.p95 < math.inf))
        self._costly += bool(self._fits) and not score._replace(lost=0).is_safe(goal)
        # No fit follows the jumps between many optima, and slow rounds leave no time for a fine one.
        is_time = self._fits > (1 if self.plans.has_many_optima or self.effort.is_slow else 2)
        self._fitted, self._is_tuning = candidate, is_time and self._tuning_helps and not score.is_safe(goal)
        return candidate

    def learn(self, candidate: Candidate) -> bool:
        """The next fit adds the examples, since a tuning needs none. A pass on many runs is left to the trial."""
        return not (self._fits > 2 and self.effort.validation_runs >= _MANY and candidate.score.passes(self._goal))

    def learn_from(self, trial: Trial) -> None:
        """A trial that showed what the validation missed becomes a part of it."""
        self._validation.include(trial.conditions, trial.optimal)

    def _keep_time_for_the_trial(self) -> None:
        scenario = self._planner.scenario
        if not (scenario.measurements or scenario.hardware.offset_free):  # whose check takes as long again
            runs = scenario.settings.verification_starts or self.effort.trial_runs
            self._budget.note_brief_trial(_WHOLE_TRIAL * runs * self._validation.seconds_for_a_run)

    def _tuned(self) -> DirectLaw:
        assert self._trainer and self._fitted
        planner, rng, monitor, fitted = self._planner, self._rng, self.plans.monitor, self._fitted
        monitor.advance(Phase.FIT, "tuning the network on the cost of its own runs")
        starts = at_random(planner, _TUNING_STARTS, 1, rng, to_the_edges=True).starts
        starts = np.vstack([starts, visited(fitted.runs, fitted.conditions, _TUNING_STARTS, self.examples.z, rng)])
        # A run that is shorter than the horizon would teach the law to neglect what comes after it.
        samples = min(max(self.horizon.samples, 2 * self.horizon.stages), MOST_SAMPLES)
        conditions, optimal = from_scaled(planner, starts, samples, rng), self._validation.optimal
        least = _LEAST_SPENT * float(np.median(optimal.spent[optimal.works])) + 1e-300 if optimal.works.any() else 1.0
        margins, weights = self.examples.margins, self._unfinished or self._trainer.weights
        is_near = quantile(fitted.comparison.excess[fitted.comparison.compared], 0.5) < _NEAR * self._goal.required
        held, work = self._trainer.scaled(self.examples.data()) if is_near else None, self.effort.tuning
        steps = tuned(self._trainer, weights, planner, conditions, held, margins, least, work, monitor, rng)
        laws = [self._trainer.law(each) for each in steps]
        chosen = self._validation.first_safe(
            [assemble_direct(planner.scenario, law) for law in laws], fitted, self._goal
        )
        self._unfinished = steps[-1] if chosen == len(steps) - 1 and not (self._unfinished or is_near) else None
        return laws[chosen]

    def _add_more(self) -> None:
        """In eighths: three where the last fit misses its examples or breaks a limit, and five along its runs."""
        assert self._fitted
        examples, rng, fitted, eighth = self.examples, self._rng, self._fitted, self.effort.states(self._costly) // 8
        lost, self.plans.law = fitted.runs.part(fitted.lost), policy_of(self._planner, fitted.controller)
        hard = [examples.worst(self.plans.law, (1 if len(lost.z) else 3) * eighth, rng)]
        if len(lost.z):
            hard.append(before_failing(lost, self.horizon.stages, 2 * eighth, rng))
        hard = [beside(each, examples.z, rng) for each in hard]
        z = visited(fitted.runs, fitted.conditions, 4 * eighth, examples.z, rng)
        z[: eighth // 2] = taken_over(self._planner, z[: eighth // 2], rng)
        z = np.vstack([at_random(self._planner, eighth, 1, rng, to_the_edges=True).starts, z])
        z[-eighth:] = beside(z[-eighth:], examples.z, rng)
        if len(lost.z) and self._fits > 1 and fitted.score.p95 <= _FAR * self._goal.required:
            hard.append(examples.widen_margins(np.fmax.reduce(lost.excesses, axis=(0, 1))))
        self._add(np.vstack(hard))
        # Where the law does well and optima are few, its own run is guess enough.
        self._add(z, guesses=0 if self.plans.has_many_optima else 1)

    def _add_meanwhile(self, work: float) -> None:
        """At fresh starts and along the runs of a costly last law. It is on any thread, so it reports no progress."""
        if (fitted := self._fitted) and not fitted.score._replace(lost=0).is_safe(self._goal):
            count, rng = min(int(work / self.examples.work), self.effort.states(self._costly) // 2), self._rng
            z = visited(fitted.runs, fitted.conditions, count // 2, self.examples.z, rng)
            self.examples.add(np.vstack([z, at_random(self._planner, count // 2, 1, rng, to_the_edges=False).starts]))

    def _add(self, z: Array, guesses: int = 0) -> None:
        self.plans.monitor.advance(Phase.REFINE, f"solving the MPC problem from {len(z):,} states")
        self.examples.add(z, guesses)
