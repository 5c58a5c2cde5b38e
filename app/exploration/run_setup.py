"""Making the runs from a start: which controllers run, on which plant, and for how long."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, cast

import numpy as np

from separatrix.app.document.document import Point
from separatrix.app.exploration.comparison import Comparison, comparison_of
from separatrix.app.exploration.components import Components
from separatrix.app.exploration.coverage import may_count_as_covered
from separatrix.app.exploration.experiments import describe, is_verified
from separatrix.app.exploration.limits import Limits
from separatrix.app.exploration.run_sets import (
    AT_REST,
    SETTLED,
    WATCHED_TIME_CONSTANTS,
    Original,
    RunSet,
    distances_from_target,
    has_failed,
    off_nominal,
)
from separatrix.app.exploration.translation import experiment_on, run_on, start_on
from separatrix.app.exploration.variants import DESIGNED, LQR, MPC, Variant, baseline_of
from separatrix.app.operating_point import has_target
from separatrix.engine.basics.arrays import Array
from separatrix.engine.basics.progress import Monitor
from separatrix.engine.response.events import event_times

if TYPE_CHECKING:
    from separatrix.controllers.controller import Controller
    from separatrix.engine.delivery.result import Design
    from separatrix.engine.delivery.sampled_result import SampledDesign
    from separatrix.engine.scenario import Experiment
    from separatrix.engine.simulation import Loop, Run

_ESTIMATOR_SLACK = 1.5  # how much longer than the law alone a loop with an estimator is first given


@dataclass(frozen=True)
class RunSetup:
    """All that a set of runs depends on, apart from its start."""

    design: Design
    kept: Mapping[Variant, Design] = field(default_factory=dict)
    experiment: Experiment | None = None
    last_move: float | None = None  # when a set-point was last dragged; the experiment holds such moves
    with_costates: bool = False

    @property
    def variants(self) -> list[Variant]:
        """The optimum is known only for the nominal plant and loop. Only set-points can give it another duration."""
        design, duration = self.design, self.experiment and self.experiment.duration
        has_optimum = is_verified(self.experiment) and (
            design.scenario.setpoints or duration in (None, design.duration)
        )
        baseline = baseline_of(design.scenario)
        return [DESIGNED, *([baseline] if baseline != MPC or has_optimum else []), *self._kept]

    @property
    def by_hand(self) -> bool:
        return self.last_move is not None

    @property
    def conditions(self) -> str:
        return "set-points moved by hand" if self.by_hand else describe(self.experiment)

    @property
    def usual_duration(self) -> float:
        """How much time to show, before any run is known."""
        given = None if self.by_hand or self.experiment is None else self.experiment.duration
        slowest = min((abs(pole.real) for pole in self.design.diagnostics.poles), default=None)
        return given or (WATCHED_TIME_CONSTANTS / slowest if slowest else self.design.duration)

    def run_set(self, start: Point, monitor: Monitor) -> RunSet:
        return self.add_baselines(self.begin(start, monitor), monitor)

    def begin(self, start: Point, monitor: Monitor) -> RunSet:
        runs, experiment = {DESIGNED: self.run(DESIGNED, start, monitor)}, self.experiment
        settles = experiment is None and runs[DESIGNED].outcome.value == "settled"
        is_shown_by_run = settles and may_count_as_covered(self.design, np.array([start]))[0]
        covered = bool(is_shown_by_run or self.design.controller.covers(np.array(start)))
        whole = not self.by_hand and experiment is not None and experiment.duration is not None
        return RunSet(start, runs, covered, self.design.scenario, self._breaches(runs), self._events, whole)

    def add_baselines(self, run_set: RunSet, monitor: Monitor) -> RunSet:
        start = run_set.start
        baselines = {variant: self.run(variant, start, monitor) for variant in self.variants[1:] if variant != MPC}
        originals = {}
        for variant in self._kept:
            run = baselines[variant]
            baselines[variant] = self._as_today(variant, run)
            if comparison := self._indirect.get(variant):
                originals[baselines[variant]] = Original(comparison, run, self._note(variant))
        if MPC in self.variants and (optimum := self._optimum(run_set, monitor)):
            baselines = {MPC: optimum} | baselines
        runs, breaches = run_set.runs | baselines, run_set.breaches | self._breaches(baselines)
        laws = {
            runs[each]: self._law_along(runs[each], each == LQR, monitor)
            for each in (DESIGNED, LQR)
            if self.with_costates and LQR in runs
        }
        return replace(run_set, runs=runs, breaches=breaches, has_baselines=True, laws=laws, originals=originals)

    def finish(self, run_set: RunSet) -> RunSet:
        """Where MPC is the baseline, its cost is the optimal one."""
        optimal_cost = self.design.optimal_cost(run_set.start) if LQR in self.variants else None
        return replace(run_set, optimal_cost=optimal_cost, complete=True)

    def run(self, variant: Variant, start: Point, monitor: Monitor) -> Run:
        """In the signals of the plant that it is made on."""
        from separatrix.engine.scenario import Experiment
        from separatrix.engine.simulation import run_experiment

        def lasting(duration: float) -> Run:
            return run_experiment(plant, controller, asked, duration, monitor)

        controller, today = self._controller(variant), self.design.scenario
        plant, asked = today, replace(self.experiment or Experiment(), start=start)
        if comparison := self._indirect.get(variant):
            plant = comparison.plant
            asked = replace(self._experiments[variant][0], start=start_on(plant, today, start))
        if not has_target(today):  # costs can be compared only over one duration
            return lasting(self.design.duration)
        duration = max(self.design.duration, self._kept.get(variant, self.design).duration)
        if self.experiment is not None or (comparison and controller.regulation is None):
            return lasting(duration)
        # A start close to the target has to come closer in proportion.
        distance = float(np.abs(self.design.controller.scaled(np.array(start))).max())
        settle = SETTLED * np.clip(distance, 1e-3, 1)
        if controller.regulation is None:
            return self._loop(variant).run(start, duration=duration, settle=settle, monitor=monitor)
        # The whole loop never stops early, and is slower. So the law alone first tells how long it should need.
        brief = _ESTIMATOR_SLACK * self.design.loop.run(start, settle=SETTLED, smooth=False, monitor=monitor).t[-1]
        if 0 < brief < duration / 2 and not has_failed(run := lasting(float(f"{brief:.2g}"))):
            return run
        return lasting(duration)

    def _as_today(self, variant: Variant, run: Run) -> Run:
        """A kept design's run in today's signals, with no cost unless it is today's."""
        from separatrix.engine.simulation import Outcome

        today, comparison = self.design.scenario, self._indirect.get(variant)
        if comparison:
            run = replace(run_on(today, comparison.plant, run), reason=f"{self._note(variant)} {run.reason}".strip())
        if not variant.has_cost:
            return replace(run, cost=np.nan, accumulated_cost=np.nan * run.t)
        # A run ends at its controller's own target, and today's cost goes on growing unless that is today's too.
        is_plain = self._controller(variant).regulation is None
        if is_plain and run.outcome is Outcome.SETTLED and distances_from_target(run, today)[-1] > AT_REST:
            return replace(run, outcome=Outcome.STEADY_OFFSET, reason="Came to rest at its own target, not at today's.")
        return run

    def _note(self, variant: Variant) -> str:
        comparison, left_out = self._indirect[variant], self._experiments[variant][1]
        sentences = [] if variant.has_cost else [comparison.description]
        if left_out:
            sentences.append(f"Of the experiment, this does not apply to it: {', '.join(left_out)}.")
        return " ".join(sentences)

    def _optimum(self, run_set: RunSet, monitor: Monitor) -> Run | None:
        """For as long as the design's own run, and told the same set-points."""
        from separatrix.engine.simulation.run import rows_of_samples

        design, run, h = cast("SampledDesign", self.design), run_set.main, self.design.controller.sample_time
        if not (self.conditions and h) or run.setpoints is None:
            return design.optimal_run(run_set.start, monitor=monitor)
        return design.optimal_run(run_set.start, run.setpoints[rows_of_samples(run.t, h)], monitor)

    def _law_along(self, run: Run, lqr: bool, monitor: Monitor) -> Array:
        """At the true states, whatever the loop held or estimated. H is known only for the set-points' own values."""
        components, controller = self._components, self.design.lqr if lqr else self.design.controller
        n, moved = components.n, off_nominal(run, self.design.scenario)
        table = components.of_law(run.x, [*range(n, 2 * n), components.hamiltonian], monitor, lqr=lqr)
        table[moved, n] = np.nan
        if moved.any() and run.setpoints is not None and controller.setpoints:
            table[moved, :n] = controller.costate(run.x[moved], run.setpoints[moved])
        return table

    def _breaches(self, runs: dict[Variant, Run]) -> dict[Variant, float | None]:
        """Today's limits are not those of a kept design's own model."""
        own_models = [variant for variant, comparison in self._indirect.items() if comparison.obstacle]
        judged = [variant for variant in runs if self.design.scenario.constraints and variant not in own_models]
        return {variant: self._limits.time_of_breach(runs[variant]) for variant in judged}

    def _loop(self, variant: Variant) -> Loop:
        """A kept controller steers today's plant under today's cost, so that the costs can be compared."""
        if variant not in self._loops:
            self._loops[variant] = self.design.loop.with_controller(self._controller(variant))
        return self._loops[variant]

    @cached_property
    def _loops(self) -> dict[Variant, Loop]:
        return {DESIGNED: self.design.loop, LQR: self.design.lqr_loop}

    def _controller(self, variant: Variant) -> Controller:
        return self._lqr if variant == LQR else self._kept.get(variant, self.design).controller

    @cached_property
    def _kept(self) -> dict[Variant, Design]:
        return {self._comparison(design).variant_for(variant): design for variant, design in self.kept.items()}

    @cached_property
    def _indirect(self) -> dict[Variant, Comparison]:
        comparisons = {variant: self._comparison(design) for variant, design in self._kept.items()}
        return {variant: each for variant, each in comparisons.items() if not each.is_direct}

    @cached_property
    def _experiments(self) -> dict[Variant, tuple[Experiment, list[str]]]:
        from separatrix.engine.scenario import Experiment

        today, experiment = self.design.scenario, self.experiment or Experiment()
        return {variant: experiment_on(each.plant, today, experiment) for variant, each in self._indirect.items()}

    def _comparison(self, kept: Design) -> Comparison:
        return comparison_of(kept.scenario, self.design.scenario)

    @cached_property
    def _lqr(self) -> Controller:
        return self.design.lqr_baseline(self.experiment.disturbances if self.experiment else None)

    @cached_property
    def _components(self) -> Components:
        return Components(self.design)

    @cached_property
    def _limits(self) -> Limits:
        return Limits(self.design.scenario)

    @cached_property
    def _events(self) -> tuple[float, ...]:
        if self.experiment is None:
            return ()
        if self.last_move is not None:
            return (self.last_move,) if self.last_move else ()
        return event_times(self.experiment, self.design.scenario, self.experiment.duration or self.design.duration)
