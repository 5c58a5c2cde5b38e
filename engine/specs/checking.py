"""Whether a design meets the specs of a scenario's experiments."""

import math
import threading
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from typing import Any

from separatrix.controllers.display import paragraphs
from separatrix.engine.basics.errors import InputError
from separatrix.engine.basics.interrupts import interruptible
from separatrix.engine.basics.progress import Monitor
from separatrix.engine.basics.specs import FIGURES, Spec
from separatrix.engine.delivery.restoring import GivenController, GivenScenario, restore, scenario_of
from separatrix.engine.delivery.result import Design
from separatrix.engine.frequency import FrequencyAnalysis, frequency_analysis
from separatrix.engine.simulation import Run, run_experiment
from separatrix.engine.specs.measuring import Measured, Response, measure, measure_margin
from separatrix.engine.verification.opening import Opening
from separatrix.engine.verification.report import Report

_DIGITS = 3


@dataclass(frozen=True)
class SpecResult:
    spec: Spec
    value: float | None  # None where the figure does not exist
    obstacle: str  # why it does not, or why it does not count
    miss: float  # how far it is from being met, for a search

    @property
    def is_met(self) -> bool:
        return self.miss <= 0

    @property
    def shown(self) -> str:
        """With digits enough to show on which side of its bound it is."""
        if self.value is None:
            return "none"
        if math.isinf(self.value):
            return "unbounded"
        value, bound = self.value, self.spec.bound
        rounded = (float(f"{value:.{digits}g}") for digits in range(_DIGITS, 18))
        shown = next(
            each for each in rounded if self.is_met == self.spec.allows(each) or each == value or self.obstacle
        )
        return f"{0 if abs(shown) < 1e-9 * bound else shown:.15g}{FIGURES[self.spec.figure].unit}"

    @property
    def sentence(self) -> str:
        found = [f"it is {self.shown}"] * (self.value is not None) + [self.obstacle] * bool(self.obstacle)
        return f"{'Met' if self.is_met else 'Not met'}: {self.spec.words}; {', but '.join(found)}."


@dataclass(frozen=True)
class SpecReport:
    results: tuple[SpecResult, ...]

    def __repr__(self) -> str:
        return f"<SpecReport: {self.verdict}>"

    def _repr_html_(self) -> str:
        return paragraphs(*self.lines())

    def __iter__(self) -> Iterator[SpecResult]:
        return iter(self.results)

    @property
    def passed(self) -> bool:
        return all(each.is_met for each in self)

    @property
    def verdict(self) -> str:
        count, unmet = len(self.results), sum(not each.is_met for each in self)
        if count < 2:
            return f"The spec is {'not ' * unmet}met." if count else "No spec is stated."
        if not unmet:
            return "Both specs are met." if count == 2 else f"All {count} specs are met."
        if unmet == count:
            return "Neither spec is met." if count == 2 else f"None of the {count} specs is met."
        return f"{unmet} of the {count} specs {'is' if unmet == 1 else 'are'} not met."

    def lines(self) -> list[str]:
        return [self.verdict, *(each.sentence for each in self)]

    def opening_of(self, report: Report) -> Opening:
        """Only a shortfall in verification matters more than a spec that is not met."""
        unmet = [each.spec.words for each in self if not each.is_met]
        watch = f"It misses a spec: {unmet[0]}." if len(unmet) == 1 else self.verdict
        return report.opening()._replace(watch=watch) if unmet and report.passed else report.opening()

    def to_list(self) -> list[dict[str, Any]]:
        return [
            {**each.spec._asdict(), "value": each.value, "met": each.is_met, "obstacle": each.obstacle} for each in self
        ]


@interruptible()
def check_specs(
    design: GivenController, scenario: GivenScenario | None = None, *, cancel: threading.Event | None = None
) -> SpecReport:
    """Run each experiment that states a spec, and judge it.

    The specs and the experiments are those of `scenario`, if they were written after the design.
    """
    made = design if isinstance(design, Design) else restore(design)
    stating, monitor = made.scenario if scenario is None else scenario_of(scenario), Monitor(cancel=cancel)

    @cache
    def run_of(name: str) -> Run:
        return run_experiment(made.scenario, made.controller, stating.experiments[name], made.duration, monitor)

    @cache
    def loop_of(name: str) -> FrequencyAnalysis:
        return frequency_analysis(made, experiment=stating.experiments[name], monitor=monitor)

    def measured(spec: Spec) -> Measured:
        experiment = stating.experiments[spec.experiment]
        if spec.signal not in (*made.scenario.targets, *made.scenario.definitions):
            reason = f"The design's problem has no {spec.signal}. Design it again."
            raise InputError(reason, key=f"experiments.{spec.experiment}.{spec.figure}")
        if FIGURES[spec.figure].is_margin:
            return measure_margin(spec, loop_of(spec.experiment))
        return measure(spec, Response(made.scenario, experiment, run_of(spec.experiment), spec.signal))

    found = [(spec, measured(spec)) for spec in stating.specs]
    return SpecReport(tuple(_result(spec, each) for spec, each in found))


def _result(spec: Spec, found: Measured) -> SpecResult:
    return SpecResult(spec, None if found.value is None else float(found.value), found.obstacle, float(found.miss))
